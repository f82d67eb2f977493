//! JSON Type Definition (RFC 8927), translated to JSON Schema so that both share their violations.

use qv_core::describe::extension::CONSTRAINTS;
use serde_json::{Value, json};

use super::library::check_depth;
use super::meta::check_extension;
use crate::error::Error;
use crate::schema::document::{Object, below, entries, list};

/// The keywords of each form, sorted.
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
/// `description` and `qwed:constraints` in a schema's `metadata` carry over.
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
/// If it is not a correct definition.
pub fn from_jtd(definition: &Value) -> Result<Value, Error> {
    check_depth(definition)?;
    let mut body = definition.clone();
    let definitions =
        body.as_object_mut().and_then(|body| body.remove("definitions")).unwrap_or(json!({}));
    let translator = Translator { definitions: object(&definitions, "#/definitions")? };
    let mut schema = translator.schema(&body, "#")?;
    if !translator.definitions.is_empty() {
        schema["$defs"] = translator.each(&definitions, "#/definitions")?.into();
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

fn flag(schema: &Value, at: &str, keyword: &str) -> Result<bool, Error> {
    schema
        .get(keyword)
        .map_or(Some(false), Value::as_bool)
        .ok_or_else(|| Error::schema(&below(at, &[keyword]), "expected true or false"))
}

struct Translator<'t> {
    definitions: &'t Object,
}

impl Translator<'_> {
    fn each(&self, schemas: &Value, at: &str) -> Result<Object, Error> {
        object(schemas, at)?
            .iter()
            .map(|(name, schema)| Ok((name.clone(), self.schema(schema, &below(at, &[name]))?)))
            .collect()
    }

    fn schema(&self, schema: &Value, at: &str) -> Result<Value, Error> {
        let mut form: Vec<_> = object(schema, at)?
            .keys()
            .map(String::as_str)
            .filter(|key| !matches!(*key, "nullable" | "metadata"))
            .collect();
        form.sort_unstable();
        if !FORMS.contains(&&*form) {
            return Err(Error::schema(
                at,
                format!("no form of JSON Type Definition has the keywords `{}`", form.join("`, `")),
            ));
        }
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
            let carried = object(metadata, &below(at, &["metadata"]))?.iter();
            for (key, value) in carried.clone() {
                check_extension(key, value).map_err(|broken| {
                    Error::schema(&format!("{at}/metadata{}", broken.pointer), broken.cause)
                })?;
            }
            for (key, value) in carried.filter(|(key, value)| {
                *key == CONSTRAINTS || (*key == "description" && value.is_string())
            }) {
                out[key] = value.clone();
            }
        }
        Ok(if flag(schema, at, "nullable")? {
            json!({ "anyOf": [out, { "type": "null" }] })
        } else {
            out
        })
    }

    fn reference(&self, name: &str, at: &str) -> Result<Value, Error> {
        if !self.definitions.contains_key(name) {
            return Err(Error::schema(
                &below(at, &["ref"]),
                format!("there is no definition `{name}`"),
            ));
        }
        let encode = |byte: u8| {
            if byte.is_ascii_alphanumeric() || b"/~_".contains(&byte) {
                char::from(byte).to_string()
            } else {
                format!("%{byte:02X}")
            }
        };
        Ok(
            json!({ "$ref": format!("#/$defs{}", below("", &[name]).bytes().map(encode).collect::<String>()) }),
        )
    }

    fn properties(&self, schema: &Value, at: &str) -> Result<Value, Error> {
        let group = |keyword: &str| {
            schema
                .get(keyword)
                .map_or(Ok(Object::new()), |group| self.each(group, &below(at, &[keyword])))
        };
        let mut properties = group("properties")?;
        let required: Vec<_> = properties.keys().cloned().collect();
        for (name, optional) in group("optionalProperties")? {
            if properties.insert(name.clone(), optional).is_some() {
                return Err(Error::schema(at, format!("`{name}` is both required and optional")));
            }
        }
        Ok(
            json!({ "type": "object", "properties": properties, "required": required, "additionalProperties": flag(schema, at, "additionalProperties")? }),
        )
    }

    fn tagged(&self, schema: &Value, at: &str) -> Result<Value, Error> {
        let (tag, mut branches) = (string(schema, at, "discriminator")?, Vec::new());
        for (name, mut branch) in self.each(&schema["mapping"], &below(at, &["mapping"]))? {
            if !branch["properties"].is_object() || branch["properties"].get(tag).is_some() {
                let cause = format!(
                    "a mapping has `properties` or `optionalProperties`, is not nullable, and leaves out the tag `{tag}`"
                );
                return Err(Error::schema(&below(at, &["mapping", &name]), cause));
            }
            let tag_schema = (tag.to_owned(), json!({ "type": "string", "const": name }));
            branch["properties"] = [tag_schema]
                .into_iter()
                .chain(
                    entries(&branch["properties"]).map(|(key, value)| (key.clone(), value.clone())),
                )
                .collect();
            branch["required"] =
                [tag.into()].into_iter().chain(list(&branch["required"]).iter().cloned()).collect();
            branches.push(branch);
        }
        Ok(if branches.is_empty() { json!({ "not": {} }) } else { json!({ "anyOf": branches }) })
    }
}

fn enumeration(values: &Value, at: &str) -> Result<Value, Error> {
    let distinct: std::collections::HashSet<_> =
        list(values).iter().filter_map(Value::as_str).collect();
    if distinct.is_empty() || distinct.len() != list(values).len() {
        return Err(Error::schema(
            &below(at, &["enum"]),
            "expected a list of one or more distinct strings",
        ));
    }
    Ok(json!({ "type": "string", "enum": values }))
}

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
