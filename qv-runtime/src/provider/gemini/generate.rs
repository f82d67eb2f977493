//! Gemini's `generateContent`. Each event of a stream has the shape of a whole body.

use serde_json::{Value, json};

use crate::error::Error;
use crate::export::Tool;
use crate::protocol::prompt::append_to_content;
use crate::protocol::read::{Draft, Fragment, Json, append};
use crate::protocol::request::{member, value_at};
use crate::protocol::retry::{Rejected, has_text, push_turn, take_turns};
use crate::protocol::stop::{Reasons, blocked};
use crate::protocol::tools::ToolOffer;
use crate::protocol::usage::{TokenCounts, sum};
use crate::protocol::{Protocol, Stream};
use crate::schema::document::{entries, list, retain_items};

pub const PROTOCOL: Protocol = Protocol {
    name: "Gemini generateContent",
    reasons: &REASONS,
    stream: Stream::Events,
    read,
    output_request,
    tool_request,
    format_paths: &[
        &["generationConfig", "responseJsonSchema"],
        &["generationConfig", "responseSchema"],
    ],
    tools_path: &["tools"],
    tool_choice_path: &["toolConfig", "functionCallingConfig"],
    forced_choice,
    choice_of_no_call: || Some(json!({ "mode": "NONE" })),
    shows_contract: |_| false,
    append_to_prompt,
    retry,
    resume: None,
};

const REASONS: Reasons = Reasons {
    finished: &["STOP"],
    truncated: &["MAX_TOKENS", "CONTINUATION"],
    blocked: &[
        "SAFETY",
        "RECITATION",
        "LANGUAGE",
        "BLOCKLIST",
        "PROHIBITED_CONTENT",
        "SPII",
        "MODEL_ARMOR",
        "ESCALATION",
        "PUP_LIMITED_DISABLED",
        "IMAGE_SAFETY",
        "IMAGE_PROHIBITED_CONTENT",
        "IMAGE_RECITATION",
        "JAILBREAK",
    ],
    failed: &[
        "MISSING_THOUGHT_SIGNATURE",
        "NO_IMAGE",
        "IMAGE_OTHER",
        "OTHER",
        "FINISH_REASON_UNSPECIFIED",
    ],
    malformed: &[
        "MALFORMED_FUNCTION_CALL",
        "UNEXPECTED_TOOL_CALL",
        "TOO_MANY_TOOL_CALLS",
        "MALFORMED_RESPONSE",
    ],
    ..Reasons::NONE
};

fn output_request(_name: &str, schema: Value) -> Value {
    json!({
        "generationConfig": {
            "responseMimeType": "application/json",
            "responseJsonSchema": schema,
        },
    })
}

fn tool_request(tool: Tool<'_>) -> Value {
    let declaration = tool.into_declaration("parametersJsonSchema");
    json!({ "tools": [{ "functionDeclarations": [declaration] }] })
}

fn forced_choice(_request: &Value, tool: ToolOffer<'_>) -> Result<Option<Value>, Error> {
    Ok(Some(json!({ "mode": "ANY", "allowedFunctionNames": [tool.name] })))
}

fn append_to_prompt(request: &mut Value, text: &str) {
    // The results of calls also have the user's role, but such a turn must hold nothing else.
    let is_from_user = |turn: &Value| {
        let is_result = |part: &Value| !value_at(part, &["functionResponse"]).is_null();
        turn["role"] == "user" && !list(&turn["parts"]).iter().any(is_result)
    };
    let mut turns = take_turns_with_roles(request);
    match turns.iter_mut().rfind(|turn| is_from_user(turn)) {
        Some(turn) => append_to_content(member(turn, "parts"), text, text_part),
        None => turns.push(json!({ "role": "user", "parts": [text_part(text)] })),
    }
    request["contents"] = turns.into();
}

/// Moves the turns out of a request. Only a request with a single turn may leave out the role, so
/// this adds it.
fn take_turns_with_roles(request: &mut Value) -> Vec<Value> {
    let mut turns = take_turns(request, "contents", |text| json!({ "parts": [text_part(text)] }));
    for turn in &mut turns {
        if turn.is_object() && turn["role"].is_null() {
            *member(turn, "role") = "user".into();
        }
    }
    turns
}

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let [candidates, feedback, usage] =
        event.fields(["candidates", "promptFeedback", "usageMetadata"]);
    let candidate = candidates.first_choice();
    draft.note_answer(candidate, "candidates");
    draft.is_body = true;
    for part in draft.items(candidate.get("content").get("parts")) {
        read_part(draft, part);
    }
    if let Some(reason) = feedback.get("blockReason").str() {
        draft.record_stop(blocked(reason, feedback.get("blockReasonMessage")), Some(reason));
    } else if let Some(reason) = candidate.get("finishReason").str() {
        let stop = draft.interpret_reason(&REASONS, reason, candidate.get("finishMessage"));
        draft.record_stop(stop, Some(reason));
    }
    draft.tokens.update(read_usage(usage));
    candidates.exists() || feedback.exists() || usage.exists()
}

/// Gemini counts the results of its built-in tools apart from the prompt, and thoughts apart from
/// the answer.
fn read_usage(usage: Json<'_>) -> TokenCounts {
    let count = |key| usage.get(key).count();
    let input = sum(&[count("promptTokenCount"), count("toolUsePromptTokenCount")]);
    let reasoning = count("thoughtsTokenCount");
    TokenCounts {
        output: sum(&[count("candidatesTokenCount"), reasoning]),
        reasoning,
        ..TokenCounts::of_whole_input(input, count("cachedContentTokenCount"))
    }
}

fn read_part(draft: &mut Draft, part: Json<'_>) {
    draft.update_blocks(|blocks| keep_part(&mut blocks.list, part.to_value()));
    let [thought, text, call, snake_case_call] =
        part.fields(["thought", "text", "functionCall", "function_call"]);
    let call = call.or(snake_case_call);
    if thought.is_true() {
        draft.has_reasoning = true;
    } else {
        draft.push_text(text);
    }
    if call.get("partialArgs").exists() || call.get("willContinue").is_true() {
        draft.reject_if_present(
            call,
            "arguments that are streamed as `partialArgs` (turn that option off)",
        );
    } else if call.exists() {
        let whole = Fragment::new(None, call.get("id"), call.get("name"), call.get("args"));
        draft.push_whole_call(&whole);
    }
}

fn retry(request: &mut Value, rejected: &Rejected<'_>) {
    let mut parts = rejected.blocks.to_vec();
    retain_items(&mut parts, &|part| !is_plain_text(part) || has_text(&part["text"]));
    let calls = parts.iter().filter_map(function_call);
    let feedback = rejected.feedback_items(calls, tool_result, text_part);
    let mut turns = take_turns_with_roles(request);
    if parts.iter().any(is_output) {
        turns.push(json!({ "role": "model", "parts": parts }));
    }
    push_turn(&mut turns, "parts", json!({ "role": "user", "parts": feedback }));
    request["contents"] = turns.into();
}

fn tool_result(call: &Value, text: &str) -> Value {
    let mut result = json!({ "name": call["name"], "response": { "error": text } });
    append(&mut result, "id", &call["id"]);
    json!({ "functionResponse": result })
}

fn text_part(text: &str) -> Value {
    json!({ "text": text })
}

/// Returns whether a part is a call, or text other than reasoning.
fn is_output(part: &Value) -> bool {
    let is_answer_text = part["thought"] != true && has_text(&part["text"]);
    is_answer_text || function_call(part).is_some()
}

/// Returns a part's call, whose key may be in camel case or in snake case.
fn function_call(part: &Value) -> Option<&Value> {
    [&part["functionCall"], &part["function_call"]].into_iter().find(|call| call.is_object())
}

/// Stores a part for a retry, joining consecutive fragments of text. A signature belongs to its own
/// part, so a part that has one is stored unchanged.
fn keep_part(parts: &mut Vec<Value>, part: Value) {
    if let Some(last) = parts.last_mut()
        && is_plain_text(last)
        && is_plain_text(&part)
        && last["thought"] == part["thought"]
    {
        append(last, "text", &part["text"]);
    } else {
        parts.push(part);
    }
}

/// Returns whether a part has only text, of the answer or of reasoning, and no signature.
fn is_plain_text(part: &Value) -> bool {
    entries(part).all(|(key, _)| key == "text" || key == "thought")
}
