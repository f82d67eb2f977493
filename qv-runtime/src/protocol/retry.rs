//! What the providers share in adding a rejected turn, and the answer to it, to a request.
//!
//! Only a retry runs this, so it works on plain values, which can be sent back as they came.

use serde_json::{Value, json};

use super::reply::Reply;
use super::request::{member, name_of};

const NOT_RUN: &str = "This call was not run.";

/// A turn that did not pass, and what to say to it.
pub struct Rejected<'r> {
    /// The blocks of the turn, as the provider wrote them.
    pub blocks: &'r [Value],
    pub reply: &'r Reply,
    /// The tool that was asked for.
    pub tool: Option<&'r str>,
    pub feedback: &'r str,
}

impl Rejected<'_> {
    /// A `result` for each call, since providers refuse a call without one. The feedback is the
    /// result of the tool that was asked for; if that was not called, it follows as a `remark`.
    pub fn answers<'c>(
        &self,
        calls: impl IntoIterator<Item = &'c Value>,
        result: impl Fn(&Value, &str) -> Value,
        remark: impl Fn(&str) -> Value,
    ) -> Vec<Value> {
        let mut answers = Vec::new();
        let mut has_feedback = false;
        for call in calls {
            let is_asked_for = self.tool.is_some() && name_of(call) == self.tool;
            has_feedback |= is_asked_for;
            answers.push(result(call, if is_asked_for { self.feedback } else { NOT_RUN }));
        }
        if !has_feedback {
            answers.push(remark(self.feedback));
        }
        answers
    }

    /// Makes the streamed arguments under `key` the object that a request needs. Those that were
    /// cut or broken become `{}`.
    pub fn parse_arguments(&self, call: &mut Value, id_key: &str, key: &str) {
        let id = call[id_key].as_str();
        // The reader knows the servers whose fragments do not just follow each other.
        let read =
            self.reply.tool_calls.iter().find(|read| id.is_some() && read.id.as_deref() == id);
        let arguments = member(call, key);
        if let Some(text) = arguments.as_str() {
            let text = read.map_or(text, |read| &read.arguments);
            *arguments = serde_json::from_str(text).unwrap_or_default();
        }
        if !arguments.is_object() {
            *arguments = json!({});
        }
    }
}

/// Whether it is text that is more than white space. Providers refuse any other.
pub fn has_text(text: &Value) -> bool {
    text.as_str().is_some_and(|text| !text.trim().is_empty())
}

/// Drops what follows the last text or call. Providers refuse reasoning that leads to nothing.
pub fn end_at_output(blocks: &mut Vec<Value>, is_output: impl Fn(&Value) -> bool) {
    blocks.truncate(blocks.iter().rposition(is_output).map_or(0, |last| last + 1));
}

/// Takes the turns under a key, as a list. `turn_of` makes one out of bare text.
pub fn take_turns(request: &mut Value, key: &str, turn_of: impl Fn(&str) -> Value) -> Vec<Value> {
    match member(request, key).take() {
        Value::Array(turns) => turns,
        Value::Null => Vec::new(),
        Value::String(text) => vec![turn_of(&text)],
        turn => vec![turn],
    }
}

/// A user's turn, in the form that most APIs take.
pub fn user_turn(text: &str) -> Value {
    json!({ "role": "user", "content": text })
}

/// Adds a turn whose content is under `key`. Where the model said nothing, the feedback joins the
/// user's last turn, because some servers need the roles to alternate.
pub fn push_turn(turns: &mut Vec<Value>, key: &str, turn: Value) {
    let Some(last) =
        turns.last_mut().filter(|last| last["role"] == "user" && turn["role"] == "user")
    else {
        return turns.push(turn);
    };
    match (member(last, key), &turn[key]) {
        (Value::String(text), Value::String(more)) => *text += &format!("\n\n{more}"),
        (Value::Array(parts), Value::Array(more)) => parts.extend_from_slice(more),
        _ => turns.push(turn),
    }
}
