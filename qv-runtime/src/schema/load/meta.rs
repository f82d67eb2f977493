//! Checks schemas against their meta-schemas, with qv's own validator.

use std::sync::OnceLock;

use qv_core::describe::extension;
use qv_core::json::Tape;
use qv_core::violation::to_pointer;
use qv_core::{IssueType, Violation};
use referencing::{Draft, Registry, SPECIFICATIONS};
use serde_json::Value;

use super::normalize::{MetaCheck, normalize};
use crate::error::Error;
use crate::schema::document::{each_schema, entries, list};
use crate::schema::graph::Graph;

/// A mistake in a schema.
pub struct SchemaDefect {
    /// The location of the mistake, relative to the schema that was checked.
    pub pointer: String,
    pub cause: String,
}

/// Compiles the meta-schema at `uri`. Its formats are only annotations, as the drafts specify.
pub fn compile(registry: &Registry<'_>, uri: &str) -> Result<Graph, Error> {
    let mut document = normalize(registry, uri, MetaCheck::Skip)?;
    each_schema(&mut document, "#", &mut |schema, _| {
        schema.remove("format");
    });
    Graph::new(document, uri)
}

/// Returns the meta-schema of a draft, which is compiled on first use.
pub fn of_draft(draft: Draft) -> Result<&'static Graph, Error> {
    static COMPILED: [OnceLock<Graph>; 5] = [const { OnceLock::new() }; 5];
    let (position, uri) = match draft {
        Draft::Draft4 => (0, "http://json-schema.org/draft-04/schema"),
        Draft::Draft6 => (1, "http://json-schema.org/draft-06/schema"),
        Draft::Draft7 => (2, "http://json-schema.org/draft-07/schema"),
        Draft::Draft201909 => (3, "https://json-schema.org/draft/2019-09/schema"),
        _ => (4, "https://json-schema.org/draft/2020-12/schema"),
    };
    if let Some(graph) = COMPILED[position].get() {
        return Ok(graph);
    }
    let graph = compile(&SPECIFICATIONS, uri)?;
    Ok(COMPILED[position].get_or_init(|| graph))
}

/// Checks a schema of `draft` against `meta`. Embedded resources of other drafts are skipped.
pub fn check(meta: &Graph, schema: &Value, draft: Draft) -> Result<(), SchemaDefect> {
    let own_part = Tape::build(|tape| push_own_part(tape, schema, draft));
    match meta.first_violation(Graph::ROOT, own_part.root()) {
        Some(violation) => {
            Err(SchemaDefect { cause: cause(&violation), pointer: violation.pointer })
        }
        None => Ok(()),
    }
}

/// Describes a violation of a meta-schema, including the value that was found.
fn cause(violation: &Violation) -> String {
    match violation.received.as_str() {
        "" => violation.message.clone(),
        received if violation.issue_type == IssueType::EnumViolation => {
            format!("{received} is not {}", violation.expected)
        }
        received => format!("{} (found {received})", violation.message),
    }
}

/// Copies a schema to `tape`, with `{}` in place of each resource of another draft.
fn push_own_part(tape: &mut Tape<'_>, value: &Value, draft: Draft) {
    match value {
        Value::Array(items) => {
            let array = tape.open_array();
            for item in items {
                push_child(tape, item, draft);
            }
            tape.close(array);
        }
        Value::Object(members) => {
            let object = tape.open_object();
            for (key, member) in members {
                tape.push_string(key);
                push_child(tape, member, draft);
            }
            tape.close(object);
        }
        scalar => tape.push_value(scalar, 0),
    }
}

/// Copies a value inside a schema of `draft`, or pushes `{}` if the value declares another draft.
fn push_child(tape: &mut Tape<'_>, child: &Value, draft: Draft) {
    let detected = draft.detect(child);
    if detected == draft || detected == Draft::Unknown {
        push_own_part(tape, child, draft);
    } else {
        let empty = tape.open_object();
        tape.close(empty);
    }
}

/// Checks that a keyword with one of qv's prefixes is known and well formed.
///
/// Other validators ignore unknown keywords, but here a misspelt one would leave a rule unenforced.
pub fn check_extension(name: &str, value: &Value) -> Result<(), SchemaDefect> {
    let cause = if extension::ALL.contains(&name) {
        describe_malformed(name, value)
    } else {
        describe_unknown(name)
    };
    match cause {
        Some(cause) => Err(SchemaDefect { pointer: to_pointer([name]), cause }),
        None => Ok(()),
    }
}

/// Returns the error message for one of qv's keywords, if its value has the wrong form.
fn describe_malformed(name: &str, value: &Value) -> Option<String> {
    let expected = match name {
        extension::ID if !value.is_string() => "a string",
        extension::ALIASES if !is_object_of_strings(value) => "an object of strings",
        extension::OTHER if !is_catch_all(value) => {
            "an object with the list `known` and the string `reads`"
        }
        _ => return None,
    };
    Some(format!("expected {expected}"))
}

fn is_object_of_strings(value: &Value) -> bool {
    value.is_object() && entries(value).all(|(_, member)| member.is_string())
}

fn is_catch_all(value: &Value) -> bool {
    let known = &value["known"];
    value["reads"].is_string() && known.is_array() && list(known).iter().all(Value::is_string)
}

/// Returns the error message for a keyword that qv does not know, if it has one of qv's prefixes.
fn describe_unknown(name: &str) -> Option<String> {
    let (prefix, word) = name.split_once(':')?;
    if !prefix.eq_ignore_ascii_case("qv") && !prefix.eq_ignore_ascii_case("qwed") {
        return None;
    }
    Some(format!("unknown keyword `{name}`; {}", advice(prefix, word)))
}

/// Suggests the keyword that was intended by `prefix:word`. The prefix is as easy to get wrong as
/// the word, so a keyword with the same word is suggested whatever its prefix.
fn advice(prefix: &str, word: &str) -> String {
    let suffix = format!(":{word}");
    if let Some(known) = extension::ALL.iter().find(|known| known.ends_with(&suffix)) {
        return format!("did you mean `{known}`?");
    }
    let lowercase = word.to_lowercase();
    if ["rule", "invariant", "constraint"].iter().any(|stem| lowercase.starts_with(stem)) {
        return format!("did you mean `{}`?", extension::CONSTRAINTS);
    }
    qv_syntax::advice(&format!("{prefix}:{word}"), &extension::ALL)
}

/// Returns the JSON pointer from `root` to `wanted`, which is identified by its address.
pub fn locate(root: &Value, wanted: &Value) -> Option<String> {
    if std::ptr::eq(root, wanted) {
        return Some(String::new());
    }
    for (index, item) in list(root).iter().enumerate() {
        if let Some(rest) = locate(item, wanted) {
            return Some(to_pointer([index.to_string()]) + &rest);
        }
    }
    for (key, member) in entries(root) {
        if let Some(rest) = locate(member, wanted) {
            return Some(to_pointer([key]) + &rest);
        }
    }
    None
}
