//! The schemas inside a schema.

use serde_json::Value;

use super::extension::CONTEXT;
use super::scalar::Object;

/// How a keyword holds subschemas.
#[derive(Clone, Copy, PartialEq)]
pub enum Nesting {
    One,
    List,
    Named,
}

pub fn holds(keyword: &str) -> Option<Nesting> {
    Some(match keyword {
        "items"
        | "contains"
        | "additionalProperties"
        | "propertyNames"
        | "not"
        | "if"
        | "then"
        | "else" => Nesting::One,
        "unevaluatedItems" | "unevaluatedProperties" | CONTEXT => Nesting::One,
        "prefixItems" | "allOf" | "anyOf" | "oneOf" => Nesting::List,
        "properties" | "patternProperties" | "dependentSchemas" | "$defs" => Nesting::Named,
        _ => return None,
    })
}

/// Calls `visit` on each schema that is an object, parents first.
pub(super) fn each_schema(schema: &mut Object, visit: &mut dyn FnMut(&mut Object)) {
    visit(schema);
    for (keyword, value) in schema {
        let children: Vec<_> = match (holds(keyword), value) {
            (Some(Nesting::One), child) => vec![child],
            (Some(Nesting::List), Value::Array(children)) => children.iter_mut().collect(),
            (Some(Nesting::Named), Value::Object(children)) => children.values_mut().collect(),
            _ => continue,
        };
        for child in children.into_iter().filter_map(Value::as_object_mut) {
            each_schema(child, visit);
        }
    }
}
