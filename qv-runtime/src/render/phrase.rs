//! Describes keywords and invariants in English, for prompts and for providers that do not support
//! them. For example, `"minItems": 2` becomes "at least 2 items".

use std::fmt;

use qv_core::describe::extension::{CONTEXT, METHODS};
use qv_core::json::Tape;
use qv_core::keyword::{Bound, Count};
use qv_core::text::{Quoted, is_identifier};
use serde_json::Value;

use crate::schema::document::{Object, entries, holds, list};
use crate::schema::graph::{Graph, Id};

/// Formats a value as one line of JSON, with no characters that a terminal would interpret.
pub fn json(value: &Value) -> String {
    Tape::of_value(value).root().to_string()
}

/// Formats a key as a step of a path, such as `.total` or `["unit-price"]`.
pub fn key_step(key: &str) -> String {
    if is_identifier(key) { format!(".{key}") } else { format!("[{}]", Quoted(key)) }
}

/// Formats the items of a JSON array, separated by commas.
fn json_list(array: &Value) -> String {
    json_texts(list(array)).join(", ")
}

/// Formats each value as [`json`] does.
pub fn json_texts(values: &[Value]) -> Vec<String> {
    values.iter().map(json).collect()
}

/// Returns the keywords of a schema as they were written. `dependentSchemas` is left out if it only
/// makes aliases exclude each other.
pub fn keywords(graph: &Graph, id: Id) -> Vec<(&str, &Value)> {
    let clause = &graph[id];
    let is_about_aliases =
        clause.dependent_schemas.iter().all(|(key, _)| clause.aliases.contains_key(key));
    let mut keywords = Vec::new();
    for (keyword, value) in entries(graph.source(id)) {
        if keyword != "dependentSchemas" || !is_about_aliases {
            keywords.push((keyword.as_str(), value));
        }
    }
    keywords
}

/// Returns the values that every `enum` and `const` in `parts` allows, or `None` if there is no
/// such keyword. Aliases are left out, because a model needs only one name for each value.
pub fn listed_values(graph: &Graph, parts: &[Id]) -> Option<Vec<Value>> {
    let mut all_choices = Vec::new();
    for &id in parts {
        for choices in &graph[id].choices {
            all_choices.push(choices);
        }
    }
    let is_alias = |text: &str| parts.iter().any(|&id| graph[id].aliases.contains_key(text));

    let first = all_choices.first()?;
    let mut values = Vec::new();
    for value in first.values() {
        let is_allowed = all_choices.iter().all(|choices| choices.contains(value));
        if is_allowed && !value.as_str().is_some_and(is_alias) {
            values.push(value.to_value());
        }
    }
    Some(values)
}

/// Whether a bound only marks the end of the range of `i32` or `u32`. Such a bound is noise to a
/// model, which might also copy the number.
pub fn is_integer_type_limit(keyword: &str, limit: &Value) -> bool {
    match keyword {
        "minimum" => limit == i32::MIN,
        "maximum" => limit == i32::MAX || limit == u32::MAX,
        _ => false,
    }
}

/// Describes what a keyword requires. Returns `None` if the keyword requires nothing or holds
/// invariants.
pub fn constraint(keyword: &str, value: &Value) -> Option<String> {
    if let Some(bound) = Bound::ALL.iter().find(|bound| bound.keyword() == keyword) {
        return Some(format!("{} {value}", bound.phrase()));
    }
    for count in [Count::CHARACTERS, Count::ITEMS, Count::PROPERTIES] {
        let [min_keyword, max_keyword] = count.keywords();
        if keyword == min_keyword || keyword == max_keyword {
            let limit = value.as_f64()? as usize;
            let is_upper = keyword == max_keyword;
            let count =
                if is_upper { count.within(0, limit) } else { count.within(limit, usize::MAX) };
            return Some(count.phrase(is_upper));
        }
    }
    Some(match keyword {
        "pattern" => format!("matches the pattern {}", value.as_str()?),
        "format" => format!("format {}", value.as_str()?),
        "uniqueItems" if value == true => "no two equal items".to_owned(),
        "const" => format!("exactly {}", json(value)),
        "enum" => format!("one of {}", json_list(value)),
        "default" => format!("default {}", json(value)),
        "examples" => format!("for example {}", json_list(value)),
        "not" if value["enum"].is_array() => format!("none of {}", json_list(&value["enum"])),
        "not" if let Some(excluded) = value.get("const") => format!("not {}", json(excluded)),
        "propertyNames" if let Some(keys) = value["description"].as_str() => {
            format!("each key is {keys}")
        }
        "dependentRequired" | "minContains" | "maxContains" => {
            format!("{keyword}: {}", json(value))
        }
        "$defs" | CONTEXT => return None,
        _ => {
            // Any other keyword with subschemas has no short description, so it is shown as JSON.
            let has_subschemas = holds(keyword).is_some();
            return has_subschemas.then(|| format!("{keyword}: {}", json(value)));
        }
    })
}

/// The pairs of keywords that bound a range, and the unit that follows the range.
const RANGES: [(&str, &str, &str); 4] = [
    ("minimum", "maximum", ""),
    ("minLength", "maxLength", " chars"),
    ("minItems", "maxItems", " items"),
    ("minProperties", "maxProperties", " keys"),
];

/// Removes each pair of a lower and an upper bound from `keywords`, and describes it as a range,
/// such as `1-200 chars`.
pub fn take_ranges(keywords: &mut Vec<(&str, &Value)>) -> Vec<String> {
    let mut ranges = Vec::new();
    for (min_keyword, max_keyword, unit) in RANGES {
        let find = |wanted| keywords.iter().find(|(keyword, _)| *keyword == wanted);
        let Some((_, min)) = find(min_keyword) else { continue };
        let Some((_, max)) = find(max_keyword) else { continue };
        // A dash would be hard to tell from a minus sign.
        let has_minus = format!("{min}{max}").contains('-');
        let separator = if has_minus { " to " } else { "-" };
        if min == max {
            ranges.push(format!("exactly {min}{unit}"));
        } else {
            ranges.push(format!("{min}{separator}{max}{unit}"));
        }
        keywords.retain(|(keyword, _)| *keyword != min_keyword && *keyword != max_keyword);
    }
    ranges
}

/// The parts of an invariant that are shown to a reader.
#[derive(PartialEq)]
pub struct Invariant {
    /// The text of a rule. It is `None` for a method.
    pub expression: Option<String>,
    /// The message of a rule, or the description of a method.
    pub message: Option<String>,
    /// Notes to append, such as " (only a warning)". Each starts with a space.
    pub remarks: String,
}

/// Returns the rules of a schema, followed by its methods.
pub fn invariants(graph: &Graph, id: Id) -> Vec<Invariant> {
    let clause = &graph[id];
    let mut invariants = Vec::new();
    for rule in &clause.rules {
        let mut remarks = String::new();
        if rule.is_warning {
            remarks += " (only a warning)";
        }
        if rule.reads_context() {
            remarks += " (the context is what came with the request)";
        }
        let expression = Some(rule.text.clone());
        invariants.push(Invariant { expression, message: rule.words(), remarks });
    }
    for (name, method) in clause.methods.iter().zip(list(&graph.source(id)[METHODS])) {
        let message = Some(method["description"].as_str().unwrap_or(name).to_owned());
        invariants.push(Invariant { expression: None, message, remarks: String::new() });
    }
    invariants
}

impl fmt::Display for Invariant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.expression, &self.message) {
            (Some(expression), Some(message)) => write!(f, "{expression} (otherwise: {message})")?,
            (Some(text), None) | (None, Some(text)) => f.write_str(text)?,
            (None, None) => {}
        }
        f.write_str(&self.remarks)
    }
}

/// Sets the `description` of `out`. It consists of the first description among `parts`, a line for
/// the `constraints`, and a line for each distinct invariant of `parts`.
pub fn describe(out: &mut Object, constraints: &[String], graph: &Graph, parts: &[Id]) {
    let mut lines = Vec::new();
    if let Some(&id) = parts.iter().find(|&&id| !graph[id].description.is_empty()) {
        lines.push(graph[id].description.clone());
    }
    if !constraints.is_empty() {
        lines.push(format!("Constraints: {}.", constraints.join("; ")));
    }
    for &id in parts {
        for invariant in invariants(graph, id) {
            let line = format!("Rule: {invariant}");
            if !lines.contains(&line) {
                lines.push(line);
            }
        }
    }
    if !lines.is_empty() {
        out.insert("description".to_owned(), lines.join("\n").into());
    }
}
