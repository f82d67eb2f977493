//! Splits the text of a number into its digits and its exponent, without rounding.

use std::fmt;
use std::hash::{Hash, Hasher};

/// The significant digits of a decimal number and their power of ten: `-120.50e1` is `-1205 × 10⁰`.
#[derive(Clone, Copy)]
pub struct Digits<'a> {
    pub negative: bool,
    /// The significant digits before the point. Joined with `fraction`, they neither start nor end
    /// with a zero.
    whole: &'a str,
    /// The significant digits after the point.
    fraction: &'a str,
    pub exponent: i64,
}

impl<'a> Digits<'a> {
    /// Parses a JSON number. Returns `None` if `text` is anything else.
    pub fn parse(text: &'a str) -> Option<Self> {
        let (negative, unsigned) = match text.strip_prefix('-') {
            Some(unsigned) => (true, unsigned),
            None => (false, text),
        };
        let (whole, rest) = split_digits(unsigned)?;
        let (fraction, rest) = match rest.strip_prefix('.') {
            Some(after_point) => split_digits(after_point)?,
            None => ("", rest),
        };
        let written_exponent: i32 =
            if rest.is_empty() { 0 } else { rest.strip_prefix(['e', 'E'])?.parse().ok()? };
        if whole.len() > 1 && whole.starts_with('0') {
            return None;
        }

        // Remove the trailing zeros. Those of the whole part move into the exponent.
        let mut fraction = fraction.trim_end_matches('0');
        let mut trimmed = if fraction.is_empty() { whole.trim_end_matches('0') } else { whole };
        let removed_zeros = whole.len() - trimmed.len();
        let exponent = i64::from(written_exponent) + removed_zeros as i64 - fraction.len() as i64;

        // Remove the leading zeros, as in `0.05`.
        if whole == "0" {
            trimmed = "";
            fraction = fraction.trim_start_matches('0');
        }
        // Zero has a single representation, whatever its sign and exponent were.
        if trimmed.is_empty() && fraction.is_empty() {
            return Some(Digits { negative: false, whole: "", fraction: "", exponent: 0 });
        }
        Some(Digits { negative, whole: trimmed, fraction, exponent })
    }

    /// Returns the number of significant digits.
    pub fn count(&self) -> usize {
        self.whole.len() + self.fraction.len()
    }

    /// Returns each significant digit as a value from 0 to 9, most significant first.
    pub fn values(&self) -> impl Iterator<Item = u8> + use<'a> {
        self.whole.bytes().chain(self.fraction.bytes()).map(|digit| digit - b'0')
    }

    pub fn is_integer(&self) -> bool {
        self.exponent >= 0
    }

    /// Returns the digits as an integer, multiplied by the power of ten if the exponent is
    /// positive. Returns `None` on overflow.
    pub fn magnitude(&self) -> Option<u128> {
        let mut value = 0u128;
        for digit in self.values() {
            value = value.checked_mul(10)?.checked_add(digit.into())?;
        }
        let zeros = u32::try_from(self.exponent.max(0)).ok()?;
        value.checked_mul(10u128.checked_pow(zeros)?)
    }

    /// Returns the value, if it is an integer that fits in `T`.
    pub fn to_integer<T: TryFrom<u128> + TryFrom<i128>>(self) -> Option<T> {
        if !self.is_integer() {
            return None;
        }
        let magnitude = self.magnitude()?;
        if self.negative {
            T::try_from(0i128.checked_sub_unsigned(magnitude)?).ok()
        } else {
            T::try_from(magnitude).ok()
        }
    }
}

/// Splits `text` after its leading digits. Returns `None` if it does not start with a digit.
fn split_digits(text: &str) -> Option<(&str, &str)> {
    let count = text.bytes().take_while(u8::is_ascii_digit).count();
    if count == 0 {
        return None;
    }
    Some(text.split_at(count))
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
        for digit in self.values() {
            hasher.write_u8(digit);
        }
    }
}

/// Writes a canonical form, so that equal values have equal text.
impl fmt::Display for Digits<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.negative { "-" } else { "" };
        write!(f, "{sign}0{}{}e{}", self.whole, self.fraction, self.exponent)
    }
}
