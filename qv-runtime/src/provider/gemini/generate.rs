//! Gemini's `generateContent`. Each event of a stream has the shape of a whole body.

use serde_json::json;

use crate::provider::api::{Protocol, Stream};
use crate::provider::dialect::Dialect;
use crate::provider::read::{Draft, Fragment, Json};
use crate::provider::stop::{Reasons, blocked};

pub const PROTOCOL: Protocol = Protocol {
    name: "Gemini generateContent",
    dialect: Dialect::Gemini,
    reasons: &REASONS,
    stream: Stream::Events,
    read,
    output: |_, schema| json!({ "generationConfig": { "responseMimeType": "application/json", "responseJsonSchema": schema } }),
    tool: |tool| json!({ "tools": [{ "functionDeclarations": [tool.fields("parametersJsonSchema")] }] }),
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
        draft.stop(REASONS.stop(reason, candidate.get("finishMessage")), Some(reason));
    }
    candidates.or(feedback).or(usage).exists()
}

fn read_part(draft: &mut Draft, part: Json<'_>) {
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
