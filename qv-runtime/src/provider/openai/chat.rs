//! OpenAI's Chat Completions.

use serde_json::json;

use crate::provider::dialect::Dialect;
use crate::provider::read::draft::{Draft, Json, Wire, blocked};
use crate::provider::reply::Stop;

pub const WIRE: Wire = Wire {
    name: "OpenAI Chat Completions",
    dialect: Dialect::OpenAi,
    read,
    output: |name, schema| json!({ "response_format": { "type": "json_schema", "json_schema": { "name": name, "strict": true, "schema": schema } } }),
    tool: |tool| json!({ "tools": [{ "type": "function", "function": tool.fields("parameters") }] }),
};

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let choice = event.get("choices").first_choice();
    let is_delta = choice.get("delta").exists();
    let message = choice.get(if is_delta { "delta" } else { "message" });

    draft.text.push_str(message.get("content").text());
    // Some compatible servers send a list of parts, with reasoning among them.
    draft.text.extend(
        message
            .get("content")
            .items()
            .filter(|part| part.get("type").text() == "text")
            .map(|part| part.get("text").text()),
    );
    draft.refusal.push_str(message.get("refusal").text());
    for call in message.get("tool_calls").items() {
        let (function, id) = (call.get("function"), call.get("id"));
        let index = call
            .get("index")
            .index()
            .or(draft.last_call().filter(|_| !id.exists()))
            .filter(|_| is_delta);
        draft.call(index, id, function.get("name"), function.get("arguments"));
    }
    let deprecated = message.get("function_call");
    if deprecated.exists() {
        draft.call(Some(0), Json(None), deprecated.get("name"), deprecated.get("arguments"));
    }
    if let Some(reason) = choice.get("finish_reason").str().filter(|reason| !reason.is_empty()) {
        let stop = match reason {
            "stop" | "tool_calls" | "function_call" => Stop::Finished,
            "length" => Stop::Truncated,
            "content_filter" => blocked(reason, Json(None)),
            _ => Stop::Unknown(reason.to_owned()),
        };
        draft.stop(stop, Some(reason));
    }
    event.get("choices").exists()
}
