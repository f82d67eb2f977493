//! The [`Number`] type, with its constructors, comparison and formatting.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

use num_bigint::{BigInt, Sign};

use super::digits::Digits;
use super::fixed::Fixed;
use super::ratio::{Ratio, power_of_ten, write_decimal};

/// The most digits that a number can have, regardless of the configured limits.
pub(super) const MAX_DIGITS: u32 = 20_000;

/// An exact rational number.
#[derive(Clone, Debug)]
pub struct Number(pub(super) Repr);

#[derive(Clone, Debug)]
pub(super) enum Repr {
    /// The value `units × 10⁻ˢᶜᵃˡᵉ`.
    Small {
        units: i128,
        scale: u32,
    },
    Big(Box<Ratio>),
}

/// Multiplies with an overflow check. Documents usually hold values that fit in an `i64`, and the
/// product of those needs no check.
#[inline]
pub(super) fn multiply(a: i128, b: i128) -> Option<i128> {
    match (i64::try_from(a), i64::try_from(b)) {
        (Ok(a), Ok(b)) => Some(i128::from(a) * i128::from(b)),
        _ => a.checked_mul(b),
    }
}

/// Returns `units × 10ᵖˡᵃᶜᵉˢ`, or `None` on overflow.
#[inline]
pub(super) fn times_power_of_ten(units: i128, places: u32) -> Option<i128> {
    const POWERS: [i128; 39] = {
        let mut powers = [1; 39];
        let mut i = 1;
        while i < powers.len() {
            powers[i] = powers[i - 1] * 10;
            i += 1;
        }
        powers
    };
    multiply(units, *POWERS.get(places as usize)?)
}

impl Number {
    pub const ZERO: Number = Number::scaled(0, 0);

    /// Creates the number `units × 10⁻ˢᶜᵃˡᵉ`. For example, `scaled(1250, 2)` is 12.5.
    #[inline]
    pub const fn scaled(units: i128, scale: u32) -> Number {
        Number(Repr::Small { units, scale })
    }

    pub fn from_u128(value: u128) -> Number {
        match i128::try_from(value) {
            Ok(units) => Number::scaled(units, 0),
            Err(_) => Number::big(value.into(), 1.into()),
        }
    }

    pub(super) fn big(numerator: BigInt, denominator: BigInt) -> Number {
        Number(Repr::Big(Box::new(Ratio { numerator, denominator })))
    }

    /// Parses a JSON number.
    #[inline]
    pub fn parse(text: &str) -> Option<Number> {
        Number::parse_short(text.as_bytes()).or_else(|| Number::parse_any(text))
    }

    /// Parses the common case: a number with no exponent, and few enough digits for an `i64`.
    #[inline]
    pub fn parse_short(text: &[u8]) -> Option<Number> {
        // Any 18 digits fit in an `i64`.
        const MAX_LENGTH: usize = 18;

        let unsigned = text.strip_prefix(b"-").unwrap_or(text);
        if unsigned.len() > MAX_LENGTH {
            return None;
        }
        let mut units = 0i64;
        let mut fraction_start = None;
        for (index, &byte) in unsigned.iter().enumerate() {
            match byte {
                b'0'..=b'9' => units = units * 10 + i64::from(byte - b'0'),
                b'.' if fraction_start.is_none() => fraction_start = Some(index + 1),
                _ => return None,
            }
        }
        // JSON requires a digit on each side of the point, and forbids a leading zero.
        if matches!(unsigned, [] | [b'.', ..] | [.., b'.'] | [b'0', b'0'..=b'9', ..]) {
            return None;
        }
        let scale = fraction_start.map_or(0, |start| unsigned.len() - start) as u32;
        let is_negative = unsigned.len() < text.len();
        let units = if is_negative { -units } else { units };
        Some(Number::scaled(units.into(), scale))
    }

    /// Parses any JSON number whose digit count and exponent are within [`MAX_DIGITS`].
    fn parse_any(text: &str) -> Option<Number> {
        let digits = Digits::parse(text)?;
        let power = u32::try_from(digits.exponent.unsigned_abs()).ok()?;
        if power > MAX_DIGITS || digits.count() > MAX_DIGITS as usize {
            return None;
        }
        let scale = if digits.is_integer() { 0 } else { power };
        if let Some(magnitude) = digits.magnitude()
            && let Ok(units) = i128::try_from(magnitude)
        {
            return Some(Number::scaled(if digits.negative { -units } else { units }, scale));
        }
        let sign = if digits.negative { Sign::Minus } else { Sign::Plus };
        let values: Vec<u8> = digits.values().collect();
        let numerator = BigInt::from_radix_be(sign, &values, 10)?;
        Some(Number::big(numerator * power_of_ten(power - scale), power_of_ten(scale)))
    }

    /// Converts a float to the shortest decimal that parses back to it. Returns `None` if the float
    /// is not finite.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn from_f64(value: f64) -> Option<Number> {
        if let Some(hundredths) = Fixed::hundredths(value).to_i64() {
            return Some(Number::scaled(hundredths.into(), 2));
        }
        Some(Number::from_float(value)?.repacked())
    }

    /// Returns the same number, moved field by field.
    ///
    /// This is an optimization. Numbers go into and out of a slow path through this function, so
    /// that the slow path has its own copies in memory and the fast path can keep its numbers in
    /// registers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn repacked(self) -> Number {
        match self.0 {
            Repr::Small { units, scale } => Number::scaled(units, scale),
            Repr::Big(ratio) => Number(Repr::Big(ratio)),
        }
    }

    /// Converts an `f32` or an `f64` like [`Number::from_f64`], but always by formatting it.
    #[inline(never)]
    pub fn from_float(value: impl zmij::Float) -> Option<Number> {
        Number::parse(zmij::Buffer::new().format(value))
    }

    /// Brings two numbers to a common scale, if machine integers can hold both.
    ///
    /// Returns the units of `self`, the units of `other`, and the scale. For example, 1.5 and 0.25
    /// give `(150, 25, 2)`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn aligned(&self, other: &Number) -> Option<(i128, i128, u32)> {
        let Repr::Small { units: a, scale: a_scale } = self.0 else { return None };
        let Repr::Small { units: b, scale: b_scale } = other.0 else { return None };
        match a_scale.cmp(&b_scale) {
            Ordering::Equal => Some((a, b, a_scale)),
            Ordering::Less => Some((times_power_of_ten(a, b_scale - a_scale)?, b, b_scale)),
            Ordering::Greater => Some((a, times_power_of_ten(b, a_scale - b_scale)?, a_scale)),
        }
    }

    /// Returns this number as a fraction, which may not be reduced.
    pub(super) fn ratio(&self) -> Cow<'_, Ratio> {
        match &self.0 {
            Repr::Small { units, scale } => {
                Cow::Owned(Ratio { numerator: (*units).into(), denominator: power_of_ten(*scale) })
            }
            Repr::Big(ratio) => Cow::Borrowed(ratio),
        }
    }

    /// Estimates how many bits this number takes as a fraction.
    pub(super) fn bits(&self) -> u64 {
        match &self.0 {
            Repr::Small { scale, .. } => 128 + u64::from(*scale) * 10 / 3,
            Repr::Big(ratio) => ratio.bits(),
        }
    }

    /// Whether this number is an integer multiple of `divisor`, which must be positive.
    pub fn is_multiple_of(&self, divisor: &Number) -> bool {
        if let Some((value, divisor, _)) = self.aligned(divisor) {
            return value.checked_rem(divisor) == Some(0);
        }
        let value = self.ratio();
        let divisor = divisor.ratio();
        let step = &value.denominator * &divisor.numerator;
        if step.sign() == Sign::NoSign {
            return false;
        }
        let remainder = (&value.numerator * &divisor.denominator) % step;
        remainder.sign() == Sign::NoSign
    }

    /// Returns the value if it is stored as a machine integer with a scale of zero. An integer that
    /// is stored in any other way gives `None`.
    #[inline]
    pub fn as_unscaled(&self) -> Option<i128> {
        if let Repr::Small { units, scale: 0 } = self.0 { Some(units) } else { None }
    }

    /// Returns the arguments of [`Number::scaled`] for this number, if it is stored that way.
    #[inline]
    pub fn as_scaled(&self) -> Option<(i128, u32)> {
        if let Repr::Small { units, scale } = self.0 { Some((units, scale)) } else { None }
    }

    /// Returns the value, if it is an integer that fits in an `i32`.
    pub fn to_i32(&self) -> Option<i32> {
        let (units, one, _) = self.aligned(&Number::scaled(1, 0))?;
        if units % one == 0 { (units / one).try_into().ok() } else { None }
    }

    #[cold]
    fn compare_big(&self, other: &Number) -> Ordering {
        self.ratio().compare(&other.ratio())
    }
}

impl From<usize> for Number {
    #[inline]
    fn from(count: usize) -> Number {
        Number::scaled(count as i128, 0)
    }
}

impl Ord for Number {
    #[inline]
    fn cmp(&self, other: &Number) -> Ordering {
        match self.aligned(other) {
            Some((a, b, _)) => a.cmp(&b),
            None => self.compare_big(other),
        }
    }
}

impl PartialOrd for Number {
    #[inline]
    fn partial_cmp(&self, other: &Number) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Number {
    #[inline]
    fn eq(&self, other: &Number) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Number {}

/// Writes a canonical form: a decimal if the value has a finite one, and otherwise a reduced
/// fraction.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Repr::Small { units, scale } => {
                write_decimal(f, itoa::Buffer::new().format(*units), *scale)
            }
            Repr::Big(ratio) => ratio.fmt(f),
        }
    }
}
