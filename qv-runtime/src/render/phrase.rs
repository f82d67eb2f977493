//! Keywords in words, for those who cannot be given the keywords themselves.

use std::fmt;

use qv_core::describe::extension::{CONTEXT, METHODS};
use qv_core::json::{Instance, Tape};
use qv_core::keyword::{Bound, Count};
use qv_core::text::{Quoted, is_identifier};
use serde_json::Value;

use crate::schema::document::{Object, entries, holds, list};
use crate::schema::graph::{Graph, Id};

/// One line of JSON, with nothing in it that a terminal would act on.
pub fn json(value: &Value) -> String {
    Tape::of_value(value).root().to_string()
}

/// A key as a step of a path: `.total`, or `["unit-price"]`.
pub fn key_step(key: &str) -> String {
    if is_identifier(key) { format!(".{key}") } else { format!("[{}]", Quoted(key)) }
}

fn values(values: &Value) -> String {
    list(values).iter().map(json).collect::<Vec<_>>().join(", ")
}

/// The keywords of a schema as they were written, without those that only spell out its aliases.
pub fn keywords(graph: &Graph, id: Id) -> impl Iterator<Item = (&str, &Value)> {
    let clause = &graph[id];
    let is_about_aliases =
        clause.dependent_schemas.iter().all(|(key, _)| clause.aliases.contains_key(key));
    let all = entries(graph.source(id)).map(|(keyword, value)| (keyword.as_str(), value));
    all.filter(move |&(keyword, _)| keyword != "dependentSchemas" || !is_about_aliases)
}

/// The values that a schema lists, if it lists any, without aliases: a model needs one spelling.
pub fn listed_values(graph: &Graph, parts: &[Id]) -> Option<Vec<Value>> {
    let clauses = || parts.iter().map(|&id| &graph[id]);
    let choices = || clauses().flat_map(|clause| &clause.choices);
    let is_alias = |text: &str| clauses().any(|clause| clause.aliases.contains_key(text));
    let values = choices().next()?.values().filter(|&value| {
        choices().all(|choices| choices.contains(value)) && !value.as_str().is_some_and(is_alias)
    });
    Some(values.map(Instance::to_value).collect())
}

/// Whether a bound is only where `i32` or `u32` ends. To a model that is noise, and a number to copy.
pub fn is_end_of_a_type(keyword: &str, limit: &Value) -> bool {
    match keyword {
        "minimum" => limit == i32::MIN,
        "maximum" => limit == i32::MAX || limit == u32::MAX,
        _ => false,
    }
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
        _ if holds(keyword).is_some() && !matches!(keyword, "$defs" | CONTEXT) => {
            format!("{keyword}: {}", json(value))
        }
        _ => return None,
    })
}

/// An invariant, for a reader.
#[derive(PartialEq)]
pub struct Invariant {
    /// `None` for a method.
    pub expression: Option<String>,
    /// A rule's message, or what a method is for.
    pub words: Option<String>,
    /// What else a reader must know of it, ready to follow the rest.
    pub remarks: String,
}

pub fn invariants(graph: &Graph, id: Id) -> Vec<Invariant> {
    let clause = &graph[id];
    let rules = clause.rules.iter().map(|rule| {
        let warns = rule.is_warning.then_some(" (only a warning)");
        let context =
            rule.reads_context().then_some(" (the context is what came with the request)");
        let remarks = warns.into_iter().chain(context).collect();
        Invariant { expression: Some(rule.text.clone()), words: rule.words(), remarks }
    });
    let methods =
        clause.methods.iter().zip(list(&graph.source(id)[METHODS])).map(|(name, method)| {
            Invariant {
                expression: None,
                remarks: String::new(),
                words: Some(method["description"].as_str().unwrap_or(name).to_owned()),
            }
        });
    rules.chain(methods).collect()
}

impl fmt::Display for Invariant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.expression, &self.words) {
            (Some(expression), Some(words)) => write!(f, "{expression} (otherwise: {words})"),
            (Some(text), None) | (None, Some(text)) => f.write_str(text),
            (None, None) => Ok(()),
        }?;
        f.write_str(&self.remarks)
    }
}

/// Gives `out` the description of these schemas, followed by the constraints and their invariants.
pub fn describe(out: &mut Object, constraints: &[String], graph: &Graph, parts: &[Id]) {
    let own = parts.iter().map(|&id| &graph[id].description).find(|text| !text.is_empty());
    let mut lines = Vec::from_iter(own.cloned());
    if !constraints.is_empty() {
        lines.push(format!("Constraints: {}.", constraints.join("; ")));
    }
    for invariant in parts.iter().flat_map(|&id| invariants(graph, id)) {
        let line = format!("Rule: {invariant}");
        if !lines.contains(&line) {
            lines.push(line);
        }
    }
    if !lines.is_empty() {
        out.insert("description".to_owned(), lines.join("\n").into());
    }
}
