//! The schemas inside a schema.

use serde_json::Value;

use super::extension::CONTEXT;
use super::scalar::Object;

/// How a keyword holds subschemas.
#[derive(Clone, Copy, PartialEq)]
pub enum Holds {
    One,
    List,
    Named,
}

pub fn holds(keyword: &str) -> Option<Holds> {
    Some(match keyword {
        "items"
        | "contains"
        | "additionalProperties"
        | "propertyNames"
        | "not"
        | "if"
        | "then"
        | "else" => Holds::One,
        "unevaluatedItems" | "unevaluatedProperties" | CONTEXT => Holds::One,
        "prefixItems" | "allOf" | "anyOf" | "oneOf" => Holds::List,
        "properties" | "patternProperties" | "dependentSchemas" | "$defs" => Holds::Named,
        _ => return None,
    })
}

/// Calls `visit` on each schema that is an object, parents first.
pub(super) fn each_schema(schema: &mut Object, visit: &mut dyn FnMut(&mut Object)) {
    visit(schema);
    for (keyword, value) in schema {
        let children: Vec<_> = match (holds(keyword), value) {
            (Some(Holds::One), child) => vec![child],
            (Some(Holds::List), Value::Array(children)) => children.iter_mut().collect(),
            (Some(Holds::Named), Value::Object(children)) => children.values_mut().collect(),
            _ => continue,
        };
        for child in children.into_iter().filter_map(Value::as_object_mut) {
            each_schema(child, visit);
        }
    }
}
