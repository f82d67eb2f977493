//! OpenAI's Responses.

use serde_json::json;

use crate::provider::dialect::Dialect;
use crate::provider::read::draft::{Draft, Json, Wire, blocked, failed};
use crate::provider::reply::Stop;

pub const WIRE: Wire = Wire {
    name: "OpenAI Responses",
    dialect: Dialect::OpenAi,
    read,
    output: |name, schema| json!({ "text": { "format": { "type": "json_schema", "name": name, "strict": true, "schema": schema } } }),
    tool: |tool| json!({ "tools": [{ "type": "function", "name": tool.name, "description": tool.description, "strict": tool.is_strict, "parameters": tool.schema }] }),
};

/// Commentary is marked in the draft, so that its deltas are passed over.
fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let (index, delta) = (event.get("output_index"), event.get("delta"));
    let is_answer = index.index().is_none_or(|index| !draft.marked.contains(&index));
    match event.get("type").text() {
        "response.output_item.added" => item(draft, index.index(), event.get("item")),
        "response.output_text.delta" if is_answer => draft.text.push_str(delta.text()),
        "response.refusal.delta" if is_answer => draft.refusal.push_str(delta.text()),
        "response.function_call_arguments.delta" => draft.arguments(index, delta),
        "response.completed" | "response.incomplete" | "response.failed" => {
            response(draft, event.get("response"))
        }
        "error" => _ = draft.fail_with(event),
        "" if event.get("object").text() == "response" || event.get("output").exists() => {
            response(draft, event)
        }
        other => return other.starts_with("response."),
    }
    true
}

fn item(draft: &mut Draft, index: Option<usize>, item: Json<'_>) {
    match item.get("type").text() {
        "message" if item.get("phase").str().is_some_and(|phase| phase != "final_answer") => {
            draft.marked.extend(index)
        }
        "message" => {
            for part in item.get("content").items() {
                match part.get("type").text() {
                    "output_text" => draft.text.push_str(part.get("text").text()),
                    "refusal" => draft.refusal.push_str(part.get("refusal").text()),
                    _ => {}
                }
            }
        }
        "function_call" => {
            draft.call(index, item.get("call_id"), item.get("name"), item.get("arguments"))
        }
        _ => {}
    }
}

/// A whole response: a body, or the last event of a stream, which repeats what the deltas said.
fn response(draft: &mut Draft, response: Json<'_>) {
    if response.get("output").items().len() > 0 {
        draft.text.clear();
        draft.refusal.clear();
        draft.drop_calls();
        response
            .get("output")
            .items()
            .enumerate()
            .for_each(|(index, output)| item(draft, Some(index), output));
    }
    draft.fail_with(response.get("error"));
    let (status, detail) =
        (response.get("status").str(), response.get("incomplete_details").get("reason").str());
    let stop = match (status, detail) {
        (Some("completed"), _) => Stop::Finished,
        (Some("incomplete"), Some(reason @ "content_filter")) => blocked(reason, Json(None)),
        (Some("incomplete" | "in_progress" | "queued") | None, _) => Stop::Truncated,
        (Some(reason @ ("failed" | "cancelled")), _) => failed(reason, Json(None)),
        (Some(other), _) => Stop::Unknown(other.to_owned()),
    };
    draft.stop(stop, detail.or(status));
}
