//! How rules compare values, compiled and interpreted alike.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::ops::Deref;
use std::rc::Rc;

use super::function::Eval;
use crate::keyword::{
    Format, Instant, Keywords, LOCAL_DATE_TIME_PATTERN, LOCAL_TIME_PATTERN, Span,
};
use crate::limits::Meter;
use crate::number::{Digits, Number, Undefined};

/// How strings are ordered. Their type or `format` decides that, and never their content.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Collation {
    #[default]
    CodePoints,
    /// By code point too, but unlike a plain string a date does not adopt the other side's collation.
    Dates,
    /// Date-times, as instants.
    Instants,
    /// Times with an offset, as instants of one day.
    Times,
    /// Times and date-times without an offset, where zeros at the end of a fraction do not count.
    LocalTimes,
    /// By length.
    Durations,
}

impl Collation {
    pub fn of_format(format: Format) -> Option<Collation> {
        match format {
            Format::Date => Some(Collation::Dates),
            Format::DateTime => Some(Collation::Instants),
            Format::Time => Some(Collation::Times),
            Format::Duration => Some(Collation::Durations),
            _ => None,
        }
    }

    /// Local times have no format, so they are known by the patterns that qv exports for them.
    pub fn of_pattern(pattern: &str) -> Option<Collation> {
        let is_local = pattern == LOCAL_TIME_PATTERN || pattern == LOCAL_DATE_TIME_PATTERN;
        is_local.then_some(Collation::LocalTimes)
    }

    /// How rules compare a string with these keywords, if not by code point.
    pub(crate) fn of_keywords(keywords: &Keywords) -> Option<Collation> {
        if let Some(collation) = keywords.formats.iter().copied().find_map(Collation::of_format) {
            return Some(collation);
        }
        keywords.patterns.iter().find_map(|pattern| Collation::of_pattern(pattern.source()))
    }

    /// Whether these keywords, or those of the items at any depth, give strings a collation.
    pub(crate) fn is_given_by(keywords: &Keywords) -> bool {
        !keywords.is_empty()
            && (Collation::of_keywords(keywords).is_some()
                || Collation::is_given_by(keywords.inner()))
    }

    /// Whether a string is of the form that this collation orders.
    pub(super) fn reads(self, text: &str) -> bool {
        match self {
            Collation::Instants => Instant::parse(text).is_some(),
            Collation::Times => Instant::parse_time(text).is_some(),
            Collation::Durations => Span::parse(text).is_some(),
            Collation::CodePoints | Collation::Dates | Collation::LocalTimes => true,
        }
    }

    /// Fails if a string is not of this form, or if two durations have no order.
    #[inline]
    fn order(self, a: &str, b: &str, meter: &Meter) -> Eval<Ordering> {
        if matches!(self, Collation::CodePoints | Collation::Dates) {
            meter.spend_on_text(a.len().min(b.len()))?;
            return Ok(a.cmp(b));
        }
        meter.spend_on_text(a.len() + b.len())?;
        let instants = |parse: fn(&str) -> Option<Instant<'_>>| {
            let (a, b) = parse(a).zip(parse(b)).ok_or(Undefined::WrongForm)?;
            Ok(a.cmp(&b))
        };
        match self {
            Collation::Instants => instants(|text| Instant::parse(text)),
            Collation::Times => instants(|text| Instant::parse_time(text)),
            Collation::Durations => {
                let (a, b) = Span::parse(a).zip(Span::parse(b)).ok_or(Undefined::WrongForm)?;
                a.partial_cmp(&b).ok_or(Undefined::NoFixedLength)
            }
            _ => Ok(without_final_zeros(a).cmp(without_final_zeros(b))),
        }
    }

    /// `None` if only the same string is equal to this one.
    #[inline]
    fn identity(self, text: &str) -> Option<Identity<'static>> {
        let spelling = match self {
            Collation::CodePoints | Collation::Dates => return None,
            Collation::Instants => format!("{:?}", Instant::parse(text)?),
            Collation::Times => format!("{:?}", Instant::parse_time(text)?),
            Collation::Durations => format!("{:?}", Span::parse(text)?),
            Collation::LocalTimes => without_final_zeros(text).to_owned(),
        };
        Some(Identity::Time(spelling))
    }
}

fn without_final_zeros(time: &str) -> &str {
    if time.contains('.') { time.trim_end_matches('0').trim_end_matches('.') } else { time }
}

/// What one comparison in a rule needs besides its values.
#[derive(Clone, Copy)]
pub struct Comparer<'m> {
    pub meter: &'m Meter,
    source: CollationSource,
}

#[derive(Clone, Copy)]
enum CollationSource {
    Known(Collation),
    /// Compiled code does not know the formats of fields. It looks them up only if it compares strings.
    Compiled(fn() -> Collation),
}

impl<'m> Comparer<'m> {
    #[inline]
    pub fn new(meter: &'m Meter, collation: Collation) -> Self {
        Comparer { meter, source: CollationSource::Known(collation) }
    }

    #[inline]
    pub fn lazy(meter: &'m Meter, collation: fn() -> Collation) -> Self {
        Comparer { meter, source: CollationSource::Compiled(collation) }
    }

    #[inline]
    fn collation(self) -> Collation {
        match self.source {
            CollationSource::Known(collation) => collation,
            CollationSource::Compiled(look_up) => look_up(),
        }
    }
}

/// What equal values share, and no others.
#[derive(PartialEq, Eq, Hash)]
pub enum Identity<'a> {
    Bool(bool),
    Integer(i128),
    /// Any other number, in its one spelling.
    Fraction(String),
    Text(Cow<'a, str>),
    /// A string that stands for a time or a duration.
    Time(String),
    /// An array, an object or null, in its canonical spelling.
    Json(String),
}

impl Identity<'_> {
    pub(super) fn into_owned(self) -> Identity<'static> {
        match self {
            Identity::Bool(truth) => Identity::Bool(truth),
            Identity::Integer(number) => Identity::Integer(number),
            Identity::Fraction(spelling) => Identity::Fraction(spelling),
            Identity::Text(text) => Identity::Text(Cow::Owned(text.into_owned())),
            Identity::Time(spelling) => Identity::Time(spelling),
            Identity::Json(spelling) => Identity::Json(spelling),
        }
    }

    pub(super) fn type_name(&self) -> &'static str {
        match self {
            Identity::Bool(_) => "boolean",
            Identity::Integer(_) | Identity::Fraction(_) => "number",
            Identity::Text(_) | Identity::Time(_) => "string",
            Identity::Json(spelling) if spelling.starts_with('[') => "array",
            Identity::Json(spelling) if spelling.starts_with('{') => "object",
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
        Ok(Number::compare(self, other, by.meter)?)
    }

    #[inline]
    fn identity<'a>(self, by: Comparer<'_>) -> Eval<Identity<'a>> {
        if let Some(integer) = self.as_unscaled() {
            return Ok(Identity::Integer(integer));
        }
        self.pay_to_spell(by.meter)?;
        let spelling = self.to_string();
        // A large integer may be spelled with an exponent.
        let integer = Digits::parse(&spelling).and_then(Digits::to_integer);
        Ok(integer.map_or(Identity::Fraction(spelling), Identity::Integer))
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

/// A string in a rule. It is cheap to copy, however long it is.
#[derive(Clone)]
pub enum Text<'a> {
    Borrowed(&'a str),
    Made(Rc<str>),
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
        Ok(by.collation().identity(&self).unwrap_or_else(|| match self {
            Text::Borrowed(text) => Identity::Text(Cow::Borrowed(text)),
            Text::Made(text) => Identity::Text(Cow::Owned(text.to_string())),
        }))
    }
}
