//! OpenAI's Responses API.
//!
//! A response's `output` is a list of items: messages, reasoning and calls. A stream opens,
//! continues and closes each item by its `output_index`, and ends by repeating the whole response.

use foldhash::{HashMap, HashSet};
use serde_json::{Value, json};

use crate::error::Error;
use crate::export::Tool;
use crate::protocol::prompt::{append_to_content, append_to_user_message};
use crate::protocol::read::{Blocks, Draft, Fragment, Json};
use crate::protocol::reply::{Reply, Stop};
use crate::protocol::retry::{
    Rejected, has_text, take_turns, truncate_after_output, user_turn, whole_arguments,
};
use crate::protocol::stop::Reasons;
use crate::protocol::tools::ToolOffer;
use crate::protocol::usage::TokenCounts;
use crate::protocol::{Protocol, Stream};
use crate::schema::document::{list, retain_items};

pub const PROTOCOL: Protocol = Protocol {
    name: "OpenAI Responses",
    reasons: &REASONS,
    stream: Stream::Events,
    read,
    output_request,
    tool_request,
    format_paths: &[&["text", "format"]],
    tools_path: &["tools"],
    tool_choice_path: &["tool_choice"],
    forced_choice,
    choice_of_no_call: || Some("none".into()),
    shows_contract: |_| false,
    append_to_prompt,
    retry,
    resume: None,
};

const REASONS: Reasons = Reasons {
    finished: &["completed"],
    truncated: &["incomplete", "max_output_tokens"],
    running: &["queued", "in_progress"],
    failed: &["failed", "cancelled"],
    ..Reasons::NONE
};

fn output_request(name: &str, schema: Value) -> Value {
    json!({
        "text": {
            "format": { "type": "json_schema", "name": name, "strict": true, "schema": schema },
        },
    })
}

fn tool_request(tool: Tool<'_>) -> Value {
    json!({
        "tools": [{
            "type": "function",
            "name": tool.name,
            "description": tool.description,
            "strict": tool.strict.unwrap_or(false),
            "parameters": tool.schema,
        }],
    })
}

fn forced_choice(_request: &Value, tool: ToolOffer<'_>) -> Result<Option<Value>, Error> {
    Ok(Some(json!({ "type": "function", "name": tool.name })))
}

fn append_to_prompt(request: &mut Value, text: &str) {
    let text_part = |text: &str| json!({ "type": "input_text", "text": text });
    if request["input"].is_string() {
        append_to_content(&mut request["input"], text, text_part);
    } else {
        append_to_user_message(request, "input", text, text_part);
    }
}

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let [kind, index, delta] = event.fields(["type", "output_index", "delta"]);
    let index = index.index();
    let is_answer = !draft.is_skipped(index);
    match kind.text() {
        "response.output_text.delta" if is_answer => {
            draft.select_message(index);
            draft.push_text(delta);
        }
        "response.output_text.done" | "response.content_part.done" if is_answer => {
            draft.select_message(index);
            close_part(draft, event);
        }
        "response.refusal.delta" if is_answer => draft.push_refusal(delta.text()),
        "response.refusal.done" if is_answer => draft.close_refusal(event.get("refusal").text()),
        "response.function_call_arguments.delta" | "response.custom_tool_call_input.delta" => {
            draft.push_call(&Fragment::arguments(index, delta));
        }
        "response.function_call_arguments.done" => {
            let whole =
                Fragment::new(index, Json::ABSENT, event.get("name"), event.get("arguments"));
            draft.close_call(&whole);
        }
        "response.output_item.added" => open_item(draft, index, event.get("item")),
        "response.output_item.done" => close_item(draft, index, event.get("item")),
        "response.completed" | "response.incomplete" | "response.failed" => {
            draft.has_ended = true;
            read_response(draft, event.get("response"), kind.text().strip_prefix("response."));
        }
        "response.done" => {
            draft.has_ended = true;
            read_response(draft, event.get("response"), None);
        }
        "error" | "response.error" => {
            draft.fail_if_error(event);
        }
        "" | "response" if is_body(event) => {
            draft.is_body = true;
            read_response(draft, event, None);
        }
        other => return other.starts_with("response.") || other == "keepalive",
    }
    true
}

fn is_body(event: Json<'_>) -> bool {
    event.get("object").text() == "response" || event.get("output").exists()
}

/// Reads an event that repeats the whole text of one part of the current message.
fn close_part(draft: &mut Draft, event: Json<'_>) {
    let part = event.get("part").or(event);
    if part.get("type").text() == "reasoning_text" {
        return;
    }
    let text = part.get("text").text();
    let is_first_part = event.get("content_index").index().unwrap_or(0) == 0;
    if is_first_part {
        draft.close_text(text);
    } else if !draft.text().ends_with(text) {
        draft.push_str(text);
    }
}

/// Returns whether an item is a message of the answer. A message with a `phase` other than the
/// final one is commentary.
fn is_answer(item: Json<'_>) -> bool {
    item.get("type").text() == "message"
        && item.get("phase").str().is_none_or(|phase| phase == "final_answer")
}

/// Returns the item as a fragment, if it is a call for the client to make.
fn as_call(index: Option<usize>, item: Json<'_>) -> Option<Fragment<'_>> {
    let [kind, id, name, arguments, input] =
        item.fields(["type", "call_id", "name", "arguments", "input"]);
    match kind.text() {
        "function_call" | "custom_tool_call" => {
            Some(Fragment::new(index, id, name, arguments.or(input)))
        }
        _ => None,
    }
}

fn open_item(draft: &mut Draft, index: Option<usize>, item: Json<'_>) {
    match as_call(index, item) {
        Some(fragment) => draft.push_call(&fragment),
        None => read_non_call_item(draft, index, item),
    }
}

fn close_item(draft: &mut Draft, index: Option<usize>, item: Json<'_>) {
    draft.update_blocks(|blocks| blocks.open(index, item));
    match as_call(index, item) {
        Some(whole) => draft.close_call(&whole),
        None => read_non_call_item(draft, index, item),
    }
}

/// Reads a streamed item that is not a call, either as it opens or as it closes.
fn read_non_call_item(draft: &mut Draft, index: Option<usize>, item: Json<'_>) {
    if is_answer(item) {
        draft.select_message(index);
        let text = read_message(draft, item);
        draft.close_text(&text);
        return;
    }
    skip_item(draft, item);
    draft.skip_block(index);
    // A message may be revealed as commentary only now, after its text has been streamed.
    if let Some(index) = index
        && item.get("type").text() == "message"
    {
        draft.drop_message(index);
    }
}

/// Skips reasoning, commentary, and the calls and results of the server's own tools.
fn skip_item(draft: &mut Draft, item: Json<'_>) {
    match item.get("type").text() {
        "reasoning" => draft.has_reasoning = true,
        "message" | "compaction" => {}
        kind if is_server_tool(kind) => {}
        _ => draft.skip_unknown(item),
    }
}

fn is_server_tool(kind: &str) -> bool {
    kind.ends_with("_call") || kind.ends_with("_output") || kind.starts_with("mcp_")
}

/// Returns the text of a message, and records any refusal or reasoning among its parts.
fn read_message(draft: &mut Draft, message: Json<'_>) -> String {
    let content = message.get("content");
    if let Some(text) = content.owned() {
        return text;
    }
    let mut text = String::new();
    for part in draft.items(content) {
        match part.get("type").text() {
            "output_text" | "text" if let Some(more) = part.get("text").str() => {
                text.push_str(more);
            }
            "refusal" => draft.close_refusal(part.get("refusal").text()),
            "reasoning_text" => draft.has_reasoning = true,
            _ => draft.skip_unknown(part),
        }
    }
    text
}

/// Reads a body, or the response in a stream's last event.
///
/// `implied_status` comes from the event's type, and applies if the response has no `status`.
fn read_response(draft: &mut Draft, response: Json<'_>, implied_status: Option<&str>) {
    let [output, error, status, details] =
        response.fields(["output", "error", "status", "incomplete_details"]);
    read_output(draft, output);
    draft.fail_if_error(error);
    draft.tokens.update(read_usage(response.get("usage")));

    let Some(status) = status.str().or(implied_status) else { return };
    let detail = details.get("reason").str();
    // The detailed reason overrides the status only if it reports a refusal or an error.
    let stop = match detail.map(|detail| draft.interpret_reason(&REASONS, detail, Json::ABSENT)) {
        Some(stop @ (Stop::Refused(_) | Stop::Error(_))) => stop,
        _ => draft.interpret_reason(&REASONS, status, Json::ABSENT),
    };
    draft.record_stop(stop, Some(detail.unwrap_or(status)));
}

fn read_usage(usage: Json<'_>) -> TokenCounts {
    let cached = usage.get("input_tokens_details").get("cached_tokens").count();
    TokenCounts {
        output: usage.get("output_tokens").count(),
        reasoning: usage.get("output_tokens_details").get("reasoning_tokens").count(),
        ..TokenCounts::of_whole_input(usage.get("input_tokens").count(), cached)
    }
}

/// Reads the complete list of items, which overrides what was streamed.
fn read_output(draft: &mut Draft, output: Json<'_>) {
    if output.has_content() {
        draft.update_blocks(Blocks::clear);
    }
    let mut messages = Vec::new();
    let mut calls = Vec::new();
    let mut latest_by_id = HashMap::default();
    for item in draft.items(output) {
        draft.update_blocks(|blocks| blocks.open(None, item));
        // Some backends list an item twice.
        if let Some(id) = item.get("id").str()
            && let Some(instance) = item.instance
        {
            let previous = latest_by_id.insert(id, instance);
            if previous == Some(instance) {
                continue;
            }
        }
        if let Some(call) = as_call(None, item) {
            calls.push(call);
        } else if is_answer(item) {
            let text = read_message(draft, item);
            if !text.is_empty() {
                messages.push(text);
            }
        } else {
            skip_item(draft, item);
        }
    }

    draft.join_messages();
    draft.close_text(&messages.join("\n"));
    draft.close_calls(calls);
}

fn retry(request: &mut Value, rejected: &Rejected<'_>) {
    let mut items = model_turn(rejected);
    if request["store"] == false {
        drop_references_to_storage(&mut items);
    }
    let calls = items.iter().filter(|item| is_call(item));
    let feedback = rejected.feedback_items(calls, tool_result, user_turn);
    // A conversation on the server gets the input and the model's turn when the response ends. That
    // has not happened if the stream was stopped.
    let is_stored = !request["conversation"].is_null() && rejected.reply.reason.is_some();
    let input = if is_stored {
        feedback
    } else {
        [take_turns(request, "input", user_turn), items, feedback].concat()
    };
    request["input"] = input.into();
}

/// Adapts a turn for a request with `store: false`.
///
/// A reasoning item without `encrypted_content` is only a reference to stored data, which does not
/// exist then. If there is one, the reasoning is removed. So are the ids of the messages and calls,
/// since those ids refer to the reasoning.
fn drop_references_to_storage(items: &mut Vec<Value>) {
    let is_reference = |item: &Value| {
        item["type"] == "reasoning"
            && item["id"].is_string()
            && !has_text(&item["encrypted_content"])
    };
    if !items.iter().any(is_reference) {
        return;
    }
    retain_items(items, &|item| item["type"] != "reasoning");
    for item in items {
        if is_output(item)
            && let Some(members) = item.as_object_mut()
        {
            members.remove("id");
        }
    }
}

fn tool_result(call: &Value, text: &str) -> Value {
    let kind = format!("{}_output", call["type"].as_str().unwrap_or_default());
    json!({ "type": kind, "call_id": call["call_id"], "output": text })
}

fn is_call(item: &Value) -> bool {
    item["type"] == "function_call" || item["type"] == "custom_tool_call"
}

fn is_message_with_text(item: &Value) -> bool {
    let content = &item["content"];
    item["type"] == "message"
        && (has_text(content) || list(content).iter().any(|part| has_text(&part["text"])))
}

fn is_output(item: &Value) -> bool {
    is_message_with_text(item) || is_call(item)
}

/// Returns the items of the rejected turn, in a form that the API accepts as input.
fn model_turn(rejected: &Rejected<'_>) -> Vec<Value> {
    let mut items = Vec::new();
    let mut seen = HashSet::default();
    for item in rejected.blocks {
        // Some backends list an item twice.
        if !item["id"].is_null() && !seen.insert(item.to_string()) {
            continue;
        }
        if item["type"] != "message" || is_message_with_text(item) {
            items.push(item.clone());
        }
    }
    truncate_after_output(&mut items, is_output);
    add_unclosed_output(&mut items, rejected.reply);
    items
}

/// Adds the text and the calls that no closing event gave, as in a stream that was cut off.
fn add_unclosed_output(items: &mut Vec<Value>, reply: &Reply) {
    let is_final = |item: &Value| is_message_with_text(item) && item["phase"] != "commentary";
    if !reply.text.trim().is_empty() && !items.iter().any(is_final) {
        items.push(json!({ "role": "assistant", "content": reply.text }));
    }
    for call in &reply.tool_calls {
        let Some(id) = call.id.as_deref() else { continue };
        match items.iter_mut().find(|item| item["call_id"] == id) {
            Some(item) if item["arguments"] == "" => item["arguments"] = json!(call.arguments),
            Some(_) => {}
            None => items.push(json!({
                "type": "function_call",
                "call_id": id,
                "name": call.name,
                "arguments": whole_arguments(call),
            })),
        }
    }
}
