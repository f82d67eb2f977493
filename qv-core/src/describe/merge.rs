//! Rearranges finished object schemas, for clients that want `properties` at the root.

use serde_json::{Value, json};

use super::scalar::Object;

/// Whether a schema says nothing that [`merge_object`] would lose.
pub fn is_plain_object(schema: &Value) -> bool {
    let plain = ["type", "title", "description", "properties", "required", "additionalProperties"];
    let Value::Object(keywords) = schema else { return false };
    schema["type"] == "object" && keywords.keys().all(|keyword| plain.contains(&keyword.as_str()))
}

/// Adds the properties of `other`, a flattened struct or map, to those of `schema`.
pub fn merge_object(schema: &mut Object, other: &Value) {
    if let Value::Object(more) = &other["properties"]
        && let Value::Object(properties) = schema.entry("properties").or_insert(json!({}))
    {
        for (name, property) in more {
            properties.entry(name).or_insert_with(|| property.clone());
        }
    }
    if let Value::Array(more) = &other["required"]
        && let Value::Array(required) = schema.entry("required").or_insert(json!([]))
    {
        for name in more {
            if !required.contains(name) {
                required.push(name.clone());
            }
        }
    }
    // A flattened struct never sees the keys that it does not know, so it cannot refuse them.
    if let Some(rest) = other.get("additionalProperties").filter(|rest| **rest != false) {
        schema.entry("additionalProperties").or_insert_with(|| rest.clone());
    }
}

/// Moves the properties that all branches of an `anyOf` share to the schema itself.
pub(super) fn lift_shared_properties(schema: &mut Object) {
    let Some(Value::Array(branches)) = schema.get_mut("anyOf") else { return };
    let mut shared = Object::new();
    let mut required = Vec::new();
    for (name, property) in branches[0]["properties"].as_object().into_iter().flatten() {
        if branches.iter().all(|branch| branch["properties"].get(name) == Some(property)) {
            shared.insert(name.clone(), property.clone());
            if branches.iter().all(|branch| requires(branch, name)) {
                required.push(Value::from(name.as_str()));
            }
        }
    }
    for branch in branches.iter_mut().filter_map(Value::as_object_mut) {
        // These keywords see only the properties beside them.
        if branch.contains_key("additionalProperties")
            || branch.contains_key("unevaluatedProperties")
        {
            continue;
        }
        if let Some(Value::Object(properties)) = branch.get_mut("properties") {
            properties.retain(|name, _| !shared.contains_key(name));
        }
        if let Some(Value::Array(names)) = branch.get_mut("required") {
            names.retain(|name| !required.contains(name));
        }
        branch.retain(|keyword, value| !(keyword == "required" && *value == json!([])));
    }
    schema.insert("type".to_owned(), "object".into());
    if !shared.is_empty() {
        schema.insert("properties".to_owned(), shared.into());
    }
    if !required.is_empty() {
        schema.insert("required".to_owned(), required.into());
    }
}

fn requires(schema: &Value, name: &str) -> bool {
    schema["required"].as_array().is_some_and(|names| names.iter().any(|known| known == name))
}
