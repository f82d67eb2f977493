//! Ollama's `/api/chat`. Each line of a stream has the shape of a whole body.

use serde_json::{Value, json};

use crate::provider::dialect::{Dialect, Form, Profile, ToolNames};
use crate::provider::read::draft::{Draft, Json, Wire, failed};
use crate::provider::reply::Stop;

pub const PROFILE: Profile = Profile {
    form: Form::Whole(takes),
    needs_object: false,
    tool_names: ToolNames::USUAL,
    check_tool: |_| Ok(()),
};

/// Older builds of llama.cpp refuse a pattern that is not anchored at both ends.
fn takes(keyword: &str, value: &Value) -> bool {
    let is_anchored = |pattern: &str| {
        pattern.starts_with('^') && pattern.ends_with('$') && !pattern.ends_with("\\$")
    };
    keyword != "pattern" || value.as_str().is_some_and(is_anchored)
}

pub const WIRE: Wire = Wire {
    name: "Ollama",
    dialect: Dialect::Ollama,
    read,
    output: |_, schema| json!({ "format": schema }),
    tool: |tool| json!({ "tools": [{ "type": "function", "function": tool.fields("parameters") }] }),
};

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let message = event.get("message");
    draft.text.push_str(message.get("content").text());
    for call in message.get("tool_calls").items() {
        draft.call(
            None,
            call.get("id"),
            call.get("function").get("name"),
            call.get("function").get("arguments"),
        );
    }
    if event.get("done").is_true() {
        let reason = event.get("done_reason").str().filter(|reason| !reason.is_empty());
        let stop = match reason {
            Some("stop") | None => Stop::Finished,
            Some("length") => Stop::Truncated,
            Some(reason @ ("load" | "unload")) => failed(reason, Json(None)),
            Some(other) => Stop::Unknown(other.to_owned()),
        };
        draft.stop(stop, reason);
    }
    event.get("done").exists()
}
