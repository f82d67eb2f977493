//! Schema documents in normal form: Draft 2020-12, self-contained, each `$ref` to `#` or to an
//! entry of the root's `$defs`. Derived schemas are in that form, and loaded ones are brought to it.

pub use qv_core::describe::{Nesting, holds};
use qv_core::violation::to_pointer;
use serde_json::{Map, Value};

pub type Object = Map<String, Value>;

// Marks for what Draft 2020-12 cannot say. They are neither read from a schema nor exported.
/// In Draft 4, `1.0` is no integer.
pub const DRAFT4_INTEGER: &str = "qv:draft4Integer";
/// In Draft 2019-09, an item that meets `contains` is still unevaluated.
pub const DRAFT2019_CONTAINS: &str = "qv:draft2019Contains";

/// The location of a child of the schema at `location`.
pub fn below(location: &str, keys: &[&str]) -> String {
    format!("{location}{}", to_pointer(keys))
}

/// Calls `visit` on each schema that is an object, parents first, with its location.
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
                children.iter_mut().for_each(|(name, child)| {
                    each_schema(child, &below(location, &[keyword, name]), visit)
                });
            }
            _ => {}
        }
    }
}

/// Leaves out the bounds that providers refuse, such as those of `i64` and `usize`.
pub fn drop_huge_bounds(document: &mut Value) {
    each_schema(document, "#", &mut |schema, _| qv_core::describe::drop_huge_bounds(schema));
}

/// The schema that a `$ref` points to.
pub fn target<'d>(root: &'d Value, reference: &str) -> &'d Value {
    reference
        .strip_prefix('#')
        .and_then(|pointer| root.pointer(pointer))
        .unwrap_or(&Value::Bool(false))
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn entries(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

/// The names in `type`.
pub fn types(schema: &Value) -> Vec<&str> {
    schema["type"]
        .as_str()
        .into_iter()
        .chain(list(&schema["type"]).iter().filter_map(Value::as_str))
        .collect()
}

/// The name and the major version in an id such as `https://example.com/schemas/order/1.0.0`.
pub fn name_and_major(id: &str) -> Option<(&str, u64)> {
    let (stem, version) = id.trim_end_matches('#').rsplit_once('/')?;
    let numbers: Vec<_> =
        version.split(['-', '+']).next()?.split('.').map(|part| part.parse().ok()).collect();
    let [Some(major), Some(_), Some(_)] = numbers[..] else { return None };
    Some((stem.rsplit(['/', ':']).next()?, major))
}

/// A name that is safe in a URI, a pointer, a file name or a provider's request.
pub fn safe_name(name: &str) -> String {
    let safe: String = name
        .chars()
        .take(64)
        .map(|c| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' })
        .collect();
    if safe.is_empty() { "schema".to_owned() } else { safe }
}
