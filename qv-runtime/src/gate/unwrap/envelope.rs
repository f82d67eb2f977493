//! Recognises an object that holds the answer, or describes it, instead of being it.
//!
//! An open object whose keys are optional takes any of these, and would come out empty.

use std::sync::LazyLock;

use memchr::memmem::Finder;
use qv_core::feedback::looks_like_a_schema;
use qv_core::json::{Instance, Reader, Tape};
use qv_core::text::{Quoted, excerpt};
use qv_core::violation::{KeywordName, message};
use qv_core::{IssueType, Limits, Violation};

use crate::gate::prose::{Landmark, Scanner};
use crate::schema::graph::{Graph, RootKeys};

/// The keys under which models put the arguments of a call.
const ARGUMENTS: [&str; 4] = ["arguments", "parameters", "input", "args"];

pub enum Envelope {
    Schema,
    /// The values are under this key.
    Nested(String),
    ToolCall,
    /// With its first key.
    NoKnownKey(String),
}

impl Envelope {
    /// What `json` is, if it is an envelope. `is_valid` says that the contract accepts it.
    pub fn find(json: &str, graph: &Graph, limits: &Limits, is_valid: bool) -> Option<Envelope> {
        let record = graph.record.as_ref()?;
        if is_valid && is_surely_an_answer(json, graph, record, limits) {
            return None;
        }
        let tape = Tape::parse(json.as_bytes(), limits).ok()?;
        let object = tape.root();
        let knows = |key: &str| record.knows(graph, key);
        let unknown = |key: &str| object.get(key).filter(|_| !knows(key));
        let holds_the_answer = |inner: Instance<'_>| inner.members().any(|(key, _)| knows(key));
        let has_a_name = ["name", "tool", "tool_name", "function"]
            .iter()
            .any(|key| object.get(key).is_some_and(|name| name.as_str().is_some()));
        let (first, _) = object.members().next()?;
        let knows_no_key = object.members().all(|(key, _)| !knows(key));
        if (unknown("properties").is_some() || knows_no_key) && looks_like_a_schema(object) {
            Some(Envelope::Schema)
        } else if has_a_name
            && (unknown("arguments").is_some()
                || ARGUMENTS.into_iter().filter_map(unknown).any(holds_the_answer))
        {
            Some(Envelope::ToolCall)
        } else if let Some(key) = ARGUMENTS
            .into_iter()
            .chain(["properties"])
            .find(|key| unknown(key).is_some_and(holds_the_answer))
        {
            Some(Envelope::Nested(key.to_owned()))
        } else {
            knows_no_key.then(|| Envelope::NoKnownKey(first.to_owned()))
        }
    }

    pub fn violation(&self) -> Violation {
        let (text, received) = match self {
            Envelope::Schema => (
                "the reply is the schema itself, not data that follows it".to_owned(),
                String::new(),
            ),
            Envelope::Nested(key) => (
                format!("the values are under `{key}`, and belong at the top level"),
                String::new(),
            ),
            Envelope::ToolCall => {
                ("the reply is a tool call written as text".to_owned(), String::new())
            }
            Envelope::NoKnownKey(key) => (
                "the object has none of the schema's keys".to_owned(),
                format!("the key {}", excerpt(Quoted(key))),
            ),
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

/// Most replies start with a known key and name no key that wraps, which is told without parsing them.
fn is_surely_an_answer(json: &str, graph: &Graph, record: &RootKeys, limits: &Limits) -> bool {
    static WRAPPING: LazyLock<Vec<Finder<'static>>> = LazyLock::new(|| {
        ARGUMENTS
            .into_iter()
            .chain(["properties"])
            .map(|key| Finder::new(&format!("\"{key}\"")).into_owned())
            .collect()
    });
    let mut reader = Reader::over(json, limits);
    if reader.peek() != b'{' {
        return true;
    }
    reader.advance(1);
    reader.peek() == b'}'
        || (reader.key().is_some_and(|first| record.knows(graph, &first))
            && WRAPPING.iter().all(|finder| finder.find(json.as_bytes()).is_none()))
}

/// Whether text writes a call of a tool instead of making one.
pub fn writes_a_call<'n>(text: &str, mut names: impl Iterator<Item = &'n str>) -> bool {
    let has_arguments = ARGUMENTS.iter().any(|key| text.contains(&format!("\"{key}\"")));
    let is_called = |name: &str| {
        (has_arguments && text.contains(&format!("\"{name}\"")))
            || text.contains(&format!("functions.{name}"))
            || text.contains(&format!("{name}("))
    };
    let mut scanner = Scanner::default();
    while let Some(landmark) = scanner.next(text.as_bytes(), true) {
        scanner.pass(usize::from(matches!(landmark, Landmark::Text(_))));
    }
    scanner.has_tool_call || names.any(is_called)
}
