//! The float nearest to a short decimal. Longer ones go through the standard library.

/// The highest power of five that a `u64` holds.
pub const MOST_PLACES: usize = 27;

const FIVES: [u64; MOST_PLACES + 1] = {
    let mut powers = [1; MOST_PLACES + 1];
    let mut index = 1;
    while index < powers.len() {
        powers[index] = powers[index - 1] * 5;
        index += 1;
    }
    powers
};

pub const EXACT: [f64; 8] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];

/// `digits × 10⁻ᵖˡᵃᶜᵉˢ`, correctly rounded.
#[inline]
pub fn nearest_float(digits: u64, places: usize) -> f64 {
    match EXACT.get(places) {
        // Both operands are exact, so the division rounds once.
        Some(power) if digits < 1 << 53 => digits as i64 as f64 / power,
        _ => by_long_division(digits, places),
    }
}

/// A power of ten is one of five, which divides, and one of two, which only moves the exponent.
#[inline]
fn by_long_division(digits: u64, places: usize) -> f64 {
    if digits == 0 || places == 0 {
        return digits as f64;
    }
    let divisor = FIVES[places];
    // This gives the quotient 62 or 63 bits.
    let shift = 62 + digits.leading_zeros() - divisor.leading_zeros();
    let dividend = u128::from(digits) << shift;
    let quotient = (dividend / u128::from(divisor)) as u64;
    // A set last bit stands for whatever was cut off, so that only a true tie is rounded as one.
    let is_inexact = u128::from(quotient) * u128::from(divisor) != dividend;
    let scale = f64::from_bits((1023 - u64::from(shift) - places as u64) << 52);
    (quotient | u64::from(is_inexact)) as i64 as f64 * scale
}
