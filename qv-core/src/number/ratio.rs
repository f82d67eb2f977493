//! Fractions of big integers, and the formatting of decimals.

use std::cmp::Ordering;
use std::fmt;

use num_bigint::{BigInt, Sign};
use num_integer::Integer;

/// A fraction with a positive denominator.
///
/// It is not always in lowest terms. Reducing is slow, so only arithmetic stores a reduced result.
#[derive(Clone, Debug)]
pub(super) struct Ratio {
    pub numerator: BigInt,
    pub denominator: BigInt,
}

pub(super) fn power_of_ten(exponent: u32) -> BigInt {
    BigInt::from(10).pow(exponent)
}

impl Ratio {
    /// Creates a fraction in lowest terms. `denominator` must not be zero.
    pub fn reduced(numerator: BigInt, denominator: BigInt) -> Ratio {
        // Do one step of Euclid's algorithm first, because `gcd` uses the binary algorithm, which
        // is slow on operands of very different sizes.
        let (small, large) = if numerator.bits() < denominator.bits() {
            (&numerator, &denominator)
        } else {
            (&denominator, &numerator)
        };
        let mut divisor = if small.sign() == Sign::NoSign {
            large.gcd(small)
        } else {
            small.gcd(&(large % small))
        };
        if denominator.sign() == Sign::Minus {
            divisor = -divisor;
        }
        Ratio { numerator: numerator / &divisor, denominator: denominator / divisor }
    }

    pub fn bits(&self) -> u64 {
        self.numerator.bits() + self.denominator.bits()
    }

    pub fn compare(&self, other: &Ratio) -> Ordering {
        (&self.numerator * &other.denominator).cmp(&(&other.numerator * &self.denominator))
    }

    /// Returns the fewest decimal places that represent this fraction exactly, or `None` if its
    /// decimal expansion does not end.
    pub fn places(&self) -> Option<u32> {
        // The expansion ends only if the reduced denominator has no prime factors but 2 and 5.
        let mut denominator =
            Ratio::reduced(self.numerator.clone(), self.denominator.clone()).denominator;
        let twos = denominator.trailing_zeros()?;
        denominator >>= twos;
        let mut fives = 0;
        while (&denominator % 5u8).sign() == Sign::NoSign {
            denominator /= 5u8;
            fives += 1;
        }
        if denominator != BigInt::from(1) {
            return None;
        }
        twos.max(fives).try_into().ok()
    }
}

/// Writes `digits × 10⁻ᵖˡᵃᶜᵉˢ` as a plain decimal, or with an exponent if it would otherwise start
/// or end with a long run of zeros.
///
/// For example, `"1250"` with 2 places is written as `12.5`, and `"1"` with 30 places as `1e-30`.
pub(super) fn write_decimal(f: &mut fmt::Formatter<'_>, digits: &str, places: u32) -> fmt::Result {
    const MAX_ZEROS: i64 = 20;

    let unsigned = digits.trim_start_matches('-');
    let significant = unsigned.trim_end_matches('0');
    if significant.is_empty() {
        return f.write_str("0");
    }
    let sign = &digits[..digits.len() - unsigned.len()];
    f.write_str(sign)?;
    // The number of digits before the point. If it is negative, that many zeros follow the point.
    let point = unsigned.len() as i64 - i64::from(places);
    let trailing_zeros = point - significant.len() as i64;
    if trailing_zeros > MAX_ZEROS || point < -MAX_ZEROS {
        let (first, rest) = significant.split_at(1);
        let dot = if rest.is_empty() { "" } else { "." };
        write!(f, "{first}{dot}{rest}e{}", point - 1)
    } else if trailing_zeros >= 0 {
        f.write_str(&unsigned[..point as usize])
    } else if point > 0 {
        let (whole, fraction) = significant.split_at(point as usize);
        write!(f, "{whole}.{fraction}")
    } else {
        write!(f, "0.{}{significant}", "0".repeat(-point as usize))
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(places) = self.places() else {
            return write!(f, "{}/{}", self.numerator, self.denominator);
        };
        let units = &self.numerator * power_of_ten(places) / &self.denominator;
        write_decimal(f, &units.to_string(), places)
    }
}
