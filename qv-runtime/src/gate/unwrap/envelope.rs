//! Recognises an object that holds the answer, or describes it, instead of being it.
//!
//! An example is `{"arguments": {"qty": 2}}` in place of `{"qty": 2}`. An open object whose keys
//! are optional would accept any such envelope, and the decoded value would be empty.

use std::sync::LazyLock;

use memchr::memmem::Finder;
use qv_core::feedback::looks_like_a_schema;
use qv_core::json::{Instance, Reader, Tape};
use qv_core::text::{Quoted, excerpt};
use qv_core::violation::{KeywordName, message};
use qv_core::{IssueType, Limits, Violation};

use crate::gate::prose::{Arrival, Landmark, Scanner};
use crate::schema::graph::{Graph, RootKeys};

/// The keys under which models put the arguments of a call.
const ARGUMENTS: [&str; 4] = ["arguments", "parameters", "input", "args"];

/// The keys under which models put the name of the tool that they call.
const TOOL_NAME_KEYS: [&str; 4] = ["name", "tool", "tool_name", "function"];

pub enum Envelope {
    /// The object is the schema itself.
    Schema,
    /// The values are under this key.
    Nested(String),
    /// The reply is a tool call that is written as text.
    ToolCall,
    /// The object has none of the schema's keys. This is its first key.
    NoKnownKey(String),
}

impl Envelope {
    /// Returns the kind of envelope that `json` is, if any. `is_valid` says that the contract
    /// accepts `json`.
    pub fn find(json: &str, graph: &Graph, limits: &Limits, is_valid: bool) -> Option<Envelope> {
        let record = graph.record.as_ref()?;
        if is_valid && is_surely_an_answer(json, graph, record, limits) {
            return None;
        }
        let tape = Tape::parse(json.as_bytes(), limits).ok()?;
        let suspect = SuspectedEnvelope { object: tape.root(), graph, record };
        let (first_key, _) = suspect.object.members().next()?;
        let has_known_key = suspect.has_known_key(suspect.object);
        if suspect.is_the_schema(has_known_key) {
            return Some(Envelope::Schema);
        }
        if suspect.is_tool_call() {
            return Some(Envelope::ToolCall);
        }
        for key in wrapping_keys() {
            if suspect.has_answer_under(key) {
                return Some(Envelope::Nested(key.to_owned()));
            }
        }
        if has_known_key { None } else { Some(Envelope::NoKnownKey(first_key.to_owned())) }
    }

    pub fn violation(&self) -> Violation {
        let text = match self {
            Envelope::Schema => {
                "the reply is the schema itself, not data that follows it".to_owned()
            }
            Envelope::Nested(key) => {
                format!("the values are under `{key}`, and belong at the top level")
            }
            Envelope::ToolCall => "the reply is a tool call written as text".to_owned(),
            Envelope::NoKnownKey(_) => "the object has none of the schema's keys".to_owned(),
        };
        let received = match self {
            Envelope::NoKnownKey(key) => format!("the key {}", excerpt(Quoted(key))),
            _ => String::new(),
        };
        message::new(
            KeywordName::Envelope,
            IssueType::Envelope,
            "an object with the schema's own keys".to_owned(),
            received,
            text,
        )
    }
}

/// An object that may be an envelope, and the root's keys to compare it with.
struct SuspectedEnvelope<'s> {
    object: Instance<'s>,
    graph: &'s Graph,
    record: &'s RootKeys,
}

impl<'s> SuspectedEnvelope<'s> {
    /// Recognises `{"type": "object", "properties": {…}}`, unless the root has such keys itself.
    fn is_the_schema(&self, has_known_key: bool) -> bool {
        let is_foreign = self.unknown_member("properties").is_some() || !has_known_key;
        is_foreign && looks_like_a_schema(self.object)
    }

    /// Recognises `{"name": "refund", "arguments": …}` and
    /// `{"tool": "refund", "input": {"qty": 2}}`.
    fn is_tool_call(&self) -> bool {
        let is_string =
            |key: &&str| self.object.get(key).is_some_and(|name| name.as_str().is_some());
        if !TOOL_NAME_KEYS.iter().any(is_string) {
            return false;
        }
        self.unknown_member("arguments").is_some()
            || ARGUMENTS.iter().any(|key| self.has_answer_under(key))
    }

    /// Recognises `{"input": {"qty": 2}}`, where the root has the key `qty` but not `input`.
    fn has_answer_under(&self, key: &str) -> bool {
        self.unknown_member(key).is_some_and(|inner| self.has_known_key(inner))
    }

    fn has_known_key(&self, object: Instance<'_>) -> bool {
        object.members().any(|(key, _)| self.record.knows(self.graph, key))
    }

    /// Returns the object's member under `key`, unless that is one of the root's own keys.
    fn unknown_member(&self, key: &str) -> Option<Instance<'s>> {
        let member = self.object.get(key)?;
        if self.record.knows(self.graph, key) { None } else { Some(member) }
    }
}

/// Returns the keys under which an envelope may hold the answer.
fn wrapping_keys() -> impl Iterator<Item = &'static str> {
    ARGUMENTS.into_iter().chain(["properties"])
}

/// Rules out an envelope without parsing `json`. That works for most replies, which start with a
/// known key and contain no wrapping key.
fn is_surely_an_answer(json: &str, graph: &Graph, record: &RootKeys, limits: &Limits) -> bool {
    static WRAPPING: LazyLock<Vec<Finder<'static>>> = LazyLock::new(|| {
        let mut finders = Vec::new();
        for key in wrapping_keys() {
            finders.push(Finder::new(&format!("\"{key}\"")).into_owned());
        }
        finders
    });
    let mut reader = Reader::over(json, limits);
    if reader.peek() != b'{' {
        return true;
    }
    reader.advance(1);
    if reader.peek() == b'}' {
        return true;
    }
    let starts_with_known_key = reader.key().is_some_and(|first| record.knows(graph, &first));
    starts_with_known_key && WRAPPING.iter().all(|finder| finder.find(json.as_bytes()).is_none())
}

/// Whether `text` writes out a call of a tool instead of making one. For a tool named `add`, that
/// is `add(1, 2)`, `functions.add`, `{"name": "add", "arguments": …}`, or any tag of a tool call.
pub fn writes_a_call<'n>(text: &str, mut names: impl Iterator<Item = &'n str>) -> bool {
    let has_arguments = ARGUMENTS.iter().any(|key| text.contains(&format!("\"{key}\"")));
    let is_called = |name: &str| {
        (has_arguments && text.contains(&format!("\"{name}\"")))
            || text.contains(&format!("functions.{name}"))
            || text.contains(&format!("{name}("))
    };
    has_tool_call_tag(text) || names.any(is_called)
}

/// Recognises a tag such as `<tool_call>` outside the reasoning.
fn has_tool_call_tag(text: &str) -> bool {
    let mut scanner = Scanner::default();
    while let Some(landmark) = scanner.next(text.as_bytes(), Arrival::Complete) {
        let length = match landmark {
            Landmark::Text(_) => 1,
            Landmark::AllWasReasoning | Landmark::Fence => 0,
        };
        scanner.skip(length);
    }
    scanner.has_tool_call
}
