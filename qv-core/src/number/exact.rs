//! The number type: how one is made, compared and spelled.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

use num_bigint::{BigInt, Sign};

use super::digits::Digits;
use super::ratio::{Ratio, power_of_ten, write_decimal};

/// No number grows past this many digits, whatever the limits say.
pub(super) const MAX_DIGITS: u32 = 20_000;

/// An exact rational number.
#[derive(Clone, Debug)]
pub struct Number(pub(super) Repr);

#[derive(Clone, Debug)]
pub(super) enum Repr {
    /// `units × 10⁻ˢᶜᵃˡᵉ`
    Small {
        units: i128,
        scale: u32,
    },
    Big(Box<Ratio>),
}

/// The product, with a cheap path for the sizes that documents usually hold.
#[inline]
pub(super) fn multiply(a: i128, b: i128) -> Option<i128> {
    match (i64::try_from(a), i64::try_from(b)) {
        (Ok(a), Ok(b)) => Some(i128::from(a) * i128::from(b)),
        _ => a.checked_mul(b),
    }
}

#[inline]
pub(super) fn shift(units: i128, places: u32) -> Option<i128> {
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

    /// `units × 10⁻ˢᶜᵃˡᵉ`
    #[inline]
    pub const fn scaled(units: i128, scale: u32) -> Number {
        Number(Repr::Small { units, scale })
    }

    pub fn from_u128(value: u128) -> Number {
        i128::try_from(value)
            .map_or_else(|_| Number::big(value.into(), 1.into()), |value| Number::scaled(value, 0))
    }

    fn big(top: BigInt, bottom: BigInt) -> Number {
        Number(Repr::Big(Box::new(Ratio { top, bottom })))
    }

    /// Reads a number in JSON's grammar.
    pub fn parse(text: &str) -> Option<Number> {
        Number::parse_short(text).or_else(|| Number::parse_any(text))
    }

    /// The common case: no exponent, and few enough digits for an `i64`.
    #[inline]
    fn parse_short(text: &str) -> Option<Number> {
        let unsigned = Some(text.strip_prefix('-').unwrap_or(text).as_bytes())
            .filter(|digits| digits.len() <= 18)?;
        let (mut units, mut point) = (0i64, None);
        for (index, &byte) in unsigned.iter().enumerate() {
            match byte {
                b'0'..=b'9' => units = units * 10 + i64::from(byte - b'0'),
                b'.' if point.is_none() => point = Some(index + 1),
                _ => return None,
            }
        }
        let is_malformed =
            matches!(unsigned, [] | [b'.', ..] | [.., b'.'] | [b'0', b'0'..=b'9', ..]);
        let scale = point.map_or(0, |point| unsigned.len() - point) as u32;
        (!is_malformed).then(|| {
            Number::scaled(if unsigned.len() < text.len() { -units } else { units }.into(), scale)
        })
    }

    fn parse_any(text: &str) -> Option<Number> {
        let digits = Digits::parse(text)?;
        let power = u32::try_from(digits.exponent.unsigned_abs()).ok()?;
        if power > MAX_DIGITS || digits.count() > MAX_DIGITS as usize {
            return None;
        }
        let scale = if digits.is_integer() { 0 } else { power };
        if let Some(units) = digits.magnitude().and_then(|units| i128::try_from(units).ok()) {
            return Some(Number::scaled(if digits.negative { -units } else { units }, scale));
        }
        let sign = if digits.negative { Sign::Minus } else { Sign::Plus };
        let top = BigInt::from_radix_be(sign, &digits.values().collect::<Vec<_>>(), 10)?;
        Some(Number::big(top * power_of_ten(power - scale), power_of_ten(scale)))
    }

    /// The value of the shortest decimal that reads back as `value`, or `None` if it is not finite.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn from_f64(value: f64) -> Option<Number> {
        // No two decimals of at most 15 digits read as the same float. So a count of hundredths
        // that divides back to `value` is its shortest spelling, and no formatting is needed.
        if value.abs() < 1e13 {
            let hundredths = (value * 100.0 + 0.5f64.copysign(value)) as i64;
            if hundredths as f64 / 100.0 == value {
                return Some(Number::scaled(hundredths.into(), 2));
            }
        }
        Some(Number::from_float(value)?.repacked())
    }

    /// The same number, moved field by field. A slow path takes and gives numbers through this, so
    /// that it has copies of its own in memory, and those of the fast path can stay in registers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn repacked(self) -> Number {
        match self.0 {
            Repr::Small { units, scale } => Number::scaled(units, scale),
            Repr::Big(ratio) => Number(Repr::Big(ratio)),
        }
    }

    /// As [`Number::from_f64`], for either width.
    #[inline(never)]
    pub fn from_float(value: impl zmij::Float) -> Option<Number> {
        Number::parse(zmij::Buffer::new().format(value))
    }

    /// Both as units of one scale, if machine integers hold them.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn aligned(&self, other: &Number) -> Option<(i128, i128, u32)> {
        let (&Repr::Small { units: a, scale: s }, &Repr::Small { units: b, scale: t }) =
            (&self.0, &other.0)
        else {
            return None;
        };
        match s.cmp(&t) {
            Ordering::Equal => Some((a, b, s)),
            Ordering::Less => Some((shift(a, t - s)?, b, t)),
            Ordering::Greater => Some((a, shift(b, s - t)?, s)),
        }
    }

    pub(super) fn ratio(&self) -> Cow<'_, Ratio> {
        match &self.0 {
            Repr::Small { units, scale } => {
                Cow::Owned(Ratio { top: (*units).into(), bottom: power_of_ten(*scale) })
            }
            Repr::Big(ratio) => Cow::Borrowed(ratio),
        }
    }

    /// About how many bits this number takes as a fraction.
    pub(super) fn bits(&self) -> u64 {
        match &self.0 {
            Repr::Small { scale, .. } => 128 + u64::from(*scale) * 10 / 3,
            Repr::Big(ratio) => ratio.bits(),
        }
    }

    /// `divisor` must be positive.
    pub fn is_multiple_of(&self, divisor: &Number) -> bool {
        if let Some((value, divisor, _)) = self.aligned(divisor) {
            return value.checked_rem(divisor) == Some(0);
        }
        let (value, divisor) = (self.ratio(), divisor.ratio());
        let step = &value.bottom * &divisor.top;
        step.sign() != Sign::NoSign && (&value.top * &divisor.bottom % step).sign() == Sign::NoSign
    }

    /// The value, if it is held as a machine integer. Other integers give `None` too.
    #[inline]
    pub fn as_unscaled(&self) -> Option<i128> {
        if let Repr::Small { units, scale: 0 } = self.0 { Some(units) } else { None }
    }

    /// The value, if it is an integer that an `i32` holds.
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
        self.aligned(other).map_or_else(|| self.compare_big(other), |(a, b, _)| a.cmp(&b))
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

/// One spelling for each value: a decimal where there is one, else a reduced fraction.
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
