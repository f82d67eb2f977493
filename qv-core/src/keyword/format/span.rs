//! The length of an ISO 8601 duration.
//!
//! This takes more than the format `duration` does: a sign, gaps between units, and fractions.

use std::cmp::Ordering;

use crate::number::Number;

/// Lengths are counted in units of 10⁻¹⁸, which is finer than any clock.
const PLACES: u32 = 18;

const DAY: i128 = 86_400;

/// Each unit in its order, with how many months and seconds it is.
const DATE_UNITS: &[(char, i128, i128)] =
    &[('Y', 12, 0), ('M', 1, 0), ('W', 0, 7 * DAY), ('D', 0, DAY)];
const TIME_UNITS: &[(char, i128, i128)] = &[('H', 0, 3600), ('M', 0, 60), ('S', 0, 1)];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Span {
    months: i128,
    seconds: i128,
}

impl Span {
    #[inline]
    pub fn parse(text: &str) -> Option<Span> {
        match text.as_bytes() {
            [b'P', _, ..] => Span::unsigned(&text[1..]),
            [b'-', b'P', _, ..] => Span::unsigned(&text[2..])
                .map(|span| Span { months: -span.months, seconds: -span.seconds }),
            _ => None,
        }
    }

    fn unsigned(text: &str) -> Option<Span> {
        match text.split_once('T') {
            Some((_, "")) => None,
            Some((date, time)) => Span::default().add(date, DATE_UNITS)?.add(time, TIME_UNITS),
            None => Span::default().add(text, DATE_UNITS),
        }
    }

    fn add(mut self, text: &str, units: &[(char, i128, i128)]) -> Option<Span> {
        let mut units = units.iter();
        for part in text.split_inclusive(|c: char| c.is_ascii_uppercase()) {
            let &(unit, months, seconds) = units.find(|(unit, ..)| part.ends_with(*unit))?;
            let amount = amount(part.strip_suffix(unit)?)?;
            self.months = self.months.checked_add(amount.checked_mul(months)?)?;
            self.seconds = self.seconds.checked_add(amount.checked_mul(seconds)?)?;
        }
        Some(self)
    }

    /// `None` if it has months or years.
    pub fn seconds(&self) -> Option<Number> {
        let (mut units, mut places) = (self.seconds, PLACES);
        while places > 0 && units % 10 == 0 {
            (units, places) = (units / 10, places - 1);
        }
        (self.months == 0).then(|| Number::scaled(units, places))
    }
}

fn amount(text: &str) -> Option<i128> {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
    let digits = |text: &str| {
        text.bytes().all(|byte| byte.is_ascii_digit()).then(|| text.parse::<i128>().ok())?
    };
    let scale = 10i128.pow(PLACES.checked_sub(fraction.len().try_into().ok()?)?);
    digits(whole)?.checked_mul(10i128.pow(PLACES))?.checked_add(digits(fraction)? * scale)
}

/// A month has no fixed length, so there is no order where one has more months and the other more seconds.
impl PartialOrd for Span {
    fn partial_cmp(&self, other: &Span) -> Option<Ordering> {
        let (months, seconds) = (self.months.cmp(&other.months), self.seconds.cmp(&other.seconds));
        (months.is_eq() || months != seconds.reverse()).then(|| months.then(seconds))
    }
}
