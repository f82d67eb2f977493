//! Fixed-point arithmetic in floats, as a shortcut for rules about amounts of money.
//!
//! A float holds every integer below 2⁵³ exactly, so sums and products of such integers are exact
//! for as long as they stay below it. An amount of whole cents is such an integer. Any other value
//! or result becomes NaN, for which every comparison is false, so no step needs a branch.
//!
//! The shortcut can therefore prove that a rule holds, but not that it fails. If it proves nothing,
//! the rule runs on [`Number`](super::Number)s.

use std::ops::{Add, Mul, Neg, Sub};

use crate::limits::{Exhausted, Meter};

/// An integer, or NaN if it is unknown. The derive keeps track of the power of ten that it counts.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Fixed(f64);

impl Fixed {
    pub const UNKNOWN: Fixed = Fixed(f64::NAN);

    /// Takes a float that is an integer, and that may have been rounded if it is large.
    #[inline]
    pub fn new(integer: f64) -> Fixed {
        const TWO_TO_THE_53: f64 = (1u64 << 53) as f64;

        if integer.abs() < TWO_TO_THE_53 { Fixed(integer) } else { Fixed::UNKNOWN }
    }

    /// Returns how many hundredths the shortest decimal form of `value` is.
    #[inline]
    pub fn hundredths(value: f64) -> Fixed {
        // Adding this rounds a float to an integer, and is faster than a cast.
        const ROUNDER: f64 = (3u64 << 51) as f64;

        let hundredths = (value * 100.0 + ROUNDER) - ROUNDER;
        // No two decimals of at most 15 digits parse to the same float. So if a whole number of
        // hundredths divides back to `value`, it is the shortest decimal.
        let is_exact = (hundredths / 100.0 == value) & (value.abs() < 1e13);
        if is_exact { Fixed(hundredths) } else { Fixed::UNKNOWN }
    }

    #[inline]
    pub(super) fn to_i64(self) -> Option<i64> {
        if self.0.is_nan() { None } else { Some(self.0 as i64) }
    }

    /// Adds up a value for each item, and charges one step of work for each.
    #[inline]
    pub fn sum<I: ExactSizeIterator, E: From<Exhausted>>(
        meter: &Meter,
        items: I,
        value: impl Fn(I::Item) -> Result<Fixed, E>,
    ) -> Result<Fixed, E> {
        meter.spend(items.len() as u64)?;
        let mut sum = 0.0;
        // If the magnitudes add up to an exact number, so does every partial sum.
        let mut magnitudes = 0.0;
        for item in items {
            let Fixed(value) = value(item)?;
            sum += value;
            magnitudes += value.abs();
        }
        Ok(if Fixed::new(magnitudes).0.is_nan() { Fixed::UNKNOWN } else { Fixed(sum) })
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $operator:tt;)*) => {$(
        impl $name for Fixed {
            type Output = Fixed;

            #[inline]
            fn $method(self, other: Fixed) -> Fixed {
                Fixed::new(self.0 $operator other.0)
            }
        }
    )*};
}

operators! {
    Add add +;
    Sub sub -;
    Mul mul *;
}

impl Neg for Fixed {
    type Output = Fixed;

    #[inline]
    fn neg(self) -> Fixed {
        Fixed(-self.0)
    }
}
