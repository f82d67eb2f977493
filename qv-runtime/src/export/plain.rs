//! Draft 2020-12 with nothing added, as a strict validator wants it.

use std::collections::HashMap;

use qv_core::describe::extension::CONTEXT;
use qv_core::keyword::{Bound, Format};
use serde_json::Value;

use crate::render::phrase;
use crate::schema::document::{self, each_schema, holds};
use crate::schema::graph::Graph;

const STANDARD: [&str; 29] = [
    "$schema",
    "$id",
    "$ref",
    "$comment",
    "type",
    "enum",
    "const",
    "minLength",
    "maxLength",
    "pattern",
    "format",
    "minItems",
    "maxItems",
    "uniqueItems",
    "minContains",
    "maxContains",
    "minProperties",
    "maxProperties",
    "required",
    "dependentRequired",
    "title",
    "description",
    "default",
    "examples",
    "deprecated",
    "readOnly",
    "writeOnly",
    "contentEncoding",
    "contentMediaType",
];

/// The formats beyond qv's own that validators commonly know.
const COMMON_FORMATS: [&str; 4] =
    ["regex", "json-pointer", "relative-json-pointer", "uri-template"];

/// `takes` says which of the standard keywords may stay. `root_is_object` adds the `type` that a
/// root may have only by implication.
pub fn plain(graph: &Graph, takes: fn(&str, &Value) -> bool, root_is_object: bool) -> Value {
    let ids: HashMap<_, _> =
        graph.clauses.iter().map(|clause| clause.location.as_str()).zip(0..).collect();
    let mut document = graph.document.clone();
    let of_contexts = Vec::from_iter(
        graph.only_in_contexts().into_iter().filter_map(|id| graph.definition_name(id)),
    );
    if let Some(Value::Object(definitions)) = document.get_mut("$defs") {
        definitions.retain(|name, _| !of_contexts.contains(&name.as_str()));
    }
    each_schema(&mut document, "#", &mut |schema, location| {
        let source = document::target(&graph.document, location);
        let mut moved = Vec::new();
        schema.retain(|keyword, value| {
            let is_refused =
                !takes(keyword, value) || (keyword == "format" && !is_common_format(value));
            if is_refused {
                moved.extend(phrase::constraint(keyword, value));
            }
            !is_refused && is_standard(keyword, source)
        });
        phrase::describe(schema, &moved, graph, ids.get(location).copied().as_slice());
    });
    if root_is_object {
        document["type"] = "object".into();
    }
    document
}

fn is_common_format(name: &Value) -> bool {
    name.as_str()
        .is_some_and(|name| Format::from_name(name).is_some() || COMMON_FORMATS.contains(&name))
}

fn is_standard(keyword: &str, schema: &Value) -> bool {
    let has = |keyword: &str| schema.get(keyword).is_some();
    match keyword {
        CONTEXT => false,
        // Alone these mean nothing, and a strict validator calls that a mistake.
        "then" | "else" => has("if"),
        "if" => has("then") || has("else"),
        "minContains" | "maxContains" => has("contains"),
        _ => {
            STANDARD.contains(&keyword)
                || holds(keyword).is_some()
                || Bound::ALL.iter().any(|bound| bound.keyword() == keyword)
        }
    }
}
