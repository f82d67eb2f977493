//! OpenAI's Chat Completions API, and the servers that are compatible with it.
//!
//! A body has `{"choices": [{"message": …, "finish_reason": …}]}`. Each event of a stream has the
//! same shape, with a `delta` in place of the `message`.

use std::borrow::Cow;

use qv_core::json::Instance;
use serde_json::{Value, json};

use crate::error::Error;
use crate::export::Tool;
use crate::protocol::prompt::append_to_prompt_or_messages;
use crate::protocol::read::{Draft, Fragment, Json, append};
use crate::protocol::reply::ToolCall;
use crate::protocol::retry::{
    Rejected, has_text, push_turn, take_turns, user_turn, whole_arguments,
};
use crate::protocol::stop::Reasons;
use crate::protocol::tools::ToolOffer;
use crate::protocol::usage::{TokenCounts, sum};
use crate::protocol::{Protocol, Stream};
use crate::schema::document::list;

pub const PROTOCOL: Protocol = Protocol {
    name: "OpenAI Chat Completions",
    reasons: &REASONS,
    stream: Stream::EventsThenDone,
    read,
    output_request,
    tool_request,
    format_paths: &[&["response_format"]],
    tools_path: &["tools"],
    tool_choice_path: &["tool_choice"],
    forced_choice,
    choice_of_no_call: || Some("none".into()),
    // Many compatible servers use a schema only as a grammar, and never show it to the model.
    shows_contract: |_| true,
    append_to_prompt: append_to_prompt_or_messages,
    retry,
    resume: None,
};

const REASONS: Reasons = Reasons {
    finished: &["stop", "tool_calls", "function_call"],
    // Besides OpenAI's own reasons, these lists have Mistral's, DeepSeek's and Groq's.
    truncated: &["length", "model_length"],
    blocked: &["content_filter", "content_policy_violation"],
    failed: &["error", "insufficient_system_resource"],
    malformed: &["tool_use_failed", "json_validate_failed"],
    ..Reasons::NONE
};

/// Builds the part of a request that asks for structured output.
fn output_request(name: &str, schema: Value) -> Value {
    json!({
        "response_format": {
            "type": "json_schema",
            "json_schema": { "name": name, "strict": true, "schema": schema },
        },
    })
}

/// Builds the part of a request that offers a tool.
fn tool_request(tool: Tool<'_>) -> Value {
    json!({ "tools": [{ "type": "function", "function": tool.into_declaration("parameters") }] })
}

fn forced_choice(_request: &Value, tool: ToolOffer<'_>) -> Result<Option<Value>, Error> {
    // Local servers understand `required`, but refuse or ignore a choice by name.
    if tool.is_only_tool {
        return Ok(Some("required".into()));
    }
    Ok(Some(json!({ "type": "function", "function": { "name": tool.name } })))
}

/// Reads a body or one event of a stream, and returns whether it is in this format.
fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let [choices, usage, groq] = event.fields(["choices", "usage", "x_groq"]);
    // In a stream, Groq reports the usage under a key of its own.
    let usage = usage.or(groq.get("usage"));
    if usage.exists() {
        draft.tokens.update(read_usage(usage));
    }
    if !choices.exists() {
        // The last chunk of a stream may hold only the token usage.
        return usage.exists() && event.get("object").text().starts_with("chat.");
    }
    let first = choices.first_choice();
    read_choice(draft, first);
    // Some servers put the text in one choice, and the call in the next.
    for (position, choice) in choices.items().enumerate() {
        // `first` is the choice with index 0, wherever it is listed. Two values are the same one
        // if they have the same position in the parsed document.
        let is_first =
            choice.instance.map(Instance::position) == first.instance.map(Instance::position);
        if is_first {
            continue;
        }
        let index = choice.get("index").index().unwrap_or(position);
        if let Some(later) = draft.later_choice(index) {
            read_choice(later, choice);
        }
    }
    true
}

fn read_usage(usage: Json<'_>) -> TokenCounts {
    let [input, output, total, input_details, output_details] = usage.fields([
        "prompt_tokens",
        "completion_tokens",
        "total_tokens",
        "prompt_tokens_details",
        "completion_tokens_details",
    ]);
    let input = input.count();
    let mut output = output.count();
    let mut reasoning = output_details.get("reasoning_tokens").count();
    // Gemini's compatible endpoint counts the reasoning only in the total.
    if let (Some(input), Some(visible), Some(total)) = (input, output, total.count()) {
        let hidden = total.saturating_sub(input).saturating_sub(visible);
        output = sum(&[output, Some(hidden)]);
        reasoning = reasoning.max(Some(hidden));
    }
    // The second key is Mistral's.
    let cached = input_details.get("cached_tokens").or(usage.get("num_cached_tokens"));
    TokenCounts { output, reasoning, ..TokenCounts::of_whole_input(input, cached.count()) }
}

fn read_choice(draft: &mut Draft, choice: Json<'_>) {
    let [delta, message, text, reason, error] =
        choice.fields(["delta", "message", "text", "finish_reason", "error"]);
    // If no event has a choice, the error will say that the response has no "choices".
    draft.note_answer(choice, "choices");
    draft.is_body = !delta.exists();
    draft.fail_if_error(error);
    // This format has no blocks, so one unnumbered block holds all the extras.
    draft.update_blocks(|blocks| keep_extras(blocks.get_or_insert(None), delta, message));
    if delta.exists() {
        read_delta(draft, delta);
    } else if !message.exists() {
        // The legacy Completions API puts its text directly in the choice.
        draft.push_text(text);
    }
    // A chunk may have both a delta and a message. Its message counts only if it is the last chunk.
    if message.exists() && (reason.str().is_some() || !delta.exists()) {
        read_message(draft, message);
    }
    if let Some(reason) = reason.str() {
        // This format gives no message to explain its stop reason.
        let stop = draft.interpret_reason(&REASONS, reason, Json::ABSENT);
        draft.record_stop_and_end_calls(stop, Some(reason));
    }
}

/// Stores the members of a delta or a message, except plain text, which the reply has already.
/// A retry takes the reasoning and the signatures from them.
fn keep_extras(extras: &mut Value, delta: Json<'_>, message: Json<'_>) {
    let is_extra = |key: &str, value: Json<'_>| match key {
        // Content that is a list of parts may hold reasoning too.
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
    let OutputFields { content, calls, legacy_call } = read_output_fields(draft, delta);
    if content.has_content() {
        draft.has_deltas = true;
        let text = read_content(draft, content);
        draft.push_str(&text);
    }
    draft.push_refusal(delta.get("refusal").text());
    for call in draft.items(calls) {
        let fragment = read_call(draft, call);
        draft.push_call(&fragment);
    }
    if legacy_call.exists() {
        let fragment = read_call(draft, legacy_call);
        draft.push_call(&fragment);
    }
}

/// Reads the message of a body, or of a stream's last chunk that repeats the whole message.
fn read_message(draft: &mut Draft, message: Json<'_>) {
    let OutputFields { content, calls, legacy_call } = read_output_fields(draft, message);
    let text = read_content(draft, content);
    // After deltas, a message repeats the whole text and replaces them. Without deltas, it is the
    // whole text only if it starts with the text so far.
    let is_whole_text = draft.has_deltas || draft.text_added_by(&text).is_some();
    if is_whole_text {
        draft.close_text(&text);
    } else if !text.is_empty() {
        // Some servers stream their fragments under `message` instead of `delta`.
        draft.push_str(&text);
    }
    if let Some(refusal) = message.get("refusal").owned() {
        draft.close_refusal(&refusal);
    }
    let mut whole_calls = Vec::new();
    for call in draft.items(calls) {
        whole_calls.push(read_call(draft, call));
    }
    // If a server writes both keys, `function_call` only repeats a call from `tool_calls`.
    if legacy_call.has_content() && !calls.has_content() {
        whole_calls.push(read_call(draft, legacy_call));
    }
    draft.close_calls(whole_calls);
}

/// The members of a delta or a message that hold the model's output.
struct OutputFields<'j> {
    content: Json<'j>,
    calls: Json<'j>,
    /// The single call under the deprecated key `function_call`.
    legacy_call: Json<'j>,
}

/// Returns the output of a delta or a message, and records in the same pass whether it has
/// reasoning.
fn read_output_fields<'j>(draft: &mut Draft, message: Json<'j>) -> OutputFields<'j> {
    let keys = ["content", "tool_calls", "function_call", "reasoning", "reasoning_content"];
    let [content, calls, legacy_call, reasoning, reasoning_content] = message.fields(keys);
    draft.has_reasoning |= reasoning.has_content() || reasoning_content.has_content();
    OutputFields { content, calls, legacy_call }
}

/// Returns the text of `content`. That is usually a string, but some servers send a list of parts,
/// which may also hold reasoning or a refusal.
fn read_content<'j>(draft: &mut Draft, content: Json<'j>) -> Cow<'j, str> {
    if let Some(text) = content.str() {
        return text.into();
    }
    let mut text = String::new();
    for part in draft.items(content) {
        match part.get("type").text() {
            "text" | "output_text" if let Some(more) = part.get("text").str() => {
                text.push_str(more);
            }
            "refusal" => draft.push_refusal(part.get("refusal").text()),
            "thinking" | "reasoning" => draft.has_reasoning = true,
            _ => draft.skip_unknown(part),
        }
    }
    text.into()
}

/// Reads a call or a fragment of one. Its name and arguments may be under `function`, under
/// `custom`, or in the call itself.
fn read_call<'j>(draft: &mut Draft, call: Json<'j>) -> Fragment<'j> {
    let [index, id, function, custom] = call.fields(["index", "id", "function", "custom"]);
    // A string in place of an object may still be a call, so it must not be ignored silently.
    if function.str().is_some() || call.str().is_some() {
        draft.reject_if_present(call, "a tool call in an unknown form");
    }
    let [name, arguments, input, parameters] =
        function.or(custom).or(call).fields(["name", "arguments", "input", "parameters"]);
    Fragment::new(index.index(), id, name, arguments.or(input).or(parameters))
}

fn retry(request: &mut Value, rejected: &Rejected<'_>) {
    let mut turns = take_turns(request, "messages", user_turn);
    let turn = model_turn(rejected, turns.len());
    let feedback = rejected.feedback_items(list(&turn["tool_calls"]), tool_result, user_turn);
    // An assistant message needs either content or calls.
    if !turn["content"].is_null() || !rejected.reply.tool_calls.is_empty() {
        turns.push(turn);
    }
    for message in feedback {
        push_turn(&mut turns, "content", message);
    }
    request["messages"] = turns.into();
}

fn tool_result(call: &Value, text: &str) -> Value {
    json!({ "role": "tool", "tool_call_id": call["id"], "content": text })
}

/// Rebuilds the model's turn from the reply's text and calls, and what [`keep_extras`] stored.
///
/// `position` is the turn's position in the conversation. It makes generated call ids unique.
fn model_turn(rejected: &Rejected<'_>, position: usize) -> Value {
    let extras = rejected.blocks.first().unwrap_or(&Value::Null);
    let mut turn = json!({ "role": "assistant", "content": null });
    let text = &rejected.reply.text;
    if !text.trim().is_empty() {
        // The list of parts is preferred if it has the whole text, since it has the reasoning too.
        let parts = list(&extras["content"]);
        let text_of_parts: String = parts.iter().filter_map(|part| part["text"].as_str()).collect();
        turn["content"] = if *text == text_of_parts { parts.into() } else { text.as_str().into() };
    }
    for key in ["reasoning", "reasoning_content", "extra_content"] {
        append(&mut turn, key, &extras[key]);
    }
    let details = join_reasoning_details(list(&extras["reasoning_details"]));
    append(&mut turn, "reasoning_details", &details.into());
    for (order, call) in rejected.reply.tool_calls.iter().enumerate() {
        let id = call.id.clone().unwrap_or_else(|| format!("call_{position}_{order}"));
        append(&mut turn, "tool_calls", &json!([rebuild_call(call, &id, extras)]));
    }
    turn
}

/// Builds one entry of the `tool_calls` that a retry sends back.
fn rebuild_call(call: &ToolCall, id: &str, extras: &Value) -> Value {
    let mut entry = json!({
        "id": id,
        "type": "function",
        "function": { "name": call.name, "arguments": whole_arguments(call) },
    });
    // Gemini's compatible endpoint puts a call's signature in `extra_content`.
    for fragment in list(&extras["tool_calls"]) {
        if fragment["id"] == id {
            append(&mut entry, "extra_content", &fragment["extra_content"]);
        }
    }
    entry
}

/// Joins the fragments of each reasoning block. OpenRouter streams a block's text in fragments, and
/// then signs the whole block.
fn join_reasoning_details(details: &[Value]) -> Vec<Value> {
    let is_text = |detail: &Value| detail["type"] == "reasoning.text";
    let is_unsigned_text = |detail: &Value| is_text(detail) && !has_text(&detail["signature"]);
    let mut blocks: Vec<Value> = Vec::new();
    for detail in details {
        if let Some(last) = blocks.last_mut()
            && is_unsigned_text(last)
            && is_text(detail)
            && last["index"] == detail["index"]
        {
            append(last, "text", &detail["text"]);
            append(last, "signature", &detail["signature"]);
        } else {
            blocks.push(detail.clone());
        }
    }
    blocks
}
