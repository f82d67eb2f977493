//! Reads numbers.

use super::reader::Reader;
use super::syntax::Cause;
use crate::violation::message::Limit;

/// A number without an exponent and of at most 15 digits, which a float holds exactly.
#[derive(Clone, Copy)]
pub struct Short {
    negative: bool,
    digits: u64,
    places: usize,
}

impl Short {
    /// The value, if it is written without a point.
    #[inline]
    pub fn to_i64(self) -> Option<i64> {
        let magnitude = self.digits as i64;
        (self.places == 0).then_some(if self.negative { -magnitude } else { magnitude })
    }

    /// The nearest float: both operands are exact, so the division rounds once.
    #[inline]
    pub fn to_f64(self) -> f64 {
        const POWERS: [f64; 16] =
            [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
        let magnitude = self.digits as i64 as f64 / POWERS[self.places % POWERS.len()];
        if self.negative { -magnitude } else { magnitude }
    }
}

impl<'a> Reader<'a> {
    /// Reads the number at the cursor if it is a short one. Otherwise the cursor stays.
    #[inline]
    pub fn short_number(&mut self) -> Option<Short> {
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
        if whole + places > self.limits.number_digits.min(15) || self.byte(end) | 0x20 == b'e' {
            return None;
        }
        self.at = end;
        Some(Short { negative, digits, places })
    }

    /// Appends the digits at `offset` to `sum`, and returns where they end.
    #[inline]
    fn accumulate(&self, mut offset: usize, sum: &mut u64) -> usize {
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
