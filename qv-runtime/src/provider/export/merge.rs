//! Flattens `allOf`, and a `$ref` with keywords beside it, into one schema. A provider closes every
//! object, and closed objects cannot be combined afterwards.

use qv_core::schema::keyword::{ALIASES, CONSTRAINTS, METHODS};
use serde_json::{Value, json};

use crate::error::Error;
use crate::schema::document::{self, Object, conjuncts, entries, list};

/// Deeper than this, a schema is taken to include itself.
const MAX_DEPTH: usize = 8;

/// Far more than any provider takes.
const MAX_SCHEMAS: usize = 50_000;

/// Whether a keyword only tells about a value.
pub fn is_note(keyword: &str) -> bool {
    matches!(
        keyword,
        "title"
            | "description"
            | "default"
            | "examples"
            | "$schema"
            | "$id"
            | "$defs"
            | "$comment"
            | "deprecated"
    ) || keyword == CONSTRAINTS
        || keyword.starts_with("qv:")
}

/// The schema with its aliases left out, since a model needs one spelling.
pub fn without_aliases(schema: &Value) -> Object {
    let mut out = schema.as_object().cloned().unwrap_or_default();
    let is_alias = |name: &str| schema[ALIASES].get(name).is_some();
    let required = document::required(schema);
    out.extend((!required.is_empty()).then(|| ("required".to_owned(), required.into())));
    out.insert("allOf".to_owned(), conjuncts(schema).map(|(_, part)| part.clone()).collect());
    for (keyword, value) in &mut out {
        match (keyword.as_str(), value) {
            ("properties" | "dependentSchemas", Value::Object(map)) => {
                map.retain(|name, _| !is_alias(name))
            }
            ("enum", Value::Array(values)) => {
                values.retain(|value| !value.as_str().is_some_and(is_alias))
            }
            _ => {}
        }
    }
    out.retain(|keyword, value| {
        !matches!(keyword.as_str(), "allOf" | "dependentSchemas")
            || (*value != json!([]) && *value != json!({}))
    });
    out
}

pub struct Merger<'m> {
    root: &'m Value,
    /// How many schemas have been read. Each use of a definition may read it again.
    count: usize,
}

impl<'m> Merger<'m> {
    pub fn new(root: &'m Value) -> Self {
        Merger { root, count: 0 }
    }

    /// One schema that says the same as `schema`, with no `allOf` and, if `inline`, no `$ref`.
    pub fn merged(&mut self, schema: &Value, inline: bool, path: &str) -> Result<Object, Error> {
        self.merge(schema, inline, path, 0)
    }

    fn merge(
        &mut self,
        schema: &Value,
        inline: bool,
        path: &str,
        depth: usize,
    ) -> Result<Object, Error> {
        self.count += 1;
        if self.count > MAX_SCHEMAS {
            let what = format!("written out for the provider, this has over {MAX_SCHEMAS} schemas");
            return Err(Error::unsupported(
                "$",
                what,
                "put no keyword beside a `$ref`, or split it",
            ));
        }
        let conflict = |what: &str| {
            Error::unsupported(
                path,
                format!("the provider has no `allOf`, and {what}"),
                "write the schemas as one",
            )
        };
        let mut out = without_aliases(schema);
        let mut parts = out.get("allOf").map(list).unwrap_or_default().to_vec();
        let stands_alone = |out: &Object| {
            out.keys().all(|keyword| is_note(keyword) || keyword == "$ref" || keyword == "allOf")
        };
        let keeps_reference = !inline
            && stands_alone(&out)
            && parts.len() + usize::from(out.contains_key("$ref")) == 1;
        if !keeps_reference && let Some(reference) = schema["$ref"].as_str() {
            parts.insert(0, document::target(self.root, reference).clone());
        }
        out.retain(|keyword, _| keyword != "allOf" && (keeps_reference || keyword != "$ref"));
        if depth == MAX_DEPTH && !parts.is_empty() {
            return Err(conflict("these schemas include each other too deeply"));
        }
        for part in parts {
            for (keyword, value) in self.merge(&part, !keeps_reference, path, depth + 1)? {
                let Some(own) = out.get_mut(&keyword) else {
                    out.insert(keyword, value);
                    continue;
                };
                match (keyword.as_str(), own) {
                    (_, own) if *own == value => {}
                    ("required" | CONSTRAINTS | METHODS, Value::Array(own)) => {
                        own.extend(Vec::from_iter(
                            list(&value).iter().filter(|entry| !own.contains(entry)).cloned(),
                        ))
                    }
                    ("properties", Value::Object(own)) => {
                        for (name, schema) in entries(&value) {
                            let both = own
                                .get(name)
                                .filter(|known| *known != schema)
                                .map(|known| json!({ "allOf": [known, schema] }));
                            own.insert(name.clone(), both.unwrap_or_else(|| schema.clone()));
                        }
                    }
                    (keyword, _) if is_note(keyword) => {}
                    // Either holds for every valid value, and the contract enforces both.
                    (keyword, _)
                        if keyword.starts_with("min")
                            || keyword.starts_with("max")
                            || keyword.starts_with("exclusive") => {}
                    (keyword, _) => {
                        return Err(conflict(&format!(
                            "two of these schemas have different `{keyword}`"
                        )));
                    }
                }
            }
        }
        Ok(out)
    }
}
