//! Reads numbers.
//!
//! There are several readers, from the fastest to the most general:
//!
//! - [`Reader::tiny_integer`] and [`Reader::tiny_float`] read numbers such as `42` and `-19.99`.
//! - [`Reader::short_number`] and [`Reader::short_float`] read up to 19 significant digits.
//! - [`Reader::number`] reads any number, and is the only one that reports errors.
//!
//! A fast reader that cannot handle the input returns `None` and leaves the cursor where it was, so
//! the caller can try the next one.
//!
//! Several functions load eight bytes into a `u64` and process them at once (SWAR). The loads are
//! little-endian, so the first byte of the text is the lowest byte of the word.

use super::float::{MAX_PLACES, POWERS_OF_TEN, nearest_float};
use super::reader::Reader;
use super::syntax::Cause;
use crate::violation::message::Limit;

/// The bit in which `E` differs from `e`, and `]` from `}`. Setting it lets one comparison test
/// for both.
const CASE_BIT: u8 = 0x20;

/// The largest number of decimal digits that always fits in a `u64`.
const MAX_DIGITS: usize = 19;

/// A number whose digits fit in a `u64`. Its magnitude is `digits × 10⁻ᵖˡᵃᶜᵉˢ`, so `12.50` has the
/// digits 1250 and two places.
#[derive(Clone, Copy)]
pub struct Short {
    negative: bool,
    digits: u64,
    places: usize,
}

impl Short {
    /// Whether the number is written without a fraction.
    #[inline]
    pub fn is_whole(self) -> bool {
        self.places == 0
    }

    /// Returns the value, if it is written without a fraction and its magnitude fits in an `i64`.
    #[inline]
    pub fn to_i64(self) -> Option<i64> {
        let magnitude = i64::try_from(self.digits).ok()?;
        if !self.is_whole() {
            return None;
        }
        Some(if self.negative { -magnitude } else { magnitude })
    }

    /// Returns the nearest float.
    #[inline]
    pub fn to_f64(self) -> f64 {
        with_sign(self.negative, nearest_float(self.digits, self.places))
    }
}

/// Sets the sign bit of `magnitude` if `negative` is true, without a branch.
#[inline]
fn with_sign(negative: bool, magnitude: f64) -> f64 {
    f64::from_bits(magnitude.to_bits() | u64::from(negative) << 63)
}

/// A word with 1 in every byte. Multiplying it by a byte repeats that byte eight times.
const ONES: u64 = u64::MAX / 0xFF;

/// Loads eight bytes so that each ASCII digit becomes its value, 0 to 9. Every other byte becomes
/// 10 or more.
#[inline]
fn digit_values(bytes: &[u8; 8]) -> u64 {
    u64::from_le_bytes(*bytes) ^ (ONES * u64::from(b'0'))
}

/// Takes the result of [`digit_values`], and returns a word with the top bit set in each byte that
/// was not a digit.
#[inline]
fn non_digits(values: u64) -> u64 {
    // Adding 0x76 sets a byte's top bit if the byte is 10 or more. The top bits are masked off
    // first, so that no sum carries into the next byte, and `| values` puts them back.
    (((values & (ONES * 0x7F)) + ONES * 0x76) | values) & (ONES * 0x80)
}

/// Returns the number formed by the first `count` digits of `values`. For example, the digits 1, 2
/// and 3 give 123.
#[inline]
fn combine_digits(values: u64, count: u32) -> u64 {
    // The shift drops the bytes after the digits and pads the front with zeros. Each multiplication
    // then combines neighbours: digits into pairs, pairs into fours, and fours into the result.
    let aligned = values.unbounded_shl(64 - 8 * count);
    let pairs = (aligned.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// Returns how many digits `bytes` starts with, and the number that they form.
#[inline]
fn leading_digits(bytes: &[u8; 8]) -> (usize, u64) {
    let values = digit_values(bytes);
    let count = non_digits(values).trailing_zeros() / 8;
    (count as usize, combine_digits(values, count))
}

/// Whether a number certainly ends before `byte`.
///
/// Only white space, a comma or a closing bracket may follow a number. The first comparison also
/// accepts some other bytes, such as `+`, but none of them can continue the digits, and they are
/// rejected when the next token is read.
#[inline]
fn ends_number(byte: u8) -> bool {
    (byte <= b',') | (byte | CASE_BIT == b'}')
}

impl<'a> Reader<'a> {
    /// Reads the number at the cursor if it fits in a `Short` and has no exponent. Otherwise the
    /// cursor does not move.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn short_number(&mut self) -> Option<Short> {
        let (short, end) = self.mantissa()?;
        if self.byte(end) | CASE_BIT == b'e' {
            return None;
        }
        self.at = end;
        Some(short)
    }

    /// Reads the number at the cursor if it is an unsigned integer of at most seven digits.
    ///
    /// Most integers are that small, and this function is small enough to inline wherever an
    /// integer is read.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn tiny_integer(&mut self) -> Option<Short> {
        let bytes: &[u8; 8] = self.rest().first_chunk()?;
        let mut digits = 0;
        let mut length = 0;
        while length < 7
            && let digit @ 0..=9 = bytes[length].wrapping_sub(b'0')
        {
            digits = digits * 10 + u64::from(digit);
            length += 1;
        }
        // JSON needs at least one digit, and forbids a leading zero.
        let is_well_formed = length == 1 || (length > 1 && bytes[0] != b'0');
        if ends_number(bytes[length]) && is_well_formed && length <= self.limits.number_digits {
            self.at += length;
            Some(Short { negative: false, digits, places: 0 })
        } else {
            None
        }
    }

    /// Reads the number at the cursor if it has at most eight bytes after its sign, and no
    /// exponent.
    ///
    /// Amounts such as `7.5` and `1234.56` vary in length, so a branch on the length would often be
    /// mispredicted. That is why this function uses `&`, `|` and arithmetic on booleans in place of
    /// `&&`, `||` and `if`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn tiny_float(&mut self) -> Option<f64> {
        let bytes: &[u8; 13] = self.rest().first_chunk()?;
        // Eight digits in a row at the end of this window usually mean a long fraction, which would
        // fail the checks below. Leave it to the next reader without doing that work.
        if non_digits(digit_values(bytes.last_chunk()?)) == 0 {
            return None;
        }
        let negative = bytes[0] == b'-';
        // Take the eight bytes after the sign, and one more to check that the number ends.
        let bytes: &[u8; 9] = bytes[usize::from(negative)..].first_chunk()?;
        let values = digit_values(bytes.first_chunk()?);

        // For `12.5,` this finds 2 whole digits, a length of 4 and 3 digits in all.
        let stops = non_digits(values);
        let whole_digits = stops.trailing_zeros() / 8;
        let has_point = (stops != 0) & (bytes[whole_digits as usize] == b'.');
        // `x & (x - 1)` clears the lowest set bit, which here is the stop at the point.
        let length = (stops & (stops - u64::from(has_point))).trailing_zeros() / 8;
        let digit_count = length - u32::from(has_point);

        // JSON forbids a leading zero, and needs a digit on each side of a point.
        let starts_well = (whole_digits == 1) | ((whole_digits > 1) & (bytes[0] != b'0'));
        let ends_well =
            ends_number(bytes[length as usize]) & (!has_point | (digit_count > whole_digits));
        if !(starts_well & ends_well) || digit_count as usize > self.limits.number_digits {
            return None;
        }
        self.at += usize::from(negative) + length as usize;

        // Remove the point by moving the fraction down one byte.
        let before_point = !u64::MAX.unbounded_shl(8 * whole_digits);
        let without_point = (values & before_point) | ((values >> 8) & !before_point);
        let digits = combine_digits(without_point, digit_count);
        // There are fewer than eight places, so the `%` only removes the bounds check.
        let places = (digit_count - whole_digits) as usize % POWERS_OF_TEN.len();
        // Both operands are exact, so the division rounds once.
        Some(with_sign(negative, digits as i64 as f64 / POWERS_OF_TEN[places]))
    }

    /// Reads the number at the cursor as a float, if its digits fit in a `Short`. It may have a
    /// small negative exponent, as in `1.5e-7`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn short_float(&mut self) -> Option<f64> {
        let (mut short, mut end) = self.mantissa()?;
        if self.byte(end) | CASE_BIT == b'e' {
            let mut exponent = 0;
            // This skips the `e` and the byte after it, which is checked below to be a minus.
            let start = end + 2;
            end = self.accumulate(start, &mut exponent);
            short.places = short.places.saturating_add(exponent as usize);
            let is_small = (1..=3).contains(&(end - start))
                && short.places <= MAX_PLACES.min(self.limits.number_digits);
            let is_negative = self.byte(start - 1) == b'-';
            if !(is_negative && is_small) {
                return None;
            }
        }
        self.at = end;
        Some(short.to_f64())
    }

    /// Parses the number at the cursor up to any exponent, without moving the cursor. Returns that
    /// part and the offset at which it ends, or `None` if it is malformed or too long.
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
        // Leading zeros, as in `0.000123`, add nothing to `digits`, so they cannot overflow it.
        let fits = count <= MAX_DIGITS
            || (places <= MAX_PLACES && count - self.leading_zeros(start) <= MAX_DIGITS);
        (fits && count <= self.limits.number_digits)
            .then_some((Short { negative, digits, places }, end))
    }

    /// Counts the zeros that the number at `start` begins with, on both sides of the point. For
    /// `0.0012` that is three.
    #[inline(never)]
    fn leading_zeros(&self, start: usize) -> usize {
        match self.text.as_bytes()[start..].strip_prefix(b"0.") {
            Some(fraction) => 1 + fraction.iter().take_while(|&&digit| digit == b'0').count(),
            None => 0,
        }
    }

    /// Appends the digits at `offset` to `sum`, and returns the offset at which they end.
    ///
    /// The sum wraps on overflow, so the caller must check how many digits there were.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn accumulate(&self, mut offset: usize, sum: &mut u64) -> usize {
        const POWERS: [u64; 9] =
            [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
        let digits_at =
            |offset| self.text.as_bytes().get(offset..)?.first_chunk().map(leading_digits);
        // Read a word at a time only if there are at least eight digits. A shorter run is faster
        // byte by byte, since the processor can predict where it ends.
        if let Some((8, value)) = digits_at(offset) {
            *sum = sum.wrapping_mul(POWERS[8]).wrapping_add(value);
            offset += 8;
            while let Some((count, value)) = digits_at(offset) {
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

    /// Reads any number, and returns it as written. A number that is malformed, or exceeds the
    /// limit on digits, halts the reader.
    pub fn number(&mut self) -> Option<&'a str> {
        let start = self.at;
        if self.byte(start) == b'-' {
            self.at += 1;
        }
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
        if self.byte(self.at) | CASE_BIT == b'e' {
            let has_sign = matches!(self.byte(self.at + 1), b'+' | b'-');
            self.at += if has_sign { 2 } else { 1 };
            // The size of the exponent counts against the limit too. One that overflows an `i32`
            // is rejected whatever the limit is.
            let exponent = self.digit_run()?.parse::<i32>();
            count = count.max(exponent.map_or(usize::MAX, |exponent| exponent as usize));
        }
        if count > self.limits.number_digits || count == usize::MAX {
            self.at = start;
            self.exceed(Limit::NumberDigits);
            return None;
        }
        Some(self.since(start))
    }

    /// Reads one or more digits.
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
