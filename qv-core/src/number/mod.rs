//! Exact rational numbers: a scaled machine integer while that suffices, big integers beyond.

mod arithmetic;
mod digits;
mod exact;
mod ratio;

pub use self::arithmetic::{Rounding, Undefined};
pub use self::digits::Digits;
pub use self::exact::Number;
