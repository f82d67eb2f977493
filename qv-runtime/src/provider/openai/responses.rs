//! OpenAI's Responses.

use foldhash::{HashMap, HashSet};
use serde_json::{Value, json};

use crate::protocol::read::{Blocks, Draft, Fragment, Json};
use crate::protocol::reply::Stop;
use crate::protocol::request::choose;
use crate::protocol::retry::{Rejected, end_at_output, has_text, take_turns, user_turn};
use crate::protocol::stop::Reasons;
use crate::protocol::{Protocol, Stream};
use crate::schema::document::list;

pub const PROTOCOL: Protocol = Protocol {
    name: "OpenAI Responses",
    reasons: &REASONS,
    stream: Stream::Events,
    read,
    output: |name, schema| json!({ "text": { "format": { "type": "json_schema", "name": name, "strict": true, "schema": schema } } }),
    tool: |tool| json!({ "tools": [{ "type": "function", "name": tool.name, "description": tool.description, "strict": tool.is_strict, "parameters": tool.schema }] }),
    formats: &[&["text", "format"]],
    force: |request, name| {
        choose(request, &["tool_choice"], json!({ "type": "function", "name": name }))
    },
    retry,
};

const REASONS: Reasons = Reasons {
    finished: &["completed"],
    cut: &["incomplete", "in_progress", "queued", "max_output_tokens"],
    failed: &["failed", "cancelled"],
    ..Reasons::NONE
};

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let [kind, index, delta] = event.fields(["type", "output_index", "delta"]);
    let index = index.index();
    let is_answer = !draft.is_skipped(index);
    let turn_to_message =
        |draft: &mut Draft| index.into_iter().for_each(|index| draft.turn_to_message(index));
    match kind.text() {
        "response.output_text.delta" if is_answer => {
            turn_to_message(draft);
            draft.push_text(delta);
        }
        "response.output_text.done" | "response.content_part.done" if is_answer => {
            turn_to_message(draft);
            let part = event.get("part").or(event);
            let text = if part.get("type").text() == "reasoning_text" {
                ""
            } else {
                part.get("text").text()
            };
            if event.get("content_index").index().unwrap_or(0) == 0 {
                draft.close_text(text);
            } else if !draft.text().ends_with(text) {
                draft.push_str(text);
            }
        }
        "response.refusal.delta" if is_answer => draft.push_refusal(delta.text()),
        "response.refusal.done" if is_answer => draft.close_refusal(event.get("refusal").text()),
        "response.function_call_arguments.delta" | "response.custom_tool_call_input.delta" => {
            draft.push_call(&Fragment::arguments(index, delta))
        }
        "response.function_call_arguments.done" => draft.close_call(&Fragment::new(
            index,
            Json(None),
            event.get("name"),
            event.get("arguments"),
        )),
        "response.output_item.added" => item(draft, index, event.get("item"), false),
        "response.output_item.done" => item(draft, index, event.get("item"), true),
        "response.completed" | "response.done" | "response.incomplete" | "response.failed" => {
            draft.has_ended = true;
            response(draft, event.get("response"), kind.text().trim_start_matches("response."));
        }
        "error" | "response.error" => _ = draft.fail_with(event),
        "" | "response"
            if event.get("object").text() == "response" || event.get("output").exists() =>
        {
            draft.is_body = true;
            response(draft, event, "");
        }
        other => return other.starts_with("response.") || other == "keepalive",
    }
    true
}

/// A message with a `phase` other than the final one is commentary.
fn is_answer(item: Json<'_>) -> bool {
    item.get("type").text() == "message"
        && item.get("phase").str().is_none_or(|phase| phase == "final_answer")
}

fn call(index: Option<usize>, item: Json<'_>) -> Option<Fragment<'_>> {
    let [kind, id, name, arguments, input] =
        item.fields(["type", "call_id", "name", "arguments", "input"]);
    matches!(kind.text(), "function_call" | "custom_tool_call")
        .then(|| Fragment::new(index, id, name, arguments.or(input)))
}

/// An item as it opens, or as it closes.
fn item(draft: &mut Draft, index: Option<usize>, item: Json<'_>, is_closing: bool) {
    if is_closing {
        draft.keep(|blocks| blocks.open(index, item));
    }
    match call(index, item) {
        Some(whole) if is_closing => draft.close_call(&whole),
        Some(fragment) => draft.push_call(&fragment),
        None if is_answer(item) => {
            index.into_iter().for_each(|index| draft.turn_to_message(index));
            let text = message(draft, item);
            draft.close_text(&text);
        }
        None => {
            pass(draft, item);
            draft.skipped.extend(index);
            // Its phase may be told only now, after its text.
            if let Some(index) = index.filter(|_| item.get("type").text() == "message") {
                draft.drop_message(index);
            }
        }
    }
}

/// Passes reasoning, commentary, and the calls and results of the server's own tools.
fn pass(draft: &mut Draft, item: Json<'_>) {
    match item.get("type").text() {
        "reasoning" => draft.has_reasoning = true,
        "message" | "compaction" => {}
        kind if kind.ends_with("_call")
            || kind.ends_with("_output")
            || kind.starts_with("mcp_") => {}
        _ => draft.pass_unknown(item),
    }
}

fn message(draft: &mut Draft, message: Json<'_>) -> String {
    let content = message.get("content");
    if let Some(text) = content.owned() {
        return text;
    }
    let mut text = String::new();
    for part in draft.items(content) {
        match part.get("type").text() {
            "output_text" | "text" if let Some(own) = part.get("text").str() => text.push_str(own),
            "refusal" => draft.close_refusal(part.get("refusal").text()),
            "reasoning_text" => draft.has_reasoning = true,
            _ => draft.pass_unknown(part),
        }
    }
    text
}

/// A body, or the last event of a stream, which says `implied` if it has no status.
fn response(draft: &mut Draft, response: Json<'_>, implied: &str) {
    let [output, error, status, details] =
        response.fields(["output", "error", "status", "incomplete_details"]);
    if output.is_something() {
        draft.keep(Blocks::clear);
    }
    let mut messages = Vec::new();
    let mut wholes = Vec::new();
    let mut seen = HashMap::default();
    for item in draft.items(output) {
        draft.keep(|blocks| blocks.open(None, item));
        // Some backends list an item twice.
        let is_repeat = |id| seen.insert(id, item.0) == Some(item.0);
        match call(None, item) {
            _ if item.get("id").str().is_some_and(is_repeat) => {}
            Some(whole) => wholes.push(whole),
            None if is_answer(item) => messages.push(message(draft, item)),
            None => pass(draft, item),
        }
    }
    messages.retain(|text| !text.is_empty());
    draft.join_messages();
    draft.close_text(&messages.join("\n"));
    draft.close_calls(wholes.into_iter());
    draft.fail_with(error);

    let Some(status) =
        status.str().or(Some(implied).filter(|implied| !matches!(*implied, "" | "done")))
    else {
        return;
    };
    let detail = details.get("reason").str();
    let stop = match detail.map(|detail| draft.meaning_of(&REASONS, detail, Json(None))) {
        Some(stop @ (Stop::Refused(_) | Stop::Error(_))) => stop,
        _ => draft.meaning_of(&REASONS, status, Json(None)),
    };
    draft.stop(stop, detail.or(Some(status)));
}

fn retry(request: &mut Value, rejected: &Rejected<'_>) {
    let mut items = model_turn(rejected);
    // Without storage such an item refers to nothing, and the ids of the others refer to it.
    let is_a_reference = |item: &Value| {
        item["type"] == "reasoning"
            && item["id"].is_string()
            && !has_text(&item["encrypted_content"])
    };
    if request["store"] == false && items.iter().any(is_a_reference) {
        items.retain(|item| item["type"] != "reasoning");
        for item in items.iter_mut().filter(|item| is_said(item) || is_call(item)) {
            item.as_object_mut().and_then(|members| members.remove("id"));
        }
    }
    let answers = rejected.answers(
        items.iter().filter(|item| is_call(item)),
        |call, text| {
            let kind = format!("{}_output", call["type"].as_str().unwrap_or_default());
            json!({ "type": kind, "call_id": call["call_id"], "output": text })
        },
        user_turn,
    );
    // A conversation on the server holds the earlier input and the turn already.
    request["input"] = if request["conversation"].is_null() {
        [take_turns(request, "input", user_turn), items, answers].concat().into()
    } else {
        answers.into()
    };
}

fn is_call(item: &Value) -> bool {
    item["type"] == "function_call" || item["type"] == "custom_tool_call"
}

fn is_said(item: &Value) -> bool {
    let content = &item["content"];
    item["type"] == "message"
        && (has_text(content) || list(content).iter().any(|part| has_text(&part["text"])))
}

fn model_turn(rejected: &Rejected<'_>) -> Vec<Value> {
    let mut items = rejected.blocks.to_vec();
    // Some backends list an item twice.
    let mut seen = HashSet::default();
    items.retain(|item| item["id"].is_null() || seen.insert(item.to_string()));
    items.retain(|item| item["type"] != "message" || is_said(item));
    end_at_output(&mut items, |item| is_said(item) || is_call(item));

    // What no closing event gave, as in a stream that was cut.
    let reply = rejected.reply;
    let is_final = |item: &Value| is_said(item) && item["phase"] != "commentary";
    if !reply.text.trim().is_empty() && !items.iter().any(is_final) {
        items.push(json!({ "role": "assistant", "content": reply.text }));
    }
    for call in &reply.tool_calls {
        let Some(id) = call.id.as_deref() else { continue };
        match items.iter_mut().find(|item| item["call_id"] == id) {
            Some(item) if item["arguments"] == "" => item["arguments"] = json!(call.arguments),
            Some(_) => {}
            None => items.push(json!({ "type": "function_call", "call_id": id, "name": call.name, "arguments": call.arguments })),
        }
    }
    items
}
