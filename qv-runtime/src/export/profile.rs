//! The form in which a provider states its subset of JSON Schema.

use serde_json::Value;

use super::root::has_optional_members;
use crate::error::Error;
use crate::schema::graph::Graph;

/// The key that holds a root which is not an object.
pub const WRAPPER_KEY: &str = "value";

/// All that qv knows of a dialect.
pub struct Profile {
    pub name: &'static str,
    pub form: Coverage,
    /// Whether it takes only an object at the root.
    pub needs_object: bool,
    pub tool_names: ToolNames,
    /// Refuses an exported schema that will do for output but not for a tool.
    pub check_tool: fn(&Value) -> Result<(), Error>,
}

pub enum Coverage {
    /// Draft 2020-12 as it is.
    Plain,
    /// Draft 2020-12 for a model, without the keywords that this function says it does not take.
    Whole(fn(&str, &Value) -> bool),
    Subset(&'static Subset),
}

/// The names that a tool may have, beside letters and digits.
pub struct ToolNames {
    pub marks: &'static str,
    pub most: usize,
    pub starts_with_a_letter: bool,
}

/// The part of JSON Schema that a provider enforces.
#[derive(Clone, Copy)]
pub struct Subset {
    /// For error messages.
    pub name: &'static str,
    /// Those that hold no subschema, other than `format`.
    pub keywords: &'static [&'static str],
    pub formats: &'static [&'static str],
    /// Whether one of `keywords` may have this value.
    pub takes: fn(&str, &Value) -> bool,
    /// Whether every object is closed, and there are no maps, mixed tuples or values of any type.
    pub is_strict: bool,
    /// Whether every key is required, so that null stands for a missing one.
    pub requires_every_key: bool,
    pub recursion: Recursion,
    /// Whether a description may stand beside `$ref`.
    pub describes_references: bool,
    /// Brings an exported schema within the provider's limits, or says that it cannot.
    pub fit: fn(&mut Value) -> Result<(), Error>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Recursion {
    Any,
    /// Only through something that may be left out, null or empty.
    Optional,
    None,
}

impl ToolNames {
    pub const USUAL: ToolNames = ToolNames { marks: "_-", most: 64, starts_with_a_letter: false };
}

impl Subset {
    /// The same for a tool without `strict`, whose schema only guides the model.
    pub fn relaxed(self) -> Subset {
        Subset {
            is_strict: false,
            requires_every_key: false,
            recursion: Recursion::Any,
            fit: |_| Ok(()),
            ..self
        }
    }
}

impl Profile {
    /// Whether this dialect puts the schema's root under [`WRAPPER_KEY`]. Only one that may do so
    /// asks for the graph.
    pub fn wraps<'g>(&self, graph: impl FnOnce() -> &'g Graph) -> bool {
        if !self.needs_object {
            return false;
        }
        let graph = graph();
        let is_merged =
            || matches!(self.form, Coverage::Whole(_)) && has_optional_members(&graph.document);
        !graph.has_object_root && !is_merged()
    }

    pub fn closes_objects(&self) -> bool {
        matches!(&self.form, Coverage::Subset(subset) if subset.is_strict)
    }

    pub fn sends_null_for_missing(&self) -> bool {
        matches!(&self.form, Coverage::Subset(subset) if subset.requires_every_key)
    }
}
