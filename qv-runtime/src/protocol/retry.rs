//! Helpers with which each provider appends a rejected turn, and the feedback on it, to a request.
//!
//! This code runs only for a retry, so it works on plain [`Value`]s, which can be sent back exactly
//! as they were received.

use serde_json::{Value, json};

use super::reply::{Reply, ToolCall};
use super::request::{member, name_of};

/// The result that is sent for a call of any tool other than the requested one.
const NOT_RUN: &str = "This call was not run.";

/// A turn that was rejected, and the feedback on it.
pub struct Rejected<'r> {
    /// The blocks of the turn, as the provider wrote them.
    pub blocks: &'r [Value],
    pub reply: &'r Reply,
    /// The name of the tool that the model was asked to call.
    pub tool: Option<&'r str>,
    pub feedback: &'r str,
}

impl Rejected<'_> {
    /// Builds the messages or blocks that follow the rejected turn.
    ///
    /// Each call gets a `tool_result`, because providers refuse a call without one. The feedback is
    /// the result of the requested tool. If the model did not call that tool, the feedback comes
    /// last, as `user_text`.
    pub fn feedback_items<'c>(
        &self,
        calls: impl IntoIterator<Item = &'c Value>,
        tool_result: fn(&Value, &str) -> Value,
        user_text: fn(&str) -> Value,
    ) -> Vec<Value> {
        let mut items = Vec::new();
        let mut has_feedback = false;
        for call in calls {
            let is_requested = self.tool.is_some() && name_of(call) == self.tool;
            if is_requested {
                items.push(tool_result(call, self.feedback));
                has_feedback = true;
            } else {
                items.push(tool_result(call, NOT_RUN));
            }
        }
        if !has_feedback {
            items.push(user_text(self.feedback));
        }
        items
    }

    /// Replaces the streamed text under `arguments_key` with the object that a request needs there.
    pub fn parse_arguments(&self, call: &mut Value, id_key: &str, arguments_key: &str) {
        // The reply's copy of the arguments is preferred, because the reader also handles servers
        // whose fragments cannot simply be concatenated.
        let assembled = call[id_key].as_str().and_then(|id| {
            self.reply.tool_calls.iter().find(|assembled| assembled.id.as_deref() == Some(id))
        });
        let arguments = member(call, arguments_key);
        if let Some(assembled) = assembled
            && arguments.is_string()
        {
            *arguments = assembled.arguments.as_str().into();
        }
        parse_streamed_arguments(arguments);
    }
}

/// Converts a call's arguments to an object, if a stream gave them as text. Arguments that are
/// truncated or malformed become `{}`.
pub fn parse_streamed_arguments(arguments: &mut Value) {
    if let Some(text) = arguments.as_str() {
        *arguments = serde_json::from_str(text).unwrap_or_default();
    }
    if !arguments.is_object() {
        *arguments = json!({});
    }
}

/// Returns a call's arguments as text, or `{}` if they are truncated or malformed. Servers that
/// fill a chat template parse the arguments, and refuse anything but an object.
pub fn whole_arguments(call: &ToolCall) -> &str {
    let is_object =
        serde_json::from_str(&call.arguments).is_ok_and(|parsed: Value| parsed.is_object());
    if is_object { &call.arguments } else { "{}" }
}

/// Puts the model's output before the feedback, for a request that cannot hold the model's turn.
pub fn feedback_after_quote(output: &str, feedback: &str) -> String {
    if output.trim().is_empty() {
        return feedback.to_owned();
    }
    format!("You replied:\n{output}\n\n{feedback}")
}

/// Returns whether a value is a string that is not blank. Providers refuse blank text.
pub fn has_text(text: &Value) -> bool {
    text.as_str().is_some_and(|text| !text.trim().is_empty())
}

/// Drops the blocks after the last text or call. Providers refuse reasoning that no output follows.
pub fn truncate_after_output(blocks: &mut Vec<Value>, is_output: fn(&Value) -> bool) {
    match blocks.iter().rposition(is_output) {
        Some(last) => blocks.truncate(last + 1),
        None => blocks.clear(),
    }
}

/// Moves the turns under `key` out of a request, as a list. If the request has a bare string there,
/// `text_to_turn` converts it.
pub fn take_turns(request: &mut Value, key: &str, text_to_turn: fn(&str) -> Value) -> Vec<Value> {
    match member(request, key).take() {
        Value::Array(turns) => turns,
        Value::Null => Vec::new(),
        Value::String(text) => vec![text_to_turn(&text)],
        turn => vec![turn],
    }
}

/// Builds a user's turn, in the form that most APIs accept.
pub fn user_turn(text: &str) -> Value {
    json!({ "role": "user", "content": text })
}

/// Appends a turn whose content is under `content_key`.
///
/// Two user turns in a row are joined, because some servers need the roles to alternate. That
/// happens to the feedback when the model's turn was empty.
pub fn push_turn(turns: &mut Vec<Value>, content_key: &str, turn: Value) {
    if let Some(last) = turns.last_mut()
        && last["role"] == "user"
        && turn["role"] == "user"
    {
        match (member(last, content_key), &turn[content_key]) {
            (Value::String(text), Value::String(more)) => *text += &format!("\n\n{more}"),
            (Value::Array(parts), Value::Array(more)) => parts.extend_from_slice(more),
            _ => turns.push(turn),
        }
    } else {
        turns.push(turn);
    }
}
