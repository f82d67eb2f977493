//! What Anthropic's output format and strict tools take of JSON Schema.

use serde_json::Value;

use crate::error::Error;
use crate::export::profile::{Coverage, Profile, Recursion, Subset, ToolNames};
use crate::export::{MAYBE_REQUIRED, at_most, lists_null};
use crate::render::phrase::key_step;
use crate::schema::document::{self, Object, each_schema, entries, list, types};

pub const PROFILE: Profile = Profile {
    name: "anthropic",
    form: Coverage::Subset(&SUBSET),
    needs_object: true,
    tool_names: ToolNames::USUAL,
    check_tool,
};

const SUBSET: Subset = Subset {
    name: "Anthropic",
    keywords: &["enum", "const", "default", "minItems", "pattern"],
    formats: &[
        "date-time",
        "time",
        "date",
        "duration",
        "email",
        "hostname",
        "ipv4",
        "ipv6",
        "uuid",
        "uri",
    ],
    takes,
    is_strict: true,
    requires_every_key: false,
    recursion: Recursion::None,
    describes_references: true,
    fit,
};

const MOST_OPTIONALS: usize = 24;
const MOST_UNIONS: usize = 16;

fn takes(keyword: &str, value: &Value) -> bool {
    let is_scalar = |value: &Value| !value.is_array() && !value.is_object();
    match keyword {
        "enum" => list(value).iter().all(is_scalar),
        "const" => is_scalar(value),
        "minItems" => value.as_f64().is_some_and(|count| count <= 1.0),
        "pattern" => value.as_str().is_some_and(|text| {
            !text.contains("\\b") && !text.contains("\\B") && !has_large_count(text)
        }),
        _ => true,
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

fn check_tool(root: &Value) -> Result<(), Error> {
    let is_fine = |name: &str| {
        (1..=64).contains(&name.len())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c))
    };
    let mut references = Vec::new();
    let mut queue = vec![(root, "$".to_owned())];
    while let Some((schema, path)) = queue.pop() {
        for (name, property) in entries(&schema["properties"]) {
            let path = path.clone() + &key_step(name);
            if !is_fine(name) {
                let remedy = "rename it, with at most 64 letters, digits and `_.-`";
                return Err(Error::unsupported(
                    &path,
                    "Anthropic refuses this name for a property of a tool",
                    remedy,
                ));
            }
            queue.push((property, path));
        }
        if let Some(reference) =
            schema["$ref"].as_str().filter(|reference| !references.contains(reference))
        {
            references.push(reference);
            queue.push((document::target(root, reference), path.clone()));
        }
        queue.extend(list(&schema["anyOf"]).iter().map(|branch| (branch, path.clone())));
        let items = list(&schema["prefixItems"]).iter().chain(schema.get("items"));
        queue.extend(items.map(|item| (item, format!("{path}[*]"))));
        queue
            .extend(schema.get("additionalProperties").map(|values| (values, format!("{path}.*"))));
    }
    Ok(())
}

fn fit(root: &mut Value) -> Result<(), Error> {
    spend_budgets(root)?;
    // It refuses a list of types beside `enum`, and the values tell their types anyway.
    each_schema(root, "#", &mut |schema, _| {
        if schema.contains_key("enum") {
            schema.retain(|keyword, value| keyword != "type" || !value.is_array());
        }
    });
    Ok(())
}

fn is_union(schema: &Value) -> bool {
    schema.get("anyOf").is_some() || types(schema).len() > 1
}

fn is_required(object: &Object, name: &str) -> bool {
    object.get("required").map(list).unwrap_or_default().iter().any(|required| required == name)
}

/// An `Option` may be missing or null, which would spend both of Anthropic's budgets. One way to
/// say "none" is enough, so each spends only the one that has room.
fn spend_budgets(root: &mut Value) -> Result<(), Error> {
    let is_option = |object: &Object, name: &str, schema: &Value| {
        // With a default, a missing key and null mean different things.
        let has_default = schema.get("default").is_some_and(|default| !default.is_null());
        let is_only_null = types(schema).is_empty()
            && list(&schema["anyOf"]).iter().all(|branch| branch["type"] == "null");
        !is_required(object, name)
            && lists_null(schema)
            && is_union(schema)
            && !has_default
            && schema.get(MAYBE_REQUIRED).is_none()
            && !is_only_null
    };
    let mut room = MOST_OPTIONALS.saturating_sub(count(root, |object, name, schema| {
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
        MOST_OPTIONALS,
        optionals,
        "optional properties",
        "make some of them required",
    )?;
    let unions = entries(&root["$defs"]).filter(|(_, schema)| is_union(schema));
    let references: Vec<Value> = unions.map(|(name, _)| format!("#/$defs/{name}").into()).collect();
    at_most(
        "Anthropic",
        MOST_UNIONS,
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
