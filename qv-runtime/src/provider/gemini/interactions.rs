//! Gemini's Interactions API.
//!
//! An interaction is a list of steps, which may include earlier turns. The answer is the last run
//! of `model_output` steps in the current turn. A call or a tool's result ends a run, but a thought
//! does not.

use serde_json::{Value, json};

use crate::error::Error;
use crate::export::Tool;
use crate::protocol::prompt::{append_to_content, typed_text_part};
use crate::protocol::read::{Blocks, Draft, Fragment, Json, append};
use crate::protocol::retry::{Rejected, has_text, take_turns, truncate_after_output};
use crate::protocol::stop::Reasons;
use crate::protocol::tools::ToolOffer;
use crate::protocol::usage::{TokenCounts, sum};
use crate::protocol::{Protocol, Stream};
use crate::schema::document::{entries, list, retain_items};

pub const PROTOCOL: Protocol = Protocol {
    name: "Gemini Interactions",
    reasons: &REASONS,
    stream: Stream::EventsThenDone,
    read,
    output_request,
    tool_request,
    format_paths: &[&["response_format"]],
    tools_path: &["tools"],
    tool_choice_path: &["generation_config", "tool_choice"],
    forced_choice,
    choice_of_no_call: || Some("none".into()),
    shows_contract: |_| false,
    append_to_prompt,
    retry,
    resume: None,
};

const REASONS: Reasons = Reasons {
    finished: &["completed", "requires_action"],
    truncated: &["incomplete", "budget_exceeded", "requires_continuation"],
    // This API's other codes for a block are the reasons of `generateContent`, in lowercase.
    blocked: &["content_blocked"],
    failed: &["failed", "cancelled"],
    running: &["queued", "in_progress", "idle"],
    malformed: &["malformed_tool_call"],
    ..Reasons::NONE
};

fn output_request(_name: &str, schema: Value) -> Value {
    json!({
        "response_format": { "type": "text", "mime_type": "application/json", "schema": schema },
    })
}

fn tool_request(tool: Tool<'_>) -> Value {
    json!({
        "tools": [{
            "type": "function",
            "name": tool.name,
            "description": tool.description,
            "parameters": tool.schema,
        }],
    })
}

fn forced_choice(_request: &Value, tool: ToolOffer<'_>) -> Result<Option<Value>, Error> {
    Ok(Some(json!({ "allowed_tools": { "mode": "any", "tools": [tool.name] } })))
}

fn append_to_prompt(request: &mut Value, text: &str) {
    let input = &mut request["input"];
    if input.is_string() || is_content(input) || is_content(&input[0]) {
        append_to_content(input, text, typed_text_part);
        return;
    }
    let is_from_user = |step: &Value| step["type"] == "user_input" || step["role"] == "user";
    let mut steps = take_turns(request, "input", typed_text_part);
    match steps.iter_mut().rfind(|step| is_from_user(step)) {
        Some(step) => append_to_content(&mut step["content"], text, typed_text_part),
        None => steps.push(user_input(&[typed_text_part(text)])),
    }
    request["input"] = steps.into();
}

/// Returns whether an item of the input is a part of one turn's content, and not a step.
fn is_content(item: &Value) -> bool {
    matches!(item["type"].as_str(), Some("text" | "image" | "audio" | "video" | "document"))
}

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let [kind, index, delta] = event.fields(["event_type", "index", "delta"]);
    let index = index.index();
    match kind.text() {
        "step.delta" => read_delta(draft, index, delta),
        "step.start" => read_step(draft, index, event.get("step"), Draft::push_call),
        "step.stop" => draft.end_block(index),
        "interaction.completed" => {
            draft.has_ended = true;
            read_interaction(draft, event.get("interaction"));
        }
        "error" => {
            draft.fail_if_error(event);
        }
        "" if is_body(event) => {
            draft.is_body = true;
            read_interaction(draft, event);
        }
        other => return !other.is_empty(),
    }
    true
}

fn is_body(event: Json<'_>) -> bool {
    event.get("object").text() == "interaction" || event.get("steps").exists()
}

fn read_delta(draft: &mut Draft, index: Option<usize>, delta: Json<'_>) {
    draft.update_blocks(|blocks| continue_step(blocks.get_or_insert(index), &delta.to_value()));
    if draft.is_skipped(index) {
        return;
    }
    match delta.get("type").text() {
        "arguments_delta" => draft.push_call(&Fragment::arguments(index, delta.get("arguments"))),
        // Text that comes before any `model_output` step has started may be a thought.
        "text" if draft.has_deltas => draft.push_text(delta.get("text")),
        "thought_signature" | "thought_summary" => {}
        _ => draft.skip_unknown(delta),
    }
}

/// Discards the text, the calls and the steps that have been read so far.
fn discard_output(draft: &mut Draft) {
    draft.drop_text();
    draft.drop_calls();
    draft.update_blocks(Blocks::clear);
}

/// Reads a whole step, or the start of a streamed one. If the step is a call, `add_call` adds it to
/// the draft.
fn read_step(
    draft: &mut Draft,
    index: Option<usize>,
    step: Json<'_>,
    add_call: fn(&mut Draft, &Fragment<'_>),
) {
    draft.update_blocks(|blocks| blocks.open(index, step));
    let kind = step.get("type").text();
    // An error in a built-in tool's step is for the model to handle, and does not fail the turn.
    if matches!(kind, "model_output" | "function_call" | "thought") {
        draft.fail_if_error(step.get("error"));
    }
    match kind {
        "model_output" => read_model_output(draft, step),
        "function_call" => {
            draft.is_interrupted = true;
            let call =
                Fragment::new(index, step.get("id"), step.get("name"), step.get("arguments"));
            add_call(draft, &call);
        }
        _ => {
            read_non_output_step(draft, kind, step);
            draft.skip_block(index);
        }
    }
}

fn read_model_output(draft: &mut Draft, step: Json<'_>) {
    if draft.is_interrupted {
        draft.is_interrupted = false;
        draft.drop_text();
    }
    draft.has_deltas = true;
    for part in draft.items(step.get("content")) {
        match part.get("type").text() {
            "text" => draft.push_text(part.get("text")),
            "thought" => draft.has_reasoning = true,
            _ => draft.skip_unknown(part),
        }
    }
}

/// Reads a step that is neither the model's output nor a call for the client to make.
fn read_non_output_step(draft: &mut Draft, kind: &str, step: Json<'_>) {
    match kind {
        "thought" => draft.has_reasoning = true,
        // Everything before one of these steps belongs to an earlier turn.
        "user_input" | "function_result" => discard_output(draft),
        _ => {
            let is_built_in_tool = kind.ends_with("_call") || kind.ends_with("_result");
            if is_built_in_tool {
                draft.is_interrupted = true;
            } else {
                draft.skip_unknown(step);
            }
        }
    }
}

/// Reads a body, or the interaction in a stream's last event. If its steps include output, they
/// override what was streamed.
fn read_interaction(draft: &mut Draft, interaction: Json<'_>) {
    let [steps, errors, status] = interaction.fields(["steps", "errors", "status"]);
    if steps.items().any(|step| is_output_kind(step.get("type").text())) {
        discard_output(draft);
    }
    for step in draft.items(steps) {
        read_step(draft, None, step, Draft::push_whole_call);
    }
    for error in errors.items() {
        draft.fail_if_error(error);
    }
    draft.fail_if_error(interaction.get("error"));
    draft.tokens.update(read_usage(interaction.get("usage")));
    if let Some(status) = status.str() {
        let stop = draft.interpret_reason(&REASONS, status, Json::ABSENT);
        draft.record_stop_and_end_calls(stop, Some(status));
    }
}

/// As in `generateContent`, the results of built-in tools and the thoughts are counted apart.
fn read_usage(usage: Json<'_>) -> TokenCounts {
    let count = |key| usage.get(key).count();
    let input = sum(&[count("total_input_tokens"), count("total_tool_use_tokens")]);
    let reasoning = count("total_thought_tokens");
    TokenCounts {
        output: sum(&[count("total_output_tokens"), reasoning]),
        reasoning,
        ..TokenCounts::of_whole_input(input, count("total_cached_tokens"))
    }
}

fn is_output_kind(kind: &str) -> bool {
    matches!(kind, "model_output" | "function_call")
}

fn retry(request: &mut Value, rejected: &Rejected<'_>) {
    let steps = model_turn(rejected);
    let calls = steps.iter().filter(|step| step["type"] == "function_call");
    let feedback =
        rejected.feedback_items(calls, tool_result, |text| user_input(&[typed_text_part(text)]));
    let mut input = take_turns(request, "input", typed_text_part);
    // The input may be the bare content of one turn, which cannot be mixed with steps.
    if input.first().is_some_and(is_content) {
        input = vec![user_input(&input)];
    }
    request["input"] = [input, steps, feedback].concat().into();
}

fn tool_result(call: &Value, text: &str) -> Value {
    json!({
        "type": "function_result",
        "call_id": call["id"],
        "name": call["name"],
        "is_error": true,
        "result": text,
    })
}

fn user_input(content: &[Value]) -> Value {
    json!({ "type": "user_input", "content": content })
}

/// Returns the steps of the rejected turn, in a form that the API accepts as input.
fn model_turn(rejected: &Rejected<'_>) -> Vec<Value> {
    let mut steps = rejected.blocks.to_vec();
    retain_items(&mut steps, &|step| match step["type"].as_str() {
        Some("model_output") => list(&step["content"]).iter().any(|part| has_text(&part["text"])),
        Some(_) => true,
        None => false,
    });
    truncate_after_output(&mut steps, |step| step["type"].as_str().is_some_and(is_output_kind));
    for step in &mut steps {
        if step["type"] == "function_call" {
            rejected.parse_arguments(step, "id", "arguments");
        }
    }
    steps
}

/// Applies a delta to a step that is being kept for a retry.
fn continue_step(step: &mut Value, delta: &Value) {
    match delta["type"].as_str() {
        Some("text") => {
            if let Some(Value::Array(parts)) = step.get_mut("content")
                && let Some(last) = parts.last_mut()
                && last["type"] == "text"
            {
                append(last, "text", &delta["text"]);
            } else {
                append(step, "content", &json!([delta]));
            }
        }
        Some("thought_summary") => append(step, "summary", &json!([delta["content"]])),
        _ => {
            for (key, fragment) in entries(delta) {
                if key != "type" {
                    append(step, key, fragment);
                }
            }
        }
    }
}
