//! A schema as a graph, and the walks over it.
//!
//! `jsonschema` gives a loaded schema's verdict. The outline does what it cannot: it words
//! violations as the typed path does, in linear time on recursive unions; it finds where rules
//! apply; and it guides the gate's streaming and repair, for typed contracts too.

mod build;
#[cfg(feature = "dynamic")]
mod enforce;
mod graph;
mod rules;
mod walk;

#[cfg(feature = "dynamic")]
pub use self::enforce::enforce;
pub use self::graph::{Choices, Clause, Id, Outline, Test, Types};
pub use self::walk::Walk;
