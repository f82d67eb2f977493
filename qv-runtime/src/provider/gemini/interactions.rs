//! Gemini's Interactions.

use serde_json::json;

use crate::provider::dialect::Dialect;
use crate::provider::read::draft::{Draft, Json, Wire, failed};
use crate::provider::reply::Stop;

pub const WIRE: Wire = Wire {
    name: "Gemini Interactions",
    dialect: Dialect::Gemini,
    read,
    output: |_, schema| json!({ "response_format": { "type": "text", "mime_type": "application/json", "schema": schema } }),
    tool: |tool| json!({ "tools": [{ "type": "function", "name": tool.name, "description": tool.description, "parameters": tool.schema }] }),
};

/// The steps of output are marked in the draft, so that only their deltas are read.
fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let (index, delta) = (event.get("index"), event.get("delta"));
    let is_output = index.index().is_some_and(|index| draft.marked.contains(&index));
    match (event.get("event_type").text(), delta.get("type").text()) {
        ("step.start", _) => step(draft, index.index(), event.get("step")),
        ("step.delta", "text") if is_output => draft.text.push_str(delta.get("text").text()),
        ("step.delta", "arguments_delta") => draft.arguments(index, delta.get("arguments")),
        ("interaction.completed", _) => status(draft, event.get("interaction")),
        ("", _) if event.get("object").text() == "interaction" || event.get("steps").exists() => {
            event.get("steps").items().for_each(|each| step(draft, None, each));
            status(draft, event);
        }
        (other, _) => return !other.is_empty(),
    }
    true
}

/// The answer is the last run of output steps.
fn step(draft: &mut Draft, index: Option<usize>, step: Json<'_>) {
    let kind = step.get("type").text();
    let was_interrupted = std::mem::replace(&mut draft.is_interrupted, kind != "model_output");
    match kind {
        "model_output" => {
            if was_interrupted {
                draft.text.clear();
            }
            draft.marked.extend(index);
            draft.text.extend(
                step.get("content")
                    .items()
                    .filter(|part| part.get("type").text() == "text")
                    .map(|part| part.get("text").text()),
            );
        }
        "function_call" => {
            draft.call(index, step.get("id"), step.get("name"), step.get("arguments"))
        }
        _ => {}
    }
}

fn status(draft: &mut Draft, interaction: Json<'_>) {
    let Some(status) = interaction.get("status").str() else { return };
    let stop = match status {
        "completed" | "requires_action" => Stop::Finished,
        "incomplete"
        | "budget_exceeded"
        | "requires_continuation"
        | "in_progress"
        | "queued"
        | "idle" => Stop::Truncated,
        "failed" | "cancelled" => {
            interaction.get("errors").items().for_each(|error| _ = draft.fail_with(error));
            failed(status, Json(None))
        }
        _ => Stop::Unknown(status.to_owned()),
    };
    draft.stop(stop, Some(status));
}
