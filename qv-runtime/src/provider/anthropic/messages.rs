//! Anthropic's Messages.

use serde_json::json;

use crate::provider::dialect::Dialect;
use crate::provider::read::draft::{Draft, Json, Wire};
use crate::provider::reply::{Refusal, Stop};

pub const WIRE: Wire = Wire {
    name: "Anthropic Messages",
    dialect: Dialect::Anthropic,
    read,
    output: |_, schema| json!({ "output_config": { "format": { "type": "json_schema", "schema": schema } } }),
    tool: |tool| json!({ "tools": [tool.fields("input_schema")] }),
};

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let (index, delta) = (event.get("index"), event.get("delta"));
    match (event.get("type").text(), delta.get("type").text()) {
        ("message", _) => {
            event.get("content").items().for_each(|content| block(draft, None, content));
            stop(draft, event);
        }
        ("content_block_start", _) => block(draft, index.index(), event.get("content_block")),
        ("content_block_delta", "text_delta") => draft.text.push_str(delta.get("text").text()),
        ("content_block_delta", "input_json_delta") => {
            draft.arguments(index, delta.get("partial_json"))
        }
        ("message_delta", _) => stop(draft, delta),
        (other, _) => return matches!(other, "message_start" | "ping"),
    }
    true
}

fn block(draft: &mut Draft, index: Option<usize>, block: Json<'_>) {
    match block.get("type").text() {
        "text" => draft.text.push_str(block.get("text").text()),
        "tool_use" => draft.call(index, block.get("id"), block.get("name"), block.get("input")),
        // The next model continues the text, but not the calls.
        "fallback" => draft.drop_calls(),
        _ => {}
    }
}

fn stop(draft: &mut Draft, message: Json<'_>) {
    let Some(reason) = message.get("stop_reason").str() else { return };
    let details = message.get("stop_details");
    let stop = match reason {
        "end_turn" | "stop_sequence" | "tool_use" => Stop::Finished,
        "max_tokens" | "model_context_window_exceeded" | "pause_turn" | "compaction" => {
            Stop::Truncated
        }
        "refusal" => Stop::Refused(Refusal {
            message: details.get("explanation").owned(),
            category: details.get("category").owned(),
            blocked: false,
        }),
        _ => Stop::Unknown(reason.to_owned()),
    };
    draft.stop(stop, Some(reason));
}
