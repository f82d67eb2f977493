//! The functions of the rule language, for compiled and interpreted rules alike.

use std::cmp::Ordering;

use foldhash::HashSet;

use super::cache::{Cache, Find};
use super::compare::{Comparer, Scalar, Text};
use crate::keyword::{Instant, Matcher, Span};
use crate::limits::{Limits, Meter};
use crate::number::{Digits, Number, Rounding, Undefined};

pub type Eval<T> = Result<T, Undefined>;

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

pub fn min<V: Scalar>(by: Comparer<'_>, values: impl Iterator<Item = Eval<V>>) -> Eval<V> {
    extreme(by, values, Ordering::Less)
}

pub fn max<V: Scalar>(by: Comparer<'_>, values: impl Iterator<Item = Eval<V>>) -> Eval<V> {
    extreme(by, values, Ordering::Greater)
}

fn extreme<V: Scalar>(
    by: Comparer<'_>,
    mut values: impl Iterator<Item = Eval<V>>,
    wanted: Ordering,
) -> Eval<V> {
    let mut best = values.next().ok_or(Undefined::EmptyList)??;
    for value in values {
        let value = value?;
        if value.compare(&best, by)? == wanted {
            best = value;
        }
    }
    Ok(best)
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

pub fn unique<V: Scalar>(by: Comparer<'_>, values: impl Iterator<Item = Eval<V>>) -> Eval<bool> {
    let mut seen = HashSet::default();
    // The second item may end the search, so room for all would be work that nobody pays for.
    seen.reserve(values.size_hint().0.min(32));
    for value in values {
        if !seen.insert(value?.identity(by)?) {
            return Ok(false);
        }
    }
    Ok(true)
}

pub fn sorted<V: Scalar>(
    by: Comparer<'_>,
    mut values: impl Iterator<Item = Eval<V>>,
) -> Eval<bool> {
    let Some(mut previous) = values.next().transpose()? else { return Ok(true) };
    for value in values {
        let value = value?;
        if previous.compare(&value, by)?.is_gt() {
            return Ok(false);
        }
        previous = value;
    }
    Ok(true)
}

/// How many of the keys are equal to `wanted`. The count may stop at one if only the first is to be found.
///
/// `keys` goes through the list anew with each call. `wanted` is not worked out for an empty list.
#[inline]
pub fn search<V: Scalar, I: Iterator<Item = Eval<V>>>(
    by: Comparer<'_>,
    cache: &Cache,
    find: Find,
    keys: impl Fn() -> Eval<I>,
    wanted: impl Fn() -> Eval<V>,
) -> Eval<usize> {
    let identities = keys()?.map(|key| key?.identity(by));
    if let Some(count) = cache.count(find, identities, || wanted()?.identity(by))? {
        return Ok(count);
    }
    let mut count = 0;
    for key in keys()? {
        count += usize::from(key?.equals(&wanted()?, by)?);
        if count > 0 && find == Find::First {
            break;
        }
    }
    Ok(count)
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
    Ok(Text::Made(text.to_lowercase().into()))
}

pub fn squeeze(meter: &Meter, text: &str) -> Eval<Text<'static>> {
    pay_to_rewrite(meter, text)?;
    let mut squeezed = String::with_capacity(text.len());
    for word in text.split_whitespace() {
        squeezed.extend([if squeezed.is_empty() { "" } else { " " }, word]);
    }
    Ok(Text::Made(squeezed.into()))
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
