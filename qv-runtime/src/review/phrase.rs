//! Keywords in words, for those who cannot be given the keywords themselves.

use qv_core::json::Node;
use qv_core::keyword::{Bound, Count};
use qv_core::schema::keyword::{CONSTRAINTS, METHODS};
use qv_core::text::{Quoted, is_identifier};
use serde_json::Value;

use crate::schema::document::{Object, holds, list};

/// One line of JSON, with nothing in it that a terminal would act on.
pub fn json(value: &Value) -> String {
    Node::from_value(value, usize::MAX).to_string()
}

/// A key as a step of a path: `.total`, or `["unit-price"]`.
pub fn key_step(key: &str) -> String {
    if is_identifier(key) { format!(".{key}") } else { format!("[{}]", Quoted(key)) }
}

fn values(values: &Value) -> String {
    list(values).iter().map(json).collect::<Vec<_>>().join(", ")
}

/// What a keyword asks for. `None` if it asks for nothing, or is one of the invariants.
pub fn constraint(keyword: &str, value: &Value) -> Option<String> {
    if let Some(bound) = Bound::ALL.into_iter().find(|bound| bound.keyword() == keyword) {
        return Some(format!("{} {value}", bound.phrase()));
    }
    for count in [Count::CHARACTERS, Count::ITEMS, Count::PROPERTIES] {
        if let Some(end) = count.keywords().iter().position(|name| *name == keyword) {
            let limit = value.as_f64()? as usize;
            return Some(if end == 0 {
                count.within(limit, usize::MAX).phrase(false)
            } else {
                count.within(0, limit).phrase(true)
            });
        }
    }
    Some(match keyword {
        "pattern" => format!("matches the pattern {}", value.as_str()?),
        "format" => format!("format {}", value.as_str()?),
        "uniqueItems" if value == true => "no two equal items".to_owned(),
        "const" => format!("exactly {}", json(value)),
        "enum" => format!("one of {}", values(value)),
        "default" => format!("default {}", json(value)),
        "examples" => format!("for example {}", values(value)),
        "not" if value["enum"].is_array() => format!("none of {}", values(&value["enum"])),
        "not" if let Some(excluded) = value.get("const") => format!("not {}", json(excluded)),
        "propertyNames" if let Some(keys) = value["description"].as_str() => {
            format!("each key is {keys}")
        }
        "dependentRequired" | "minContains" | "maxContains" => {
            format!("{keyword}: {}", json(value))
        }
        _ if holds(keyword).is_some() && keyword != "$defs" => {
            format!("{keyword}: {}", json(value))
        }
        _ => return None,
    })
}

/// Each invariant of a schema: its expression if it has one, and its words if it has any.
pub fn invariants(schema: &Object) -> Vec<(Option<String>, Option<String>)> {
    let entries = |keyword| schema.get(keyword).map(list).unwrap_or_default();
    let owned = |value: &Value| value.as_str().map(str::to_owned);
    let rules = entries(CONSTRAINTS)
        .iter()
        .map(|rule| (owned(rule).or(owned(&rule["rule"])), owned(&rule["message"])));
    let methods = entries(METHODS).iter().map(|method| {
        (None, owned(&method["description"]).or(owned(&method["name"])).or(owned(method)))
    });
    rules.chain(methods).collect()
}

pub fn invariant((expression, words): &(Option<String>, Option<String>)) -> String {
    match (expression, words) {
        (Some(expression), Some(words)) => format!("{expression} (otherwise: {words})"),
        _ => expression.clone().or(words.clone()).unwrap_or_default(),
    }
}

/// Adds lines to the description of `out`: these constraints, then the invariants of `source`.
pub fn describe(out: &mut Object, constraints: &[String], source: &Object) {
    let mut lines =
        Vec::from_iter(source.get("description").and_then(Value::as_str).map(str::to_owned));
    lines.extend(
        (!constraints.is_empty()).then(|| format!("Constraints: {}.", constraints.join("; "))),
    );
    lines.extend(invariants(source).iter().map(|each| format!("Rule: {}", invariant(each))));
    if !lines.is_empty() {
        out.insert("description".to_owned(), lines.join("\n").into());
    }
}
