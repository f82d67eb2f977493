//! The functions of the rule language, for compiled and interpreted rules alike.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::HashSet;

use crate::keyword::Instant;
use crate::limits::{Limits, Meter};
use crate::number::{Digits, Number, Undefined};

pub type Eval<T> = Result<T, Undefined>;

/// A string in a rule. Two RFC 3339 date-times compare as instants, all others by code point.
#[derive(Clone)]
pub struct Text<'a>(pub Cow<'a, str>);

/// A value that rules can compare.
pub trait Scalar: Sized {
    fn compare(&self, other: &Self, meter: &Meter) -> Eval<Ordering>;

    #[inline]
    fn equals(&self, other: &Self, meter: &Meter) -> Eval<bool> {
        self.compare(other, meter).map(Ordering::is_eq)
    }

    /// A spelling that equal values share, and no others.
    fn identity(&self, meter: &Meter) -> Eval<String>;
}

impl Scalar for Number {
    #[inline]
    fn compare(&self, other: &Self, meter: &Meter) -> Eval<Ordering> {
        Ok(Number::compare(self, other, meter)?)
    }

    fn identity(&self, meter: &Meter) -> Eval<String> {
        self.pay_to_spell(meter)?;
        Ok(self.to_string())
    }
}

impl Scalar for Text<'_> {
    #[inline]
    fn compare(&self, other: &Self, meter: &Meter) -> Eval<Ordering> {
        meter.spend_on_text(self.0.len() + other.0.len())?;
        Ok(match Instant::parse(&self.0).and_then(|a| Some((a, Instant::parse(&other.0)?))) {
            Some((a, b)) => a.cmp(&b),
            None => self.0.cmp(&other.0),
        })
    }

    fn identity(&self, meter: &Meter) -> Eval<String> {
        meter.spend_on_text(self.0.len())?;
        Ok(Instant::parse(&self.0)
            .map_or_else(|| format!("'{}", self.0), |instant| format!("{instant:?}")))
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
