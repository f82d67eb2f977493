//! What changed between two versions of a contract.

mod compare;
mod keywords;
mod report;
mod shape;

pub use self::compare::diff;
pub use self::report::{Change, Diff, Effect};
