//! Decodes null, booleans, numbers and strings.
//!
//! A number is decoded in up to three tiers. The first is inlined and reads the shortest numbers,
//! and the second reads up to 19 significant digits. Both succeed only if a quick comparison shows
//! that the keywords hold. The third reads any number, checks it exactly and reports violations.
//! Each tier starts again at the number's first byte.

use std::borrow::Cow;

use super::decoder::Decoder;
use crate::keyword::{Keywords, Range};
use crate::number::{Digits, Number};
use crate::violation::Violation;
use crate::violation::message::{self, Limit};

/// A finite float, and the text that it was parsed from.
struct ParsedFloat<'a> {
    text: &'a str,
    value: f64,
}

impl<'a> Decoder<'a> {
    #[inline]
    pub(crate) fn at_null(&mut self) -> bool {
        self.json.peek() == b'n'
    }

    #[inline]
    pub fn at_object(&mut self) -> bool {
        self.json.peek() == b'{'
    }

    #[inline]
    pub fn null(&mut self) -> Option<()> {
        if self.at_null() { self.json.literal("null") } else { self.mismatch("null") }
    }

    #[inline]
    pub(crate) fn boolean(&mut self) -> Option<bool> {
        match self.json.peek() {
            b't' => self.json.literal("true").map(|()| true),
            b'f' => self.json.literal("false").map(|()| false),
            _ => self.mismatch("boolean"),
        }
    }

    /// Decodes a string, and checks its keywords.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn text(&mut self, keywords: &Keywords) -> Option<Cow<'a, str>> {
        if self.json.peek() != b'"' {
            return self.mismatch("string");
        }
        let text = self.json.string()?;
        let rank = self.json.offset();
        keywords.check_text(&text, &mut self.json.sink, rank);
        Some(text)
    }

    /// Decodes a string and converts it with `parse`, which runs only if the keywords hold.
    pub(crate) fn parsed<T>(
        &mut self,
        keywords: &Keywords,
        parse: impl FnOnce(&str) -> Result<T, Box<Violation>>,
    ) -> Option<T> {
        let errors_before = self.json.sink.tally().errors;
        let text = self.text(keywords)?;
        if self.json.sink.tally().errors != errors_before {
            return None;
        }
        match parse(&text) {
            Ok(value) => Some(value),
            Err(violation) => {
                self.json.reject(|| *violation);
                None
            }
        }
    }

    /// Decodes an integer. `range` returns the bounds of `T`, and only the exact tier calls it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn integer<T>(&mut self, keywords: &Keywords, range: fn() -> Range) -> Option<T>
    where
        T: TryFrom<i64> + TryFrom<i128> + TryFrom<u128>,
    {
        self.json.peek();
        let start = self.json.offset();
        if let Some(value) = self.json.tiny_integer().and_then(|tiny| tiny.to_i64())
            && keywords.surely_allows(value as f64)
            && let Ok(value) = T::try_from(value)
        {
            return Some(value);
        }
        self.longer_integer(start, keywords, range)
    }

    /// The second tier of [`Decoder::integer`].
    #[inline(never)]
    fn longer_integer<T>(
        &mut self,
        start: usize,
        keywords: &Keywords,
        range: fn() -> Range,
    ) -> Option<T>
    where
        T: TryFrom<i64> + TryFrom<i128> + TryFrom<u128>,
    {
        self.json.seek(start);
        if let Some(value) = self.json.short_number().and_then(|short| short.to_i64())
            && keywords.surely_allows(value as f64)
            && let Ok(value) = T::try_from(value)
        {
            return Some(value);
        }
        self.exact_integer(start, keywords, range)?.to_integer()
    }

    /// The third tier of [`Decoder::integer`]. It also accepts integers such as `1.0` and `1e3`.
    #[inline(never)]
    fn exact_integer(
        &mut self,
        start: usize,
        keywords: &Keywords,
        range: fn() -> Range,
    ) -> Option<Digits<'a>> {
        self.json.seek(start);
        let text = self.number("integer")?;
        let digits = Digits::parse(text).filter(Digits::is_integer);
        if digits.is_none() {
            self.json.seek(start);
            return self.mismatch("integer");
        }
        let errors_before = self.json.sink.tally().errors;
        self.check_exactly(text, keywords, Some(range()));
        if self.options.may_be_rounded(text) && self.json.sink.tally().errors == errors_before {
            self.json.reject(|| message::rounded(text));
        }
        digits
    }

    /// Reads any number, and returns it as written. `expected` names the type in a mismatch.
    pub(crate) fn number(&mut self, expected: &'static str) -> Option<&'a str> {
        if matches!(self.json.peek(), b'-' | b'0'..=b'9') {
            self.json.number()
        } else {
            self.mismatch(expected)
        }
    }

    /// Checks the number that was just read against `keywords` and `range`, with exact arithmetic.
    pub(crate) fn check_exactly(&mut self, text: &str, keywords: &Keywords, range: Option<Range>) {
        let rank = self.json.offset();
        match Number::parse(text) {
            Some(value) => keywords.check_number(&value, range, &text, &mut self.json.sink, rank),
            None => self.json.exceed(Limit::NumberDigits),
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn f64(&mut self, keywords: &Keywords) -> Option<f64> {
        self.json.peek();
        let start = self.json.offset();
        match self.json.tiny_float() {
            Some(value) if keywords.surely_allows(value) => Some(value),
            _ => self.longer_f64(start, keywords),
        }
    }

    /// The second tier of [`Decoder::f64`].
    #[inline(never)]
    fn longer_f64(&mut self, start: usize, keywords: &Keywords) -> Option<f64> {
        self.json.seek(start);
        match self.json.short_float() {
            Some(value) if keywords.surely_allows(value) => Some(value),
            _ => Some(self.float(start, keywords, None)?.value),
        }
    }

    pub(crate) fn f32(&mut self, keywords: &Keywords, range: fn() -> Range) -> Option<f32> {
        self.json.peek();
        // garde and validator compare the `f32` itself, for which 0.10000000149 is 0.1. Keywords
        // that follow them are checked after the conversion, instead of on the written number.
        let text_keywords = if keywords.checks_rust_value { &Keywords::NONE } else { keywords };
        let text = self.float(self.json.offset(), text_keywords, Some(range))?.text;
        // Parse the text again, because converting the `f64` would round twice.
        let value: f32 = text.parse().ok()?;
        if keywords.checks_rust_value
            && let Some(exact) = Number::from_float(value)
        {
            let rank = self.json.offset();
            let keywords = keywords.with_single_bounds();
            keywords.check_number(&exact, None, &text, &mut self.json.sink, rank);
        }
        Some(value)
    }

    /// Reads any number at `start` as a float. `range` is given only for an `f32`.
    ///
    /// The keywords are checked against the nearest `f64`, since that is what the caller gets.
    #[inline(never)]
    fn float(
        &mut self,
        start: usize,
        keywords: &Keywords,
        range: Option<fn() -> Range>,
    ) -> Option<ParsedFloat<'a>> {
        self.json.seek(start);
        let text = self.number("number")?;
        let value: f64 = text.parse().ok()?;
        let rank = self.json.offset();
        let exceeds_f32 = range.is_some() && value.abs() > f32::MAX.into();
        if !keywords.surely_allows(value) || exceeds_f32 {
            let errors_before = self.json.sink.tally().errors;
            // An infinite float has no exact value, so the written number is checked instead.
            let exact = Number::from_f64(value).or_else(|| Number::parse(text));
            if let Some(exact) = exact {
                let range = range.map(|range| range());
                keywords.check_number(&exact, range, &text, &mut self.json.sink, rank);
            }
            if value.is_infinite() && self.json.sink.tally().errors == errors_before {
                self.json.reject(|| message::float_overflow(text));
            }
        }
        value.is_finite().then_some(ParsedFloat { text, value })
    }
}
