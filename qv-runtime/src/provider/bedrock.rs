//! Amazon Bedrock's Converse API.
//!
//! Each event of its binary stream arrives here as `{"<event type>": <payload>}`, which is also the
//! form in which the SDKs return an event.

use serde_json::{Value, json};

use crate::error::Error;
use crate::export::Tool;
use crate::protocol::prompt::append_to_content;
use crate::protocol::read::{Draft, Fragment, Json, append};
use crate::protocol::request::member;
use crate::protocol::retry::{Rejected, has_text, push_turn, take_turns, truncate_after_output};
use crate::protocol::stop::Reasons;
use crate::protocol::tools::ToolOffer;
use crate::protocol::usage::TokenCounts;
use crate::protocol::{Protocol, Stream};
use crate::provider::anthropic::messages::enables_thinking;
use crate::schema::document::{entries, list, retain_items};

pub const PROTOCOL: Protocol = Protocol {
    name: "Bedrock Converse",
    reasons: &REASONS,
    stream: Stream::Binary,
    read,
    output_request,
    tool_request,
    format_paths: &[&["outputConfig", "textFormat"]],
    tools_path: &["toolConfig", "tools"],
    tool_choice_path: &["toolConfig", "toolChoice"],
    forced_choice,
    choice_of_no_call: || None,
    shows_contract: |_| false,
    append_to_prompt,
    retry,
    resume: None,
};

const REASONS: Reasons = Reasons {
    finished: &["end_turn", "tool_use", "stop_sequence"],
    truncated: &["max_tokens", "model_context_window_exceeded"],
    blocked: &["guardrail_intervened", "content_filtered"],
    malformed: &["malformed_model_output", "malformed_tool_use"],
    // Amazon's Nova models report it as a `ModelErrorException`.
    malformed_messages: &["invalid sequence as part of tooluse"],
    ..Reasons::NONE
};

fn output_request(name: &str, schema: Value) -> Value {
    // Bedrock expects this schema as a string of JSON.
    let structure = json!({ "jsonSchema": { "name": name, "schema": schema.to_string() } });
    json!({ "outputConfig": { "textFormat": { "type": "json_schema", "structure": structure } } })
}

fn tool_request(mut tool: Tool<'_>) -> Value {
    tool.schema = json!({ "json": tool.schema });
    json!({ "toolConfig": { "tools": [{ "toolSpec": tool.into_declaration("inputSchema") }] } })
}

fn forced_choice(request: &Value, tool: ToolOffer<'_>) -> Result<Option<Value>, Error> {
    if enables_thinking(&request["additionalModelRequestFields"]) {
        return Ok(None);
    }
    Ok(Some(json!({ "tool": { "name": tool.name } })))
}

fn append_to_prompt(request: &mut Value, text: &str) {
    let is_from_user = |turn: &Value| turn["role"] == "user" && !has_tool_result(turn);
    let mut turns = take_turns(request, "messages", user_turn);
    match turns.iter_mut().rfind(|turn| is_from_user(turn)) {
        Some(turn) => append_to_content(&mut turn["content"], text, text_block),
        None => push_user_text(&mut turns, text),
    }
    request["messages"] = turns.into();
}

fn has_tool_result(turn: &Value) -> bool {
    list(&turn["content"]).iter().any(|block| block["toolResult"].is_object())
}

/// Adds text at the end of a conversation. Several models refuse text beside a tool's result, so
/// if the last turn has one, the text goes inside it.
fn push_user_text(turns: &mut Vec<Value>, text: &str) {
    if let Some(last) = turns.last_mut()
        && last["role"] == "user"
        && let Some(blocks) = last["content"].as_array_mut()
        && let Some(block) = blocks.iter_mut().rfind(|block| block["toolResult"].is_object())
    {
        append_to_content(&mut block["toolResult"]["content"], text, text_block);
    } else {
        push_turn(turns, "content", user_turn(text));
    }
}

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let [output, reason] = event.fields(["output", "stopReason"]);
    if output.exists() || reason.exists() {
        read_body(draft, output.get("message"), reason);
        draft.tokens.update(read_usage(event.get("usage")));
        return true;
    }
    let Some((kind, payload)) = event.members().next() else { return false };
    let index = payload.get("contentBlockIndex").index();
    match kind {
        "contentBlockDelta" => read_delta(draft, index, payload.get("delta")),
        "contentBlockStart" => read_block_start(draft, index, payload.get("start")),
        "contentBlockStop" => draft.end_block(index),
        "messageStop" => {
            draft.has_ended = true;
            read_stop_reason(draft, payload.get("stopReason"));
        }
        "metadata" => draft.tokens.update(read_usage(payload.get("usage"))),
        "messageStart" => {}
        exception if exception.ends_with("Exception") => {
            let message = payload.get("message").or(payload.get("Message"));
            draft.fail(exception, message.str().unwrap_or(exception));
        }
        _ => {
            draft.skip_unknown(payload);
            return false;
        }
    }
    true
}

fn read_body(draft: &mut Draft, message: Json<'_>, reason: Json<'_>) {
    draft.is_body = true;
    draft.note_answer(message, "message");
    for block in draft.items(message.get("content")) {
        read_block(draft, block);
    }
    read_stop_reason(draft, reason);
}

fn read_usage(usage: Json<'_>) -> TokenCounts {
    TokenCounts {
        uncached_input: usage.get("inputTokens").count(),
        cache_reads: usage.get("cacheReadInputTokens").count(),
        cache_writes: usage.get("cacheWriteInputTokens").count(),
        output: usage.get("outputTokens").count(),
        reasoning: None,
    }
}

/// Returns a `toolUse` as a fragment, unless it is absent or the server runs that tool itself.
fn as_call(index: Option<usize>, tool_use: Json<'_>) -> Option<Fragment<'_>> {
    let [kind, id, name, input] = tool_use.fields(["type", "toolUseId", "name", "input"]);
    if !tool_use.exists() || kind.text() == "server_tool_use" {
        return None;
    }
    Some(Fragment::new(index, id, name, input))
}

fn read_block_start(draft: &mut Draft, index: Option<usize>, start: Json<'_>) {
    draft.update_blocks(|blocks| blocks.open(index, start));
    if let Some(fragment) = as_call(index, start.get("toolUse")) {
        draft.push_call(&fragment);
    } else if start.has_content() {
        draft.skip_block(index);
    }
}

/// Reads a whole block of a body.
fn read_block(draft: &mut Draft, block: Json<'_>) {
    draft.update_blocks(|blocks| blocks.open(None, block));
    for (kind, content) in block.members() {
        match kind {
            "text" => draft.push_text(content),
            "citationsContent" => {
                for part in content.get("content").items() {
                    draft.push_text(part.get("text"));
                }
            }
            "toolUse" => {
                if let Some(whole) = as_call(None, content) {
                    draft.push_whole_call(&whole);
                }
            }
            "reasoningContent" => draft.has_reasoning = true,
            "toolResult" => {}
            _ => draft.skip_unknown(content),
        }
    }
}

fn read_delta(draft: &mut Draft, index: Option<usize>, delta: Json<'_>) {
    draft.update_blocks(|blocks| continue_block(blocks.get_or_insert(index), &delta.to_value()));
    for (kind, content) in delta.members() {
        match kind {
            "text" if !draft.is_skipped(index) => draft.push_text(content),
            "toolUse" => draft.push_call(&Fragment::arguments(index, content.get("input"))),
            "reasoningContent" => draft.has_reasoning = true,
            "toolResult" | "citation" => {}
            _ => draft.skip_unknown(content),
        }
    }
}

fn read_stop_reason(draft: &mut Draft, reason: Json<'_>) {
    if let Some(reason) = reason.str() {
        // A guardrail replaces the answer with its message for the user.
        draft.text_explains_refusal = reason == "guardrail_intervened";
        let stop = draft.interpret_reason(&REASONS, reason, Json::ABSENT);
        draft.record_stop_and_end_calls(stop, Some(reason));
    }
}

fn retry(request: &mut Value, rejected: &Rejected<'_>) {
    let blocks = model_turn(rejected);
    let calls = blocks.iter().filter_map(client_call);
    let feedback = rejected.feedback_items(calls, tool_result, text_block);
    let mut turns = take_turns(request, "messages", user_turn);
    if !blocks.is_empty() {
        turns.push(json!({ "role": "assistant", "content": blocks }));
    }
    for block in feedback {
        match block["text"].as_str() {
            Some(text) => push_user_text(&mut turns, text),
            None => push_turn(&mut turns, "content", json!({ "role": "user", "content": [block] })),
        }
    }
    request["messages"] = turns.into();
}

fn tool_result(call: &Value, text: &str) -> Value {
    json!({
        "toolResult": {
            "toolUseId": call["toolUseId"],
            "status": "error",
            "content": [text_block(text)],
        },
    })
}

fn text_block(text: &str) -> Value {
    json!({ "text": text })
}

fn user_turn(text: &str) -> Value {
    json!({ "role": "user", "content": [text_block(text)] })
}

/// Returns a block's call, unless the server runs that tool itself.
fn client_call(block: &Value) -> Option<&Value> {
    block.get("toolUse").filter(|call| call["type"] != "server_tool_use")
}

/// Returns the blocks of the rejected turn, in a form that the API accepts in a request.
fn model_turn(rejected: &Rejected<'_>) -> Vec<Value> {
    let is_blank =
        |block: &Value| entries(block).all(|(kind, content)| kind == "text" && !has_text(content));
    let is_output = |block: &Value| {
        block.get("text").is_some()
            || block.get("citationsContent").is_some()
            || client_call(block).is_some()
    };
    let mut blocks = rejected.blocks.to_vec();
    retain_items(&mut blocks, &|block| !is_blank(block));
    truncate_after_output(&mut blocks, is_output);
    for block in &mut blocks {
        if let Some(call) = block.get_mut("toolUse") {
            rejected.parse_arguments(call, "toolUseId", "input");
        }
    }
    blocks
}

/// Applies a delta to a block that is being kept for a retry.
fn continue_block(block: &mut Value, delta: &Value) {
    for (kind, content) in entries(delta) {
        match kind.as_str() {
            "text" => append(block, kind, content),
            "toolUse" => append(member(block, kind), "input", &content["input"]),
            "toolResult" => append(member(block, kind), "content", content),
            "reasoningContent" => continue_reasoning(member(block, kind), content),
            _ => {}
        }
    }
}

/// Applies a delta to a block's `reasoningContent`. A delta has `text` and `signature` at its top
/// level, but a block nests them under `reasoningText`.
fn continue_reasoning(reasoning: &mut Value, delta: &Value) {
    for (key, fragment) in entries(delta) {
        if key == "redactedContent" {
            append(reasoning, key, fragment);
        } else {
            let reasoning_text = member(reasoning, "reasoningText");
            if reasoning_text.is_null() {
                *reasoning_text = json!({ "text": "" });
            }
            append(reasoning_text, key, fragment);
        }
    }
}
