//! Gemini's Interactions.

use serde_json::{Value, json};

use crate::protocol::read::{Blocks, Draft, Fragment, Json, append};
use crate::protocol::request::choose;
use crate::protocol::retry::{Rejected, end_at_output, has_text, take_turns};
use crate::protocol::stop::Reasons;
use crate::protocol::{Protocol, Stream};
use crate::schema::document::{entries, list};

pub const PROTOCOL: Protocol = Protocol {
    name: "Gemini Interactions",
    reasons: &REASONS,
    stream: Stream::EventsThenDone,
    read,
    output: |_, schema| json!({ "response_format": { "type": "text", "mime_type": "application/json", "schema": schema } }),
    tool: |tool| json!({ "tools": [{ "type": "function", "name": tool.name, "description": tool.description, "parameters": tool.schema }] }),
    formats: &[&["response_format"]],
    force: |request, name| {
        let choice = json!({ "allowed_tools": { "mode": "any", "tools": [name] } });
        choose(request, &["generation_config", "tool_choice"], choice)
    },
    retry,
};

const REASONS: Reasons = Reasons {
    finished: &["completed", "requires_action"],
    cut: &[
        "incomplete",
        "budget_exceeded",
        "requires_continuation",
        "in_progress",
        "queued",
        "idle",
    ],
    failed: &["failed", "cancelled"],
    ..Reasons::NONE
};

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let [kind, index, delta] = event.fields(["event_type", "index", "delta"]);
    let index = index.index();
    match kind.text() {
        "step.delta" => read_delta(draft, index, delta),
        "step.start" => step(draft, index, event.get("step"), Draft::push_call),
        "step.stop" => draft.end_block(index),
        "interaction.completed" => {
            draft.has_ended = true;
            interaction(draft, event.get("interaction"));
        }
        "error" => _ = draft.fail_with(event),
        "" if event.get("object").text() == "interaction" || event.get("steps").exists() => {
            draft.is_body = true;
            interaction(draft, event);
        }
        other => return !other.is_empty(),
    }
    true
}

fn read_delta(draft: &mut Draft, index: Option<usize>, delta: Json<'_>) {
    draft.keep(|blocks| continue_step(blocks.at(index), &delta.to_value()));
    match delta.get("type").text() {
        "arguments_delta" => draft.push_call(&Fragment::arguments(index, delta.get("arguments"))),
        _ if draft.is_skipped(index) => {}
        // Text in a step that never started may be a thought.
        "text" if draft.has_deltas => draft.push_text(delta.get("text")),
        "thought_signature" | "thought_summary" => {}
        _ => draft.pass_unknown(delta),
    }
}

fn start_again(draft: &mut Draft) {
    draft.drop_text();
    draft.drop_calls();
    draft.keep(Blocks::clear);
}

/// The answer is the last run of output steps in this turn. A thought does not end a run.
fn step(
    draft: &mut Draft,
    index: Option<usize>,
    step: Json<'_>,
    add_call: fn(&mut Draft, &Fragment<'_>),
) {
    draft.keep(|blocks| blocks.open(index, step));
    let kind = step.get("type").text();
    // The error of a built-in tool is for the model to deal with.
    if matches!(kind, "model_output" | "function_call" | "thought") {
        draft.fail_with(step.get("error"));
    }
    match kind {
        "model_output" => {
            if std::mem::take(&mut draft.is_interrupted) {
                draft.drop_text();
            }
            draft.has_deltas = true;
            for part in draft.items(step.get("content")) {
                match part.get("type").text() {
                    "text" => draft.push_text(part.get("text")),
                    "thought" => draft.has_reasoning = true,
                    _ => draft.pass_unknown(part),
                }
            }
            return;
        }
        "function_call" => {
            draft.is_interrupted = true;
            return add_call(
                draft,
                &Fragment::new(index, step.get("id"), step.get("name"), step.get("arguments")),
            );
        }
        "thought" => draft.has_reasoning = true,
        // What came before these was an earlier turn.
        "user_input" | "function_result" => start_again(draft),
        _ if kind.ends_with("_call") || kind.ends_with("_result") => draft.is_interrupted = true,
        _ => draft.pass_unknown(step),
    }
    draft.skipped.extend(index);
}

/// A body, or the last event of a stream, whose steps win if it has any.
fn interaction(draft: &mut Draft, interaction: Json<'_>) {
    let [steps, errors, status] = interaction.fields(["steps", "errors", "status"]);
    if steps.items().any(|step| matches!(step.get("type").text(), "model_output" | "function_call"))
    {
        start_again(draft);
    }
    for each in draft.items(steps) {
        step(draft, None, each, Draft::push_whole_call);
    }
    for error in errors.items() {
        draft.fail_with(error);
    }
    draft.fail_with(interaction.get("error"));
    if let Some(status) = status.str() {
        draft.stop_with_calls(draft.meaning_of(&REASONS, status, Json(None)), Some(status));
    }
}

fn retry(request: &mut Value, rejected: &Rejected<'_>) {
    let text_part = |text: &str| json!({ "type": "text", "text": text });
    let user_input = |content: Vec<Value>| json!({ "type": "user_input", "content": content });
    let steps = model_turn(rejected);
    let answers = rejected.answers(
        steps.iter().filter(|step| step["type"] == "function_call"),
        |call, text| json!({ "type": "function_result", "call_id": call["id"], "name": call["name"], "is_error": true, "result": text }),
        |text| user_input(vec![text_part(text)]),
    );
    let mut input = take_turns(request, "input", text_part);
    // The input may be the content of one turn, which cannot stand beside steps.
    let is_content = |item: &Value| {
        matches!(item["type"].as_str(), Some("text" | "image" | "audio" | "video" | "document"))
    };
    if input.first().is_some_and(is_content) {
        input = vec![user_input(input)];
    }
    request["input"] = [input, steps, answers].concat().into();
}

fn model_turn(rejected: &Rejected<'_>) -> Vec<Value> {
    let is_output =
        |step: &Value| step["type"] == "model_output" || step["type"] == "function_call";
    let mut steps = rejected.blocks.to_vec();
    steps.retain(|step| match step["type"].as_str() {
        Some("model_output") => list(&step["content"]).iter().any(|part| has_text(&part["text"])),
        kind => kind.is_some(),
    });
    end_at_output(&mut steps, is_output);
    for call in steps.iter_mut().filter(|step| step["type"] == "function_call") {
        rejected.parse_arguments(call, "id", "arguments");
    }
    steps
}

fn continue_step(step: &mut Value, delta: &Value) {
    match delta["type"].as_str() {
        Some("text") => {
            let last = step.get_mut("content").and_then(|parts| parts.as_array_mut()?.last_mut());
            match last.filter(|part| part["type"] == "text") {
                Some(part) => append(part, "text", &delta["text"]),
                None => append(step, "content", &json!([delta])),
            }
        }
        Some("thought_summary") => append(step, "summary", &json!([delta["content"]])),
        _ => {
            for (key, fragment) in entries(delta).filter(|(key, _)| *key != "type") {
                append(step, key, fragment);
            }
        }
    }
}
