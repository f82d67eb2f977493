//! Rearranges finished object schemas, for clients that want `properties` at the root.

use serde_json::{Value, json};

use super::edit::{Edit, Object};

/// Whether a schema is an object schema that [`merge_object`] can merge without losing a
/// constraint.
pub fn is_plain_object(schema: &Value) -> bool {
    let plain = ["type", "title", "description", "properties", "required", "additionalProperties"];
    let Value::Object(keywords) = schema else { return false };
    schema["type"] == "object" && keywords.keys().all(|keyword| plain.contains(&keyword.as_str()))
}

/// Adds the properties of `other`, a flattened struct or map, to those of `schema`.
pub fn merge_object(schema: &mut Object, other: &Value) {
    if let Value::Object(other_properties) = &other["properties"]
        && let Value::Object(properties) = schema.entry("properties").or_insert(json!({}))
    {
        for (name, property) in other_properties {
            properties.entry(name).or_insert_with(|| property.clone());
        }
    }
    if let Value::Array(other_required) = &other["required"]
        && let Value::Array(required) = schema.entry("required").or_insert(json!([]))
    {
        for name in other_required {
            if !required.contains(name) {
                required.push(name.clone());
            }
        }
    }
    // A flattened struct never sees the keys that it does not know, so it cannot reject them.
    if let Some(additional) = other.get("additionalProperties")
        && *additional != false
    {
        schema.entry("additionalProperties").or_insert_with(|| additional.clone());
    }
}

/// Moves the properties that all branches of an `anyOf` share up into the schema itself.
pub(super) fn hoist_shared_properties(schema: &mut Object) {
    let Some(Value::Array(branches)) = schema.get_mut("anyOf") else { return };
    let mut shared = Object::new();
    let mut required = Vec::new();
    if let Value::Object(candidates) = &branches[0]["properties"] {
        for (name, property) in candidates {
            if !branches.iter().all(|branch| branch["properties"].get(name) == Some(property)) {
                continue;
            }
            shared.insert(name.clone(), property.clone());
            if branches.iter().all(|branch| requires(branch, name)) {
                required.push(Value::from(name.as_str()));
            }
        }
    }
    for branch in branches.iter_mut().filter_map(Value::as_object_mut) {
        remove_hoisted(branch, &shared, &required);
    }
    schema.set("type", "object");
    if !shared.is_empty() {
        schema.set("properties", shared);
    }
    if !required.is_empty() {
        schema.set("required", required);
    }
}

/// Removes from a branch the properties and the required keys that its parent now has.
fn remove_hoisted(branch: &mut Object, shared: &Object, required: &[Value]) {
    // These keywords do not see the parent's properties, so such a branch must keep its own.
    if branch.contains_key("additionalProperties") || branch.contains_key("unevaluatedProperties") {
        return;
    }
    if let Some(Value::Object(properties)) = branch.get_mut("properties") {
        properties.retain(|name, _| !shared.contains_key(name));
    }
    if let Some(Value::Array(names)) = branch.get_mut("required") {
        names.retain(|name| !required.contains(name));
    }
    remove_empty_required(branch);
}

/// Removes `"required": []`.
pub(super) fn remove_empty_required(schema: &mut Object) {
    if schema.get("required").and_then(Value::as_array).is_some_and(Vec::is_empty) {
        schema.unset("required");
    }
}

fn requires(schema: &Value, name: &str) -> bool {
    schema["required"].as_array().is_some_and(|names| names.iter().any(|known| known == name))
}
