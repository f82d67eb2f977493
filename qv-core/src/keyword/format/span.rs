//! Parses an ISO 8601 duration, such as `P1DT2H30M`, into a length that can be compared.
//!
//! This accepts more than the format `duration` does: a sign, skipped units, and fractions.

use std::cmp::Ordering;

use crate::number::Number;

/// Months and seconds are stored with this many decimal places, which is finer than any clock.
const PLACES: u32 = 18;

const SECONDS_IN_A_DAY: i128 = 86_400;

/// A unit of a duration, with its length in months and seconds.
struct DurationUnit {
    letter: char,
    months: i128,
    seconds: i128,
}

/// The units before the `T`, in the order in which they must appear.
const DATE_UNITS: &[DurationUnit] = &[
    DurationUnit { letter: 'Y', months: 12, seconds: 0 },
    DurationUnit { letter: 'M', months: 1, seconds: 0 },
    DurationUnit { letter: 'W', months: 0, seconds: 7 * SECONDS_IN_A_DAY },
    DurationUnit { letter: 'D', months: 0, seconds: SECONDS_IN_A_DAY },
];

/// The units after the `T`, in the order in which they must appear.
const TIME_UNITS: &[DurationUnit] = &[
    DurationUnit { letter: 'H', months: 0, seconds: 3600 },
    DurationUnit { letter: 'M', months: 0, seconds: 60 },
    DurationUnit { letter: 'S', months: 0, seconds: 1 },
];

/// The length of a duration. Months are kept apart from seconds, because their length varies.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Span {
    months: i128,
    seconds: i128,
}

impl Span {
    #[inline]
    pub fn parse(text: &str) -> Option<Span> {
        match text.as_bytes() {
            [b'P', _, ..] => Span::parse_unsigned(&text[1..]),
            [b'-', b'P', _, ..] => {
                let span = Span::parse_unsigned(&text[2..])?;
                Some(Span { months: -span.months, seconds: -span.seconds })
            }
            _ => None,
        }
    }

    /// Parses the text after the `P`.
    fn parse_unsigned(text: &str) -> Option<Span> {
        match text.split_once('T') {
            Some((_, "")) => None,
            Some((date, time)) => {
                Span::default().add_parts(date, DATE_UNITS)?.add_parts(time, TIME_UNITS)
            }
            None => Span::default().add_parts(text, DATE_UNITS),
        }
    }

    /// Adds each part of `text`, such as the `2H` and the `30M` of `2H30M`.
    fn add_parts(mut self, text: &str, units: &[DurationUnit]) -> Option<Span> {
        // Each search continues after the previous unit, which rejects a unit that is repeated or
        // out of order.
        let mut remaining_units = units.iter();
        for part in text.split_inclusive(|c: char| c.is_ascii_uppercase()) {
            let unit = remaining_units.find(|unit| part.ends_with(unit.letter))?;
            let amount = parse_amount(part.strip_suffix(unit.letter)?)?;
            self.months = self.months.checked_add(amount.checked_mul(unit.months)?)?;
            self.seconds = self.seconds.checked_add(amount.checked_mul(unit.seconds)?)?;
        }
        Some(self)
    }

    /// Returns the length in seconds, or `None` if the duration has months or years.
    pub fn seconds(&self) -> Option<Number> {
        if self.months != 0 {
            return None;
        }
        let mut units = self.seconds;
        let mut places = PLACES;
        while places > 0 && units % 10 == 0 {
            units /= 10;
            places -= 1;
        }
        Some(Number::scaled(units, places))
    }
}

/// Parses a number such as `2`, `1.5` or `1,5`, and scales it to [`PLACES`] decimal places.
fn parse_amount(text: &str) -> Option<i128> {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
    let fraction_places = u32::try_from(fraction.len()).ok()?;
    let missing_places = PLACES.checked_sub(fraction_places)?;
    let whole_units = parse_digits(whole)?.checked_mul(10i128.pow(PLACES))?;
    let fraction_units = parse_digits(fraction)? * 10i128.pow(missing_places);
    whole_units.checked_add(fraction_units)
}

/// Parses one or more digits. Unlike `str::parse`, it rejects a sign.
fn parse_digits(text: &str) -> Option<i128> {
    if !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    text.parse().ok()
}

/// Two spans have no order if one has more months and the other has more seconds, because a month
/// has no fixed length.
impl PartialOrd for Span {
    fn partial_cmp(&self, other: &Span) -> Option<Ordering> {
        let months = self.months.cmp(&other.months);
        let seconds = self.seconds.cmp(&other.seconds);
        let disagree = months.is_ne() && months == seconds.reverse();
        if disagree { None } else { Some(months.then(seconds)) }
    }
}
