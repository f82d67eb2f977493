//! Helpers for schema documents in normal form.
//!
//! A schema in normal form is self-contained Draft 2020-12, in which each `$ref` points to `#` or
//! to an entry of the root's `$defs`. Derived schemas are generated in that form, and loaded
//! schemas are converted to it.

pub use qv_core::describe::{Nesting, holds};
use qv_core::violation::to_pointer;
use serde_json::{Map, Value};

pub type Object = Map<String, Value>;

// These internal keywords mark behaviour of older drafts that Draft 2020-12 cannot express. They
// are neither read from a user's schema nor exported.

/// Marks a Draft 4 schema, in which `1.0` is not an integer.
pub const DRAFT4_INTEGER: &str = "qv:draft4Integer";
/// Marks a Draft 2019-09 schema, in which an item that matches `contains` is still unevaluated.
pub const DRAFT2019_CONTAINS: &str = "qv:draft2019Contains";

/// The greatest length of the result of [`safe_name`].
const MAX_NAME_LENGTH: usize = 64;

/// Appends `keys` to a location: `#` and `["properties", "a/b"]` give `#/properties/a~1b`.
pub fn below(location: &str, keys: &[&str]) -> String {
    format!("{location}{}", to_pointer(keys))
}

/// Calls `visit` on `schema` and on each of its subschemas, parents first, with their locations.
/// Boolean schemas are skipped.
pub fn each_schema(schema: &mut Value, location: &str, visit: &mut dyn FnMut(&mut Object, &str)) {
    let Value::Object(schema) = schema else { return };
    visit(schema, location);
    for (keyword, value) in schema {
        match (holds(keyword), value) {
            (Some(Nesting::One), child) => each_schema(child, &below(location, &[keyword]), visit),
            (Some(Nesting::List), Value::Array(children)) => {
                for (index, child) in children.iter_mut().enumerate() {
                    each_schema(child, &below(location, &[keyword, &index.to_string()]), visit);
                }
            }
            (Some(Nesting::Named), Value::Object(children)) => {
                for (name, child) in children {
                    each_schema(child, &below(location, &[keyword, name]), visit);
                }
            }
            _ => {}
        }
    }
}

/// Removes the bounds that providers reject as too large, such as those of `i64` and `usize`.
pub fn drop_huge_bounds(document: &mut Value) {
    each_schema(document, "#", &mut |schema, _| qv_core::describe::drop_huge_bounds(schema));
}

/// Returns the schema that a `$ref` points to, or the schema `false` if there is none.
pub fn target<'d>(root: &'d Value, reference: &str) -> &'d Value {
    reference
        .strip_prefix('#')
        .and_then(|pointer| root.pointer(pointer))
        .unwrap_or(&Value::Bool(false))
}

/// Returns the items of an array, or an empty slice for any other value.
pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Iterates over the members of an object. Any other value has none.
pub fn entries(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

/// Returns the names in a schema's `type`, which is either one name or a list.
pub fn types(schema: &Value) -> Vec<&str> {
    match &schema["type"] {
        Value::String(name) => vec![name.as_str()],
        names => list(names).iter().filter_map(Value::as_str).collect(),
    }
}

/// Extracts the name and the major version from a schema's id. For example,
/// `https://example.com/schemas/order/1.0.0` gives `("order", 1)`.
pub fn name_and_major(id: &str) -> Option<(&str, u64)> {
    let (stem, version) = id.trim_end_matches('#').rsplit_once('/')?;
    // Ignore a pre-release or build suffix, as in `1.0.0-beta`.
    let release = version.split(['-', '+']).next()?;
    let numbers: Vec<_> = release.split('.').map(|part| part.parse().ok()).collect();
    let [Some(major), Some(_), Some(_)] = numbers[..] else { return None };
    Some((stem.rsplit(['/', ':']).next()?, major))
}

/// Converts `name` so that it is safe in a URI, a pointer, a file name or a provider's request.
pub fn safe_name(name: &str) -> String {
    let safe: String = name
        .chars()
        .take(MAX_NAME_LENGTH)
        .map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' })
        .collect();
    if safe.is_empty() { "schema".to_owned() } else { safe }
}
