//! From a type's description to its JSON Schema, and to its rules in JSON names.

mod about;
mod declared;
mod default;
pub mod encode;
pub mod extension;
mod forward;
mod framework;
mod generate;
mod merge;
mod names;
mod object;
mod place;
mod resolve;
mod scalar;
mod subschemas;
mod types;

pub use self::about::{add_example, set_text};
pub use self::declared::{Declared, RuleAttribute};
pub use self::default::DefaultValue;
pub use self::framework::embed;
pub use self::generate::{lenient_root, root};
pub use self::merge::{is_plain_object, merge_object};
pub use self::resolve::{json_keys, resolve};
pub use self::scalar::drop_huge_bounds;
pub(crate) use self::scalar::integer_key_phrase;
pub use self::subschemas::{Nesting, holds};
pub use self::types::{
    About, Body, Describe, Extensions, Field, Foreign, Key, Named, Payload, Presence, Slot,
    Tagging, Type, Variant,
};
