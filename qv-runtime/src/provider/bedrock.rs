//! Amazon Bedrock's Converse. An event of its stream is read as `{"<event type>": <payload>}`,
//! which is also how the SDKs hand one over.

use serde_json::{Value, json};

use crate::protocol::read::{Draft, Fragment, Json, append};
use crate::protocol::request::{choose, member};
use crate::protocol::retry::{Rejected, end_at_output, has_text, push_turn, take_turns};
use crate::protocol::stop::Reasons;
use crate::protocol::{Protocol, Stream};
use crate::provider::anthropic::messages::thinks;
use crate::schema::document::entries;

pub const PROTOCOL: Protocol = Protocol {
    name: "Bedrock Converse",
    reasons: &REASONS,
    stream: Stream::Binary,
    read,
    output: |name, schema| {
        let structure = json!({ "jsonSchema": { "name": name, "schema": schema.to_string() } });
        json!({ "outputConfig": { "textFormat": { "type": "json_schema", "structure": structure } } })
    },
    tool: |mut tool| {
        tool.schema = json!({ "json": tool.schema });
        json!({ "toolConfig": { "tools": [{ "toolSpec": tool.fields("inputSchema") }] } })
    },
    formats: &[&["outputConfig", "textFormat"]],
    force: |request, name| {
        if thinks(&request["additionalModelRequestFields"]) {
            return Ok(());
        }
        choose(request, &["toolConfig", "toolChoice"], json!({ "tool": { "name": name } }))
    },
    retry,
};

const REASONS: Reasons = Reasons {
    finished: &["end_turn", "tool_use", "stop_sequence"],
    cut: &["max_tokens", "model_context_window_exceeded"],
    blocked: &["guardrail_intervened", "content_filtered"],
    malformed: &["malformed_model_output", "malformed_tool_use"],
    ..Reasons::NONE
};

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let [output, reason] = event.fields(["output", "stopReason"]);
    if output.or(reason).exists() {
        draft.is_body = true;
        draft.note_answer(output.get("message"), "message");
        for content in draft.items(output.get("message").get("content")) {
            block(draft, content);
        }
        stop(draft, reason);
        return true;
    }
    let Some((kind, payload)) = event.members().next() else { return false };
    let index = payload.get("contentBlockIndex").index();
    match kind {
        "contentBlockDelta" => delta(draft, index, payload.get("delta")),
        "contentBlockStart" => start(draft, index, payload.get("start")),
        "contentBlockStop" => draft.end_block(index),
        "messageStop" => {
            draft.has_ended = true;
            stop(draft, payload.get("stopReason"));
        }
        "messageStart" | "metadata" => {}
        _ if kind.ends_with("Exception") => draft
            .fail(kind, payload.get("message").or(payload.get("Message")).str().unwrap_or(kind)),
        _ => {
            draft.pass_unknown(payload);
            return false;
        }
    }
    true
}

/// `None` for a tool that the server runs itself.
fn call(index: Option<usize>, call: Json<'_>) -> Option<Fragment<'_>> {
    let [kind, id, name, input] = call.fields(["type", "toolUseId", "name", "input"]);
    (call.exists() && kind.text() != "server_tool_use")
        .then(|| Fragment::new(index, id, name, input))
}

fn start(draft: &mut Draft, index: Option<usize>, start: Json<'_>) {
    draft.keep(|blocks| blocks.open(index, start));
    match call(index, start.get("toolUse")) {
        Some(fragment) => draft.push_call(&fragment),
        None if start.is_something() => draft.skipped.extend(index),
        None => {}
    }
}

fn block(draft: &mut Draft, block: Json<'_>) {
    draft.keep(|blocks| blocks.open(None, block));
    for (kind, content) in block.members() {
        match kind {
            "text" => draft.push_text(content),
            "citationsContent" => {
                content.get("content").items().for_each(|part| draft.push_text(part.get("text")))
            }
            "toolUse" => call(None, content).iter().for_each(|whole| draft.push_whole_call(whole)),
            "reasoningContent" => draft.has_reasoning = true,
            "toolResult" => {}
            _ => draft.pass_unknown(content),
        }
    }
}

fn delta(draft: &mut Draft, index: Option<usize>, delta: Json<'_>) {
    draft.keep(|blocks| continue_block(blocks.at(index), &delta.to_value()));
    for (kind, content) in delta.members() {
        match kind {
            "text" if !draft.is_skipped(index) => draft.push_text(content),
            "toolUse" => draft.push_call(&Fragment::arguments(index, content.get("input"))),
            "reasoningContent" => draft.has_reasoning = true,
            "toolResult" | "citation" => {}
            _ => draft.pass_unknown(content),
        }
    }
}

fn stop(draft: &mut Draft, reason: Json<'_>) {
    if let Some(reason) = reason.str() {
        draft.stop_with_calls(draft.meaning_of(&REASONS, reason, Json(None)), Some(reason));
    }
}

fn retry(request: &mut Value, rejected: &Rejected<'_>) {
    let blocks = model_turn(rejected);
    let answers = rejected.answers(
        blocks.iter().filter_map(call_in),
        |call, text| json!({ "toolResult": { "toolUseId": call["toolUseId"], "status": "error", "content": [{ "text": text }] } }),
        |text| json!({ "text": text }),
    );
    let user_turn = |text: &str| json!({ "role": "user", "content": [{ "text": text }] });
    let mut turns = take_turns(request, "messages", user_turn);
    if !blocks.is_empty() {
        turns.push(json!({ "role": "assistant", "content": blocks }));
    }
    push_turn(&mut turns, "content", json!({ "role": "user", "content": answers }));
    request["messages"] = turns.into();
}

fn call_in(block: &Value) -> Option<&Value> {
    block.get("toolUse").filter(|call| call["type"] != "server_tool_use")
}

fn model_turn(rejected: &Rejected<'_>) -> Vec<Value> {
    let mut blocks = rejected.blocks.to_vec();
    blocks
        .retain(|block| entries(block).any(|(kind, content)| kind != "text" || has_text(content)));
    end_at_output(&mut blocks, |block| {
        block.get("text").or(block.get("citationsContent")).or(call_in(block)).is_some()
    });
    for call in blocks.iter_mut().filter_map(|block| block.get_mut("toolUse")) {
        rejected.parse_arguments(call, "toolUseId", "input");
    }
    blocks
}

fn continue_block(block: &mut Value, delta: &Value) {
    for (kind, content) in entries(delta) {
        match kind.as_str() {
            "text" => append(block, kind, content),
            "toolUse" => append(member(block, kind), "input", &content["input"]),
            "toolResult" => append(member(block, kind), "content", content),
            "reasoningContent" => {
                let reasoning = member(block, kind);
                for (key, fragment) in entries(content) {
                    // A block nests the text and the signature, which a delta has side by side.
                    if key == "redactedContent" {
                        append(reasoning, key, fragment);
                    } else {
                        let signed = member(reasoning, "reasoningText");
                        if signed.is_null() {
                            *signed = json!({ "text": "" });
                        }
                        append(signed, key, fragment);
                    }
                }
            }
            _ => {}
        }
    }
}
