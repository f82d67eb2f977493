//! Exact rational numbers, in which `0.1 + 0.2` equals `0.3`.
//!
//! A number is a scaled machine integer for as long as it fits in one, and a fraction of big
//! integers otherwise.

mod arithmetic;
mod digits;
mod exact;
mod fixed;
mod ratio;

pub use self::arithmetic::{Rounding, Undefined};
pub use self::digits::Digits;
pub use self::exact::Number;
pub use self::fixed::Fixed;
