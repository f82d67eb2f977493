//! Replaces each `$ref` with the schema that it points to, for a server that ignores references.

use serde_json::Value;

use crate::schema::document::{self, Object, each_schema, entries, list, remove_member};

/// The most text that inlining may add. Definitions that each use the next one twice would
/// otherwise grow exponentially.
const MAX_ADDED_BYTES: usize = 256 * 1024;

/// The longest location, in segments, at which a definition is still inlined.
const MAX_DEPTH: usize = 64;

/// A reference that has been replaced.
struct Expansion {
    /// The location of the schema that had the reference, followed by a slash.
    inside: String,
    reference: String,
}

/// Inlines the definitions of a schema, and removes `$defs` if nothing refers to it any more.
///
/// A reference stays if it is recursive, or if the schema would become too large.
pub fn inline_definitions(root: &mut Value) {
    let original = root.clone();
    let Some(members) = root.as_object_mut() else { return };
    remove_member(members, "$defs");

    let mut enclosing = vec![Expansion { inside: "#/".to_owned(), reference: "#".to_owned() }];
    let mut added_bytes = 0;
    let mut needs_definitions = false;
    // Parents are visited first, so the references inside an inlined definition are visited too.
    each_schema(root, "#", &mut |schema, location| {
        let inside = format!("{location}/");
        enclosing.retain(|expansion| inside.starts_with(&expansion.inside));
        // A definition may itself be a reference.
        while let Some(Value::String(reference)) = schema.get("$ref").cloned() {
            let target = document::target(&original, &reference);
            let is_recursive = enclosing.iter().any(|outer| outer.reference == reference);
            let is_too_large =
                added_bytes > MAX_ADDED_BYTES || location.matches('/').count() > MAX_DEPTH;
            if is_recursive || is_too_large || !target.is_object() {
                needs_definitions |= reference != "#";
                // Without a type, the server would show the model nothing about this value.
                if let Some(types) = target.get("type") {
                    schema.entry("type").or_insert_with(|| types.clone());
                }
                return;
            }
            added_bytes += target.to_string().len();
            enclosing.push(Expansion { inside: inside.clone(), reference });
            remove_member(schema, "$ref");
            merge_definition(schema, target);
        }
    });
    if needs_definitions {
        root["$defs"] = original["$defs"].clone();
    }
}

/// Adds the keywords of a definition to the schema that referred to it. Where both have a keyword
/// that cannot be combined, the schema's own stays. The contract enforces both in any case.
fn merge_definition(schema: &mut Object, definition: &Value) {
    for (keyword, value) in entries(definition) {
        match (keyword.as_str(), schema.get_mut(keyword)) {
            (_, None) => {
                schema.insert(keyword.clone(), value.clone());
            }
            ("description", Some(Value::String(own))) if let Some(more) = value.as_str() => {
                own.push('\n');
                own.push_str(more);
            }
            ("properties", Some(Value::Object(own))) => {
                for (name, property) in entries(value) {
                    own.entry(name).or_insert_with(|| property.clone());
                }
            }
            ("required", Some(Value::Array(own))) => {
                let own_count = own.len();
                for key in list(value) {
                    if !own[..own_count].contains(key) {
                        own.push(key.clone());
                    }
                }
            }
            _ => {}
        }
    }
}
