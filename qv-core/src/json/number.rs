//! Reads numbers.

use super::float::{EXACT, MOST_PLACES, nearest_float};
use super::reader::Reader;
use super::syntax::Cause;
use crate::violation::message::Limit;

/// The most digits that a `u64` is sure to hold.
const MOST_DIGITS: usize = 19;

/// A number of few enough digits for a machine integer: `digits × 10⁻ᵖˡᵃᶜᵉˢ`.
#[derive(Clone, Copy)]
pub struct Short {
    negative: bool,
    digits: u64,
    places: usize,
}

impl Short {
    /// Whether it is written with digits alone.
    #[inline]
    pub fn is_whole(self) -> bool {
        self.places == 0
    }

    /// The value, if it is written with digits alone.
    #[inline]
    pub fn to_i64(self) -> Option<i64> {
        let magnitude = i64::try_from(self.digits).ok().filter(|_| self.is_whole())?;
        Some(if self.negative { -magnitude } else { magnitude })
    }

    /// The nearest float.
    #[inline]
    pub fn to_f64(self) -> f64 {
        signed(self.negative, nearest_float(self.digits, self.places))
    }
}

#[inline]
fn signed(negative: bool, magnitude: f64) -> f64 {
    f64::from_bits(magnitude.to_bits() | u64::from(negative) << 63)
}

const ONES: u64 = u64::MAX / 0xFF;

/// Eight bytes of a document, as the values that they have if they are digits.
#[inline]
fn digit_values(bytes: &[u8; 8]) -> u64 {
    u64::from_le_bytes(*bytes) ^ (ONES * u64::from(b'0'))
}

/// Sets the top bit of each byte that is no digit.
#[inline]
fn non_digits(values: u64) -> u64 {
    (((values & (ONES * 0x7F)) + ONES * 0x76) | values) & (ONES * 0x80)
}

/// The number that the first `count` digits spell.
#[inline]
fn join(values: u64, count: u32) -> u64 {
    // Neighbours are joined: digits into pairs, those into fours, and those into the whole.
    let aligned = values.unbounded_shl(64 - 8 * count);
    let pairs = (aligned.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// How many of the bytes, from the first, are digits; and their value.
#[inline]
fn leading_digits(bytes: &[u8; 8]) -> (usize, u64) {
    let values = digit_values(bytes);
    let count = non_digits(values).trailing_zeros() / 8;
    (count as usize, join(values, count))
}

/// Only white space, a comma or a closing bracket can follow a number.
#[inline]
fn ends_number(byte: u8) -> bool {
    (byte <= b',') | (byte | 0x20 == b'}')
}

impl<'a> Reader<'a> {
    /// Reads the number at the cursor if it is a short one without an exponent. Otherwise the cursor stays.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn short_number(&mut self) -> Option<Short> {
        let (short, end) = self.mantissa()?;
        (self.byte(end) | 0x20 != b'e').then(|| {
            self.at = end;
            short
        })
    }

    /// Reads the number at the cursor if it is at most seven digits. Most integers are, and this is
    /// little enough code to stand wherever one is read.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn tiny_integer(&mut self) -> Option<Short> {
        let bytes: &[u8; 8] = self.rest().first_chunk()?;
        let (mut digits, mut length) = (0, 0);
        while length < 7
            && let digit @ 0..=9 = bytes[length].wrapping_sub(b'0')
        {
            digits = digits * 10 + u64::from(digit);
            length += 1;
        }
        let is_proper = length == 1 || (length > 1 && bytes[0] != b'0');
        (ends_number(bytes[length]) && is_proper && length <= self.limits.number_digits).then(
            || {
                self.at += length;
                Short { negative: false, digits, places: 0 }
            },
        )
    }

    /// Reads the number at the cursor if it is at most eight bytes after its sign, and has no exponent.
    /// Amounts vary in length, so no branch depends on that.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn tiny_float(&mut self) -> Option<f64> {
        let bytes: &[u8; 13] = self.rest().first_chunk()?;
        // A long fraction would only be read in vain.
        if non_digits(digit_values(bytes.last_chunk()?)) == 0 {
            return None;
        }
        let negative = bytes[0] == b'-';
        let bytes: &[u8; 9] = bytes[usize::from(negative)..].first_chunk()?;
        let values = digit_values(bytes.first_chunk()?);
        let stops = non_digits(values);
        let whole = stops.trailing_zeros() / 8;
        let has_point = (stops != 0) & (bytes[whole as usize] == b'.');
        let length = (stops & (stops - u64::from(has_point))).trailing_zeros() / 8;
        let count = length - u32::from(has_point);
        let is_proper = (whole == 1) | ((whole > 1) & (bytes[0] != b'0'));
        let ends_well = ends_number(bytes[length as usize]) & (!has_point | (count > whole));
        if !(is_proper & ends_well) || count as usize > self.limits.number_digits {
            return None;
        }
        self.at += usize::from(negative) + length as usize;
        let before_point = !u64::MAX.unbounded_shl(8 * whole);
        let digits = join(values & before_point | values >> 8 & !before_point, count);
        // Both operands are exact, so the division rounds once.
        Some(signed(negative, digits as i64 as f64 / EXACT[(count - whole) as usize % EXACT.len()]))
    }

    /// As [`Reader::short_number`], but for a float, which may also have a small negative exponent.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn short_float(&mut self) -> Option<f64> {
        let (mut short, mut end) = self.mantissa()?;
        if self.byte(end) | 0x20 == b'e' {
            let mut exponent = 0;
            let start = end + 2;
            end = self.accumulate(start, &mut exponent);
            short.places = short.places.saturating_add(exponent as usize);
            let is_small = (1..=3).contains(&(end - start))
                && short.places <= MOST_PLACES.min(self.limits.number_digits);
            (self.byte(start - 1) == b'-' && is_small).then_some(())?;
        }
        self.at = end;
        Some(short.to_f64())
    }

    /// The number at the cursor up to any exponent, if it is short, and where that ends.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mantissa(&self) -> Option<(Short, usize)> {
        let negative = self.byte(self.at) == b'-';
        let start = self.at + usize::from(negative);
        let mut digits = 0;
        let mut end = self.accumulate(start, &mut digits);
        let whole = end - start;
        if whole == 0 || (whole > 1 && self.byte(start) == b'0') {
            return None;
        }
        let mut places = 0;
        if self.byte(end) == b'.' {
            places = self.accumulate(end + 1, &mut digits) - (end + 1);
            if places == 0 {
                return None;
            }
            end += 1 + places;
        }
        let count = whole + places;
        let fits = count <= MOST_DIGITS
            || (places <= MOST_PLACES && count - self.leading_zeros(start) <= MOST_DIGITS);
        (fits && count <= self.limits.number_digits)
            .then_some((Short { negative, digits, places }, end))
    }

    /// How many zeros the digits at `start` begin with, on both sides of the point.
    #[inline(never)]
    fn leading_zeros(&self, start: usize) -> usize {
        let fraction = self.text.as_bytes()[start..].strip_prefix(b"0.");
        fraction
            .map_or(0, |fraction| 1 + fraction.iter().take_while(|&&digit| digit == b'0').count())
    }

    /// Appends the digits at `offset` to `sum`, and returns where they end.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate(&self, mut offset: usize, sum: &mut u64) -> usize {
        const POWERS: [u64; 9] =
            [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
        let leading =
            |offset| self.text.as_bytes().get(offset..)?.first_chunk().map(leading_digits);
        // A short run is read faster byte by byte, since the processor can guess where it ends.
        if let Some((8, value)) = leading(offset) {
            *sum = sum.wrapping_mul(POWERS[8]).wrapping_add(value);
            offset += 8;
            while let Some((count, value)) = leading(offset) {
                *sum = sum.wrapping_mul(POWERS[count]).wrapping_add(value);
                offset += count;
                if count < 8 {
                    return offset;
                }
            }
        }
        while let digit @ 0..=9 = self.byte(offset).wrapping_sub(b'0') {
            *sum = sum.wrapping_mul(10).wrapping_add(digit.into());
            offset += 1;
        }
        offset
    }

    /// Reads any number, and returns it as written.
    pub fn number(&mut self) -> Option<&'a str> {
        let start = self.at;
        self.at += usize::from(self.byte(start) == b'-');
        let whole = self.digit_run()?;
        if whole.len() > 1 && whole.starts_with('0') {
            self.fail(start, Cause::Number);
            return None;
        }
        let mut count = whole.len();
        if self.byte(self.at) == b'.' {
            self.at += 1;
            count += self.digit_run()?.len();
        }
        if self.byte(self.at) | 0x20 == b'e' {
            self.at += 1 + usize::from(matches!(self.byte(self.at + 1), b'+' | b'-'));
            count = count.max(
                self.digit_run()?.parse::<i32>().map_or(usize::MAX, |exponent| exponent as usize),
            );
        }
        if count > self.limits.number_digits || count == usize::MAX {
            self.at = start;
            self.exceed(Limit::NumberDigits);
            return None;
        }
        Some(self.since(start))
    }

    #[inline]
    fn digit_run(&mut self) -> Option<&'a str> {
        let start = self.at;
        self.at += self.rest().iter().take_while(|byte| byte.is_ascii_digit()).count();
        if self.at == start {
            self.fail(start, Cause::Number);
            return None;
        }
        Some(self.since(start))
    }
}
