//! OpenAI's Chat Completions, and the servers that speak it.

use std::borrow::Cow;

use serde_json::json;

use crate::provider::api::{Protocol, Stream};
use crate::provider::dialect::Dialect;
use crate::provider::read::{Draft, Fragment, Json};
use crate::provider::stop::Reasons;

pub const PROTOCOL: Protocol = Protocol {
    name: "OpenAI Chat Completions",
    dialect: Dialect::OpenAi,
    reasons: &REASONS,
    stream: Stream::EventsThenDone,
    read,
    output: |name, schema| json!({ "response_format": { "type": "json_schema", "json_schema": { "name": name, "strict": true, "schema": schema } } }),
    tool: |tool| json!({ "tools": [{ "type": "function", "function": tool.fields("parameters") }] }),
};

const REASONS: Reasons = Reasons {
    finished: &["stop", "tool_calls", "function_call"],
    // The further ones are Mistral's, DeepSeek's and Groq's.
    cut: &["length", "model_length"],
    blocked: &["content_filter"],
    failed: &["error", "insufficient_system_resource"],
    malformed: &["tool_use_failed", "json_validate_failed"],
};

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let choices = event.get("choices");
    if !choices.exists() {
        // The last chunk of a stream may hold nothing but its cost.
        return event.get("usage").exists() && event.get("object").text().starts_with("chat.");
    }
    let choice = choices.first_choice();
    let [delta, message, text, reason, error] =
        choice.fields(["delta", "message", "text", "finish_reason", "error"]);
    draft.note_answer(choice, "choices");
    draft.is_body = !delta.exists();
    draft.fail_with(error);
    if delta.exists() {
        read_delta(draft, delta);
    } else if !message.exists() {
        draft.push_text(text);
    }
    if message.exists() && (reason.str().is_some() || !delta.exists()) {
        read_message(draft, message);
    }
    if let Some(reason) = reason.str() {
        draft.stop_with_calls(REASONS.stop(reason, Json(None)), Some(reason));
    }
    true
}

fn read_delta(draft: &mut Draft, delta: Json<'_>) {
    let [content, calls, deprecated] = read_shared(draft, delta);
    if content.is_something() {
        draft.has_deltas = true;
        let text = text_of(draft, content);
        draft.push_str(&text);
    }
    draft.refusal.push_str(delta.get("refusal").text());
    for call in draft.items(calls).chain(deprecated.exists().then_some(deprecated)) {
        let fragment = fragment(draft, call);
        draft.push_call(&fragment);
    }
}

/// A body, or the last chunk of a stream that repeats the whole message.
fn read_message(draft: &mut Draft, message: Json<'_>) {
    let [content, calls, deprecated] = read_shared(draft, message);
    let text = text_of(draft, content);
    // Some servers stream their fragments under this key too.
    if draft.has_deltas || text.starts_with(draft.text()) {
        draft.close_text(&text);
    } else if !text.is_empty() {
        draft.push_str(&text);
    }
    if let Some(refusal) = message.get("refusal").owned() {
        draft.refusal = refusal;
    }
    // A server that still writes the deprecated key beside the list repeats a call there.
    let deprecated = (deprecated.is_something() && !calls.is_something()).then_some(deprecated);
    let wholes: Vec<_> =
        draft.items(calls).chain(deprecated).map(|call| fragment(draft, call)).collect();
    draft.close_calls(wholes.into_iter());
}

/// Notes any reasoning, and gives the content, the calls, and the deprecated single call.
fn read_shared<'j>(draft: &mut Draft, message: Json<'j>) -> [Json<'j>; 3] {
    let [content, calls, deprecated, reasoning, reasoning_content] = message.fields([
        "content",
        "tool_calls",
        "function_call",
        "reasoning",
        "reasoning_content",
    ]);
    draft.has_reasoning |= reasoning.is_something() || reasoning_content.is_something();
    [content, calls, deprecated]
}

/// A string, or on some servers a list of parts with reasoning among them.
fn text_of<'j>(draft: &mut Draft, content: Json<'j>) -> Cow<'j, str> {
    if let Some(text) = content.str() {
        return text.into();
    }
    let mut text = String::new();
    for part in draft.items(content) {
        match part.get("type").text() {
            "text" | "output_text" if let Some(own) = part.get("text").str() => text.push_str(own),
            "refusal" => draft.refusal.push_str(part.get("refusal").text()),
            "thinking" | "reasoning" => draft.has_reasoning = true,
            _ => draft.pass_unknown(part),
        }
    }
    text.into()
}

fn fragment<'j>(draft: &mut Draft, call: Json<'j>) -> Fragment<'j> {
    let [index, id, function, custom] = call.fields(["index", "id", "function", "custom"]);
    if function.str().is_some() || call.str().is_some() {
        draft.expect_nothing(call, "a tool call in an unknown form");
    }
    let [name, arguments, input, parameters] =
        function.or(custom).or(call).fields(["name", "arguments", "input", "parameters"]);
    Fragment::new(index.index(), id, name, arguments.or(input).or(parameters))
}
