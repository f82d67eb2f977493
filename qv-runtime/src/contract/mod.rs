//! Contracts: a type or a loaded schema with its options, and the registry that keeps them by id.

mod files;
mod handle;
#[cfg(feature = "dynamic")]
mod loading;
mod registry;
mod source;
mod verdict;

pub use self::handle::{Contract, Settings};
#[cfg(feature = "dynamic")]
pub use self::loading::verify_schema;
pub use self::registry::Registry;
pub use self::verdict::Verdict;
