//! From a type's description to its JSON Schema, and to its rules in JSON names.

mod declared;
mod describe;
mod generate;
pub mod keyword;
mod object;
mod resolve;
mod scalar;

pub use self::declared::Declared;
pub use self::describe::{
    Body, Describe, Field, Key, Named, Payload, Slot, Tagging, Type, Variant,
};
pub use self::generate::{embed, root};
pub use self::resolve::{json_keys, resolve};
#[cfg(feature = "rust_decimal")]
pub(crate) use self::scalar::DECIMAL_PATTERN;
pub use self::scalar::drop_huge_bounds;
pub(crate) use self::scalar::integer_key_phrase;
