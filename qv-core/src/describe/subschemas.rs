//! Finds the subschemas of a schema.

use serde_json::Value;

use super::extension::CONTEXT;
use super::scalar::Object;

/// How a keyword holds subschemas.
#[derive(Clone, Copy, PartialEq)]
pub enum Nesting {
    /// The value is one schema, as with `items`.
    One,
    /// The value is an array of schemas, as with `anyOf`.
    List,
    /// The value is an object of schemas, as with `properties`.
    Named,
}

/// Returns how a keyword holds subschemas, or `None` if it holds none.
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

/// Calls `visit` on `schema` and on every subschema that is an object, parents first.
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
