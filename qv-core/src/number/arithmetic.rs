//! Exact arithmetic on [`Number`].
//!
//! Each operation first tries machine integers. If an operand or the result does not fit, it falls
//! back to fractions of big integers, and charges that work to the meter.

use std::cmp::Ordering;

use num_bigint::{BigInt, Sign};
use num_integer::Integer;

use super::exact::{MAX_DIGITS, Number, Repr, multiply, times_power_of_ten};
use super::ratio::{Ratio, power_of_ten};
use crate::limits::{Exhausted, Meter};

/// Why a computation has no result.
#[derive(Clone, Copy, Debug, PartialEq)]
// In a `Computed`, this occupies the bytes of a number's scale. Giving it the same width avoids
// misaligned copies.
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
    /// The evaluator has recorded the cause itself. Only rules loaded from a schema fail this way.
    Explained,
}

impl Undefined {
    /// Describes the error, for use in a message.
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
                "a string is not of the same format as the time or duration that it is \
                 compared with"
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

/// How to round a value that is exactly halfway between two results.
#[derive(Clone, Copy)]
pub enum Rounding {
    AwayFromZero,
    ToEven,
}

type Computed = Result<Number, Undefined>;

/// Computes the numerator and the denominator of a result from two fractions.
type RatioOperation<'o> = &'o dyn Fn(&Ratio, &Ratio) -> (BigInt, BigInt);

/// The most places that [`Number::round`] accepts, on either side of the decimal point.
const MAX_ROUNDING_PLACES: u32 = 1000;

/// [`MAX_DIGITS`] in bits. A decimal digit takes about 10/3 bits.
const MAX_BITS: u64 = MAX_DIGITS as u64 * 10 / 3;

impl Number {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add(self, other: Number, meter: &Meter) -> Computed {
        if let Some((a, b, scale)) = self.aligned(&other)
            && let Some(sum) = a.checked_add(b)
        {
            return Ok(Number::scaled(sum, scale));
        }
        self.combine(other, meter, &|a, b| {
            let numerator = &a.numerator * &b.denominator + &b.numerator * &a.denominator;
            (numerator, &a.denominator * &b.denominator)
        })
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
        if let Repr::Small { units: a, scale: a_scale } = self.0
            && let Repr::Small { units: b, scale: b_scale } = other.0
            && let Some(product) = multiply(a, b)
            && a_scale + b_scale <= MAX_DIGITS
        {
            return Ok(Number::scaled(product, a_scale + b_scale));
        }
        self.combine(other, meter, &|a, b| {
            (&a.numerator * &b.numerator, &a.denominator * &b.denominator)
        })
    }

    pub fn divide(self, other: Number, meter: &Meter) -> Computed {
        // Rates and percentages usually divide evenly within a few more places.
        const PLACES: u32 = 6;
        other.check_divisor()?;
        if let Some((a, b, _)) = self.aligned(&other)
            && let Some(a) = times_power_of_ten(a, PLACES)
            && a.checked_rem(b) == Some(0)
        {
            return Ok(Number::scaled(a / b, PLACES));
        }
        self.combine(other, meter, &|a, b| {
            (&a.numerator * &b.denominator, &a.denominator * &b.numerator)
        })
    }

    /// Returns the remainder of a division. It has the sign of `self`, as in Rust.
    pub fn remainder(self, other: Number, meter: &Meter) -> Computed {
        other.check_divisor()?;
        if let Some((a, b, scale)) = self.aligned(&other)
            && let Some(remainder) = a.checked_rem(b)
        {
            return Ok(Number::scaled(remainder, scale));
        }
        self.combine(other, meter, &|a, b| {
            let numerator = (&a.numerator * &b.denominator) % (&b.numerator * &a.denominator);
            (numerator, &a.denominator * &b.denominator)
        })
    }

    /// Rounds to `places` decimal places. Negative `places` round to tens, hundreds and so on.
    pub fn round(self, places: Number, rounding: Rounding, meter: &Meter) -> Computed {
        let places = places.to_i32().ok_or(Undefined::BadPlaces)?;
        if places.unsigned_abs() > MAX_ROUNDING_PLACES {
            return Err(Undefined::BadPlaces);
        }
        if let Repr::Small { units, scale } = self.0
            && let Ok(places) = u32::try_from(places)
        {
            if scale <= places {
                return Ok(self);
            }
            if let Some(step) = times_power_of_ten(1, scale - places) {
                return Ok(Number::scaled(round_quotient(units, step, rounding), places));
            }
        }
        // The result is the nearest multiple of `step`.
        let step = match u32::try_from(places) {
            Ok(places) => Number::scaled(1, places),
            Err(_) => Number::big(power_of_ten(places.unsigned_abs()), 1.into()),
        };
        self.combine(step, meter, &|value, step| {
            let dividend = &value.numerator * &step.denominator;
            let divisor = &value.denominator * &step.numerator;
            let steps = round_quotient(dividend, divisor, rounding);
            (steps * &step.numerator, step.denominator.clone())
        })
    }

    /// Compares two numbers, and charges the meter if that needs big integers.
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
        meter.spend((self.bits() + other.bits()) / 16)?;
        Ok(self.cmp(&other))
    }

    /// Charges the meter for formatting this number. Formatting a big fraction reduces it once,
    /// which takes quadratic time.
    pub fn charge_for_display(&self, meter: &Meter) -> Result<(), Exhausted> {
        match self.0 {
            Repr::Small { .. } => Ok(()),
            Repr::Big(_) => meter.spend(reduction_cost(self.bits())),
        }
    }

    /// Returns an error if this number is zero.
    fn check_divisor(&self) -> Result<(), Undefined> {
        let is_zero = match &self.0 {
            Repr::Small { units, .. } => *units == 0,
            Repr::Big(ratio) => ratio.numerator.sign() == Sign::NoSign,
        };
        if is_zero { Err(Undefined::DivisionByZero) } else { Ok(()) }
    }

    /// The slow path of a binary operation.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn combine(self, other: Number, meter: &Meter, operation: RatioOperation<'_>) -> Computed {
        let result = self.repacked().combine_ratios(other.repacked(), meter, operation)?;
        Ok(result.repacked())
    }

    #[cold]
    #[inline(never)]
    fn combine_ratios(
        self,
        other: Number,
        meter: &Meter,
        operation: RatioOperation<'_>,
    ) -> Computed {
        let bits = self.bits() + other.bits();
        if bits > MAX_BITS {
            return Err(Undefined::TooLarge);
        }
        meter.spend(reduction_cost(bits))?;
        let (numerator, denominator) = operation(&self.ratio(), &other.ratio());
        Ok(Number::from_ratio(Ratio::reduced(numerator, denominator)))
    }

    /// Converts a reduced fraction, using machine integers if it is a short decimal.
    fn from_ratio(ratio: Ratio) -> Number {
        to_short_decimal(&ratio).unwrap_or_else(|| Number(Repr::Big(Box::new(ratio))))
    }
}

/// Converts a fraction to a scaled machine integer, if one can represent it exactly.
fn to_short_decimal(ratio: &Ratio) -> Option<Number> {
    let numerator = i128::try_from(&ratio.numerator).ok()?;
    let denominator = i128::try_from(&ratio.denominator).ok()?;
    // Find the smallest power of ten that the denominator divides. The search ends with `None` once
    // the power overflows.
    let mut scale = 0;
    loop {
        let power = times_power_of_ten(1, scale)?;
        if power % denominator == 0 {
            let units = multiply(numerator, power / denominator)?;
            return Some(Number::scaled(units, scale));
        }
        scale += 1;
    }
}

/// Returns the number of meter steps for reducing a fraction of this many bits.
fn reduction_cost(bits: u64) -> u64 {
    bits / 4 + bits * bits / 4096
}

/// Returns the integer nearest to `dividend / divisor`. `divisor` must be positive.
fn round_quotient<T: Integer + Clone>(dividend: T, divisor: T, rounding: Rounding) -> T {
    let (floor, distance_down) = dividend.div_mod_floor(&divisor);
    let distance_up = divisor - distance_down.clone();
    let rounds_up = match distance_down.cmp(&distance_up) {
        Ordering::Less => false,
        Ordering::Greater => true,
        Ordering::Equal => match rounding {
            Rounding::AwayFromZero => floor >= T::zero(),
            Rounding::ToEven => floor.is_odd(),
        },
    };
    if rounds_up { floor + T::one() } else { floor }
}
