//! The functions of the rule language, for compiled and interpreted rules alike.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::HashSet;

use crate::keyword::{Instant, Matcher, Span};
use crate::limits::{Limits, Meter};
use crate::number::{Digits, Number, Rounding, Undefined};

pub type Eval<T> = Result<T, Undefined>;

/// A string in a rule. Two date-times compare as instants, two durations by length, and all
/// others by code point.
#[derive(Clone)]
pub struct Text<'a>(pub Cow<'a, str>);

/// A value that rules can compare.
pub trait Scalar: Sized {
    fn compare(&self, other: &Self, meter: &Meter) -> Eval<Ordering>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn equals(&self, other: &Self, meter: &Meter) -> Eval<bool> {
        self.compare(other, meter).map(Ordering::is_eq)
    }

    /// A spelling that equal values share, and no others.
    fn identity(&self, meter: &Meter) -> Eval<String>;
}

impl Scalar for Number {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn compare(&self, other: &Self, meter: &Meter) -> Eval<Ordering> {
        Ok(Number::compare(self, other, meter)?)
    }

    fn identity(&self, meter: &Meter) -> Eval<String> {
        self.pay_to_spell(meter)?;
        Ok(self.to_string())
    }
}

impl Text<'_> {
    /// The order of two strings, unless they are durations that have none.
    #[inline]
    fn order(&self, other: &Self, meter: &Meter) -> Eval<Option<Ordering>> {
        let (a, b) = (&*self.0, &*other.0);
        meter.spend_on_text(a.len() + b.len())?;
        Ok(
            if let Some(a) = Instant::parse(a)
                && let Some(b) = Instant::parse(b)
            {
                Some(a.cmp(&b))
            } else if let Some(a) = Span::parse(a)
                && let Some(b) = Span::parse(b)
            {
                a.partial_cmp(&b)
            } else {
                Some(a.cmp(b))
            },
        )
    }
}

impl Scalar for Text<'_> {
    #[inline]
    fn compare(&self, other: &Self, meter: &Meter) -> Eval<Ordering> {
        self.order(other, meter)?.ok_or(Undefined::NoFixedLength)
    }

    #[inline]
    fn equals(&self, other: &Self, meter: &Meter) -> Eval<bool> {
        Ok(self.order(other, meter)? == Some(Ordering::Equal))
    }

    fn identity(&self, meter: &Meter) -> Eval<String> {
        meter.spend_on_text(self.0.len())?;
        let instant = || Instant::parse(&self.0).map(|instant| format!("{instant:?}"));
        let span = || Span::parse(&self.0).map(|span| format!("{span:?}"));
        Ok(instant().or_else(span).unwrap_or_else(|| format!("'{}", self.0)))
    }
}

impl Scalar for bool {
    #[inline]
    fn compare(&self, other: &Self, _: &Meter) -> Eval<Ordering> {
        Ok(self.cmp(other))
    }

    fn identity(&self, _: &Meter) -> Eval<String> {
        Ok(self.to_string())
    }
}

/// Computes a value for each item, at one step of work each.
#[inline]
pub fn each<I: Iterator, V>(
    meter: &Meter,
    items: I,
    mut value: impl FnMut(I::Item) -> Eval<V>,
) -> impl Iterator<Item = Eval<V>> {
    items.map(move |item| {
        meter.spend(1)?;
        value(item)
    })
}

#[inline]
pub fn sum(meter: &Meter, values: impl Iterator<Item = Eval<Number>>) -> Eval<Number> {
    let mut sum = Number::ZERO;
    for value in values {
        sum = sum.add(value?, meter)?;
    }
    Ok(sum)
}

pub fn min<V: Scalar>(meter: &Meter, values: impl Iterator<Item = Eval<V>>) -> Eval<V> {
    extreme(meter, values, Ordering::Less)
}

pub fn max<V: Scalar>(meter: &Meter, values: impl Iterator<Item = Eval<V>>) -> Eval<V> {
    extreme(meter, values, Ordering::Greater)
}

fn extreme<V: Scalar>(
    meter: &Meter,
    mut values: impl Iterator<Item = Eval<V>>,
    wanted: Ordering,
) -> Eval<V> {
    let first = values.next().ok_or(Undefined::EmptyList)??;
    values.try_fold(first, |best, value| {
        let value = value?;
        Ok(if value.compare(&best, meter)? == wanted { value } else { best })
    })
}

pub fn count(_: &Meter, mut values: impl Iterator<Item = Eval<bool>>) -> Eval<Number> {
    values.try_fold(0, |count, value| Ok(count + usize::from(value?))).map(Number::from)
}

pub fn all(meter: &Meter, values: impl Iterator<Item = Eval<bool>>) -> Eval<bool> {
    any(meter, values.map(|value| Ok(!value?))).map(|failed| !failed)
}

pub fn any(_: &Meter, mut values: impl Iterator<Item = Eval<bool>>) -> Eval<bool> {
    values.find(|value| !matches!(value, Ok(false))).unwrap_or(Ok(false))
}

pub fn unique<V: Scalar>(meter: &Meter, values: impl Iterator<Item = Eval<V>>) -> Eval<bool> {
    let mut seen = HashSet::new();
    all(meter, values.map(|value| Ok(seen.insert(value?.identity(meter)?))))
}

pub fn sorted<V: Scalar>(meter: &Meter, mut values: impl Iterator<Item = Eval<V>>) -> Eval<bool> {
    let Some(mut previous) = values.next().transpose()? else { return Ok(true) };
    let in_order = values.map(|value| {
        let before = std::mem::replace(&mut previous, value?);
        Ok(before.compare(&previous, meter)?.is_le())
    });
    all(meter, in_order)
}

#[inline]
pub fn abs(meter: &Meter, number: Number) -> Eval<Number> {
    number.abs(meter)
}

#[inline]
pub fn round(meter: &Meter, number: Number, places: Number) -> Eval<Number> {
    number.round(places, Rounding::AwayFromZero, meter)
}

#[inline]
pub fn round_even(meter: &Meter, number: Number, places: Number) -> Eval<Number> {
    number.round(places, Rounding::ToEven, meter)
}

pub fn approx(meter: &Meter, a: Number, b: Number, tolerance: Number) -> Eval<bool> {
    Ok(a.subtract(b, meter)?.abs(meter)?.compare(&tolerance, meter)?.is_le())
}

pub fn text_length(meter: &Meter, text: &str) -> Eval<Number> {
    meter.spend_on_text(text.len())?;
    Ok(text.chars().count().into())
}

/// `number(text)`: JSON's grammar for numbers, within the default limit on digits.
pub fn number(meter: &Meter, text: &str) -> Eval<Number> {
    meter.spend_on_text(text.len())?;
    let digits = Digits::parse(text).ok_or(Undefined::NotANumber)?;
    let size = digits.count().max(digits.exponent.unsigned_abs().try_into().unwrap_or(usize::MAX));
    if size > Limits::DEFAULT.number_digits {
        return Err(Undefined::TooLarge);
    }
    meter.spend(size as u64 / 16)?;
    Number::parse(text).ok_or(Undefined::TooLarge)
}

/// Writing text costs more than reading it.
fn pay_to_rewrite(meter: &Meter, text: &str) -> Eval<()> {
    Ok(meter.spend_on_text(text.len().saturating_mul(4))?)
}

pub fn lower(meter: &Meter, text: &str) -> Eval<Text<'static>> {
    pay_to_rewrite(meter, text)?;
    Ok(Text(text.to_lowercase().into()))
}

pub fn squeeze(meter: &Meter, text: &str) -> Eval<Text<'static>> {
    pay_to_rewrite(meter, text)?;
    let mut squeezed = String::with_capacity(text.len());
    for word in text.split_whitespace() {
        squeezed.extend([if squeezed.is_empty() { "" } else { " " }, word]);
    }
    Ok(Text(squeezed.into()))
}

pub fn has_part(meter: &Meter, text: &str, part: &str) -> Eval<bool> {
    meter.spend_on_text(text.len() + part.len())?;
    Ok(text.contains(part))
}

pub fn matches(meter: &Meter, text: &str, pattern: &Matcher) -> Eval<bool> {
    meter.spend_on_text(text.len())?;
    Ok(pattern.is_match(text))
}

/// Of a duration, or since the start of 1970 in UTC. A date-time without an offset counts as UTC.
pub fn seconds(meter: &Meter, text: &str) -> Eval<Number> {
    meter.spend_on_text(text.len())?;
    if let Some(span) = Span::parse(text) {
        return span.seconds().ok_or(Undefined::NoFixedLength);
    }
    let completed = ["", "Z", "T00:00:00Z"].map(|rest| [text, rest].concat());
    let instant = completed.iter().find_map(|text| Instant::parse(text));
    let (whole, fraction) = instant.ok_or(Undefined::NotATime)?.since_1970();
    Number::scaled(whole.into(), 0).add(number(meter, &format!("0.{fraction}0"))?, meter)
}

pub fn days(meter: &Meter, text: &str) -> Eval<Number> {
    seconds(meter, text)?.divide(Number::scaled(86_400, 0), meter)
}

/// A number as a position in a list, unless no list could have it.
#[inline]
pub fn position(number: Number) -> Eval<Option<usize>> {
    match number.to_i32() {
        Some(position) => Ok(position.try_into().ok()),
        None if number.is_multiple_of(&Number::scaled(1, 0)) => Ok(None),
        None => Err(Undefined::BadPosition),
    }
}
