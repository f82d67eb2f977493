//! Decodes null, booleans, numbers and strings.

use std::borrow::Cow;

use super::decoder::Decoder;
use crate::keyword::{Keywords, Range};
use crate::number::{Digits, Number};
use crate::violation::Violation;
use crate::violation::message::{self, Limit};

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

    /// A string that `parse` turns into a value, if it meets the keywords.
    pub(crate) fn parsed<T>(
        &mut self,
        keywords: &Keywords,
        parse: impl FnOnce(&str) -> Result<T, Box<Violation>>,
    ) -> Option<T> {
        let errors = self.json.sink.tally().errors;
        let text = self.text(keywords).filter(|_| self.json.sink.tally().errors == errors)?;
        parse(&text).map_err(|violation| self.json.reject(|| *violation)).ok()
    }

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
        let errors = self.json.sink.tally().errors;
        self.check_exactly(text, keywords, Some(range()));
        if self.options.may_be_rounded(text) && self.json.sink.tally().errors == errors {
            self.json.reject(|| message::rounded(text));
        }
        digits
    }

    /// Any number, as written.
    pub(crate) fn number(&mut self, expected: &'static str) -> Option<&'a str> {
        if matches!(self.json.peek(), b'-' | b'0'..=b'9') {
            self.json.number()
        } else {
            self.mismatch(expected)
        }
    }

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

    #[inline(never)]
    fn longer_f64(&mut self, start: usize, keywords: &Keywords) -> Option<f64> {
        self.json.seek(start);
        match self.json.short_float() {
            Some(value) if keywords.surely_allows(value) => Some(value),
            _ => self.float(start, keywords, None)?.1.into(),
        }
    }

    pub(crate) fn f32(&mut self, keywords: &Keywords, range: fn() -> Range) -> Option<f32> {
        self.json.peek();
        // garde and validator compare the `f32` itself, for which 0.10000000149 is 0.1.
        let of_digits = if keywords.is_of_value { &Keywords::NONE } else { keywords };
        let (text, _) = self.float(self.json.offset(), of_digits, Some(range))?;
        // Rounding through an `f64` would round twice.
        let value: f32 = text.parse().ok()?;
        if keywords.is_of_value
            && let Some(exact) = Number::from_float(value)
        {
            let rank = self.json.offset();
            keywords.with_single_bounds().check_number(
                &exact,
                None,
                &text,
                &mut self.json.sink,
                rank,
            );
        }
        Some(value)
    }

    /// Keywords apply to the nearest `f64`, which is what the caller gets.
    #[inline(never)]
    fn float(
        &mut self,
        start: usize,
        keywords: &Keywords,
        range: Option<fn() -> Range>,
    ) -> Option<(&'a str, f64)> {
        self.json.seek(start);
        let text = self.number("number")?;
        let value: f64 = text.parse().ok()?;
        let rank = self.json.offset();
        if !keywords.surely_allows(value) || (range.is_some() && value.abs() > f32::MAX.into()) {
            let errors = self.json.sink.tally().errors;
            let exact = Number::from_f64(value).or_else(|| Number::parse(text));
            if let Some(exact) = exact {
                keywords.check_number(
                    &exact,
                    range.map(|range| range()),
                    &text,
                    &mut self.json.sink,
                    rank,
                );
            }
            if value.is_infinite() && self.json.sink.tally().errors == errors {
                self.json.reject(|| message::float_overflow(text));
            }
        }
        value.is_finite().then_some((text, value))
    }
}
