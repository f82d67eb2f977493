//! Finds what changed between two versions of a contract.
//!
//! Each change is narrowing, widening or unknown. For example, raising a `minimum` is narrowing,
//! making a key optional is widening, and replacing a `pattern` has an unknown effect.

mod applicators;
mod compare;
mod keywords;
mod report;
mod shape;

pub use self::compare::diff;
pub use self::report::{Change, Diff, Effect};
