//! A number as it is written, taken apart without rounding.

use std::fmt;
use std::hash::{Hash, Hasher};

/// The significant digits of a decimal number and their power of ten: `-120.50e1` is `-1205 × 10⁰`.
#[derive(Clone, Copy)]
pub struct Digits<'a> {
    pub negative: bool,
    /// The digits before and after the point. Together they neither start nor end with a zero.
    parts: [&'a str; 2],
    pub exponent: i64,
}

impl<'a> Digits<'a> {
    /// Reads a number in JSON's grammar, and nothing else.
    pub fn parse(text: &'a str) -> Option<Self> {
        fn digits(text: &str) -> Option<(&str, &str)> {
            let count = text.bytes().take_while(u8::is_ascii_digit).count();
            (count > 0).then(|| text.split_at(count))
        }

        let unsigned = text.strip_prefix('-');
        let (whole, rest) = digits(unsigned.unwrap_or(text))?;
        let (fraction, rest) = rest.strip_prefix('.').map_or(Some(("", rest)), digits)?;
        let written: i32 =
            if rest.is_empty() { 0 } else { rest.strip_prefix(['e', 'E'])?.parse().ok()? };
        if whole.len() > 1 && whole.starts_with('0') {
            return None;
        }

        let fraction = fraction.trim_end_matches('0');
        let kept = if fraction.is_empty() { whole.trim_end_matches('0') } else { whole };
        let exponent =
            i64::from(written) + (whole.len() - kept.len()) as i64 - fraction.len() as i64;
        let parts =
            if whole == "0" { ["", fraction.trim_start_matches('0')] } else { [kept, fraction] };
        Some(match parts {
            ["", ""] => Digits { negative: false, parts, exponent: 0 },
            _ => Digits { negative: unsigned.is_some(), parts, exponent },
        })
    }

    pub fn count(&self) -> usize {
        self.parts[0].len() + self.parts[1].len()
    }

    pub fn values(&self) -> impl Iterator<Item = u8> + use<'a> {
        self.parts[0].bytes().chain(self.parts[1].bytes()).map(|digit| digit - b'0')
    }

    pub fn is_integer(&self) -> bool {
        self.exponent >= 0
    }

    /// The digits, followed by the zeros of a positive exponent, if that fits.
    pub fn magnitude(&self) -> Option<u128> {
        let digits = self
            .values()
            .try_fold(0u128, |sum, digit| sum.checked_mul(10)?.checked_add(digit.into()))?;
        digits.checked_mul(10u128.checked_pow(self.exponent.max(0).try_into().ok()?)?)
    }

    /// The value, if it is an integer that `T` holds.
    pub fn to_integer<T: TryFrom<u128> + TryFrom<i128>>(self) -> Option<T> {
        let magnitude = self.magnitude().filter(|_| self.is_integer())?;
        if self.negative {
            T::try_from(0i128.checked_sub_unsigned(magnitude)?).ok()
        } else {
            T::try_from(magnitude).ok()
        }
    }
}

impl PartialEq for Digits<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.negative == other.negative
            && self.exponent == other.exponent
            && self.values().eq(other.values())
    }
}

impl Hash for Digits<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.negative, self.exponent).hash(hasher);
        self.values().for_each(|digit| hasher.write_u8(digit));
    }
}

/// One spelling for each value.
impl fmt::Display for Digits<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.negative { "-" } else { "" };
        write!(f, "{sign}0{}{}e{}", self.parts[0], self.parts[1], self.exponent)
    }
}
