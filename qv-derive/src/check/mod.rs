//! Finds the mistakes that need no knowledge of types. rustc finds the rest in the expansion.

mod container;
mod keyword;
mod rule;

pub use self::container::container;
