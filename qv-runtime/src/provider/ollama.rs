//! Ollama's `/api/chat` and `/api/generate`. Each line of a stream has the shape of a whole body.

use serde_json::{Value, json};

use crate::provider::api::{Protocol, Stream};
use crate::provider::dialect::{Dialect, Form, Profile, ToolNames};
use crate::provider::read::{Draft, Fragment, Json};
use crate::provider::stop::Reasons;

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

pub const PROTOCOL: Protocol = Protocol {
    name: "Ollama",
    dialect: Dialect::Ollama,
    reasons: &REASONS,
    stream: Stream::Events,
    read,
    output: |_, schema| json!({ "format": schema }),
    tool: |tool| json!({ "tools": [{ "type": "function", "function": tool.fields("parameters") }] }),
};

const REASONS: Reasons =
    Reasons { finished: &["stop"], cut: &["length"], failed: &["load", "unload"], ..Reasons::NONE };

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let [message, response, thinking, done, reason] =
        event.fields(["message", "response", "thinking", "done", "done_reason"]);
    if !done.exists() {
        return false;
    }
    draft.push_text(message.get("content"));
    draft.push_text(response);
    draft.has_reasoning |= thinking.or(message.get("thinking")).is_something();
    for call in draft.items(message.get("tool_calls")) {
        let function = call.get("function").or(call);
        draft.push_whole_call(&Fragment::new(
            None,
            call.get("id"),
            function.get("name"),
            function.get("arguments"),
        ));
    }
    if done.is_true() {
        // Older builds give no reason for a normal end.
        draft.stop(REASONS.stop(reason.str().unwrap_or("stop"), Json(None)), reason.str());
    }
    true
}
