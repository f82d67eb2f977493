//! Gemini's `generateContent`. Each event of a stream has the shape of a whole body.

use serde_json::json;

use crate::provider::dialect::Dialect;
use crate::provider::read::draft::{Draft, Json, Wire, blocked, failed};
use crate::provider::reply::Stop;

pub const WIRE: Wire = Wire {
    name: "Gemini generateContent",
    dialect: Dialect::Gemini,
    read,
    output: |_, schema| json!({ "generationConfig": { "responseMimeType": "application/json", "responseJsonSchema": schema } }),
    tool: |tool| json!({ "tools": [{ "functionDeclarations": [tool.fields("parametersJsonSchema")] }] }),
};

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let (candidate, feedback) =
        (event.get("candidates").first_choice(), event.get("promptFeedback"));
    for part in
        candidate.get("content").get("parts").items().filter(|part| !part.get("thought").is_true())
    {
        let (text, call) = (part.get("text").text(), part.get("functionCall"));
        if !text.is_empty() || call.exists() {
            draft.resume();
        }
        draft.text.push_str(text);
        if call.get("partialArgs").exists() || call.get("willContinue").is_true() {
            draft.fail(
                "unreadable_reply",
                "arguments that are streamed as `partialArgs` cannot be read; turn that option off",
            );
        } else if call.exists() {
            draft.call(None, call.get("id"), call.get("name"), call.get("args"));
        }
    }
    if let Some(reason) = feedback.get("blockReason").str() {
        draft.stop(blocked(reason, feedback.get("blockReasonMessage")), Some(reason));
    } else if let Some(reason) = candidate.get("finishReason").str() {
        draft.stop(stop(reason, candidate.get("finishMessage")), Some(reason));
    }
    ["candidates", "promptFeedback", "usageMetadata"].iter().any(|key| event.get(key).exists())
}

fn stop(reason: &str, message: Json<'_>) -> Stop {
    match reason {
        "STOP" => Stop::Finished,
        "MAX_TOKENS" | "CONTINUATION" => Stop::Truncated,
        "SAFETY" | "RECITATION" | "LANGUAGE" | "BLOCKLIST" | "PROHIBITED_CONTENT" | "SPII"
        | "MODEL_ARMOR" | "ESCALATION" => blocked(reason, message),
        "PUP_LIMITED_DISABLED"
        | "IMAGE_SAFETY"
        | "IMAGE_PROHIBITED_CONTENT"
        | "IMAGE_RECITATION" => blocked(reason, message),
        "MALFORMED_FUNCTION_CALL"
        | "UNEXPECTED_TOOL_CALL"
        | "TOO_MANY_TOOL_CALLS"
        | "MALFORMED_RESPONSE" => failed(reason, message),
        "MISSING_THOUGHT_SIGNATURE"
        | "NO_IMAGE"
        | "IMAGE_OTHER"
        | "OTHER"
        | "FINISH_REASON_UNSPECIFIED" => failed(reason, message),
        _ => Stop::Unknown(reason.to_owned()),
    }
}
