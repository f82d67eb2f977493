//! What a schema means: loading, the normal form, the compiled graph, and the one validator.

pub mod document;
pub mod graph;
#[cfg(feature = "dynamic")]
pub mod load;
pub mod validate;
