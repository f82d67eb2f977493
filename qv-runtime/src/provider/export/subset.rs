//! Rewrites a schema into the subset that OpenAI, Anthropic or Gemini takes.

use std::collections::HashSet;

use qv_core::keyword::Matcher;
use serde_json::{Value, json};

use super::merge::Merger;
use crate::error::Error;
use crate::provider::dialect::Dialect;
use crate::review::phrase;
use crate::schema::document::{self, Object, branches, entries, list, types};

const STRICT_FORMATS: [&str; 9] =
    ["date-time", "time", "date", "duration", "email", "hostname", "ipv4", "ipv6", "uuid"];

/// No provider takes a schema nearly this deep, and going on could exhaust the stack.
const MAX_DEPTH: usize = 64;

/// Whether the provider enforces a keyword that holds no subschema.
fn enforces(dialect: Dialect, keyword: &str, value: &Value) -> bool {
    let (text, is_scalar) = (value.as_str().unwrap_or_default(), |value: &Value| {
        !value.is_array() && !value.is_object()
    });
    match (dialect, keyword) {
        (_, "title") => true,
        (
            Dialect::OpenAi,
            "enum" | "const" | "minimum" | "maximum" | "exclusiveMinimum" | "exclusiveMaximum"
            | "multipleOf",
        ) => true,
        (Dialect::OpenAi | Dialect::Gemini, "minItems" | "maxItems") => true,
        (Dialect::OpenAi, "pattern") => Matcher::new(text).is_ok(),
        (Dialect::OpenAi, "format") => STRICT_FORMATS.contains(&text),
        (Dialect::Anthropic, "enum") => list(value).iter().all(is_scalar),
        (Dialect::Anthropic, "const") => is_scalar(value),
        (Dialect::Anthropic, "default") => true,
        (Dialect::Anthropic, "minItems") => value.as_f64().is_some_and(|count| count <= 1.0),
        (Dialect::Anthropic, "pattern") => {
            Matcher::new(text).is_ok()
                && !text.contains("\\b")
                && !text.contains("\\B")
                && !has_large_count(text)
        }
        (Dialect::Anthropic, "format") => STRICT_FORMATS.contains(&text) || text == "uri",
        (Dialect::Gemini, "enum") => {
            list(value).iter().all(|value| value.is_string() || value.is_number())
        }
        (Dialect::Gemini, "minimum" | "maximum") => true,
        (Dialect::Gemini, "format") => STRICT_FORMATS[..3].contains(&text),
        _ => false,
    }
}

/// Anthropic does not say how large a `{n,m}` is too large, so three digits are taken to be.
fn has_large_count(pattern: &str) -> bool {
    pattern
        .split('{')
        .skip(1)
        .flat_map(|rest| rest.split('}').next().unwrap_or_default().split(','))
        .any(|count| count.parse().is_ok_and(|count: u64| count > 99))
}

pub fn subset(root: &Value, dialect: Dialect, is_wrapped: bool) -> Result<Value, Error> {
    let mut converter = Converter {
        root,
        merger: Merger::new(root),
        dialect,
        definitions: Object::new(),
        open: vec!["#".to_owned()],
        depth: 0,
        is_wrapped,
    };
    let mut out = converter.convert(root, "$", true)?;
    if !converter.definitions.is_empty() {
        out["$defs"] = converter.definitions.into();
    }
    Ok(out)
}

struct Converter<'c> {
    root: &'c Value,
    merger: Merger<'c>,
    dialect: Dialect,
    /// Only those that are used.
    definitions: Object,
    /// The references being converted.
    open: Vec<String>,
    depth: usize,
    is_wrapped: bool,
}

impl Converter<'_> {
    fn refuse(&self, path: &str, what: &str, remedy: &str) -> Error {
        let name = match self.dialect {
            Dialect::OpenAi => "OpenAI's strict mode",
            Dialect::Anthropic => "Anthropic",
            _ => "Gemini",
        };
        Error::unsupported(path, format!("{name} cannot express {what}"), remedy)
    }

    fn convert(&mut self, schema: &Value, path: &str, is_root: bool) -> Result<Value, Error> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self.refuse(path, "a schema this deep", "flatten it"));
        }
        let source = Value::from(self.merger.merged(schema, is_root, path)?);
        let (mut out, mut handled) = (Object::new(), HashSet::from(["type", "$ref", "required"]));
        out.extend(source.get("title").map(|title| ("title".to_owned(), title.clone())));
        if let Some(reference) = source["$ref"].as_str() {
            self.define(reference, path)?;
            out = Object::from_iter([("$ref".to_owned(), reference.into())]);
        } else if !branches(&source).is_empty() && source.get("properties").is_none() {
            handled.insert(if source.get("anyOf").is_some() { "anyOf" } else { "oneOf" });
            if branches(&source).iter().all(|branch| branch == false) {
                return Err(self.refuse(path, "a union that no value meets", "remove it"));
            }
            let converted = branches(&source)
                .iter()
                .filter(|branch| *branch != false)
                .map(|branch| self.convert(&inheriting(branch, &source), path, false));
            out.insert("anyOf".to_owned(), converted.collect::<Result<_, _>>()?);
        } else {
            self.typed(&source, path, &mut out, &mut handled)?;
        }

        let mut moved = Vec::new();
        for (keyword, value) in
            entries(&source).filter(|(keyword, _)| !handled.contains(keyword.as_str()))
        {
            match (self.dialect, keyword.as_str()) {
                (Dialect::Gemini, "const") if value.is_string() || value.is_number() => {
                    _ = out.insert("enum".to_owned(), json!([value]))
                }
                (dialect, _)
                    if (out.contains_key("type")
                        || (keyword == "default" && out.contains_key("anyOf")))
                        && enforces(dialect, keyword, value) =>
                {
                    _ = out.insert(keyword.clone(), value.clone())
                }
                _ => moved.extend(phrase::constraint(keyword, value)),
            }
        }
        source
            .as_object()
            .into_iter()
            .for_each(|source| phrase::describe(&mut out, &moved, source));
        // Only Anthropic takes a description beside a reference.
        if self.dialect != Dialect::Anthropic && out.len() > 1 && out.contains_key("$ref") {
            out = Object::from_iter([
                ("description".to_owned(), out["description"].clone()),
                ("anyOf".to_owned(), json!([{ "$ref": out["$ref"] }])),
            ]);
        }
        self.depth -= 1;
        Ok(out.into())
    }

    fn define(&mut self, reference: &str, path: &str) -> Result<(), Error> {
        let name = reference.trim_start_matches("#/$defs/");
        let (is_open, is_known) = (
            self.open.iter().any(|open| open == reference),
            reference == "#" || self.definitions.contains_key(name),
        );
        match self.dialect {
            Dialect::Anthropic if is_open => Err(self.refuse(
                path,
                "a recursive type",
                "use a flat list whose items refer to each other by id",
            )),
            Dialect::Gemini if is_known && requires_itself(self.root, reference) => Err(self
                .refuse(
                    path,
                    "recursion through required properties",
                    "make one on the way an `Option`, or give it a default",
                )),
            _ if !is_known => {
                self.definitions.insert(name.to_owned(), Value::Null);
                self.open.push(reference.to_owned());
                self.definitions[name] =
                    self.convert(document::target(self.root, reference), path, false)?;
                self.open.pop();
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn typed(
        &mut self,
        source: &Value,
        path: &str,
        out: &mut Object,
        handled: &mut HashSet<&'static str>,
    ) -> Result<(), Error> {
        let names = implied_types(source);
        match names[..] {
            [] if self.dialect == Dialect::Gemini => {}
            [] => {
                return Err(self.refuse(
                    path,
                    "a value of any type",
                    "give it a type, or carry it as JSON text in a string",
                ));
            }
            [only] => _ = out.insert("type".to_owned(), only.into()),
            _ => _ = out.insert("type".to_owned(), names.clone().into()),
        }
        if names.contains(&"object") {
            handled.extend(["properties", "additionalProperties", "unevaluatedProperties"]);
            self.object(source, path, out)?;
        }
        if names.contains(&"array") {
            handled.extend(["items", "prefixItems"]);
            self.array(source, path, out)?;
        }
        Ok(())
    }

    fn object(&mut self, source: &Value, path: &str, out: &mut Object) -> Result<(), Error> {
        let additional = &source["additionalProperties"];
        let is_map = additional.is_object()
            || source.get("patternProperties").is_some()
            || (source.get("properties").is_none() && additional != false);
        if is_map && self.dialect != Dialect::Gemini {
            return Err(self.refuse(path, "a map", "use a list of objects with a key and a value"));
        }
        let (mut properties, mut required) = (Object::new(), Vec::new());
        let mut declared: Vec<_> = entries(&source["properties"])
            .filter(|(_, schema)| *schema != false)
            .map(|(name, schema)| (name.as_str(), schema))
            .collect();
        let needed: Vec<_> = list(&source["required"]).iter().filter_map(Value::as_str).collect();
        declared.extend(
            needed
                .iter()
                .filter(|name| source["properties"].get(name).is_none())
                .map(|&name| (name, &Value::Bool(true))),
        );
        for (name, schema) in declared {
            let is_optional = !needed.contains(&name);
            let inner = if self.is_wrapped && self.depth == 1 {
                path.to_owned()
            } else {
                path.to_owned() + &phrase::key_step(name)
            };
            let mut schema = self.convert(schema, &inner, false)?;
            if is_optional && self.dialect.sends_null_for_missing() {
                schema = nullable(schema);
            }
            required
                .extend((!is_optional || self.dialect.sends_null_for_missing()).then_some(name));
            properties.insert(name.to_owned(), schema);
        }
        if source.get("properties").is_some() || !is_map || !required.is_empty() {
            out.extend([
                ("properties".to_owned(), properties.into()),
                ("required".to_owned(), required.into()),
            ]);
        }
        let additional = match additional {
            _ if self.dialect != Dialect::Gemini => false.into(),
            Value::Object(_) => self.convert(additional, &format!("{path}.*"), false)?,
            Value::Bool(false) if source.get("patternProperties").is_none() => false.into(),
            _ => return Ok(()),
        };
        out.insert("additionalProperties".to_owned(), additional);
        Ok(())
    }

    fn array(&mut self, source: &Value, path: &str, out: &mut Object) -> Result<(), Error> {
        let (slots, mut items) =
            (list(&source["prefixItems"]), source.get("items").filter(|items| *items != false));
        if self.dialect == Dialect::Gemini && !slots.is_empty() {
            let converted = slots
                .iter()
                .enumerate()
                .map(|(index, slot)| self.convert(slot, &format!("{path}[{index}]"), false));
            out.insert("prefixItems".to_owned(), converted.collect::<Result<_, _>>()?);
        } else if let Some(first) = slots.first() {
            // A tuple of one type is a list, whose length the contract still enforces.
            if slots.iter().chain(items).any(|slot| slot != first) {
                return Err(self.refuse(path, "a tuple", "use a struct with named fields"));
            }
            items = Some(first);
        }
        if items.is_some() || self.dialect != Dialect::Gemini {
            out.insert(
                "items".to_owned(),
                self.convert(items.unwrap_or(&Value::Bool(true)), &format!("{path}[*]"), false)?,
            );
        }
        Ok(())
    }
}

/// Whether a definition can be reached from itself without passing an optional property.
fn requires_itself(root: &Value, reference: &str) -> bool {
    let (mut seen, mut queue) = (HashSet::new(), vec![document::target(root, reference)]);
    while let Some(schema) = queue.pop() {
        queue.extend(
            schema["$ref"]
                .as_str()
                .filter(|next| seen.insert(*next))
                .map(|next| document::target(root, next)),
        );
        queue.extend(
            document::required(schema)
                .into_iter()
                .filter_map(|name| schema["properties"].get(name)),
        );
        queue.extend(
            ["anyOf", "oneOf", "allOf", "prefixItems"]
                .iter()
                .flat_map(|keyword| list(&schema[keyword])),
        );
        queue.extend(
            ["items", "additionalProperties"].iter().filter_map(|keyword| schema.get(keyword)),
        );
    }
    seen.contains(reference)
}

/// A branch with the `type` of its union, if it does not say what it is itself.
fn inheriting(branch: &Value, union: &Value) -> Value {
    let mut branch = branch.clone();
    if branch.is_object()
        && implied_types(&branch).is_empty()
        && branch.get("$ref").is_none()
        && union.get("type").is_some()
    {
        branch["type"] = union["type"].clone();
    }
    branch
}

/// Providers want a `type` where JSON Schema leaves it to be understood.
fn implied_types(schema: &Value) -> Vec<&str> {
    let mut names = types(schema);
    if names.is_empty() {
        for value in list(&schema["enum"]).iter().chain(schema.get("const")) {
            let name = if value.is_i64() || value.is_u64() {
                "integer"
            } else {
                qv_core::json::Node::from_value(value, usize::MAX).type_name()
            };
            names.extend((!names.contains(&name)).then_some(name));
        }
        let implied = [("properties", "object"), ("items", "array"), ("prefixItems", "array")];
        names.extend(
            implied
                .iter()
                .find(|(keyword, _)| schema.get(keyword).is_some() && names.is_empty())
                .map(|&(_, name)| name),
        );
    }
    names
}

/// Whether an exported schema lists null among its own types or branches.
pub fn lists_null(schema: &Value) -> bool {
    let is_listed = schema.get("enum").is_none_or(|values| list(values).contains(&Value::Null))
        && schema.get("const").is_none_or(Value::is_null);
    (types(schema).contains(&"null") && is_listed) || list(&schema["anyOf"]).iter().any(lists_null)
}

fn nullable(mut schema: Value) -> Value {
    let null = json!({ "type": "null" });
    if lists_null(&schema) {
        return schema;
    }
    if let Some(Value::Array(branches)) = schema.get_mut("anyOf") {
        branches.push(null);
    } else if ["$ref", "enum", "const"].iter().all(|keyword| schema.get(keyword).is_none()) {
        schema["type"] = types(&schema).into_iter().chain(["null"]).collect();
    } else {
        return json!({ "anyOf": [schema, null] });
    }
    schema
}
