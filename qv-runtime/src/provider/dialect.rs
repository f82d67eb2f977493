//! The subsets of JSON Schema that providers take, and what each changes about a reply.

use serde_json::Value;

use crate::schema::document::{self, branches, conjuncts, types};

/// The key that holds a root which is not an object.
pub const WRAPPER_KEY: &str = "value";

/// A subset of JSON Schema. What it cannot enforce moves into descriptions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// All of Draft 2020-12, with no extension keywords.
    #[default]
    Plain,
    /// OpenAI's strict mode, for Chat and Responses.
    OpenAi,
    /// Anthropic's output format and strict tools.
    Anthropic,
    /// Gemini's `responseJsonSchema` and Interactions.
    Gemini,
    /// The Model Context Protocol: plain, with an object at the root.
    Mcp,
}

impl Dialect {
    /// Whether this dialect puts the schema's root under [`WRAPPER_KEY`], since it takes only objects.
    pub(crate) fn wraps(self, root: &Value) -> bool {
        self != Dialect::Plain && !is_object(root)
    }

    /// Whether it requires every key, so that null stands for a missing one.
    pub(crate) fn sends_null_for_missing(self) -> bool {
        self == Dialect::OpenAi
    }
}

/// Whether `schema`, or one that it stands for through `$ref` and `allOf`, passes `test`.
fn any_part(root: &Value, schema: &Value, depth: usize, test: &dyn Fn(&Value) -> bool) -> bool {
    let target = schema["$ref"].as_str().map(|reference| document::target(root, reference));
    let mut parts = target.into_iter().chain(conjuncts(schema).map(|(_, part)| part));
    test(schema) || (depth < 4 && parts.any(|part| any_part(root, part, depth + 1, test)))
}

fn is_object(root: &Value) -> bool {
    let any = |test: &dyn Fn(&Value) -> bool| any_part(root, root, 0, test);
    let has_properties = any(&|part| part.get("properties").is_some());
    let is_union = !has_properties && any(&|part| !branches(part).is_empty());
    !is_union
        && (any(&|part| types(part) == ["object"])
            || (has_properties && !any(&|part| !types(part).is_empty())))
}
