//! Exact arithmetic. Work on big integers is charged to the meter.

use std::cmp::Ordering;

use num_bigint::{BigInt, Sign};
use num_integer::Integer;

use super::exact::{MAX_DIGITS, Number, Repr, multiply, shift};
use super::ratio::{Ratio, power_of_ten};
use crate::limits::{Exhausted, Meter};

/// Why a computation has no result.
#[derive(Clone, Copy, Debug, PartialEq)]
// As wide as a number's scale, whose place it takes in an `Computed`. Then no copy of one is misaligned.
#[repr(u32)]
pub enum Undefined {
    Exhausted,
    DivisionByZero,
    TooLarge,
    BadPlaces,
    EmptyList,
    NotANumber,
    BadPosition,
    NotATime,
    WrongForm,
    NoFixedLength,
    Incomparable,
    /// The evaluator has written the cause down; only rules read from a schema end this way.
    Explained,
}

impl Undefined {
    pub fn cause(self) -> &'static str {
        match self {
            Undefined::Explained => "a value is missing, or a position is out of range",
            Undefined::Exhausted => "the work budget is used up",
            Undefined::DivisionByZero => "division by zero",
            Undefined::TooLarge => "a number has too many digits",
            Undefined::BadPlaces => "the places to round to must be a whole number within ±1000",
            Undefined::EmptyList => "an empty list has no `min` or `max`",
            Undefined::NotANumber => "a value is not a number",
            Undefined::BadPosition => "a position is not a whole number",
            Undefined::NotATime => "a value is no date, date-time or duration",
            Undefined::WrongForm => {
                "a string is not of the same format as the time or duration that it is compared with"
            }
            Undefined::NoFixedLength => "months and years have no fixed length",
            Undefined::Incomparable => "values of these types cannot be compared",
        }
    }
}

impl From<Exhausted> for Undefined {
    #[inline]
    fn from(_: Exhausted) -> Self {
        Undefined::Exhausted
    }
}

/// What becomes of a value halfway between two results.
#[derive(Clone, Copy)]
pub enum Rounding {
    AwayFromZero,
    ToEven,
}

type Computed = Result<Number, Undefined>;

impl Number {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add(self, other: Number, meter: &Meter) -> Computed {
        match self
            .aligned(&other)
            .and_then(|(a, b, scale)| Some(Number::scaled(a.checked_add(b)?, scale)))
        {
            Some(sum) => Ok(sum),
            None => self.combine(other, meter, |a, b| {
                (&a.top * &b.bottom + &b.top * &a.bottom, &a.bottom * &b.bottom)
            }),
        }
    }

    #[inline]
    pub fn subtract(self, other: Number, meter: &Meter) -> Computed {
        self.add(other.negate(meter)?, meter)
    }

    #[inline]
    pub fn negate(self, meter: &Meter) -> Computed {
        self.multiply(Number::scaled(-1, 0), meter)
    }

    #[inline]
    pub fn abs(self, meter: &Meter) -> Computed {
        if self.compare(&Number::ZERO, meter)?.is_lt() { self.negate(meter) } else { Ok(self) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn multiply(self, other: Number, meter: &Meter) -> Computed {
        if let (&Repr::Small { units: a, scale: s }, &Repr::Small { units: b, scale: t }) =
            (&self.0, &other.0)
            && let Some(units) = multiply(a, b).filter(|_| s + t <= MAX_DIGITS)
        {
            return Ok(Number::scaled(units, s + t));
        }
        self.combine(other, meter, |a, b| (&a.top * &b.top, &a.bottom * &b.bottom))
    }

    pub fn divide(self, other: Number, meter: &Meter) -> Computed {
        // Rates and percentages usually divide evenly within a few more places.
        const PLACES: u32 = 6;
        other.as_divisor()?;
        if let Some((a, b, _)) = self.aligned(&other)
            && let Some(a) = shift(a, PLACES).filter(|a| a.checked_rem(b) == Some(0))
        {
            return Ok(Number::scaled(a / b, PLACES));
        }
        self.combine(other, meter, |a, b| (&a.top * &b.bottom, &a.bottom * &b.top))
    }

    /// The remainder has the sign of `self`, as in Rust.
    pub fn remainder(self, other: Number, meter: &Meter) -> Computed {
        other.as_divisor()?;
        match self
            .aligned(&other)
            .and_then(|(a, b, scale)| Some(Number::scaled(a.checked_rem(b)?, scale)))
        {
            Some(remainder) => Ok(remainder),
            None => self.combine(other, meter, |a, b| {
                (&a.top * &b.bottom % (&b.top * &a.bottom), &a.bottom * &b.bottom)
            }),
        }
    }

    /// Negative `places` round to tens, hundreds and so on.
    pub fn round(self, places: Number, rounding: Rounding, meter: &Meter) -> Computed {
        let places = places
            .to_i32()
            .filter(|places| places.unsigned_abs() <= 1000)
            .ok_or(Undefined::BadPlaces)?;
        if let (&Repr::Small { units, scale }, Ok(places)) = (&self.0, u32::try_from(places)) {
            if scale <= places {
                return Ok(self);
            }
            if let Some(step) = shift(1, scale - places) {
                return Ok(Number::scaled(nearest(units, step, rounding), places));
            }
        }
        let step = match u32::try_from(places) {
            Ok(places) => Number::scaled(1, places),
            Err(_) => Number(Repr::Big(Box::new(Ratio {
                top: power_of_ten(places.unsigned_abs()),
                bottom: 1.into(),
            }))),
        };
        self.combine(step, meter, |value, step| {
            let steps = nearest(&value.top * &step.bottom, &value.bottom * &step.top, rounding);
            (steps * &step.top, step.bottom.clone())
        })
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn compare(&self, other: &Number, meter: &Meter) -> Result<Ordering, Exhausted> {
        match self.aligned(other) {
            Some((a, b, _)) => Ok(a.cmp(&b)),
            None => self.clone().compare_slowly(other.clone(), meter),
        }
    }

    #[cold]
    #[inline(never)]
    fn compare_slowly(self, other: Number, meter: &Meter) -> Result<Ordering, Exhausted> {
        meter.spend((self.bits() + other.bits()) / 16).map(|()| self.cmp(&other))
    }

    /// Pays for one reduction of a fraction of this size, which is quadratic.
    pub fn pay_to_spell(&self, meter: &Meter) -> Result<(), Exhausted> {
        match self.0 {
            Repr::Small { .. } => Ok(()),
            Repr::Big(_) => meter.spend(reduction_cost(self.bits())),
        }
    }

    fn as_divisor(&self) -> Result<(), Undefined> {
        let is_zero = match &self.0 {
            Repr::Small { units, .. } => *units == 0,
            Repr::Big(ratio) => ratio.top.sign() == Sign::NoSign,
        };
        if is_zero { Err(Undefined::DivisionByZero) } else { Ok(()) }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn combine(
        self,
        other: Number,
        meter: &Meter,
        operation: impl FnOnce(&Ratio, &Ratio) -> (BigInt, BigInt),
    ) -> Computed {
        Ok(self.repacked().combine_ratios(other.repacked(), meter, operation)?.repacked())
    }

    #[cold]
    #[inline(never)]
    fn combine_ratios(
        self,
        other: Number,
        meter: &Meter,
        operation: impl FnOnce(&Ratio, &Ratio) -> (BigInt, BigInt),
    ) -> Computed {
        let bits = self.bits() + other.bits();
        if bits > u64::from(MAX_DIGITS) * 10 / 3 {
            return Err(Undefined::TooLarge);
        }
        meter.spend(reduction_cost(bits))?;
        let (top, bottom) = operation(&self.ratio(), &other.ratio());
        Ok(Number::demoted(Ratio::reduced(top, bottom)))
    }

    /// Returns to machine integers where the fraction is a short decimal.
    fn demoted(ratio: Ratio) -> Number {
        let small = || {
            let (top, bottom) =
                (i128::try_from(&ratio.top).ok()?, i128::try_from(&ratio.bottom).ok()?);
            let (scale, power) = (0..)
                .map_while(|scale| Some((scale, shift(1, scale)?)))
                .find(|(_, power)| power % bottom == 0)?;
            Some(Number::scaled(multiply(top, power / bottom)?, scale))
        };
        small().unwrap_or_else(|| Number(Repr::Big(Box::new(ratio))))
    }
}

fn reduction_cost(bits: u64) -> u64 {
    bits / 4 + bits * bits / 4096
}

/// The integer nearest to `top / bottom`, where `bottom` is positive.
fn nearest<T: Integer + Clone>(top: T, bottom: T, rounding: Rounding) -> T {
    let (floor, rest) = top.div_mod_floor(&bottom);
    let up = match (rest.cmp(&(bottom - rest.clone())), rounding) {
        (Ordering::Equal, Rounding::AwayFromZero) => floor >= T::zero(),
        (Ordering::Equal, Rounding::ToEven) => floor.is_odd(),
        (ordering, _) => ordering.is_gt(),
    };
    if up { floor + T::one() } else { floor }
}
