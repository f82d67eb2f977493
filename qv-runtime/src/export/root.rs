//! Makes the root of a schema a plain object.
//!
//! [`wrap_in_object`] is for a root that is not an object at all. The other functions remove
//! `allOf` and `anyOf` from the root of an MCP tool's schema, because MCP clients hand that schema
//! to providers, and some providers refuse those keywords there. The schema may be less strict
//! afterwards, but the contract still checks everything.

use qv_core::describe::extension::ALIASES;
use qv_core::describe::{is_plain_object, merge_object};
use serde_json::{Value, json};

use super::profile::WRAPPER_KEY;
use crate::schema::document::{
    Object, each_schema, entries, list, remove_member, retain_items, retain_members, safe_name,
    target,
};

/// Returns the schema of a closed object whose only key, [`WRAPPER_KEY`], holds the old root.
///
/// For example, `{"type": "string"}` becomes:
///
/// ```json
/// {
///   "type": "object",
///   "properties": { "value": { "type": "string" } },
///   "required": ["value"],
///   "additionalProperties": false
/// }
/// ```
pub fn wrap_in_object(mut root: Value) -> Value {
    // `#` will refer to the wrapper, so a root that refers to itself has to move into `$defs`.
    let mut name = safe_name(root["title"].as_str().unwrap_or("Root"));
    while root["$defs"].get(&name).is_some() {
        name.push('_');
    }
    let reference = format!("#/$defs/{name}");
    let mut is_recursive = false;
    each_schema(&mut root, "#", &mut |schema, _| {
        if let Some(target) = schema.get_mut("$ref")
            && *target == "#"
        {
            *target = reference.as_str().into();
            is_recursive = true;
        }
    });

    let Value::Object(root) = root else { return root };
    let mut outer = Object::new();
    let mut inner = Object::new();
    for (key, value) in root {
        if matches!(key.as_str(), "$schema" | "$id" | "$defs" | "title") {
            outer.insert(key, value);
        } else {
            inner.insert(key, value);
        }
    }
    let mut inner = Value::from(inner);
    if is_recursive {
        let definitions = outer.entry("$defs").or_insert(json!({}));
        definitions[name] = inner;
        inner = json!({ "$ref": reference });
    }
    let mut outer = Value::from(outer);
    outer["type"] = "object".into();
    outer["properties"] = json!({ WRAPPER_KEY: inner });
    outer["required"] = json!([WRAPPER_KEY]);
    outer["additionalProperties"] = false.into();
    outer
}

/// Returns whether the root is an object with a flattened `Option`.
///
/// Such a root is a union of objects, one of which has only the properties that all of them share.
pub fn has_optional_members(document: &Value) -> bool {
    let root = follow_references(document, document);
    let branches = list(&root["anyOf"]);
    let is_object = |branch: &Value| branch["type"] == "object" && branch["properties"].is_object();
    let is_shared = |(name, property): (&String, &Value)| {
        *property == false || branches.iter().all(|other| other["properties"][name] == *property)
    };
    root.get("properties").is_none()
        && branches.iter().all(is_object)
        && branches.iter().any(|branch| entries(&branch["properties"]).all(is_shared))
}

/// Returns the schema at the end of a chain of references.
fn follow_references<'d>(document: &'d Value, mut schema: &'d Value) -> &'d Value {
    // The bound ends the loop if the references form a cycle.
    for _ in 0..=entries(&document["$defs"]).len() {
        let Some(reference) = schema["$ref"].as_str() else { break };
        schema = target(document, reference);
    }
    schema
}

/// Removes the aliases of the root's keys, so that each key has one name.
///
/// This reads qv's extension keywords, so it must run before they are removed.
pub fn drop_aliases(document: &mut Value) {
    inline_reference(document);
    let Value::Object(root) = document else { return };
    drop_aliases_of(root);
    if let Some(Value::Array(branches)) = root.get_mut("anyOf") {
        for branch in branches {
            if let Value::Object(branch) = branch {
                drop_aliases_of(branch);
            }
        }
    }
}

/// Replaces the root's `$ref` with the keywords of its target, unless the two share a keyword.
///
/// They may both have a title and a description. The root then keeps its own.
fn inline_reference(document: &mut Value) {
    for _ in 0..entries(&document["$defs"]).len() {
        let Some(reference) = document["$ref"].as_str() else { return };
        let Value::Object(definition) = target(document, reference).clone() else { return };
        let Value::Object(root) = document else { return };
        let may_repeat = |keyword: &str| matches!(keyword, "$ref" | "title" | "description");
        if definition.keys().any(|keyword| root.contains_key(keyword) && !may_repeat(keyword)) {
            return;
        }
        remove_member(root, "$ref");
        for (keyword, value) in definition {
            root.entry(keyword).or_insert(value);
        }
    }
}

/// Removes the aliases from one object's schema.
fn drop_aliases_of(schema: &mut Object) {
    let Some(Value::Object(aliases)) = schema.get(ALIASES).cloned() else { return };
    remove_member(schema, ALIASES);
    for keyword in ["properties", "dependentSchemas"] {
        if let Some(Value::Object(by_key)) = schema.get_mut(keyword) {
            retain_members(by_key, &|key, _| !aliases.contains_key(key));
        }
    }
    let mut required = Vec::new();
    if let Some(Value::Array(members)) = schema.get_mut("allOf") {
        for member in std::mem::take(members) {
            match required_aliased_key(&member, &aliases) {
                Some(name) => required.push(name.clone()),
                None => members.push(member),
            }
        }
    }
    merge_object(schema, &json!({ "required": required }));
}

/// If `schema` requires either a key or one of its aliases, returns that key.
///
/// For `{"anyOf": [{"required": ["color"]}, {"required": ["colour"]}]}`, where `colour` is an alias
/// of `color`, the result is `"color"`.
fn required_aliased_key<'s>(schema: &'s Value, aliases: &Object) -> Option<&'s Value> {
    let (first, others) = list(&schema["anyOf"]).split_first()?;
    let name = first["required"].get(0)?;
    let is_alias = |other: &Value| {
        other["required"][0].as_str().and_then(|alias| aliases.get(alias)) == Some(name)
    };
    others.iter().all(is_alias).then_some(name)
}

/// Merges the schemas of flattened fields into the root.
///
/// This runs after the rules have been moved into descriptions.
pub fn merge_members(document: &mut Value) {
    let is_union = has_optional_members(document);
    let mut merged = Vec::new();
    let mut unmerged = Vec::new();
    for member in list(&document["allOf"]) {
        let definition = follow_references(document, member);
        if is_plain_object(definition) {
            merged.push(definition.clone());
        } else {
            unmerged.push(member.clone());
        }
    }
    let Value::Object(root) = document else { return };
    root.insert("allOf".to_owned(), unmerged.into());
    if is_union && let Some(Value::Array(branches)) = root.get("anyOf").cloned() {
        remove_member(root, "anyOf");
        merge_branches(root, &branches);
    }
    for member in &merged {
        merge_object(root, member);
    }
    drop_empty_keywords(document);
}

/// Removes the keywords that merging or dropping aliases may have left empty.
fn drop_empty_keywords(document: &mut Value) {
    each_schema(document, "#", &mut |schema, _| {
        retain_members(schema, &|keyword, value| match keyword {
            "required" | "allOf" => *value != json!([]),
            "dependentSchemas" => *value != json!({}),
            _ => true,
        });
    });
}

/// Gives `root` the properties of all branches, and requires the keys that every branch requires.
fn merge_branches(root: &mut Object, branches: &[Value]) {
    merge_descriptions(root, branches);
    root.insert("properties".to_owned(), merged_properties(branches).into());

    let mut required = list(&branches[0]["required"]).to_vec();
    retain_items(&mut required, &|name| {
        branches.iter().all(|branch| list(&branch["required"]).contains(name))
    });
    root.insert("required".to_owned(), required.into());

    let keyword = "additionalProperties";
    if let Some(first) = branches[0].get(keyword)
        && branches.iter().all(|branch| branch.get(keyword) == Some(first))
    {
        root.insert(keyword.to_owned(), first.clone());
    }
}

/// Appends each distinct description of the branches to the root's own.
fn merge_descriptions(root: &mut Object, branches: &[Value]) {
    let mut lines = Vec::new();
    if let Some(text) = root.get("description").and_then(Value::as_str) {
        lines.push(text);
    }
    for branch in branches {
        if let Some(text) = branch["description"].as_str()
            && !lines.contains(&text)
        {
            lines.push(text);
        }
    }
    if !lines.is_empty() {
        root.insert("description".to_owned(), lines.join("\n").into());
    }
}

/// Returns the properties of all branches. Where branches disagree, the property is an `anyOf`.
fn merged_properties(branches: &[Value]) -> Object {
    // First map each name to the list of its distinct schemas.
    let mut properties = Object::new();
    for branch in branches {
        for (name, schema) in entries(&branch["properties"]) {
            if *schema == false {
                continue;
            }
            if let Value::Array(schemas) = properties.entry(name).or_insert(json!([]))
                && !schemas.contains(schema)
            {
                schemas.push(schema.clone());
            }
        }
    }
    for schemas in properties.values_mut() {
        *schemas = match list(schemas) {
            [only] => only.clone(),
            several => json!({ "anyOf": several }),
        };
    }
    properties
}
