//! Helpers for schema documents in normal form.
//!
//! A schema in normal form is self-contained Draft 2020-12, in which each `$ref` points to `#` or
//! to an entry of the root's `$defs`. Derived schemas are generated in that form, and loaded
//! schemas are converted to it.

use std::sync::LazyLock;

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
pub fn entries(value: &Value) -> serde_json::map::Iter<'_> {
    static EMPTY: LazyLock<Object> = LazyLock::new(Object::new);
    match value {
        Value::Object(members) => members.iter(),
        _ => EMPTY.iter(),
    }
}

/// Keeps the items for which `keep` holds. Unlike [`Vec::retain`], this is compiled only once.
pub fn retain_items(items: &mut Vec<Value>, keep: &dyn Fn(&Value) -> bool) {
    items.retain(keep);
}

/// Keeps the members for which `keep` holds. Unlike [`Map::retain`], this is compiled only once.
pub fn retain_members(object: &mut Object, keep: &dyn Fn(&str, &Value) -> bool) {
    object.retain(|key, value| keep(key, value));
}

/// Removes a member. Unlike [`Map::remove`], this always keeps the order of the others.
pub fn remove_member(object: &mut Object, key: &str) {
    retain_members(object, &|other, _| other != key);
}

/// Returns the strings among the items of an array.
pub fn strings(array: &Value) -> Vec<&str> {
    let mut strings = Vec::new();
    for item in list(array) {
        if let Value::String(text) = item {
            strings.push(text.as_str());
        }
    }
    strings
}

/// Returns the names in a schema's `type`, which is either one name or a list.
pub fn types(schema: &Value) -> Vec<&str> {
    match &schema["type"] {
        Value::String(name) => vec![name.as_str()],
        names => strings(names),
    }
}

/// Extracts the name and the major version from a schema's id. For example,
/// `https://example.com/schemas/order/1.0.0` gives `("order", 1)`.
pub fn name_and_major(id: &str) -> Option<(&str, u64)> {
    let (stem, version) = id.trim_end_matches('#').rsplit_once('/')?;
    // Ignore a pre-release or build suffix, as in `1.0.0-beta`.
    let release = version.split(['-', '+']).next()?;
    let (major, rest) = release.split_once('.')?;
    let (minor, patch) = rest.split_once('.')?;
    let major: u64 = major.parse().ok()?;
    if minor.parse::<u64>().is_err() || patch.parse::<u64>().is_err() {
        return None;
    }
    Some((stem.rsplit(['/', ':']).next()?, major))
}

/// Converts `name` so that it is safe in a URI, a pointer, a file name or a provider's request.
pub fn safe_name(name: &str) -> String {
    let mut safe = String::new();
    for c in name.chars() {
        if safe.len() == MAX_NAME_LENGTH {
            break;
        }
        safe.push(if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' });
    }
    if safe.is_empty() { "schema".to_owned() } else { safe }
}
