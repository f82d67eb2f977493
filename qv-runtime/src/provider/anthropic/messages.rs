//! Anthropic's Messages.

use serde_json::{Value, json};

use crate::protocol::read::{Draft, Fragment, Json, append};
use crate::protocol::reply::{Refusal, Stop};
use crate::protocol::request::choose;
use crate::protocol::retry::{Rejected, end_at_output, has_text, take_turns, user_turn};
use crate::protocol::stop::Reasons;
use crate::protocol::{Protocol, Stream};
use crate::schema::document::entries;

pub const PROTOCOL: Protocol = Protocol {
    name: "Anthropic Messages",
    reasons: &REASONS,
    stream: Stream::Events,
    read,
    output: |_, schema| json!({ "output_config": { "format": { "type": "json_schema", "schema": schema } } }),
    tool: |tool| json!({ "tools": [tool.fields("input_schema")] }),
    formats: &[&["output_config", "format"], &["output_format"]],
    force: |request, name| {
        if thinks(request) {
            return Ok(());
        }
        choose(request, &["tool_choice"], json!({ "type": "tool", "name": name }))
    },
    retry,
};

const REASONS: Reasons = Reasons {
    finished: &["end_turn", "stop_sequence", "tool_use"],
    cut: &["max_tokens", "model_context_window_exceeded", "pause_turn", "compaction"],
    ..Reasons::NONE
};

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let [kind, index, delta] = event.fields(["type", "index", "delta"]);
    let index = index.index();
    match kind.text() {
        "content_block_delta" => read_delta(draft, index, delta),
        "message" => {
            draft.is_body = true;
            message(draft, event);
        }
        // It is usually empty, but holds the whole turn where the model's own code made the call.
        "message_start" => message(draft, event.get("message")),
        "content_block_start" => block(draft, index, event.get("content_block"), Draft::push_call),
        "content_block_stop" => draft.end_block(index),
        "message_delta" => stop(draft, delta),
        "message_stop" => draft.has_ended = true,
        other => return other == "ping",
    }
    true
}

fn read_delta(draft: &mut Draft, index: Option<usize>, delta: Json<'_>) {
    draft.keep(|blocks| continue_block(blocks.at(index), &delta.to_value()));
    match delta.get("type").text() {
        "text_delta" if !draft.is_skipped(index) => draft.push_text(delta.get("text")),
        "input_json_delta" => {
            draft.push_call(&Fragment::arguments(index, delta.get("partial_json")))
        }
        "thinking_delta" | "signature_delta" | "citations_delta" | "compaction_delta" => {}
        _ => draft.pass_unknown(delta),
    }
}

fn message(draft: &mut Draft, message: Json<'_>) {
    let content = message.get("content");
    if let Some(text) = content.str() {
        draft.keep(|blocks| blocks.list.push(json!({ "type": "text", "text": text })));
        draft.push_text(content);
    } else {
        for content in draft.items(content) {
            block(draft, None, content, Draft::push_whole_call);
        }
    }
    stop(draft, message);
}

fn block(
    draft: &mut Draft,
    index: Option<usize>,
    block: Json<'_>,
    add_call: fn(&mut Draft, &Fragment<'_>),
) {
    draft.keep(|blocks| blocks.open(index, block));
    let kind = block.get("type").text();
    // A new block may take the index of one that has ended.
    index.inspect(|index| _ = draft.skipped.remove(index));
    match kind {
        "text" => return draft.push_text(block.get("text")),
        "tool_use" => {
            return add_call(
                draft,
                &Fragment::new(index, block.get("id"), block.get("name"), block.get("input")),
            );
        }
        // The next model continues the text, but not the calls.
        "fallback" => draft.drop_calls(),
        "thinking" | "redacted_thinking" => draft.has_reasoning = true,
        "compaction" => {}
        // The server's own tools.
        _ if kind.ends_with("_tool_use") || kind.ends_with("_result") => {}
        _ => draft.pass_unknown(block),
    }
    draft.skipped.extend(index);
}

fn stop(draft: &mut Draft, message: Json<'_>) {
    let Some(reason) = message.get("stop_reason").str() else { return };
    let details = message.get("stop_details");
    let stop = match reason {
        "refusal" => Stop::Refused(Refusal {
            message: details.get("explanation").owned(),
            category: details.get("category").owned(),
            blocked: false,
        }),
        _ => draft.meaning_of(&REASONS, reason, Json(None)),
    };
    draft.stop_with_calls(stop, Some(reason));
}

/// Whether these fields switch thinking on, beside which a forced call is refused.
pub fn thinks(fields: &Value) -> bool {
    fields["thinking"]["type"].as_str().is_some_and(|kind| kind != "disabled")
}

fn retry(request: &mut Value, rejected: &Rejected<'_>) {
    let blocks = model_turn(rejected);
    let answers = rejected.answers(
        blocks.iter().filter(|block| block["type"] == "tool_use"),
        |call, text| json!({ "type": "tool_result", "tool_use_id": call["id"], "is_error": true, "content": text }),
        |text| json!({ "type": "text", "text": text }),
    );
    let mut turns = take_turns(request, "messages", user_turn);
    if !blocks.is_empty() {
        turns.push(json!({ "role": "assistant", "content": blocks }));
    }
    turns.push(json!({ "role": "user", "content": answers }));
    request["messages"] = turns.into();
}

fn model_turn(rejected: &Rejected<'_>) -> Vec<Value> {
    let mut blocks = rejected.blocks.to_vec();
    // The reader leaves out the calls before a `fallback`.
    let is_read =
        |id: &Value| rejected.reply.tool_calls.iter().any(|call| call.id.as_deref() == id.as_str());
    blocks.retain(|block| match block["type"].as_str() {
        Some("text") => has_text(&block["text"]),
        Some("tool_use") => is_read(&block["id"]),
        kind => kind.is_some(),
    });
    end_at_output(&mut blocks, |block| block["type"] == "text" || block["type"] == "tool_use");
    for block in &mut blocks {
        if block["type"].as_str().is_some_and(|kind| kind.ends_with("tool_use")) {
            rejected.parse_arguments(block, "id", "input");
        }
    }
    blocks
}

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
