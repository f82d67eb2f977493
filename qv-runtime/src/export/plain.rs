//! Writes a schema as plain Draft 2020-12, which a validator in strict mode accepts.
//!
//! Extension keywords are removed. Rules, and constraints that the dialect rejects, are described
//! in `description` instead.

use foldhash::{HashMap, HashSet};
use qv_core::describe::extension::CONTEXT;
use qv_core::keyword::{Bound, Format};
use serde_json::Value;

use super::profile::KeywordFilter;
use crate::render::phrase;
use crate::schema::document::{self, each_schema, holds, retain_members};
use crate::schema::graph::Graph;

/// The standard keywords, apart from numeric bounds and the keywords that hold subschemas.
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

/// Returns the graph's document with only the standard keywords that `accepts` allows.
pub fn convert(graph: &Graph, accepts: KeywordFilter) -> Value {
    let mut id_by_location = HashMap::default();
    for (id, clause) in graph.clauses.iter().enumerate() {
        id_by_location.insert(clause.location.clone(), id);
    }
    let mut document = graph.document.clone();
    drop_context_definitions(&mut document, graph);
    each_schema(&mut document, "#", &mut |schema, location| {
        let source = document::target(&graph.document, location);
        let is_rejected = |keyword: &str, value: &Value| {
            !accepts(keyword, value) || (keyword == "format" && !is_common_format(value))
        };
        let mut unenforced = Vec::new();
        for (keyword, value) in schema.iter() {
            if is_rejected(keyword, value)
                && let Some(constraint) = phrase::constraint(keyword, value)
            {
                unenforced.push(constraint);
            }
        }
        retain_members(schema, &|keyword, value| {
            !is_rejected(keyword, value) && is_standard(keyword, source)
        });
        let id = id_by_location.get(location).copied();
        phrase::describe(schema, &unenforced, graph, id.as_slice());
    });
    document
}

/// Removes the definitions that describe only a context, and no part of the document.
fn drop_context_definitions(document: &mut Value, graph: &Graph) {
    let mut names = HashSet::default();
    for id in &graph.only_in_contexts() {
        if let Some(name) = graph.definition_name(*id) {
            names.insert(name);
        }
    }
    if let Some(Value::Object(definitions)) = document.get_mut("$defs") {
        retain_members(definitions, &|name, _| !names.contains(name));
    }
}

fn is_common_format(name: &Value) -> bool {
    name.as_str()
        .is_some_and(|name| Format::from_name(name).is_some() || COMMON_FORMATS.contains(&name))
}

/// Returns whether a strict validator accepts this keyword of `schema`.
fn is_standard(keyword: &str, schema: &Value) -> bool {
    let has = |keyword: &str| schema.get(keyword).is_some();
    match keyword {
        CONTEXT => false,
        // These have no effect without their partner, which a strict validator reports as an error.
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
