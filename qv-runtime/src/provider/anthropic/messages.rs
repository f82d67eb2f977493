//! Anthropic's Messages API.
//!
//! A message's `content` is a list of blocks: text, reasoning and calls. A stream starts, continues
//! and stops each block by its `index`.

use foldhash::HashSet;
use serde_json::{Value, json};

use crate::error::Error;
use crate::export::Tool;
use crate::protocol::prompt::{append_to_user_message, typed_text_part};
use crate::protocol::read::{Draft, Fragment, Json, append};
use crate::protocol::reply::{Refusal, Stop};
use crate::protocol::retry::{
    Rejected, has_text, parse_streamed_arguments, take_turns, truncate_after_output, user_turn,
};
use crate::protocol::stop::Reasons;
use crate::protocol::tools::ToolOffer;
use crate::protocol::usage::{TokenCounts, sum};
use crate::protocol::{Protocol, Stream};
use crate::schema::document::{entries, retain_items};

pub const PROTOCOL: Protocol = Protocol {
    name: "Anthropic Messages",
    reasons: &REASONS,
    stream: Stream::Events,
    read,
    output_request,
    tool_request,
    format_paths: &[&["output_config", "format"], &["output_format"]],
    tools_path: &["tools"],
    tool_choice_path: &["tool_choice"],
    forced_choice,
    choice_of_no_call: || Some(json!({ "type": "none" })),
    shows_contract: |_| false,
    append_to_prompt,
    retry,
    resume: Some(resume),
};

const REASONS: Reasons = Reasons {
    finished: &["end_turn", "stop_sequence", "tool_use"],
    truncated: &["max_tokens", "model_context_window_exceeded"],
    paused: &["pause_turn", "compaction"],
    malformed: &["schema_enforcement_failed"],
    ..Reasons::NONE
};

fn output_request(_name: &str, schema: Value) -> Value {
    json!({ "output_config": { "format": { "type": "json_schema", "schema": schema } } })
}

fn tool_request(tool: Tool<'_>) -> Value {
    json!({ "tools": [tool.into_declaration("input_schema")] })
}

fn forced_choice(request: &Value, tool: ToolOffer<'_>) -> Result<Option<Value>, Error> {
    if enables_thinking(request) {
        return Ok(None);
    }
    Ok(Some(json!({ "type": "tool", "name": tool.name })))
}

fn append_to_prompt(request: &mut Value, text: &str) {
    append_to_user_message(request, "messages", text, typed_text_part);
}

/// Returns whether these request fields turn thinking on. Anthropic then refuses a forced call.
pub fn enables_thinking(fields: &Value) -> bool {
    fields["thinking"]["type"].as_str().is_some_and(|kind| kind != "disabled")
}

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let [kind, index, delta] = event.fields(["type", "index", "delta"]);
    let index = index.index();
    match kind.text() {
        "content_block_delta" => read_delta(draft, index, delta),
        "message" => {
            draft.is_body = true;
            // In a stream, text before a refusal is the start of an answer that was then stopped.
            draft.text_explains_refusal = true;
            read_message(draft, event);
        }
        // This message is usually empty. It holds the whole turn if the model's own code made the
        // call.
        "message_start" => read_message(draft, event.get("message")),
        "content_block_start" => {
            read_block(draft, index, event.get("content_block"), Draft::push_call);
        }
        "content_block_stop" => draft.end_block(index),
        "message_delta" => {
            read_stop_reason(draft, delta);
            draft.tokens.update(read_usage(event.get("usage")));
        }
        "message_stop" => draft.has_ended = true,
        "ping" => {}
        _ => return false,
    }
    true
}

fn read_delta(draft: &mut Draft, index: Option<usize>, delta: Json<'_>) {
    draft.update_blocks(|blocks| continue_block(blocks.get_or_insert(index), &delta.to_value()));
    match delta.get("type").text() {
        "text_delta" if !draft.is_skipped(index) => draft.push_text(delta.get("text")),
        "input_json_delta" => {
            draft.push_call(&Fragment::arguments(index, delta.get("partial_json")));
        }
        "thinking_delta" | "signature_delta" | "citations_delta" | "compaction_delta" => {}
        _ => draft.skip_unknown(delta),
    }
}

fn read_message(draft: &mut Draft, message: Json<'_>) {
    let content = message.get("content");
    if let Some(text) = content.str() {
        draft.update_blocks(|blocks| blocks.list.push(json!({ "type": "text", "text": text })));
        draft.push_text(content);
    } else {
        for block in draft.items(content) {
            read_block(draft, None, block, Draft::push_whole_call);
        }
    }
    read_stop_reason(draft, message);
    draft.tokens.update(read_usage(message.get("usage")));
}

fn read_usage(usage: Json<'_>) -> TokenCounts {
    // The tokens for compacting a long conversation are listed only among the iterations.
    let count = |key| {
        let mut count = usage.get(key).count();
        for iteration in usage.get("iterations").items() {
            if iteration.get("type").text() == "compaction" {
                count = sum(&[count, iteration.get(key).count()]);
            }
        }
        count
    };
    TokenCounts {
        uncached_input: count("input_tokens"),
        cache_reads: count("cache_read_input_tokens"),
        cache_writes: count("cache_creation_input_tokens"),
        output: count("output_tokens"),
        reasoning: usage.get("output_tokens_details").get("thinking_tokens").count(),
    }
}

/// Reads a whole block, or the start of a streamed one. If the block is a call, `add_call` adds it
/// to the draft.
fn read_block(
    draft: &mut Draft,
    index: Option<usize>,
    block: Json<'_>,
    add_call: fn(&mut Draft, &Fragment<'_>),
) {
    draft.update_blocks(|blocks| blocks.open(index, block));
    // A new block may reuse the index of a skipped block that has ended.
    draft.unskip_block(index);
    match block.get("type").text() {
        "text" => draft.push_text(block.get("text")),
        "tool_use" => {
            let call = Fragment::new(index, block.get("id"), block.get("name"), block.get("input"));
            add_call(draft, &call);
        }
        kind => {
            read_non_output_block(draft, kind, block);
            draft.skip_block(index);
        }
    }
}

/// Reads a block that is neither text nor a call for the client to make.
fn read_non_output_block(draft: &mut Draft, kind: &str, block: Json<'_>) {
    match kind {
        // The fallback model continues the text of the previous model, but not its calls.
        "fallback" => draft.drop_calls(),
        "thinking" | "redacted_thinking" => draft.has_reasoning = true,
        "compaction" => {}
        _ => {
            let is_server_tool = kind.ends_with("_tool_use") || kind.ends_with("_result");
            if !is_server_tool {
                draft.skip_unknown(block);
            }
        }
    }
}

fn read_stop_reason(draft: &mut Draft, message: Json<'_>) {
    let Some(reason) = message.get("stop_reason").str() else { return };
    let details = message.get("stop_details");
    let stop = match reason {
        "refusal" => Stop::Refused(Refusal {
            message: details.get("explanation").owned(),
            category: details.get("category").owned(),
            blocked: false,
        }),
        _ => draft.interpret_reason(&REASONS, reason, Json::ABSENT),
    };
    draft.record_stop_and_end_calls(stop, Some(reason));
}

fn retry(request: &mut Value, rejected: &Rejected<'_>) {
    let blocks = model_turn(rejected);
    let calls = blocks.iter().filter(|block| block["type"] == "tool_use");
    let feedback = rejected.feedback_items(calls, tool_result, typed_text_part);
    let mut turns = take_turns(request, "messages", user_turn);
    push_model_turn(&mut turns, blocks);
    drop_unanswered_server_calls(&mut turns);
    turns.push(json!({ "role": "user", "content": feedback }));
    request["messages"] = turns.into();
}

/// Removes from the model's last turn the calls of a server's tool that have no result, because
/// Anthropic refuses them. A turn has some if it was stopped after a pause, or between two results.
fn drop_unanswered_server_calls(turns: &mut Vec<Value>) {
    let Some(turn) = turns.last_mut().filter(|turn| turn["role"] == "assistant") else { return };
    let Some(blocks) = turn["content"].as_array_mut() else { return };
    // The server's tools may be waiting for the client's result, and then they run next.
    if blocks.iter().any(|block| block["type"] == "tool_use") {
        return;
    }
    let mut answered = HashSet::default();
    for block in blocks.iter() {
        answered.insert(block["tool_use_id"].clone());
    }
    retain_items(blocks, &|block| !is_any_call(block) || answered.contains(&block["id"]));
    truncate_after_output(blocks, is_output);
    if blocks.is_empty() {
        turns.pop();
    }
}

/// Sends a paused turn back, with no user message after it. It may end with a call of a server's
/// tool, which the server then runs.
fn resume(request: &mut Value, blocks: &[Value], paused_text: &mut String) {
    let mut blocks = blocks.to_vec();
    retain_items(&mut blocks, &|block| match block["type"].as_str() {
        Some("text") => has_text(&block["text"]),
        kind => kind.is_some(),
    });
    for block in &mut blocks {
        if is_any_call(block) {
            parse_streamed_arguments(&mut block["input"]);
        }
    }
    // Anthropic refuses a conversation that ends with the model's white space.
    if let Some(Value::String(text)) = blocks.last_mut().and_then(|block| block.get_mut("text")) {
        text.truncate(text.trim_end().len());
        paused_text.truncate(paused_text.trim_end().len());
    }
    let mut turns = take_turns(request, "messages", user_turn);
    push_model_turn(&mut turns, blocks);
    request["messages"] = turns.into();
}

/// Appends the model's blocks to the conversation. After a pause, they continue the last turn.
fn push_model_turn(turns: &mut Vec<Value>, blocks: Vec<Value>) {
    if let Some(last) = turns.last_mut()
        && last["role"] == "assistant"
        && let Some(earlier) = last["content"].as_array_mut()
    {
        earlier.extend(blocks);
    } else if !blocks.is_empty() {
        turns.push(json!({ "role": "assistant", "content": blocks }));
    }
}

/// Returns whether a block is a call, for either the client or the server to make.
fn is_any_call(block: &Value) -> bool {
    block["type"].as_str().is_some_and(|kind| kind.ends_with("tool_use"))
}

/// Returns whether a turn that is sent back may end with this block. The result of a server's tool
/// counts, because its call may be from before a pause.
fn is_output(block: &Value) -> bool {
    let kind = block["type"].as_str().unwrap_or_default();
    kind == "text" || kind == "tool_use" || kind.ends_with("_tool_result")
}

fn tool_result(call: &Value, text: &str) -> Value {
    json!({ "type": "tool_result", "tool_use_id": call["id"], "is_error": true, "content": text })
}

/// Returns the blocks of the rejected turn, in a form that the API accepts in a request.
fn model_turn(rejected: &Rejected<'_>) -> Vec<Value> {
    let mut blocks = rejected.blocks.to_vec();
    // The calls before a `fallback` are not in the reply, and are not sent back either.
    let is_in_reply =
        |id: &Value| rejected.reply.tool_calls.iter().any(|call| call.id.as_deref() == id.as_str());
    retain_items(&mut blocks, &|block| match block["type"].as_str() {
        Some("text") => has_text(&block["text"]),
        Some("tool_use") => is_in_reply(&block["id"]),
        Some(_) => true,
        None => false,
    });
    truncate_after_output(&mut blocks, is_output);
    for block in &mut blocks {
        if is_any_call(block) {
            rejected.parse_arguments(block, "id", "input");
        }
    }
    blocks
}

/// Applies a delta to a block that is being kept for a retry.
fn continue_block(block: &mut Value, delta: &Value) {
    if block.is_null() && delta["type"] == "text_delta" {
        *block = json!({ "type": "text" });
    }
    for (key, fragment) in entries(delta) {
        match key.as_str() {
            "type" => {}
            "partial_json" => append(block, "input", fragment),
            "citation" => append(block, "citations", &json!([fragment])),
            _ => append(block, key, fragment),
        }
    }
}
