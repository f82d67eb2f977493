//! The types with which a provider's module describes its dialect of JSON Schema.

use serde_json::Value;

use super::root::has_optional_members;
use crate::error::Error;
use crate::schema::graph::Graph;

/// The key under which a root that is not an object is wrapped.
pub const WRAPPER_KEY: &str = "value";

/// The most offered values to list for a provider that publishes no limit on an `enum`.
pub const USUAL_MAX_OFFERED: usize = 100;

/// Returns whether a dialect accepts a keyword with this value.
pub type KeywordFilter = fn(&str, &Value) -> bool;

/// The [`KeywordFilter`] that rejects nothing.
pub fn accepts_all(_keyword: &str, _value: &Value) -> bool {
    true
}

/// Everything that qv knows about a dialect.
pub struct Profile {
    pub name: &'static str,
    pub coverage: Coverage,
    /// Whether the dialect accepts only an object at the root.
    pub needs_object: bool,
    /// The most values that a rule with `offer` may list in an `enum`.
    pub max_offered: usize,
    pub tool_names: ToolNames,
    /// Adapts an exported schema to what the provider needs for a tool, or fails if it cannot.
    pub fit_tool: fn(&mut Value) -> Result<(), Error>,
}

/// How much of JSON Schema a dialect covers.
pub enum Coverage {
    /// Draft 2020-12, unchanged.
    Plain,
    /// Draft 2020-12 as it is shown to a model, without the keywords that the filter rejects.
    Whole(KeywordFilter),
    /// A subset, into which the schema has to be rewritten.
    Subset(&'static Subset),
}

/// The names that a provider allows for a tool.
pub struct ToolNames {
    /// The characters that are allowed besides ASCII letters and digits.
    pub punctuation: &'static str,
    pub max_length: usize,
    /// Whether the first character must be a letter or an underscore.
    pub starts_with_a_letter: bool,
}

/// The part of JSON Schema that a provider enforces.
#[derive(Clone, Copy)]
pub struct Subset {
    /// The name to use in error messages.
    pub name: &'static str,
    /// The supported keywords, apart from `format` and the keywords that hold subschemas.
    pub keywords: &'static [&'static str],
    /// The supported values of `format`.
    pub formats: &'static [&'static str],
    /// Returns whether one of `keywords` may have this value.
    pub accepts: KeywordFilter,
    /// Whether every object is closed, and there are no maps, mixed tuples or values of any type.
    pub is_strict: bool,
    /// Whether every key is required, so that the model sends null in place of a missing key.
    pub requires_every_key: bool,
    pub recursion: Recursion,
    /// Whether a schema may have both a description and a `$ref`.
    pub describes_references: bool,
    /// Brings an exported schema within the provider's limits, or fails if that is impossible.
    pub fit_to_limits: fn(&mut Value) -> Result<(), Error>,
}

/// Which recursive schemas a provider accepts.
#[derive(Clone, Copy, PartialEq)]
pub enum Recursion {
    Any,
    /// Only cycles that go through a value which may be missing, null or empty.
    Optional,
    None,
}

impl ToolNames {
    /// The names that most providers allow.
    pub const USUAL: ToolNames =
        ToolNames { punctuation: "_-", max_length: 64, starts_with_a_letter: false };
}

impl Subset {
    /// Returns the subset for a tool without `strict`, whose schema only guides the model.
    pub fn relaxed(self) -> Subset {
        Subset {
            is_strict: false,
            requires_every_key: false,
            recursion: Recursion::Any,
            fit_to_limits: |_| Ok(()),
            ..self
        }
    }
}

impl Profile {
    /// Returns whether this dialect puts the schema's root under [`WRAPPER_KEY`].
    ///
    /// `graph` is called only if the dialect needs an object at the root.
    pub fn wraps<'g>(&self, graph: impl FnOnce() -> &'g Graph) -> bool {
        if !self.needs_object {
            return false;
        }
        let graph = graph();
        if graph.has_object_root {
            return false;
        }
        // `root::merge_members` turns such a union into one object, which needs no wrapper.
        let is_merged =
            matches!(self.coverage, Coverage::Whole(_)) && has_optional_members(&graph.document);
        !is_merged
    }

    /// Returns whether the dialect forbids additional properties on every object.
    pub fn closes_objects(&self) -> bool {
        matches!(&self.coverage, Coverage::Subset(subset) if subset.is_strict)
    }

    /// Returns whether the model sends null where it would otherwise leave a key out.
    pub fn sends_null_for_missing(&self) -> bool {
        matches!(&self.coverage, Coverage::Subset(subset) if subset.requires_every_key)
    }
}
