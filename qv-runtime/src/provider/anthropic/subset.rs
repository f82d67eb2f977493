//! The subset of JSON Schema that Anthropic's output format and strict tools accept.

use serde_json::Value;

use crate::error::Error;
use crate::export::profile::{Coverage, Profile, Recursion, Subset, ToolNames, USUAL_MAX_OFFERED};
use crate::export::{MAYBE_REQUIRED, check_limit, lists_null};
use crate::render::phrase::key_step;
use crate::schema::document::{
    self, Object, each_schema, entries, list, retain_items, retain_members, types,
};

pub const PROFILE: Profile = Profile {
    name: "anthropic",
    coverage: Coverage::Subset(&SUBSET),
    needs_object: true,
    max_offered: USUAL_MAX_OFFERED,
    tool_names: ToolNames::USUAL,
    fit_tool: |schema| check_property_names(schema),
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
    accepts,
    is_strict: true,
    requires_every_key: false,
    recursion: Recursion::None,
    describes_references: true,
    fit_to_limits,
};

// Anthropic publishes limits of 24 and 16, but refuses a schema that reaches either as too complex.

/// The budget for properties that are not required.
const MAX_OPTIONALS: usize = 23;
/// The budget for properties that are nullable or have a union type.
const MAX_UNIONS: usize = 15;

fn accepts(keyword: &str, value: &Value) -> bool {
    let is_scalar = |value: &Value| !value.is_array() && !value.is_object();
    match keyword {
        "enum" => list(value).iter().all(is_scalar),
        "const" => is_scalar(value),
        "minItems" => value.as_f64().is_some_and(|count| count <= 1.0),
        "pattern" => value.as_str().is_some_and(is_simple_pattern),
        _ => true,
    }
}

/// Returns whether a pattern has neither word boundaries nor large repetition counts.
fn is_simple_pattern(pattern: &str) -> bool {
    !pattern.contains("\\b") && !pattern.contains("\\B") && !has_large_count(pattern)
}

/// Returns whether a pattern has a `{n,m}` with a count of three digits or more. Anthropic does not
/// say how large a count is too large, so that threshold is an assumption.
fn has_large_count(pattern: &str) -> bool {
    let is_large = |count: &str| count.parse().is_ok_and(|count: u64| count > 99);
    for after_brace in pattern.split('{').skip(1) {
        let counts = after_brace.split('}').next().unwrap_or_default();
        if counts.split(',').any(is_large) {
            return true;
        }
    }
    false
}

/// Rejects a tool that has a property, at any depth, whose name Anthropic refuses.
fn check_property_names(root: &Value) -> Result<(), Error> {
    let mut visited_references = Vec::new();
    let mut stack = vec![(root, "$".to_owned())];
    while let Some((schema, path)) = stack.pop() {
        for (name, property) in entries(&schema["properties"]) {
            let path = path.clone() + &key_step(name);
            if !is_valid_property_name(name) {
                let cause = "Anthropic refuses this name for a property of a tool";
                let remedy = "rename it, with at most 64 letters, digits and `_.-`";
                return Err(Error::unsupported(&path, cause, remedy));
            }
            stack.push((property, path));
        }
        if let Some(reference) = schema["$ref"].as_str()
            && !visited_references.contains(&reference)
        {
            visited_references.push(reference);
            stack.push((document::target(root, reference), path.clone()));
        }
        for branch in list(&schema["anyOf"]) {
            stack.push((branch, path.clone()));
        }
        for item in list(&schema["prefixItems"]) {
            stack.push((item, format!("{path}[*]")));
        }
        if let Some(items) = schema.get("items") {
            stack.push((items, format!("{path}[*]")));
        }
        if let Some(values) = schema.get("additionalProperties") {
            stack.push((values, format!("{path}.*")));
        }
    }
    Ok(())
}

fn is_valid_property_name(name: &str) -> bool {
    (1..=64).contains(&name.len())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_.-".contains(c))
}

fn fit_to_limits(root: &mut Value) -> Result<(), Error> {
    simplify_options(root);
    check_budgets(root)?;
    // Anthropic refuses a list of types beside `enum`, whose values imply their types anyway.
    each_schema(root, "#", &mut |schema, _| {
        if schema.contains_key("enum") {
            retain_members(schema, &|keyword, value| keyword != "type" || !value.is_array());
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

/// Returns whether a property may be missing or null, and the two mean the same.
fn is_option(object: &Object, name: &str, schema: &Value) -> bool {
    let is_optional_and_nullable =
        !is_required(object, name) && lists_null(schema) && is_union(schema);
    let has_default = schema.get("default").is_some_and(|default| !default.is_null());
    let null_differs_from_missing = has_default || schema.get(MAYBE_REQUIRED).is_some();
    let is_only_null = types(schema).is_empty()
        && list(&schema["anyOf"]).iter().all(|branch| branch["type"] == "null");
    is_optional_and_nullable && !null_differs_from_missing && !is_only_null
}

/// Makes each `Option` either optional or nullable.
///
/// A property that is both counts against both of Anthropic's budgets, and one way to say "none" is
/// enough. Options are optional while that budget lasts, and required but nullable after that.
fn simplify_options(root: &mut Value) {
    let other_optionals = count_properties(root, &|object, name, schema| {
        !is_required(object, name) && !is_option(object, name, schema)
    });
    let mut optionals_left = MAX_OPTIONALS.saturating_sub(other_optionals);
    each_schema(root, "#", &mut |object, _| {
        let mut options = Vec::new();
        for (name, schema) in properties(object) {
            if is_option(object, name, schema) {
                options.push(name.clone());
            }
        }
        for name in options {
            if optionals_left > 0 {
                optionals_left -= 1;
                drop_null(&mut object["properties"][name]);
            } else if let Some(required) = object["required"].as_array_mut() {
                required.push(name.into());
            }
        }
    });
}

/// Rejects a schema with too many optional properties or too many union-typed ones.
fn check_budgets(root: &mut Value) -> Result<(), Error> {
    let optionals = count_properties(root, &|object, name, _| !is_required(object, name));
    let remedy = "make some of them required";
    check_limit("Anthropic", MAX_OPTIONALS, optionals, "optional properties", remedy)?;

    let mut references_to_unions = Vec::new();
    for (name, schema) in entries(&root["$defs"]) {
        if is_union(schema) {
            references_to_unions.push(Value::from(format!("#/$defs/{name}")));
        }
    }
    let unions = count_properties(root, &|_, _, schema| {
        is_union(schema) || references_to_unions.contains(&schema["$ref"])
    });
    let remedy = "make some of them plain and required";
    check_limit("Anthropic", MAX_UNIONS, unions, "nullable or union-typed properties", remedy)
}

/// Returns the name and the schema of each property of an object's schema.
fn properties(object: &Object) -> impl Iterator<Item = (&String, &Value)> {
    entries(object.get("properties").unwrap_or(&Value::Null))
}

/// Counts the properties, at any depth, for which `predicate(object, name, schema)` is true.
fn count_properties(root: &mut Value, predicate: &dyn Fn(&Object, &str, &Value) -> bool) -> usize {
    let mut count = 0;
    each_schema(root, "#", &mut |object, _| {
        for (name, schema) in properties(object) {
            if predicate(object, name, schema) {
                count += 1;
            }
        }
    });
    count
}

/// Makes a schema reject null. For example, `{"type": ["string", "null"]}` becomes
/// `{"type": "string"}`.
fn drop_null(schema: &mut Value) {
    let Value::Object(schema) = schema else { return };
    retain_members(schema, &|keyword, value| keyword != "default" || !value.is_null());
    for (keyword, value) in schema.iter_mut() {
        match (keyword.as_str(), value) {
            ("type", Value::Array(names)) => retain_items(names, &|name| name != "null"),
            ("enum", Value::Array(values)) => retain_items(values, &|value| !value.is_null()),
            ("anyOf", Value::Array(branches)) => {
                retain_items(branches, &|branch| branch["type"] != "null");
            }
            _ => {}
        }
    }
    if let Some([only]) = schema.get("type").map(list) {
        schema["type"] = only.clone();
    }
    unwrap_single_branch(schema);
}

/// Replaces an `anyOf` of one branch with that branch, and keeps the descriptions of both.
fn unwrap_single_branch(schema: &mut Object) {
    let Some([Value::Object(branch)]) = schema.get("anyOf").map(list) else { return };
    let mut descriptions = Vec::new();
    for part in [&*schema, branch] {
        if let Some(Value::String(text)) = part.get("description") {
            descriptions.push(text.as_str());
        }
    }
    let mut unwrapped = branch.clone();
    if !descriptions.is_empty() {
        unwrapped.insert("description".to_owned(), descriptions.join("\n").into());
    }
    *schema = unwrapped;
}
