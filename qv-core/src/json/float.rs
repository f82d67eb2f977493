//! Finds the float nearest to a decimal whose digits fit in a `u64`. Longer numbers are parsed by
//! the standard library instead.

/// The most decimal places that [`nearest_float`] supports. 5²⁷ is the highest power of five that
/// fits in a `u64`.
pub const MAX_PLACES: usize = 27;

const POWERS_OF_FIVE: [u64; MAX_PLACES + 1] = {
    let mut powers = [1; MAX_PLACES + 1];
    let mut index = 1;
    while index < powers.len() {
        powers[index] = powers[index - 1] * 5;
        index += 1;
    }
    powers
};

/// Small powers of ten, all of which an `f64` holds exactly.
pub const POWERS_OF_TEN: [f64; 8] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];

/// What an `f64` adds to its exponent before storing it.
const EXPONENT_BIAS: u64 = 1023;

/// How many bits of an `f64` lie below its exponent.
const FRACTION_BITS: u32 = 52;

/// Returns `digits × 10⁻ᵖˡᵃᶜᵉˢ`, correctly rounded.
#[inline]
pub fn nearest_float(digits: u64, places: usize) -> f64 {
    match POWERS_OF_TEN.get(places) {
        // Both operands are exact, so the division rounds once.
        Some(power) if digits < 1 << 53 => digits as i64 as f64 / power,
        _ => by_long_division(digits, places),
    }
}

/// Computes [`nearest_float`] with integer arithmetic.
///
/// Dividing by 10ⁿ is dividing by 5ⁿ and by 2ⁿ. Only the first needs a division, because the second
/// just changes the float's exponent.
#[inline]
fn by_long_division(digits: u64, places: usize) -> f64 {
    if digits == 0 || places == 0 {
        return digits as f64;
    }
    let divisor = POWERS_OF_FIVE[places];
    // Scale the dividend so that the quotient has 62 or 63 bits, more than the 53 of a float.
    let shift = 62 + digits.leading_zeros() - divisor.leading_zeros();
    let dividend = u128::from(digits) << shift;
    let quotient = (dividend / u128::from(divisor)) as u64;
    // If the division left a remainder, the quotient's lowest bit is set below (a sticky bit).
    // Otherwise a value just above a tie would be rounded as if it were a tie.
    let is_inexact = u128::from(quotient) * u128::from(divisor) != dividend;
    // This is 2 to the power of `-(shift + places)`. It undoes the shift and divides by 2ⁿ.
    let scale = f64::from_bits((EXPONENT_BIAS - u64::from(shift) - places as u64) << FRACTION_BITS);
    (quotient | u64::from(is_inexact)) as i64 as f64 * scale
}
