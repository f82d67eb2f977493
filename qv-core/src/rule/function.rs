//! The functions of the rule language. Compiled and interpreted rules both call them.
//!
//! A function over a list receives a lazy iterator of results, so items after the one that decides
//! the result are never evaluated.

use std::cmp::Ordering;
use std::sync::Arc;

use foldhash::HashSet;
use memchr::memmem;

use super::cache::{Cache, Find};
use super::compare::{Collation, Comparer, Identity, Scalar, Text};
use super::source::Source;
use crate::keyword::{Instant, Matcher, Span};
use crate::limits::{Limits, Meter};
use crate::number::{Digits, Number, Rounding, Undefined};

/// The result of evaluating part of a rule. The error says why it has no value.
pub type Eval<T> = Result<T, Undefined>;

/// Lazily computes a value for each item, and charges one step of work for each.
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

/// Adds the values exactly. The sum of an empty list is zero.
#[inline]
pub fn sum(meter: &Meter, values: impl Iterator<Item = Eval<Number>>) -> Eval<Number> {
    let mut sum = Number::ZERO;
    for value in values {
        sum = sum.add(value?, meter)?;
    }
    Ok(sum)
}

/// Returns the least value. Fails for an empty list.
pub fn min<V: Scalar>(by: Comparer<'_>, values: impl Iterator<Item = Eval<V>>) -> Eval<V> {
    extreme(by, values, Ordering::Less)
}

/// Returns the greatest value. Fails for an empty list.
pub fn max<V: Scalar>(by: Comparer<'_>, values: impl Iterator<Item = Eval<V>>) -> Eval<V> {
    extreme(by, values, Ordering::Greater)
}

/// Returns the least value if `wanted` is `Less`, or the greatest if it is `Greater`. Among equal
/// values, the first wins.
fn extreme<V: Scalar>(
    by: Comparer<'_>,
    mut values: impl Iterator<Item = Eval<V>>,
    wanted: Ordering,
) -> Eval<V> {
    let Some(first) = values.next() else { return Err(Undefined::EmptyList) };
    let mut best = first?;
    for value in values {
        let value = value?;
        if value.compare(&best, by)? == wanted {
            best = value;
        }
    }
    Ok(best)
}

/// Counts the values that are true.
pub fn count(_: &Meter, values: impl Iterator<Item = Eval<bool>>) -> Eval<Number> {
    let mut count = 0;
    for value in values {
        // This runs for every item, so it avoids a branch on the data.
        count += usize::from(value?);
    }
    Ok(Number::from(count))
}

/// Whether every value is true. Stops at the first false value or error.
pub fn all(_: &Meter, values: impl Iterator<Item = Eval<bool>>) -> Eval<bool> {
    for value in values {
        if !value? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether some value is true. Stops at the first true value or error.
pub fn any(_: &Meter, values: impl Iterator<Item = Eval<bool>>) -> Eval<bool> {
    for value in values {
        if value? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether no two values are equal.
pub fn unique<V: Scalar>(by: Comparer<'_>, values: impl Iterator<Item = Eval<V>>) -> Eval<bool> {
    // The search may end at the second item. Reserving room for every item would then be work that
    // the meter never charges for.
    const MAX_RESERVED: usize = 32;

    let mut seen = HashSet::default();
    seen.reserve(values.size_hint().0.min(MAX_RESERVED));
    for value in values {
        if !seen.insert(value?.identity(by)?) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether the values are in ascending order. Equal neighbours are allowed.
pub fn sorted<V: Scalar>(
    by: Comparer<'_>,
    mut values: impl Iterator<Item = Eval<V>>,
) -> Eval<bool> {
    let Some(first) = values.next() else { return Ok(true) };
    let mut previous = first?;
    for value in values {
        let value = value?;
        if previous.compare(&value, by)?.is_gt() {
            return Ok(false);
        }
        previous = value;
    }
    Ok(true)
}

/// Counts the keys that equal `wanted`, using the index in `cache` where possible. With
/// [`Find::First`], the count may stop at one.
///
/// Each call of `keys` must start a new pass over the list. `wanted` is not evaluated for an empty
/// list.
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
        if key?.equals(&wanted()?, by)? {
            count += 1;
            if find == Find::First {
                break;
            }
        }
    }
    Ok(count)
}

/// Returns the absolute value.
#[inline]
pub fn abs(meter: &Meter, number: Number) -> Eval<Number> {
    number.abs(meter)
}

/// Rounds to `places` decimal places, with ties away from zero.
#[inline]
pub fn round(meter: &Meter, number: Number, places: Number) -> Eval<Number> {
    number.round(places, Rounding::AwayFromZero, meter)
}

/// Rounds to `places` decimal places, with ties to the even digit.
#[inline]
pub fn round_even(meter: &Meter, number: Number, places: Number) -> Eval<Number> {
    number.round(places, Rounding::ToEven, meter)
}

/// Whether `a` and `b` differ by at most `tolerance`.
pub fn approx(meter: &Meter, a: Number, b: Number, tolerance: Number) -> Eval<bool> {
    let distance = a.subtract(b, meter)?.abs(meter)?;
    Ok(distance.compare(&tolerance, meter)?.is_le())
}

/// Returns the length of a string in code points.
pub fn text_length(meter: &Meter, text: &str) -> Eval<Number> {
    meter.spend_on_text(text.len())?;
    Ok(text.chars().count().into())
}

/// Implements `number(text)`. The text must follow JSON's grammar for numbers, and stay within the
/// default limit on digits.
pub fn number(meter: &Meter, text: &str) -> Eval<Number> {
    meter.spend_on_text(text.len())?;
    let digits = Digits::parse(text).ok_or(Undefined::NotANumber)?;
    let exponent_size = usize::try_from(digits.exponent.unsigned_abs()).unwrap_or(usize::MAX);
    let size = digits.count().max(exponent_size);
    if size > Limits::DEFAULT.number_digits {
        return Err(Undefined::TooLarge);
    }
    meter.spend(size as u64 / 16)?;
    Number::parse(text).ok_or(Undefined::TooLarge)
}

/// Charges for building a new string from `text`, which costs more than reading it.
fn charge_for_rewrite(meter: &Meter, text: &str) -> Eval<()> {
    Ok(meter.spend_on_text(text.len().saturating_mul(4))?)
}

/// Converts a string to lower case.
pub fn lower(meter: &Meter, text: &str) -> Eval<Text<'static>> {
    charge_for_rewrite(meter, text)?;
    Ok(Text::Made(text.to_lowercase().into()))
}

/// Trims a string, and replaces each run of whitespace inside it with one space.
pub fn squeeze(meter: &Meter, text: &str) -> Eval<Text<'static>> {
    charge_for_rewrite(meter, text)?;
    let mut squeezed = String::with_capacity(text.len());
    for word in text.split_whitespace() {
        if !squeezed.is_empty() {
            squeezed.push(' ');
        }
        squeezed.push_str(word);
    }
    Ok(Text::Made(squeezed.into()))
}

/// Whether `part` is a substring of `text`.
pub fn has_part(meter: &Meter, text: &str, part: &str) -> Eval<bool> {
    meter.spend_on_text(text.len() + part.len())?;
    // `str::contains` is several times slower when the part is longer than 32 bytes, as quotes are.
    Ok(memmem::find(text.as_bytes(), part.as_bytes()).is_some())
}

pub fn starts_with(meter: &Meter, text: &str, start: &str) -> Eval<bool> {
    meter.spend_on_text(start.len())?;
    Ok(text.starts_with(start))
}

pub fn ends_with(meter: &Meter, text: &str, end: &str) -> Eval<bool> {
    meter.spend_on_text(end.len())?;
    Ok(text.ends_with(end))
}

/// Prepares `text` for `has_quote` and `has_number`, or takes it from `cache`.
pub fn source(meter: &Meter, cache: Option<&Cache>, text: &str) -> Eval<Arc<Source>> {
    let prepare = || {
        charge_for_rewrite(meter, text)?;
        Ok(Arc::new(Source::new(text)))
    };
    let Some(cache) = cache else { return prepare() };
    let source = cache.source(prepare)?;
    // The cache may be keyed by an address, which two slices of one string can share.
    if source.has_length(text.len()) { Ok(source) } else { prepare() }
}

/// Like [`source`], for a cache that was chosen by the [`text_address`] of `text`.
pub fn source_at(meter: &Meter, cache: &Cache, text: &Text<'_>) -> Eval<Arc<Source>> {
    let is_identified = text_address(text) != 0;
    source(meter, is_identified.then_some(cache), text)
}

/// Returns a number that identifies a text for as long as the rule's inputs exist. It is zero for a
/// text that was computed, and for an empty one, which may share its address with another.
#[inline]
pub fn text_address(text: &Text<'_>) -> usize {
    match text {
        Text::Borrowed(text) if !text.is_empty() => text.as_ptr().addr(),
        _ => 0,
    }
}

/// Returns the text that stands for one value of a key such as `(a, b)`. Two values have the same
/// text exactly if they are equal.
pub fn key_part<V: Scalar>(by: Comparer<'_>, value: V) -> Eval<Text<'static>> {
    Ok(Text::Made(format!("{:?}", value.identity(by)?).into()))
}

/// Joins the results of [`key_part`]. They quote any string, so no separator is needed.
pub fn join_key<'t>(parts: impl IntoIterator<Item = Eval<Text<'t>>>) -> Eval<Text<'static>> {
    let mut key = String::new();
    for part in parts {
        key.push_str(&part?);
    }
    Ok(Text::Made(key.into()))
}

/// Returns a number as the key of a map, or `None` if it is not an integer.
pub fn integer_key(meter: &Meter, number: Number) -> Eval<Option<Text<'static>>> {
    let key = match number.identity(Comparer::new(meter, Collation::CodePoints))? {
        Identity::Integer(integer) => Some(integer.to_string()),
        Identity::Fraction(text) => {
            Digits::parse(&text).and_then(Digits::to_integer).map(|large: u128| large.to_string())
        }
        _ => None,
    };
    Ok(key.map(|key| Text::Made(key.into())))
}

/// Whether `pattern` matches `text`.
pub fn matches(meter: &Meter, text: &str, pattern: &Matcher) -> Eval<bool> {
    meter.spend_on_text(text.len())?;
    Ok(pattern.is_match(text))
}

/// Returns the length of a duration in seconds, or the seconds from the start of 1970 in UTC to a
/// date or date-time. A date-time without an offset counts as UTC.
pub fn seconds(meter: &Meter, text: &str) -> Eval<Number> {
    meter.spend_on_text(text.len())?;
    if let Some(span) = Span::parse(text) {
        return span.seconds().ok_or(Undefined::NoFixedLength);
    }
    // These suffixes complete a date-time, a local date-time and a date, in that order.
    let completed = ["", "Z", "T00:00:00Z"].map(|suffix| [text, suffix].concat());
    let instant = completed.iter().find_map(|text| Instant::parse(text));
    let (whole, fraction) = instant.ok_or(Undefined::NotATime)?.since_1970();
    // The final zero keeps the number well formed when there are no fractional digits.
    let fraction = number(meter, &format!("0.{fraction}0"))?;
    Number::scaled(whole.into(), 0).add(fraction, meter)
}

/// Returns the result of [`seconds`] converted to days.
pub fn days(meter: &Meter, text: &str) -> Eval<Number> {
    let seconds_per_day = Number::scaled(86_400, 0);
    seconds(meter, text)?.divide(seconds_per_day, meter)
}

/// Converts a number to a position in a list. Returns `None` for an integer that is negative or too
/// large for any list, and fails for a fraction.
#[inline]
pub fn position(number: Number) -> Eval<Option<usize>> {
    match number.to_i32() {
        Some(position) => Ok(position.try_into().ok()),
        None if number.is_multiple_of(&Number::scaled(1, 0)) => Ok(None),
        None => Err(Undefined::BadPosition),
    }
}
