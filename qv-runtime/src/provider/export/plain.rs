//! Draft 2020-12 with nothing added, as a strict validator wants it.

use qv_core::keyword::{Bound, Format};
use serde_json::Value;

use crate::review::phrase;
use crate::schema::document::{each_schema, holds};

const STANDARD: [&str; 28] = [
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

/// `root_is_object` adds the `type` that a root may have only by implication.
pub fn plain(mut document: Value, root_is_object: bool) -> Value {
    each_schema(&mut document, "#", &mut |schema, _| {
        let (source, mut moved) = (schema.clone(), Vec::new());
        let has = |keyword: &str| source.contains_key(keyword);
        schema.retain(|keyword, value| match keyword.as_str() {
            "format" => {
                let is_known = value.as_str().is_some_and(|name| {
                    Format::from_name(name).is_some() || COMMON_FORMATS.contains(&name)
                });
                moved.extend(phrase::constraint(keyword, value).filter(|_| !is_known));
                is_known
            }
            // Alone these mean nothing, and a strict validator calls that a mistake.
            "then" | "else" => has("if"),
            "if" => has("then") || has("else"),
            "minContains" | "maxContains" => has("contains"),
            other => {
                STANDARD.contains(&other)
                    || holds(other).is_some()
                    || Bound::ALL.iter().any(|bound| bound.keyword() == other)
            }
        });
        phrase::describe(schema, &moved, &source);
    });
    if root_is_object {
        document["type"] = "object".into();
    }
    document
}
