//! OpenAI's Chat Completions, and the servers that speak it.

use std::borrow::Cow;

use qv_core::json::Instance;
use serde_json::{Value, json};

use crate::protocol::read::{Draft, Fragment, Json, append};
use crate::protocol::request::choose;
use crate::protocol::retry::{Rejected, has_text, push_turn, take_turns, user_turn};
use crate::protocol::stop::Reasons;
use crate::protocol::{Protocol, Stream};
use crate::schema::document::list;

pub const PROTOCOL: Protocol = Protocol {
    name: "OpenAI Chat Completions",
    reasons: &REASONS,
    stream: Stream::EventsThenDone,
    read,
    output: |name, schema| json!({ "response_format": { "type": "json_schema", "json_schema": { "name": name, "strict": true, "schema": schema } } }),
    tool: |tool| json!({ "tools": [{ "type": "function", "function": tool.fields("parameters") }] }),
    formats: &[&["response_format"]],
    force: |request, name| {
        choose(
            request,
            &["tool_choice"],
            json!({ "type": "function", "function": { "name": name } }),
        )
    },
    retry,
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
    let first = choices.first_choice();
    read_choice(draft, first);
    // Some servers put the text in one choice, and the call in the next.
    for (position, choice) in choices.items().enumerate() {
        if choice.0.map(Instance::position) != first.0.map(Instance::position) {
            let index = choice.get("index").index().unwrap_or(position);
            if let Some(later) = draft.later_choice(index) {
                read_choice(later, choice);
            }
        }
    }
    true
}

fn read_choice(draft: &mut Draft, choice: Json<'_>) {
    let [delta, message, text, reason, error] =
        choice.fields(["delta", "message", "text", "finish_reason", "error"]);
    draft.note_answer(choice, "choices");
    draft.is_body = !delta.exists();
    draft.fail_with(error);
    draft.keep(|blocks| keep_extras(blocks.at(None), delta, message));
    if delta.exists() {
        read_delta(draft, delta);
    } else if !message.exists() {
        draft.push_text(text);
    }
    if message.exists() && (reason.str().is_some() || !delta.exists()) {
        read_message(draft, message);
    }
    if let Some(reason) = reason.str() {
        draft.stop_with_calls(draft.meaning_of(&REASONS, reason, Json(None)), Some(reason));
    }
}

/// Keeps what a server wants back beside the text and the calls: reasoning, and signatures.
fn keep_extras(extras: &mut Value, delta: Json<'_>, message: Json<'_>) {
    let is_extra = |key: &str, value: Json<'_>| match key {
        // A list of parts holds reasoning too.
        "content" => value.is_array(),
        _ => value.exists(),
    };
    for (key, fragment) in delta.members() {
        if is_extra(key, fragment) {
            append(extras, key, &fragment.to_value());
        }
    }
    for (key, whole) in message.members() {
        if is_extra(key, whole) {
            extras[key] = whole.to_value();
        }
    }
}

fn read_delta(draft: &mut Draft, delta: Json<'_>) {
    let [content, calls, deprecated] = read_shared(draft, delta);
    if content.is_something() {
        draft.has_deltas = true;
        let text = text_of(draft, content);
        draft.push_str(&text);
    }
    draft.push_refusal(delta.get("refusal").text());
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
        draft.close_refusal(&refusal);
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
            "refusal" => draft.push_refusal(part.get("refusal").text()),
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

fn retry(request: &mut Value, rejected: &Rejected<'_>) {
    let mut turns = take_turns(request, "messages", user_turn);
    let turn = model_turn(rejected, turns.len());
    let answers = rejected.answers(
        list(&turn["tool_calls"]),
        |call, text| json!({ "role": "tool", "tool_call_id": call["id"], "content": text }),
        user_turn,
    );
    if !turn["content"].is_null() || !rejected.reply.tool_calls.is_empty() {
        turns.push(turn);
    }
    answers.into_iter().for_each(|answer| push_turn(&mut turns, "content", answer));
    request["messages"] = turns.into();
}

/// The reply's text and calls, with what [`keep_extras`] kept. `position` keeps made-up ids apart.
fn model_turn(rejected: &Rejected<'_>, position: usize) -> Value {
    let given = rejected.blocks.first().unwrap_or(&Value::Null);
    let mut turn = json!({ "role": "assistant", "content": null });
    let text = &rejected.reply.text;
    if !text.trim().is_empty() {
        // A list of parts holds the reasoning too.
        let parts = list(&given["content"]);
        let is_whole =
            *text == String::from_iter(parts.iter().filter_map(|part| part["text"].as_str()));
        turn["content"] = if is_whole { parts.into() } else { text.as_str().into() };
    }
    for key in ["reasoning", "reasoning_content", "extra_content"] {
        append(&mut turn, key, &given[key]);
    }
    append(&mut turn, "reasoning_details", &joined(list(&given["reasoning_details"])).into());
    for (order, call) in rejected.reply.tool_calls.iter().enumerate() {
        let id = call.id.clone().unwrap_or_else(|| format!("call_{position}_{order}"));
        // Servers that fill a chat template parse the arguments, and refuse broken ones.
        let is_object =
            serde_json::from_str(&call.arguments).is_ok_and(|own: Value| own.is_object());
        let arguments = if is_object { &call.arguments } else { "{}" };
        let mut whole = json!({ "id": id, "type": "function", "function": { "name": call.name, "arguments": arguments } });
        // Gemini's endpoint signs a call there.
        for fragment in list(&given["tool_calls"]).iter().filter(|own| own["id"] == id) {
            append(&mut whole, "extra_content", &fragment["extra_content"]);
        }
        append(&mut turn, "tool_calls", &json!([whole]));
    }
    turn
}

/// OpenRouter streams the text of a reasoning block in fragments, and then signs the whole.
fn joined(details: &[Value]) -> Vec<Value> {
    let is_text = |detail: &Value| detail["type"] == "reasoning.text";
    let is_open = |detail: &Value| is_text(detail) && !has_text(&detail["signature"]);
    let mut blocks: Vec<Value> = Vec::new();
    for detail in details {
        match blocks.last_mut() {
            Some(last) if is_open(last) && is_text(detail) && last["index"] == detail["index"] => {
                append(last, "text", &detail["text"]);
                append(last, "signature", &detail["signature"]);
            }
            _ => blocks.push(detail.clone()),
        }
    }
    blocks
}
