//! Helpers with which each provider appends text to the last user message of a request.
//!
//! The text does not get a message of its own. Some servers need the roles to alternate, and some
//! models refuse a system message.

use serde_json::{Value, json};

use super::request::member;
use super::retry::{take_turns, user_turn};

/// Appends text to a message's content, which is a string, a list of parts or a single part.
///
/// A list gets a new part, so that a cache marker on the earlier parts covers what it did before.
pub fn append_to_content(content: &mut Value, text: &str, text_part: fn(&str) -> Value) {
    match content {
        Value::String(own) => {
            own.push_str("\n\n");
            own.push_str(text);
        }
        Value::Array(parts) => parts.push(text_part(text)),
        Value::Null => *content = json!([text_part(text)]),
        part => *part = json!([part.take(), text_part(text)]),
    }
}

/// Appends text to the last user message in the list under `key`, for the APIs whose messages have
/// a `role` and a `content`. A request without a user message gets one.
pub fn append_to_user_message(
    request: &mut Value,
    key: &str,
    text: &str,
    text_part: fn(&str) -> Value,
) {
    let mut turns = take_turns(request, key, user_turn);
    match turns.iter_mut().rfind(|turn| turn["role"] == "user") {
        Some(turn) if turn["content"].is_null() => turn["content"] = text.into(),
        Some(turn) => append_to_content(member(turn, "content"), text, text_part),
        None => turns.push(user_turn(text)),
    }
    *member(request, key) = turns.into();
}

/// Returns whether a request has one `prompt` in place of `messages`, as those for Ollama's
/// `/api/generate` and OpenAI's legacy Completions API do.
pub fn has_plain_prompt(request: &Value) -> bool {
    request["messages"].is_null() && request["prompt"].is_string()
}

/// Appends text to a request's plain `prompt`, or else to the last user message in its `messages`.
pub fn append_to_prompt_or_messages(request: &mut Value, text: &str) {
    if has_plain_prompt(request) {
        append_to_content(&mut request["prompt"], text, typed_text_part);
    } else {
        append_to_user_message(request, "messages", text, typed_text_part);
    }
}

/// Builds a part of a message, in the form that most APIs accept.
pub fn typed_text_part(text: &str) -> Value {
    json!({ "type": "text", "text": text })
}
