//! Describes a type as plain data, and turns that description into a JSON Schema.
//!
//! The derive writes a [`Type`] for each type. From it, `generate` writes the schema, and `resolve`
//! rewrites the type's rules from Rust names to JSON names.
//!
//! There are three kinds of schema:
//!
//! - [`root`] writes the schema that qv exports.
//! - [`lenient_root`] writes the one that the gate uses internally, which never rejects a document
//!   that the type accepts.
//! - [`Subject`] writes the one that a framework gets through schemars' `JsonSchema` trait.

mod about;
mod declared;
mod default;
mod edit;
pub mod encode;
pub mod extension;
mod forward;
mod framework;
mod generate;
mod merge;
mod names;
mod object;
mod resolve;
mod scalar;
mod subject;
mod subschemas;
mod types;

pub use self::about::{add_example, set_text};
pub use self::declared::{Declared, RuleAttribute};
pub use self::default::DefaultValue;
pub use self::generate::{LenientSchema, ListItems, lenient_root, root};
pub use self::merge::{is_plain_object, merge_object};
pub use self::resolve::{json_keys, resolve};
pub use self::scalar::drop_huge_bounds;
pub(crate) use self::scalar::integer_key_phrase;
pub use self::subject::Subject;
pub use self::subschemas::{Nesting, holds};
pub use self::types::{
    About, Body, Describe, Extensions, Field, Foreign, Key, Named, Payload, Presence, RustType,
    Slot, Tagging, Type, Variant,
};
