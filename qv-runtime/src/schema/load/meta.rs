//! Checks schemas against their meta-schemas, with qv's own validator.

use std::sync::OnceLock;

use qv_core::describe::extension;
use qv_core::json::Tape;
use qv_core::violation::to_pointer;
use qv_core::{IssueType, Violation};
use referencing::{Draft, Registry, SPECIFICATIONS};
use serde_json::Value;

use super::normalize::normalize;
use crate::error::Error;
use crate::schema::document::{each_schema, entries, list};
use crate::schema::graph::Graph;

/// A fault of a schema.
pub struct Broken {
    /// Below the schema that was checked.
    pub pointer: String,
    pub cause: String,
}

/// The meta-schema at `uri`. As the drafts say, its formats are only annotations.
pub fn compile(registry: &Registry<'_>, uri: &str) -> Result<Graph, Error> {
    let mut document = normalize(registry, uri, false)?;
    each_schema(&mut document, "#", &mut |schema, _| _ = schema.remove("format"));
    Graph::new(document, uri)
}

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

/// Checks a schema of `draft`, without any resource of another draft that is embedded in it.
pub fn check(meta: &Graph, schema: &Value, draft: Draft) -> Result<(), Broken> {
    let own_part = Tape::build(|tape| push_own_part(tape, schema, draft));
    match meta.first_fault(Graph::ROOT, own_part.root()) {
        Some(fault) => Err(Broken { cause: cause(&fault), pointer: fault.pointer }),
        None => Ok(()),
    }
}

fn cause(violation: &Violation) -> String {
    match violation.received.as_str() {
        "" => violation.message.clone(),
        received if violation.issue_type == IssueType::EnumViolation => {
            format!("{received} is not {}", violation.expected)
        }
        received => format!("{} (found {received})", violation.message),
    }
}

/// Copies a schema, with `{}` in place of each resource of another draft.
fn push_own_part(tape: &mut Tape<'_>, value: &Value, draft: Draft) {
    let push_child = |tape: &mut Tape<'_>, child: &Value| {
        let detected = draft.detect(child);
        if detected == draft || detected == Draft::Unknown {
            push_own_part(tape, child, draft);
        } else {
            let empty = tape.open_object();
            tape.close(empty);
        }
    };
    match value {
        Value::Array(items) => {
            let array = tape.open_array();
            for item in items {
                push_child(tape, item);
            }
            tape.close(array);
        }
        Value::Object(members) => {
            let object = tape.open_object();
            for (key, member) in members {
                tape.push_string(key);
                push_child(tape, member);
            }
            tape.close(object);
        }
        scalar => tape.push_value(scalar, 0),
    }
}

/// Checks a keyword that may be meant for qv. Other validators pass over what they do not know,
/// but here that would leave a rule unenforced.
pub fn check_extension(name: &str, value: &Value) -> Result<(), Broken> {
    let broken = |cause| Err(Broken { pointer: to_pointer([name]), cause });
    let (is_well_formed, form) = match name {
        extension::ID => (value.is_string(), "a string"),
        extension::ALIASES => (
            value.is_object() && entries(value).all(|(_, name)| name.is_string()),
            "an object of strings",
        ),
        extension::OTHER => (
            value["reads"].is_string()
                && value["known"].is_array()
                && list(&value["known"]).iter().all(Value::is_string),
            "an object with the list `known` and the string `reads`",
        ),
        _ if extension::ALL.contains(&name) => return Ok(()),
        _ => {
            let is_ours =
                |prefix: &str| ["qv", "qwed"].iter().any(|ours| prefix.eq_ignore_ascii_case(ours));
            return match name.split_once(':') {
                Some((prefix, word)) if is_ours(prefix) => {
                    broken(format!("unknown keyword `{name}`; {}", advice(prefix, word)))
                }
                _ => Ok(()),
            };
        }
    };
    if is_well_formed { Ok(()) } else { broken(format!("expected {form}")) }
}

/// The prefix is as easy to get wrong as the word, so the word alone finds what was meant.
fn advice(prefix: &str, word: &str) -> String {
    let is_rules = ["rule", "invariant", "constraint"]
        .iter()
        .any(|stem| word.to_lowercase().starts_with(stem));
    let same_word = extension::ALL.iter().find(|known| known.ends_with(&format!(":{word}")));
    match same_word.or(is_rules.then_some(&extension::CONSTRAINTS)) {
        Some(known) => format!("did you mean `{known}`?"),
        None => qv_syntax::advice(&format!("{prefix}:{word}"), &extension::ALL),
    }
}

/// The pointer from `root` to a value inside it.
pub fn locate(root: &Value, wanted: &Value) -> Option<String> {
    if std::ptr::eq(root, wanted) {
        return Some(String::new());
    }
    let items = list(root).iter().enumerate().map(|(index, item)| (index.to_string(), item));
    let mut children = items.chain(entries(root).map(|(key, value)| (key.clone(), value)));
    children.find_map(|(key, child)| Some(to_pointer([key]) + &locate(child, wanted)?))
}
