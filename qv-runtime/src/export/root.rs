//! Makes the root of a tool's schema a plain object.
//!
//! MCP clients hand that schema to providers, and some of those refuse `allOf` and `anyOf` at the
//! root. The schema may say less afterwards. The contract still checks everything.

use qv_core::describe::extension::ALIASES;
use qv_core::describe::{is_plain_object, merge_object};
use serde_json::{Value, json};

use crate::schema::document::{Object, each_schema, entries, list, target};

/// Whether the root is an object with a flattened `Option`: a union of objects, one of which has
/// only the properties that all have.
pub fn has_optional_members(document: &Value) -> bool {
    let root = followed(document, document);
    let branches = list(&root["anyOf"]);
    let is_object = |branch: &Value| branch["type"] == "object" && branch["properties"].is_object();
    let is_shared = |(name, property): (&String, &Value)| {
        *property == false || branches.iter().all(|other| other["properties"][name] == *property)
    };
    root.get("properties").is_none()
        && branches.iter().all(is_object)
        && branches.iter().any(|branch| entries(&branch["properties"]).all(is_shared))
}

/// The schema at the end of a chain of references.
fn followed<'d>(document: &'d Value, mut schema: &'d Value) -> &'d Value {
    for _ in 0..=entries(&document["$defs"]).count() {
        let Some(reference) = schema["$ref"].as_str() else { break };
        schema = target(document, reference);
    }
    schema
}

/// Leaves the root with one spelling of each key. It needs qv's own keywords.
pub fn drop_aliases(document: &mut Value) {
    inline_reference(document);
    let Value::Object(root) = document else { return };
    drop_aliases_of(root);
    if let Some(Value::Array(branches)) = root.get_mut("anyOf") {
        for branch in branches.iter_mut().filter_map(Value::as_object_mut) {
            drop_aliases_of(branch);
        }
    }
}

/// Copies the definition that the root refers to into the root, if they say different things.
fn inline_reference(document: &mut Value) {
    for _ in 0..entries(&document["$defs"]).count() {
        let Some(reference) = document["$ref"].as_str() else { return };
        let Value::Object(definition) = target(document, reference).clone() else { return };
        let Value::Object(root) = document else { return };
        let may_repeat = |keyword: &str| matches!(keyword, "$ref" | "title" | "description");
        if definition.keys().any(|keyword| root.contains_key(keyword) && !may_repeat(keyword)) {
            return;
        }
        root.retain(|keyword, _| keyword != "$ref");
        for (keyword, value) in definition {
            root.entry(keyword).or_insert(value);
        }
    }
}

fn drop_aliases_of(schema: &mut Object) {
    let Some(Value::Object(aliases)) = schema.get(ALIASES).cloned() else { return };
    schema.retain(|keyword, _| keyword != ALIASES);
    for keyword in ["properties", "dependentSchemas"] {
        if let Some(Value::Object(by_key)) = schema.get_mut(keyword) {
            by_key.retain(|key, _| !aliases.contains_key(key));
        }
    }
    let mut required = Vec::new();
    if let Some(Value::Array(demands)) = schema.get_mut("allOf") {
        demands.retain(|demand| {
            let name = demanded_name(demand, &aliases);
            required.extend(name.cloned());
            name.is_none()
        });
    }
    merge_object(schema, &json!({ "required": required }));
}

/// The key, if `demand` asks for any one of its spellings.
fn demanded_name<'d>(demand: &'d Value, aliases: &Object) -> Option<&'d Value> {
    let (first, others) = list(&demand["anyOf"]).split_first()?;
    let name = first["required"].get(0)?;
    let is_alias = |other: &Value| {
        other["required"][0].as_str().and_then(|alias| aliases.get(alias)) == Some(name)
    };
    others.iter().all(is_alias).then_some(name)
}

/// Merges what is flattened into the root. It comes after the rules have been put into words.
pub fn merge_members(document: &mut Value) {
    let is_union = has_optional_members(document);
    let mut merged = Vec::new();
    let mut unmerged = Vec::new();
    for member in list(&document["allOf"]) {
        let definition = followed(document, member);
        if is_plain_object(definition) {
            merged.push(definition.clone());
        } else {
            unmerged.push(member.clone());
        }
    }
    let Value::Object(root) = document else { return };
    root.insert("allOf".to_owned(), unmerged.into());
    if is_union && let Some(Value::Array(branches)) = root.get("anyOf").cloned() {
        root.retain(|keyword, _| keyword != "anyOf");
        merge_branches(root, &branches);
    }
    for member in &merged {
        merge_object(root, member);
    }
    each_schema(document, "#", &mut |schema, _| {
        schema.retain(|keyword, value| match keyword.as_str() {
            "required" | "allOf" => *value != json!([]),
            "dependentSchemas" => *value != json!({}),
            _ => true,
        });
    });
}

/// Gives `root` the properties of all branches, and requires those that all require.
fn merge_branches(root: &mut Object, branches: &[Value]) {
    let mut choices = Object::new();
    let mut description = Vec::from_iter(root.get("description").and_then(Value::as_str));
    for branch in branches {
        for (name, property) in entries(&branch["properties"]) {
            if *property != false
                && let Value::Array(known) = choices.entry(name).or_insert(json!([]))
                && !known.contains(property)
            {
                known.push(property.clone());
            }
        }
        if let Some(text) = branch["description"].as_str()
            && !description.contains(&text)
        {
            description.push(text);
        }
    }
    if !description.is_empty() {
        root.insert("description".to_owned(), description.join("\n").into());
    }
    for property in choices.values_mut() {
        *property = match list(property) {
            [only] => only.clone(),
            several => json!({ "anyOf": several }),
        };
    }
    let mut required = list(&branches[0]["required"]).to_vec();
    required.retain(|name| branches.iter().all(|branch| list(&branch["required"]).contains(name)));
    root.insert("properties".to_owned(), choices.into());
    root.insert("required".to_owned(), required.into());
    let rest = "additionalProperties";
    if let Some(first) = branches[0].get(rest)
        && branches.iter().all(|branch| branch.get(rest) == Some(first))
    {
        root.insert(rest.to_owned(), first.clone());
    }
}
