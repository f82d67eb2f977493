//! Translates JSON Type Definition (RFC 8927) into JSON Schema, so that both report the same
//! violations.

use foldhash::HashSet;
use qv_core::describe::extension::CONSTRAINTS;
use qv_core::sort;
use serde_json::{Value, json};

use super::library::check_depth;
use super::meta::check_extension;
use crate::error::Error;
use crate::schema::document::{Object, below, entries, list};

/// The combinations of keywords that RFC 8927 allows, each sorted. `nullable` and `metadata` may
/// accompany any of them.
const FORMS: [&[&str]; 13] = [
    &[],
    &["ref"],
    &["type"],
    &["enum"],
    &["elements"],
    &["values"],
    &["discriminator", "mapping"],
    &["properties"],
    &["optionalProperties"],
    &["optionalProperties", "properties"],
    &["additionalProperties", "properties"],
    &["additionalProperties", "optionalProperties"],
    &["additionalProperties", "optionalProperties", "properties"],
];

/// Translates a JSON Type Definition (RFC 8927) into a JSON Schema that accepts the same documents.
///
/// `description` and `qwed:constraints` in a schema's `metadata` are copied to the result.
///
/// ```
/// # use qv_runtime::{Contract, from_jtd};
/// let schema = from_jtd(&serde_json::json!({"elements": {"type": "uint8"}}))?;
/// assert!(!Contract::from_schema(&schema)?.is("[256]"));
/// # Ok::<(), qv_runtime::Error>(())
/// ```
///
/// # Errors
///
/// Fails if `definition` is not a valid JSON Type Definition.
pub fn from_jtd(definition: &Value) -> Result<Value, Error> {
    check_depth(definition)?;
    let mut body = definition.clone();
    let definitions =
        body.as_object_mut().and_then(|body| body.remove("definitions")).unwrap_or(json!({}));
    let translator = Translator { definitions: object(&definitions, "#/definitions")? };
    let mut schema = translator.schema(&body, "#")?;
    if !translator.definitions.is_empty() {
        schema["$defs"] = translator.schemas_by_name(&definitions, "#/definitions")?.into();
    }
    Ok(schema)
}

fn object<'v>(value: &'v Value, at: &str) -> Result<&'v Object, Error> {
    value.as_object().ok_or_else(|| Error::schema(at, "expected an object"))
}

fn string<'v>(schema: &'v Value, at: &str, keyword: &str) -> Result<&'v str, Error> {
    schema[keyword]
        .as_str()
        .ok_or_else(|| Error::schema(&below(at, &[keyword]), "expected a string"))
}

/// Reads a boolean keyword, which is false if it is missing.
fn flag(schema: &Value, at: &str, keyword: &str) -> Result<bool, Error> {
    let Some(value) = schema.get(keyword) else { return Ok(false) };
    value.as_bool().ok_or_else(|| Error::schema(&below(at, &[keyword]), "expected true or false"))
}

struct Translator<'t> {
    definitions: &'t Object,
}

impl Translator<'_> {
    /// Translates every member of an object of schemas.
    fn schemas_by_name(&self, schemas: &Value, at: &str) -> Result<Object, Error> {
        let mut translated = Object::new();
        for (name, schema) in object(schemas, at)? {
            translated.insert(name.clone(), self.schema(schema, &below(at, &[name]))?);
        }
        Ok(translated)
    }

    /// Translates the schema at the location `at`.
    fn schema(&self, schema: &Value, at: &str) -> Result<Value, Error> {
        let form = form_of(schema, at)?;
        let inner = |keyword: &str| self.schema(&schema[keyword], &below(at, &[keyword]));
        let mut out = match form[..] {
            [] => json!({}),
            ["ref"] => self.reference(string(schema, at, "ref")?, at)?,
            ["type"] => scalar(string(schema, at, "type")?)
                .ok_or_else(|| Error::schema(&below(at, &["type"]), "unknown type"))?,
            ["enum"] => enumeration(&schema["enum"], at)?,
            ["elements"] => json!({ "type": "array", "items": inner("elements")? }),
            ["values"] => json!({ "type": "object", "additionalProperties": inner("values")? }),
            ["discriminator", _] => self.tagged(schema, at)?,
            _ => self.properties(schema, at)?,
        };
        if let Some(metadata) = schema.get("metadata") {
            copy_metadata(metadata, at, &mut out)?;
        }
        if flag(schema, at, "nullable")? {
            out = json!({ "anyOf": [out, { "type": "null" }] });
        }
        Ok(out)
    }

    fn reference(&self, name: &str, at: &str) -> Result<Value, Error> {
        if !self.definitions.contains_key(name) {
            return Err(Error::schema(
                &below(at, &["ref"]),
                format!("there is no definition `{name}`"),
            ));
        }
        let mut reference = "#/$defs".to_owned();
        for byte in below("", &[name]).bytes() {
            if byte.is_ascii_alphanumeric() || b"/~_".contains(&byte) {
                reference.push(char::from(byte));
            } else {
                reference.push_str(&format!("%{byte:02X}"));
            }
        }
        Ok(json!({ "$ref": reference }))
    }

    fn properties(&self, schema: &Value, at: &str) -> Result<Value, Error> {
        let group = |keyword: &str| match schema.get(keyword) {
            Some(group) => self.schemas_by_name(group, &below(at, &[keyword])),
            None => Ok(Object::new()),
        };
        let mut properties = group("properties")?;
        let required: Vec<_> = properties.keys().cloned().collect();
        for (name, optional) in group("optionalProperties")? {
            if properties.insert(name.clone(), optional).is_some() {
                return Err(Error::schema(at, format!("`{name}` is both required and optional")));
            }
        }
        let allows_additional = flag(schema, at, "additionalProperties")?;
        Ok(json!({
            "type": "object",
            "properties": properties,
            "required": required,
            "additionalProperties": allows_additional,
        }))
    }

    /// Translates the `discriminator` form into a union with one branch for each mapping.
    fn tagged(&self, schema: &Value, at: &str) -> Result<Value, Error> {
        let tag = string(schema, at, "discriminator")?;
        let mut branches = Vec::new();
        for (name, mut branch) in
            self.schemas_by_name(&schema["mapping"], &below(at, &["mapping"]))?
        {
            if !branch["properties"].is_object() || branch["properties"].get(tag).is_some() {
                let cause = format!(
                    "a mapping has `properties` or `optionalProperties`, is not nullable, \
                     and leaves out the tag `{tag}`"
                );
                return Err(Error::schema(&below(at, &["mapping", &name]), cause));
            }
            prepend_tag(&mut branch, tag, &name);
            branches.push(branch);
        }
        Ok(if branches.is_empty() { json!({ "not": {} }) } else { json!({ "anyOf": branches }) })
    }
}

/// Returns the sorted keywords of a schema, and fails unless they are one of [`FORMS`].
fn form_of<'v>(schema: &'v Value, at: &str) -> Result<Vec<&'v str>, Error> {
    let keywords = object(schema, at)?.keys().map(String::as_str);
    let mut form: Vec<_> =
        keywords.filter(|key| !matches!(*key, "nullable" | "metadata")).collect();
    sort::by(&mut form, Ord::cmp);
    if !FORMS.contains(&form.as_slice()) {
        let keywords = form.join("`, `");
        let cause = format!("no form of JSON Type Definition has the keywords `{keywords}`");
        return Err(Error::schema(at, cause));
    }
    Ok(form)
}

/// Checks the `metadata` of the schema at `at`, and copies its rules and description to `out`.
fn copy_metadata(metadata: &Value, at: &str, out: &mut Value) -> Result<(), Error> {
    let metadata = object(metadata, &below(at, &["metadata"]))?;
    for (key, value) in metadata {
        if let Err(defect) = check_extension(key, value) {
            return Err(Error::schema(&format!("{at}/metadata{}", defect.pointer), defect.cause));
        }
    }
    for (key, value) in metadata {
        if key == CONSTRAINTS || (key == "description" && value.is_string()) {
            out[key] = value.clone();
        }
    }
    Ok(())
}

/// Makes `tag`, with the constant value `name`, the first property and required key of a branch.
fn prepend_tag(branch: &mut Value, tag: &str, name: &str) {
    let mut properties = Object::new();
    properties.insert(tag.to_owned(), json!({ "type": "string", "const": name }));
    for (key, value) in entries(&branch["properties"]) {
        properties.insert(key.clone(), value.clone());
    }
    branch["properties"] = properties.into();

    let mut required = vec![Value::from(tag)];
    required.extend_from_slice(list(&branch["required"]));
    branch["required"] = required.into();
}

fn enumeration(values: &Value, at: &str) -> Result<Value, Error> {
    let distinct: HashSet<_> = list(values).iter().filter_map(Value::as_str).collect();
    if distinct.is_empty() || distinct.len() != list(values).len() {
        return Err(Error::schema(
            &below(at, &["enum"]),
            "expected a list of one or more distinct strings",
        ));
    }
    Ok(json!({ "type": "string", "enum": values }))
}

/// Translates the value of `type`. Returns `None` for an unknown name.
fn scalar(name: &str) -> Option<Value> {
    let (minimum, maximum): (i64, i64) = match name {
        "boolean" | "string" => return Some(json!({ "type": name })),
        "timestamp" => return Some(json!({ "type": "string", "format": "date-time" })),
        "float32" | "float64" => return Some(json!({ "type": "number" })),
        "int8" => (i8::MIN.into(), i8::MAX.into()),
        "uint8" => (0, u8::MAX.into()),
        "int16" => (i16::MIN.into(), i16::MAX.into()),
        "uint16" => (0, u16::MAX.into()),
        "int32" => (i32::MIN.into(), i32::MAX.into()),
        "uint32" => (0, u32::MAX.into()),
        _ => return None,
    };
    Some(json!({ "type": "integer", "minimum": minimum, "maximum": maximum }))
}
