//! Finds the subschemas of a schema.

use serde_json::Value;

use super::edit::Object;
use super::extension::CONTEXT;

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
        match (holds(keyword), value) {
            (Some(Nesting::One), Value::Object(child)) => each_schema(child, visit),
            (Some(Nesting::List), Value::Array(children)) => {
                for child in children {
                    if let Value::Object(child) = child {
                        each_schema(child, visit);
                    }
                }
            }
            (Some(Nesting::Named), Value::Object(children)) => {
                for (_, child) in children {
                    if let Value::Object(child) = child {
                        each_schema(child, visit);
                    }
                }
            }
            _ => {}
        }
    }
}
