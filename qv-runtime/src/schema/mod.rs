//! Loads schemas, compiles them into a graph, and validates documents against that graph.
//!
//! - `load` converts a schema of any draft into the normal form.
//! - `document` defines that normal form, and has helpers for reading it.
//! - `graph` compiles a schema in normal form.
//! - `validate` checks a document against the compiled graph.

pub mod document;
pub mod graph;
#[cfg(feature = "dynamic")]
pub mod load;
pub mod validate;
