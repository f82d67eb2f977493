//! Defines how rules order values and test them for equality. Compiled and interpreted rules share
//! it.
//!
//! Strings are the subtle case. `"2026-01-01T01:00:00+01:00"` equals `"2026-01-01T00:00:00Z"` if
//! they are declared as date-times, but not if they are plain strings.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Deref;
use std::sync::Arc;

use super::function::Eval;
use super::sides::Sides;
use crate::keyword::{
    Format, Instant, Keywords, LOCAL_DATE_TIME_PATTERN, LOCAL_TIME_PATTERN, Span,
};
use crate::limits::Meter;
use crate::number::{Digits, Number, Undefined};

/// How strings are ordered. Their type or `format` decides that, and never their content.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Collation {
    /// Plain strings, by code point.
    #[default]
    CodePoints,
    /// Dates, also by code point. Unlike a plain string, a date does not adopt the collation of the
    /// other operand.
    Dates,
    /// Date-times, as instants.
    Instants,
    /// Times with an offset, as instants of one day.
    Times,
    /// Times and date-times without an offset. Trailing zeros in a fraction of a second are
    /// ignored.
    LocalTimes,
    /// Durations, by length.
    Durations,
}

impl Collation {
    /// Returns the collation of strings with this `format`, if it has one.
    pub fn of_format(format: Format) -> Option<Collation> {
        match format {
            Format::Date => Some(Collation::Dates),
            Format::DateTime => Some(Collation::Instants),
            Format::Time => Some(Collation::Times),
            Format::Duration => Some(Collation::Durations),
            _ => None,
        }
    }

    /// Returns the collation of strings with this `pattern`, if it has one. Local times have no
    /// `format`, so they are recognized by the patterns that qv exports for them.
    pub fn of_pattern(pattern: &str) -> Option<Collation> {
        let is_local = pattern == LOCAL_TIME_PATTERN || pattern == LOCAL_DATE_TIME_PATTERN;
        is_local.then_some(Collation::LocalTimes)
    }

    /// Returns the collation that these keywords give a string, if they give one.
    pub(crate) fn of_keywords(keywords: &Keywords) -> Option<Collation> {
        if let Some(collation) = keywords.formats.iter().copied().find_map(Collation::of_format) {
            return Some(collation);
        }
        keywords.patterns.iter().find_map(|pattern| Collation::of_pattern(pattern.source()))
    }

    /// Whether these keywords, or those of the items at any depth, give strings a collation.
    pub(crate) fn is_given_by(keywords: &Keywords) -> bool {
        if keywords.is_empty() {
            return false;
        }
        Collation::of_keywords(keywords).is_some() || Collation::is_given_by(keywords.inner())
    }

    /// Whether a string is of the form that this collation orders.
    pub(super) fn accepts(self, text: &str) -> bool {
        match self {
            Collation::Instants => Instant::parse(text).is_some(),
            Collation::Times => Instant::parse_time(text).is_some(),
            Collation::Durations => Span::parse(text).is_some(),
            Collation::CodePoints | Collation::Dates | Collation::LocalTimes => true,
        }
    }

    /// Orders two strings. Fails if either is not of this collation's form, or if they are
    /// durations that have no order.
    #[inline]
    fn order(self, a: &str, b: &str, meter: &Meter) -> Eval<Ordering> {
        if matches!(self, Collation::CodePoints | Collation::Dates) {
            meter.spend_on_text(a.len().min(b.len()))?;
            return Ok(a.cmp(b));
        }
        meter.spend_on_text(a.len() + b.len())?;
        let order_instants = |parse: fn(&str) -> Option<Instant<'_>>| {
            let a = parse(a).ok_or(Undefined::WrongForm)?;
            let b = parse(b).ok_or(Undefined::WrongForm)?;
            Ok(a.cmp(&b))
        };
        match self {
            Collation::Instants => order_instants(|text| Instant::parse(text)),
            Collation::Times => order_instants(|text| Instant::parse_time(text)),
            Collation::Durations => {
                let a = Span::parse(a).ok_or(Undefined::WrongForm)?;
                let b = Span::parse(b).ok_or(Undefined::WrongForm)?;
                a.partial_cmp(&b).ok_or(Undefined::NoFixedLength)
            }
            _ => Ok(without_trailing_zeros(a).cmp(without_trailing_zeros(b))),
        }
    }

    /// Returns the identity of a time or a duration. Returns `None` if `text` is equal only to the
    /// identical string.
    #[inline]
    fn identity(self, text: &str) -> Option<Identity<'static>> {
        let canonical = match self {
            Collation::CodePoints | Collation::Dates => return None,
            Collation::Instants => format!("{:?}", Instant::parse(text)?),
            Collation::Times => format!("{:?}", Instant::parse_time(text)?),
            Collation::Durations => format!("{:?}", Span::parse(text)?),
            Collation::LocalTimes => without_trailing_zeros(text).to_owned(),
        };
        Some(Identity::Time(canonical))
    }
}

/// Removes trailing zeros from a fraction of a second: `09:30:00.50` becomes `09:30:00.5`, and
/// `09:30:00.0` becomes `09:30:00`.
fn without_trailing_zeros(time: &str) -> &str {
    if time.contains('.') { time.trim_end_matches('0').trim_end_matches('.') } else { time }
}

/// What a comparison needs besides its operands: the work meter and the collation.
#[derive(Clone, Copy)]
pub struct Comparer<'m> {
    pub meter: &'m Meter,
    source: CollationSource,
    sides: Option<&'m Sides>,
}

#[derive(Clone, Copy)]
enum CollationSource {
    Known(Collation),
    /// A function that looks the collation up. Compiled code does not know the formats of fields,
    /// and calls this only if it compares strings.
    Compiled(fn() -> Collation),
}

impl<'m> Comparer<'m> {
    #[inline]
    pub fn new(meter: &'m Meter, collation: Collation) -> Self {
        Comparer { meter, source: CollationSource::Known(collation), sides: None }
    }

    /// Creates a comparer that calls `collation` only when it compares strings.
    #[inline]
    pub fn lazy(meter: &'m Meter, collation: fn() -> Collation) -> Self {
        Comparer { meter, source: CollationSource::Compiled(collation), sides: None }
    }

    /// Makes the comparer store the numbers that it compares in `sides`.
    #[inline]
    pub fn remembering(self, sides: &'m Sides) -> Self {
        Comparer { sides: Some(sides), ..self }
    }

    #[inline]
    fn collation(self) -> Collation {
        match self.source {
            CollationSource::Known(collation) => collation,
            CollationSource::Compiled(look_up) => look_up(),
        }
    }
}

/// A hashable key for a value. Two values have the same identity exactly if they are equal.
#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Identity<'a> {
    Bool(bool),
    Integer(i128),
    /// Any other number, in its canonical notation.
    Fraction(String),
    Text(Cow<'a, str>),
    /// A time or a duration, in a canonical form.
    Time(String),
    /// An array, an object or null, as canonical JSON.
    Json(String),
}

impl Identity<'_> {
    pub(super) fn into_owned(self) -> Identity<'static> {
        match self {
            Identity::Bool(value) => Identity::Bool(value),
            Identity::Integer(number) => Identity::Integer(number),
            Identity::Fraction(canonical) => Identity::Fraction(canonical),
            Identity::Text(text) => Identity::Text(Cow::Owned(text.into_owned())),
            Identity::Time(canonical) => Identity::Time(canonical),
            Identity::Json(canonical) => Identity::Json(canonical),
        }
    }

    pub(super) fn type_name(&self) -> &'static str {
        match self {
            Identity::Bool(_) => "boolean",
            Identity::Integer(_) | Identity::Fraction(_) => "number",
            Identity::Text(_) | Identity::Time(_) => "string",
            Identity::Json(canonical) if canonical.starts_with('[') => "array",
            Identity::Json(canonical) if canonical.starts_with('{') => "object",
            Identity::Json(_) => "null",
        }
    }
}

/// A value that rules can compare.
pub trait Scalar: Clone {
    fn compare(&self, other: &Self, by: Comparer<'_>) -> Eval<Ordering>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn equals(&self, other: &Self, by: Comparer<'_>) -> Eval<bool> {
        self.compare(other, by).map(Ordering::is_eq)
    }

    fn identity<'a>(self, by: Comparer<'_>) -> Eval<Identity<'a>>
    where
        Self: 'a;
}

impl Scalar for Number {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn compare(&self, other: &Self, by: Comparer<'_>) -> Eval<Ordering> {
        if let Some(sides) = by.sides {
            sides.set(self, other);
        }
        Ok(Number::compare(self, other, by.meter)?)
    }

    #[inline]
    fn identity<'a>(self, by: Comparer<'_>) -> Eval<Identity<'a>> {
        if let Some(integer) = self.as_unscaled() {
            return Ok(Identity::Integer(integer));
        }
        self.charge_for_display(by.meter)?;
        let canonical = self.to_string();
        // A large integer may be formatted with an exponent.
        match Digits::parse(&canonical).and_then(Digits::to_integer) {
            Some(integer) => Ok(Identity::Integer(integer)),
            None => Ok(Identity::Fraction(canonical)),
        }
    }
}

impl Scalar for bool {
    #[inline]
    fn compare(&self, other: &Self, _: Comparer<'_>) -> Eval<Ordering> {
        Ok(self.cmp(other))
    }

    fn identity<'a>(self, _: Comparer<'_>) -> Eval<Identity<'a>> {
        Ok(Identity::Bool(self))
    }
}

/// A string in a rule. It is cheap to clone, however long it is.
#[derive(Clone)]
pub enum Text<'a> {
    Borrowed(&'a str),
    /// A string that was computed or copied, such as the result of `lower`.
    Made(Arc<str>),
}

impl<'a> From<Cow<'a, str>> for Text<'a> {
    #[inline]
    fn from(text: Cow<'a, str>) -> Self {
        match text {
            Cow::Borrowed(text) => Text::Borrowed(text),
            Cow::Owned(text) => Text::Made(text.into()),
        }
    }
}

impl Deref for Text<'_> {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        match self {
            Text::Borrowed(text) => text,
            Text::Made(text) => text,
        }
    }
}

impl Scalar for Text<'_> {
    #[inline]
    fn compare(&self, other: &Self, by: Comparer<'_>) -> Eval<Ordering> {
        by.collation().order(self, other, by.meter)
    }

    #[inline]
    fn equals(&self, other: &Self, by: Comparer<'_>) -> Eval<bool> {
        match self.compare(other, by) {
            // Strings that have no order can still be tested for equality as plain text.
            Err(Undefined::WrongForm | Undefined::NoFixedLength) => Ok(**self == **other),
            order => order.map(Ordering::is_eq),
        }
    }

    #[inline]
    fn identity<'a>(self, by: Comparer<'_>) -> Eval<Identity<'a>>
    where
        Self: 'a,
    {
        by.meter.spend_on_text(self.len())?;
        if let Some(identity) = by.collation().identity(&self) {
            return Ok(identity);
        }
        Ok(match self {
            Text::Borrowed(text) => Identity::Text(Cow::Borrowed(text)),
            Text::Made(text) => Identity::Text(Cow::Owned(text.to_string())),
        })
    }
}
