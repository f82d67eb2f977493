//! A reply while its events are being read, and what each provider's module must supply.

use std::collections::{BTreeMap, BTreeSet};

use qv_core::json::Node;
use serde_json::Value;

use crate::provider::dialect::Dialect;
use crate::provider::export::Tool;
use crate::provider::reply::{ProviderError, Refusal, Reply, Stop, ToolCall};

/// One wire format.
pub struct Wire {
    pub name: &'static str,
    pub dialect: Dialect,
    /// Reads a whole body or one event of a stream, and returns whether it is of this format.
    pub read: fn(&mut Draft, Json<'_>) -> bool,
    /// The request fragment for structured output, from a name and a schema.
    pub output: fn(&str, Value) -> Value,
    /// The request fragment for a tool, with its list of one.
    pub tool: fn(Tool<'_>) -> Value,
}

/// A place in an event, which may be absent. It keeps numbers and repeated keys as they were written.
#[derive(Clone, Copy)]
pub struct Json<'j>(pub Option<&'j Node<'j>>);

impl<'j> Json<'j> {
    /// Null counts as absent.
    pub fn get(self, key: &str) -> Json<'j> {
        Json(self.0.and_then(|node| node.get(key)).filter(|node| !matches!(node, Node::Null)))
    }

    pub fn exists(self) -> bool {
        self.0.is_some()
    }

    pub fn str(self) -> Option<&'j str> {
        self.0?.as_str()
    }

    /// The string, or nothing.
    pub fn text(self) -> &'j str {
        self.str().unwrap_or_default()
    }

    pub fn owned(self) -> Option<String> {
        self.str().map(str::to_owned)
    }

    pub fn is_true(self) -> bool {
        matches!(self.0, Some(Node::Bool(true)))
    }

    pub fn index(self) -> Option<usize> {
        if let Node::Number(text) = self.0? { text.parse().ok() } else { None }
    }

    pub fn items(self) -> impl DoubleEndedIterator<Item = Json<'j>> + ExactSizeIterator {
        let items = if let Some(Node::Array(items)) = self.0 { items.as_slice() } else { &[] };
        items.iter().map(|item| Json(Some(item)))
    }

    /// The first of several alternative completions, which is the only one that is read.
    pub fn first_choice(self) -> Json<'j> {
        self.items()
            .find(|choice| choice.get("index").index().unwrap_or(0) == 0)
            .unwrap_or(Json(None))
    }
}

#[derive(Default)]
pub struct Draft {
    pub text: String,
    /// By the provider's index.
    calls: BTreeMap<usize, Call>,
    /// The indices of the blocks whose text is, or is not, the answer; the format says which.
    pub marked: BTreeSet<usize>,
    /// Whether text that starts now replaces the text so far.
    pub is_interrupted: bool,
    pub refusal: String,
    stop: Option<(Stop, Option<String>)>,
    error: Option<ProviderError>,
}

#[derive(Default)]
struct Call {
    call: ToolCall,
    /// The arguments that it was opened with, which stand if no text follows.
    initial: Option<String>,
}

impl Draft {
    /// Opens or adds to the call at `index`, or opens the next one. `arguments` is text to append, or a value.
    pub fn call(
        &mut self,
        index: Option<usize>,
        id: Json<'_>,
        name: Json<'_>,
        arguments: Json<'_>,
    ) {
        let next = self.calls.last_key_value().map_or(0, |(last, _)| last.saturating_add(1));
        let Call { call, initial } = self.calls.entry(index.unwrap_or(next)).or_default();
        call.id = call.id.take().or(id.owned());
        if call.name.is_empty() {
            name.text().clone_into(&mut call.name);
        }
        match arguments.0 {
            Some(Node::String(text)) => call.arguments.push_str(text),
            Some(value) => *initial = Some(value.to_string()),
            None => {}
        }
    }

    /// Adds text to the arguments at `index`, unless that block is not a call for the client to make.
    pub fn arguments(&mut self, index: Json<'_>, text: Json<'_>) {
        if let Some(open) = index.index().and_then(|index| self.calls.get_mut(&index)) {
            open.call.arguments.push_str(text.text());
        }
    }

    pub fn last_call(&self) -> Option<usize> {
        self.calls.last_key_value().map(|(&index, _)| index)
    }

    pub fn drop_calls(&mut self) {
        self.calls.clear();
    }

    pub fn stop(&mut self, stop: Stop, reason: Option<&str>) {
        self.stop = Some((stop, reason.map(str::to_owned)));
    }

    /// Forgets a normal stop, because the model has gone on after it.
    pub fn resume(&mut self) {
        self.stop.take_if(|(stop, _)| *stop == Stop::Finished);
    }

    pub fn fail(&mut self, code: &str, message: impl Into<String>) {
        self.error.get_or_insert_with(|| ProviderError::new(code, message));
    }

    /// Records an error in any of the shapes that providers use, and returns whether there is one.
    pub fn fail_with(&mut self, error: Json<'_>) -> bool {
        if let Some(node) = error.0 {
            let code = ["code", "status", "type"].into_iter().find_map(|key| error.get(key).str());
            self.fail(
                code.unwrap_or("error"),
                error.owned().or(error.get("message").owned()).unwrap_or_else(|| node.to_string()),
            );
        }
        error.exists()
    }

    /// Decides in the order: error, refusal, truncation, output.
    pub fn finish(self) -> Reply {
        let (stop, reason) = self.stop.unwrap_or((Stop::Truncated, None));
        let stop = match self.error {
            Some(error) => Stop::Error(error),
            None if !self.refusal.is_empty() => Stop::Refused(Refusal::new(self.refusal)),
            None => stop,
        };
        let finish = |Call { mut call, initial }| {
            if call.arguments.is_empty() {
                call.arguments = initial.unwrap_or_else(|| "{}".to_owned());
            }
            call
        };
        Reply {
            text: self.text,
            tool_calls: self.calls.into_values().map(finish).collect(),
            stop,
            reason,
        }
    }
}

/// A filter's block.
pub fn blocked(category: &str, message: Json<'_>) -> Stop {
    Stop::Refused(Refusal {
        message: message.owned(),
        category: Some(category.to_owned()),
        blocked: true,
    })
}

/// A stop reason that says the provider could not produce a reply.
pub fn failed(reason: &str, message: Json<'_>) -> Stop {
    Stop::Error(ProviderError::new(
        reason,
        message
            .owned()
            .unwrap_or_else(|| format!("the provider stopped with the reason `{reason}`")),
    ))
}
