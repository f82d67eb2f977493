//! Gemini's `generateContent`. Each event of a stream has the shape of a whole body.

use serde_json::{Value, json};

use crate::protocol::read::{Draft, Fragment, Json, append};
use crate::protocol::request::{choose, member};
use crate::protocol::retry::{Rejected, has_text, push_turn, take_turns};
use crate::protocol::stop::{Reasons, blocked};
use crate::protocol::{Protocol, Stream};
use crate::schema::document::entries;

pub const PROTOCOL: Protocol = Protocol {
    name: "Gemini generateContent",
    reasons: &REASONS,
    stream: Stream::Events,
    read,
    output: |_, schema| json!({ "generationConfig": { "responseMimeType": "application/json", "responseJsonSchema": schema } }),
    tool: |tool| json!({ "tools": [{ "functionDeclarations": [tool.fields("parametersJsonSchema")] }] }),
    formats: &[
        &["generationConfig", "responseJsonSchema"],
        &["generationConfig", "responseSchema"],
    ],
    force: |request, name| {
        let choice = json!({ "mode": "ANY", "allowedFunctionNames": [name] });
        choose(request, &["toolConfig", "functionCallingConfig"], choice)
    },
    retry,
};

const REASONS: Reasons = Reasons {
    finished: &["STOP"],
    cut: &["MAX_TOKENS", "CONTINUATION"],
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
};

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
        draft.stop(blocked(reason, feedback.get("blockReasonMessage")), Some(reason));
    } else if let Some(reason) = candidate.get("finishReason").str() {
        draft
            .stop(draft.meaning_of(&REASONS, reason, candidate.get("finishMessage")), Some(reason));
    }
    candidates.or(feedback).or(usage).exists()
}

fn read_part(draft: &mut Draft, part: Json<'_>) {
    draft.keep(|blocks| keep_part(&mut blocks.list, part.to_value()));
    let [thought, text, call, snake_case_call] =
        part.fields(["thought", "text", "functionCall", "function_call"]);
    let call = call.or(snake_case_call);
    if thought.is_true() {
        draft.has_reasoning = true;
    } else {
        draft.push_text(text);
    }
    if call.get("partialArgs").exists() || call.get("willContinue").is_true() {
        draft.expect_nothing(
            call,
            "arguments that are streamed as `partialArgs` (turn that option off)",
        );
    } else if call.exists() {
        draft.push_whole_call(&Fragment::new(
            None,
            call.get("id"),
            call.get("name"),
            call.get("args"),
        ));
    }
}

fn retry(request: &mut Value, rejected: &Rejected<'_>) {
    let mut parts = rejected.blocks.to_vec();
    parts.retain(|part| !is_plain_text(part) || has_text(&part["text"]));
    let answers = rejected.answers(
        parts.iter().filter_map(call_in),
        |call, text| {
            let mut result = json!({ "name": call["name"], "response": { "error": text } });
            append(&mut result, "id", &call["id"]);
            json!({ "functionResponse": result })
        },
        |text| json!({ "text": text }),
    );
    let mut turns = take_turns(request, "contents", |text| json!({ "parts": [{ "text": text }] }));
    // Only a request of one turn may leave its role out.
    for turn in turns.iter_mut().filter(|turn| turn.is_object() && turn["role"].is_null()) {
        *member(turn, "role") = "user".into();
    }
    let is_said = |part: &Value| part["thought"] != true && has_text(&part["text"]);
    if parts.iter().any(|part| is_said(part) || call_in(part).is_some()) {
        turns.push(json!({ "role": "model", "parts": parts }));
    }
    push_turn(&mut turns, "parts", json!({ "role": "user", "parts": answers }));
    request["contents"] = turns.into();
}

fn call_in(part: &Value) -> Option<&Value> {
    [&part["functionCall"], &part["function_call"]].into_iter().find(|call| call.is_object())
}

/// Joins the fragments of text. A signature belongs to its own part, so that is left as it came.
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

fn is_plain_text(part: &Value) -> bool {
    entries(part).all(|(key, _)| key == "text" || key == "thought")
}
