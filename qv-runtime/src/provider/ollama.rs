//! Ollama's `/api/chat` and `/api/generate`. Each line of a stream has the shape of a whole body.

use serde_json::{Value, json};

use crate::error::Error;
use crate::export::profile::{Coverage, Profile, ToolNames};
use crate::protocol::read::{Draft, Fragment, Json, append};
use crate::protocol::request::name_of;
use crate::protocol::retry::{Rejected, has_text, push_turn, take_turns, user_turn};
use crate::protocol::stop::Reasons;
use crate::protocol::{Protocol, Stream};
use crate::schema::document::list;

pub const PROFILE: Profile = Profile {
    name: "ollama",
    form: Coverage::Whole(takes),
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
    reasons: &REASONS,
    stream: Stream::Events,
    read,
    output: |_, schema| json!({ "format": schema }),
    tool: |tool| json!({ "tools": [{ "type": "function", "function": tool.fields("parameters") }] }),
    formats: &[&["format"]],
    // It has no way to force a call.
    force: |request, _| {
        if is_generate(request) {
            let remedy = "send `messages` to `/api/chat`";
            return Err(Error::unsupported("$", "Ollama's `/api/generate` has no tools", remedy));
        }
        Ok(())
    },
    retry,
};

const REASONS: Reasons =
    Reasons { finished: &["stop"], cut: &["length"], failed: &["load", "unload"], ..Reasons::NONE };

/// What a retry sends back of a message, beside its text.
const KEPT_KEYS: [&str; 2] = ["thinking", "tool_calls"];

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let [message, response, thinking, done, reason] =
        event.fields(["message", "response", "thinking", "done", "done_reason"]);
    if !done.exists() {
        return false;
    }
    draft.push_text(message.get("content"));
    draft.push_text(response);
    draft.keep(|blocks| {
        for key in KEPT_KEYS {
            append(blocks.at(None), key, &message.get(key).to_value());
        }
    });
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
        draft.stop(
            draft.meaning_of(&REASONS, reason.str().unwrap_or("stop"), Json(None)),
            reason.str(),
        );
    }
    true
}

fn is_generate(request: &Value) -> bool {
    request["messages"].is_null() && request["prompt"].is_string()
}

fn retry(request: &mut Value, rejected: &Rejected<'_>) {
    let text = &rejected.reply.text;
    if is_generate(request) {
        // It has no turns, so the prompt tells what was said.
        if !text.trim().is_empty() {
            append(request, "prompt", &format!("\n\nYou replied:\n{text}").into());
        }
        return append(request, "prompt", &format!("\n\n{}", rejected.feedback).into());
    }
    let mut turn = json!({ "role": "assistant", "content": text });
    if let Some(kept) = rejected.blocks.first() {
        for key in KEPT_KEYS {
            append(&mut turn, key, &kept[key]);
        }
    }
    let calls = list(&turn["tool_calls"]);
    let result = |call: &Value, text: &str| {
        let mut result = json!({ "role": "tool", "tool_name": name_of(call), "content": text });
        append(&mut result, "tool_call_id", &call["id"]);
        result
    };
    let answers = rejected.answers(calls, result, user_turn);
    let mut turns = take_turns(request, "messages", user_turn);
    if has_text(&turn["content"]) || !calls.is_empty() {
        turns.push(turn);
    }
    answers.into_iter().for_each(|answer| push_turn(&mut turns, "content", answer));
    request["messages"] = turns.into();
}
