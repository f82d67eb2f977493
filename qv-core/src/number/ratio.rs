//! Fractions of big integers.

use std::cmp::Ordering;
use std::fmt;

use num_bigint::{BigInt, Sign};
use num_integer::Integer;

/// A fraction whose denominator is positive. Reducing is slow, so only arithmetic does it.
#[derive(Clone, Debug)]
pub(super) struct Ratio {
    pub top: BigInt,
    pub bottom: BigInt,
}

pub(super) fn power_of_ten(exponent: u32) -> BigInt {
    BigInt::from(10).pow(exponent)
}

impl Ratio {
    /// `bottom` must not be zero.
    pub fn reduced(top: BigInt, bottom: BigInt) -> Ratio {
        // One step of Euclid first: the binary algorithm is slow on operands of unequal size.
        let (small, large) =
            if top.bits() < bottom.bits() { (&top, &bottom) } else { (&bottom, &top) };
        let mut divisor = if small.sign() == Sign::NoSign {
            large.gcd(small)
        } else {
            small.gcd(&(large % small))
        };
        if bottom.sign() == Sign::Minus {
            divisor = -divisor;
        }
        Ratio { top: top / &divisor, bottom: bottom / divisor }
    }

    pub fn bits(&self) -> u64 {
        self.top.bits() + self.bottom.bits()
    }

    pub fn compare(&self, other: &Ratio) -> Ordering {
        (&self.top * &other.bottom).cmp(&(&other.top * &self.bottom))
    }

    /// The fewest decimal places that spell this fraction, if any do.
    pub fn places(&self) -> Option<u32> {
        let mut bottom = Ratio::reduced(self.top.clone(), self.bottom.clone()).bottom;
        let twos = bottom.trailing_zeros()?;
        bottom >>= twos;
        let mut fives = 0;
        while (&bottom % 5u8).sign() == Sign::NoSign {
            bottom /= 5u8;
            fives += 1;
        }
        (bottom == BigInt::from(1)).then_some(twos.max(fives).try_into().ok()?)
    }
}

/// Writes `digits × 10⁻ᵖˡᵃᶜᵉˢ` in full, unless it would start or end with a long row of zeros.
pub(super) fn write_decimal(f: &mut fmt::Formatter<'_>, digits: &str, places: u32) -> fmt::Result {
    let unsigned = digits.trim_start_matches('-');
    let significant = unsigned.trim_end_matches('0');
    if significant.is_empty() {
        return f.write_str("0");
    }
    f.write_str(&digits[..digits.len() - unsigned.len()])?;
    let point = unsigned.len() as i64 - i64::from(places);
    let zeros = point - significant.len() as i64;
    if zeros > 20 || point < -20 {
        let (first, rest) = significant.split_at(1);
        write!(f, "{first}{}{rest}e{}", if rest.is_empty() { "" } else { "." }, point - 1)
    } else if zeros >= 0 {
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
        match self.places() {
            Some(places) => write_decimal(
                f,
                &(&self.top * power_of_ten(places) / &self.bottom).to_string(),
                places,
            ),
            None => write!(f, "{}/{}", self.top, self.bottom),
        }
    }
}
