//! What OpenAI's strict mode takes of JSON Schema.

use std::collections::HashMap;

use serde_json::Value;

use crate::error::Error;
use crate::export::at_most;
use crate::export::profile::{Coverage, Profile, Recursion, Subset, ToolNames};
use crate::schema::document::{self, each_schema, entries, list};

pub const PROFILE: Profile = Profile {
    name: "openai",
    form: Coverage::Subset(&SUBSET),
    needs_object: true,
    tool_names: ToolNames::USUAL,
    check_tool: |_| Ok(()),
};

const SUBSET: Subset = Subset {
    name: "OpenAI's strict mode",
    keywords: &[
        "enum",
        "const",
        "minimum",
        "maximum",
        "exclusiveMinimum",
        "exclusiveMaximum",
        "multipleOf",
        "minItems",
        "maxItems",
        "pattern",
    ],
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
    ],
    takes,
    is_strict: true,
    requires_every_key: true,
    recursion: Recursion::Any,
    describes_references: false,
    fit,
};

fn takes(keyword: &str, value: &Value) -> bool {
    let is_plain =
        |value: &Value| !value.as_str().is_some_and(|text| text.contains(['"', '\n', '\r']));
    match keyword {
        "enum" => list(value).iter().all(is_plain),
        "const" => is_plain(value),
        _ => true,
    }
}

fn characters<'v>(values: impl IntoIterator<Item = &'v Value>) -> usize {
    values.into_iter().filter_map(Value::as_str).map(|text| text.chars().count()).sum()
}

fn fit(root: &mut Value) -> Result<(), Error> {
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
