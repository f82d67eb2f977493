//! The providers' limits on the size of a schema.

use std::collections::HashMap;

use serde_json::Value;

use super::subset::lists_null;
use crate::error::Error;
use crate::provider::dialect::Dialect;
use crate::schema::document::{self, Object, each_schema, entries, list, types};

const ANTHROPIC_OPTIONALS: usize = 24;
const ANTHROPIC_UNIONS: usize = 16;

pub fn fit(mut schema: Value, dialect: Dialect) -> Result<Value, Error> {
    match dialect {
        Dialect::OpenAi => openai(&mut schema)?,
        Dialect::Anthropic => anthropic(&mut schema)?,
        _ => {}
    }
    Ok(schema)
}

fn at_most(
    provider: &str,
    most: usize,
    count: usize,
    what: &str,
    remedy: &str,
) -> Result<(), Error> {
    if count <= most {
        Ok(())
    } else {
        Err(Error::unsupported(
            "$",
            format!("{provider} takes at most {most} {what}, and this has {count}"),
            remedy,
        ))
    }
}

fn characters<'v>(values: impl IntoIterator<Item = &'v Value>) -> usize {
    values.into_iter().filter_map(Value::as_str).map(|text| text.chars().count()).sum()
}

fn openai(root: &mut Value) -> Result<(), Error> {
    let (mut properties, mut values, mut text, mut longest_enum) = (0, 0, 0, 0);
    each_schema(root, "#", &mut |schema, _| {
        let names = |keyword: &str| {
            schema.get(keyword).into_iter().flat_map(entries).map(|(name, _)| name.chars().count())
        };
        let listed = schema.get("enum").map(list).unwrap_or_default();
        properties += names("properties").count();
        values += listed.len();
        text += names("properties").chain(names("$defs")).sum::<usize>()
            + characters(listed.iter().chain(schema.get("const")));
        longest_enum = longest_enum.max(if listed.len() > 250 { characters(listed) } else { 0 });
    });
    let limit = |most, count, what, remedy| at_most("OpenAI", most, count, what, remedy);
    limit(5_000, properties, "properties", "split the output over several requests")?;
    limit(
        1_000,
        values,
        "enum values",
        "use a string for the longest list, and check it with an invariant",
    )?;
    limit(15_000, longest_enum, "characters in an enum of over 250 values", "shorten the values")?;
    limit(120_000, text, "characters in names and values", "shorten them")?;
    match deepest(root, root, &mut HashMap::from([("#".to_owned(), Vec::new())])) {
        keys if keys.len() > 10 => Err(Error::unsupported(
            &format!("${}", keys.into_iter().rev().take(10).collect::<String>()),
            "OpenAI takes at most 10 levels of objects",
            "flatten it",
        )),
        _ => Ok(()),
    }
}

/// The longest chain of nested objects, as a key of each, innermost first. Recursion adds nothing.
fn deepest(root: &Value, schema: &Value, known: &mut HashMap<String, Vec<String>>) -> Vec<String> {
    if let Some(reference) = schema["$ref"].as_str() {
        if !known.contains_key(reference) {
            known.insert(reference.to_owned(), Vec::new());
            let keys = deepest(root, document::target(root, reference), known);
            known.insert(reference.to_owned(), keys);
        }
        return known[reference].clone();
    }
    let same_level =
        list(&schema["anyOf"]).iter().chain(schema.get("items")).map(|child| (child, None));
    let children = same_level.chain(
        entries(&schema["properties"]).map(|(name, child)| (child, Some(format!(".{name}")))),
    );
    children
        .map(|(child, key)| deepest(root, child, known).into_iter().chain(key).collect())
        .max_by_key(Vec::len)
        .unwrap_or_default()
}

fn is_union(schema: &Value) -> bool {
    schema.get("anyOf").is_some() || types(schema).len() > 1
}

fn is_required(object: &Object, name: &str) -> bool {
    object.get("required").map(list).unwrap_or_default().iter().any(|required| required == name)
}

/// An `Option` may be missing or null, which would spend both of Anthropic's budgets. One way to
/// say "none" is enough, so each spends only the one that has room.
fn anthropic(root: &mut Value) -> Result<(), Error> {
    let is_option = |object: &Object, name: &str, schema: &Value| {
        // With a default, a missing key and null mean different things.
        let has_default = schema.get("default").is_some_and(|default| !default.is_null());
        let is_only_null = types(schema).is_empty()
            && list(&schema["anyOf"]).iter().all(|branch| branch["type"] == "null");
        !is_required(object, name)
            && lists_null(schema)
            && is_union(schema)
            && !has_default
            && !is_only_null
    };
    let mut room = ANTHROPIC_OPTIONALS.saturating_sub(count(root, |object, name, schema| {
        !is_required(object, name) && !is_option(object, name, schema)
    }));
    each_schema(root, "#", &mut |object, _| {
        let properties = object.get("properties").into_iter().flat_map(entries);
        let options: Vec<_> = properties
            .filter(|(name, schema)| is_option(object, name, schema))
            .map(|(name, _)| name.clone())
            .collect();
        for name in options {
            match room.checked_sub(1) {
                Some(left) => {
                    room = left;
                    drop_null(&mut object["properties"][name]);
                }
                None => object["required"]
                    .as_array_mut()
                    .into_iter()
                    .for_each(|required| required.push(name.clone().into())),
            }
        }
    });
    let optionals = count(root, |object, name, _| !is_required(object, name));
    at_most(
        "Anthropic",
        ANTHROPIC_OPTIONALS,
        optionals,
        "optional properties",
        "make some of them required",
    )?;
    let unions = entries(&root["$defs"]).filter(|(_, schema)| is_union(schema));
    let references: Vec<Value> = unions.map(|(name, _)| format!("#/$defs/{name}").into()).collect();
    at_most(
        "Anthropic",
        ANTHROPIC_UNIONS,
        count(root, |_, _, schema| is_union(schema) || references.contains(&schema["$ref"])),
        "nullable or union-typed properties",
        "make some of them plain and required",
    )
}

fn count(root: &mut Value, counts: impl Fn(&Object, &str, &Value) -> bool) -> usize {
    let mut count = 0;
    each_schema(root, "#", &mut |object, _| {
        count += object
            .get("properties")
            .into_iter()
            .flat_map(entries)
            .filter(|(name, schema)| counts(object, name, schema))
            .count();
    });
    count
}

fn drop_null(schema: &mut Value) {
    let Value::Object(map) = schema else { return };
    map.retain(|keyword, value| keyword != "default" || !value.is_null());
    for (keyword, value) in map.iter_mut() {
        match (keyword.as_str(), value) {
            ("type", Value::Array(names)) => names.retain(|name| name != "null"),
            ("enum", Value::Array(values)) => values.retain(|value| !value.is_null()),
            ("anyOf", Value::Array(branches)) => branches.retain(|branch| branch["type"] != "null"),
            _ => {}
        }
    }
    if let Some([only]) = map.get("type").map(list) {
        map["type"] = only.clone();
    }
    if let Some([Value::Object(only)]) = map.get("anyOf").map(list) {
        let (mut only, outer) = (only.clone(), map.get("description").and_then(Value::as_str));
        let both: Vec<_> =
            outer.into_iter().chain(only.get("description").and_then(Value::as_str)).collect();
        only.extend((!both.is_empty()).then(|| ("description".to_owned(), both.join("\n").into())));
        *map = only;
    }
}
