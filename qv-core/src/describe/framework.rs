//! Writes the schema that frameworks get through schemars' `JsonSchema` trait.
//!
//! A framework passes the schema to a model unchanged. So the rules are also written into the
//! descriptions, and bounds that providers reject are left out.

use schemars::{Schema, SchemaGenerator};
use serde_json::Value;

use super::about::append_description;
use super::edit::{Edit, Object, object};
use super::extension::{self, CONSTRAINTS, METHODS};
use super::generate::Generator;
use super::scalar::drop_huge_bounds;
use super::subschemas::each_schema;
use super::types::{Describe, Extensions};
use crate::rule;
use crate::violation::{parse_pointer, to_pointer};

/// Returns the schema of one type within a schemars document. The definitions that it refers to are
/// stored in `generator`.
pub fn embed(
    describe: Describe,
    generator: &mut SchemaGenerator,
    extensions: Extensions,
) -> Schema {
    let mut schema = Generator::within(generator, extensions).definition(describe);
    each_schema(&mut schema, &mut |schema| {
        drop_huge_bounds(schema);
        describe_invariants(schema);
        if extensions == Extensions::Dropped {
            schema.retain(|name, _| !extension::ALL.contains(&name.as_str()));
        }
    });
    // MCP accepts a tool only if the root of its schema has `"type": "object"`.
    if let Some(Value::Array(branches)) = schema.get("anyOf")
        && branches.iter().all(|branch| branch["type"] == "object")
    {
        schema.entry("type").or_insert("object".into());
    }
    schema.into()
}

/// Converts an entry of `qwed:constraints` into an entry of `qv:methods`, for a rule that cannot be
/// run from the schema alone.
pub(super) fn rule_as_method(entry: &Value) -> Object {
    let InvariantNote { keys, text } = InvariantNote::of_rule(entry);
    let name = entry["name"].as_str().or(rule_source(entry));
    let mut method = object("name", name);
    method.set("description", text);
    method.set("pointer", to_pointer(keys.first()));
    method
}

/// Appends a `Rule: …` line to a description for each invariant of `schema`.
///
/// The line goes on a property where possible, because frameworks drop the root's description.
fn describe_invariants(schema: &mut Object) {
    let mut notes = Vec::new();
    if let Some(Value::Array(rules)) = schema.get(CONSTRAINTS) {
        notes.extend(rules.iter().map(InvariantNote::of_rule));
    }
    if let Some(Value::Array(methods)) = schema.get(METHODS) {
        notes.extend(methods.iter().map(InvariantNote::of_method));
    }
    for InvariantNote { keys, text } in notes {
        append_description(schema_for_note(schema, &keys), &format!("Rule: {text}"));
    }

    // A method's `pointer` was only there to place its note.
    if let Some(Value::Array(methods)) = schema.get_mut(METHODS) {
        for method in methods.iter_mut().filter_map(Value::as_object_mut) {
            method.unset("pointer");
        }
    }
}

/// An invariant as text for a description.
struct InvariantNote {
    /// The properties whose description could hold the text, best first.
    keys: Vec<String>,
    text: String,
}

impl InvariantNote {
    fn of_rule(entry: &Value) -> InvariantNote {
        let source = rule_source(entry).unwrap_or_default();

        let mut keys = first_pointer_key(entry);
        if let Ok(expr) = rule::parse_any_length(source) {
            for (_, path) in expr.paths() {
                if path.is_own()
                    && let Some(key) = path.keys().next()
                {
                    keys.push(key.to_owned());
                }
            }
        }

        let mut text = source.to_owned();
        if let Some(message) = entry["message"].as_str().or(entry["template"].as_str()) {
            text += &format!(" (otherwise: {message})");
        }
        if entry["severity"] == "warning" {
            text += " (only a warning)";
        }
        InvariantNote { keys, text }
    }

    fn of_method(entry: &Value) -> InvariantNote {
        let text = entry["description"].as_str().or(entry["name"].as_str()).unwrap_or_default();
        InvariantNote { keys: first_pointer_key(entry), text: text.to_owned() }
    }
}

/// Returns the expression of a rule, whose entry is either a string or an object with a `rule`.
fn rule_source(entry: &Value) -> Option<&str> {
    entry.as_str().or(entry["rule"].as_str())
}

/// Returns the first key of an entry's `pointer`, as a list that is empty if there is none.
fn first_pointer_key(entry: &Value) -> Vec<String> {
    let mut keys = entry["pointer"].as_str().and_then(parse_pointer).unwrap_or_default();
    keys.truncate(1);
    keys
}

/// Chooses the schema whose description gets a note: the first property that `keys` names, or else
/// any property, or else `schema` itself.
fn schema_for_note<'s>(schema: &'s mut Object, keys: &[String]) -> &'s mut Object {
    let Some(Value::Object(properties)) = schema.get("properties") else { return schema };
    // The schemas `true` and `false` have no room for a description.
    let is_object = |key: &&String| properties.get(*key).is_some_and(Value::is_object);
    let Some(key) = keys.iter().chain(properties.keys()).find(is_object).cloned() else {
        return schema;
    };
    let property = schema["properties"][&key].as_object_mut();
    property.unwrap_or_else(|| unreachable!("the property was found to be an object"))
}
