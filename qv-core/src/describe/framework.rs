//! The schema that frameworks get through `JsonSchema`.
//!
//! They pass it to a model as it is. So it words the rules, and has no bound that providers refuse.

use schemars::{Schema, SchemaGenerator};
use serde_json::Value;

use super::about::describe_further;
use super::extension::{self, CONSTRAINTS, METHODS};
use super::generate::Generator;
use super::scalar::{Object, drop_huge_bounds, object};
use super::subschemas::each_schema;
use super::types::{Describe, Extensions};
use crate::rule;
use crate::violation::{parse_pointer, to_pointer};

/// The schema of one type within a schemars document, which keeps the definitions.
pub fn embed(
    describe: Describe,
    generator: &mut SchemaGenerator,
    extensions: Extensions,
) -> Schema {
    let mut schema = Generator::within(generator, extensions).definition(describe);
    each_schema(&mut schema, &mut |schema| {
        drop_huge_bounds(schema);
        word_invariants(schema);
        if extensions == Extensions::Dropped {
            schema.retain(|name, _| !extension::ALL.contains(&name.as_str()));
        }
    });
    // MCP takes a tool only if its root says that it is an object.
    if let Some(Value::Array(branches)) = schema.get("anyOf")
        && branches.iter().all(|branch| branch["type"] == "object")
    {
        schema.entry("type").or_insert("object".into());
    }
    schema.into()
}

/// The entry of `qv:methods` that stands for an entry of `qwed:constraints`.
pub(super) fn rule_as_method(entry: &Value) -> Object {
    let (keys, words) = rule(entry);
    let text = entry.as_str().or(entry["rule"].as_str());
    object([
        ("name", entry["name"].as_str().or(text).into()),
        ("description", words.into()),
        ("pointer", to_pointer(keys.first()).into()),
    ])
}

/// Each goes on a field, because frameworks drop the description of the root.
fn word_invariants(schema: &mut Object) {
    let entries = |keyword| schema.get(keyword).and_then(Value::as_array).into_iter().flatten();
    let worded: Vec<_> =
        entries(CONSTRAINTS).map(rule).chain(entries(METHODS).map(method)).collect();
    for (keys, line) in worded {
        describe_further(subject(schema, &keys), &format!("Rule: {line}"));
    }
    let methods = schema.get_mut(METHODS).and_then(Value::as_array_mut).into_iter().flatten();
    for method in methods.filter_map(Value::as_object_mut) {
        method.retain(|option, _| option != "pointer");
    }
}

/// The first key of the place that an entry points at.
fn pointed_at(entry: &Value) -> Vec<String> {
    let keys = entry["pointer"].as_str().and_then(parse_pointer);
    keys.into_iter().flatten().take(1).collect()
}

/// The keys that a rule could be worded at, the best first, and its words.
fn rule(entry: &Value) -> (Vec<String>, String) {
    let text = entry.as_str().or(entry["rule"].as_str()).unwrap_or_default();
    let mut keys = pointed_at(entry);
    if let Ok(expr) = rule::parse(text) {
        keys.extend(
            expr.paths()
                .filter(|(_, path)| path.is_own())
                .filter_map(|(_, path)| path.keys().next().map(str::to_owned)),
        );
    }
    let mut words = text.to_owned();
    words.extend(
        entry["message"]
            .as_str()
            .or(entry["template"].as_str())
            .map(|message| format!(" (otherwise: {message})")),
    );
    words.extend((entry["severity"] == "warning").then_some(" (only a warning)"));
    (keys, words)
}

fn method(entry: &Value) -> (Vec<String>, String) {
    let words = entry["description"].as_str().or(entry["name"].as_str());
    (pointed_at(entry), words.unwrap_or_default().to_owned())
}

/// The property with one of `keys`, or else any, or else the schema itself.
fn subject<'s>(schema: &'s mut Object, keys: &[String]) -> &'s mut Object {
    let properties = schema.get("properties").and_then(Value::as_object);
    let key = properties.and_then(|properties| {
        let is_described = |key: &&String| properties.get(*key).is_some_and(Value::is_object);
        keys.iter().chain(properties.keys()).find(is_described).cloned()
    });
    let Some(key) = key else { return schema };
    let property = schema["properties"][&key].as_object_mut();
    property.unwrap_or_else(|| unreachable!("the property was found to be an object"))
}
