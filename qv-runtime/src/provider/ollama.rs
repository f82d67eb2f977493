//! Ollama's `/api/chat` and `/api/generate`. Each line of a stream has the shape of a whole body.

use serde_json::{Value, json};

use crate::error::Error;
use crate::export::profile::{Coverage, Profile, ToolNames, USUAL_MAX_OFFERED};
use crate::export::{Tool, inline_definitions};
use crate::protocol::prompt::{append_to_prompt_or_messages, has_plain_prompt};
use crate::protocol::read::{Draft, Fragment, Json, append};
use crate::protocol::request::name_of;
use crate::protocol::retry::{
    Rejected, feedback_after_quote, has_text, push_turn, take_turns, user_turn,
};
use crate::protocol::stop::Reasons;
use crate::protocol::tools::ToolOffer;
use crate::protocol::usage::TokenCounts;
use crate::protocol::{Protocol, Stream};
use crate::schema::document::list;

pub const PROFILE: Profile = Profile {
    name: "ollama",
    coverage: Coverage::Whole(accepts),
    needs_object: false,
    max_offered: USUAL_MAX_OFFERED,
    tool_names: ToolNames::USUAL,
    fit_tool,
};

/// llama.cpp writes out a bounded repetition in its grammar, and fails for counts in the thousands.
const MAX_REPETITIONS: f64 = 999.0;

fn accepts(keyword: &str, value: &Value) -> bool {
    match keyword {
        "pattern" => value.as_str().is_some_and(is_anchored),
        "minLength" | "maxLength" | "minItems" | "maxItems" => {
            value.as_f64().is_some_and(|count| count <= MAX_REPETITIONS)
        }
        _ => true,
    }
}

/// Older builds of llama.cpp refuse a pattern that is not anchored at both ends.
fn is_anchored(pattern: &str) -> bool {
    pattern.starts_with('^') && pattern.ends_with('$') && !pattern.ends_with("\\$")
}

/// Ollama drops the `$ref` of a tool's property, so the model would never see what it points to.
fn fit_tool(schema: &mut Value) -> Result<(), Error> {
    inline_definitions(schema);
    Ok(())
}

pub const PROTOCOL: Protocol = Protocol {
    name: "Ollama",
    reasons: &REASONS,
    stream: Stream::Events,
    read,
    output_request,
    tool_request,
    format_paths: &[&["format"]],
    tools_path: &["tools"],
    tool_choice_path: &["tool_choice"],
    forced_choice,
    choice_of_no_call: || None,
    shows_contract,
    append_to_prompt: append_to_prompt_or_messages,
    retry,
    resume: None,
};

const REASONS: Reasons = Reasons {
    finished: &["stop"],
    truncated: &["length"],
    failed: &["load", "unload"],
    malformed_messages: &["error parsing tool call"],
    ..Reasons::NONE
};

/// The members of a message that a retry sends back along with its text.
const KEPT_KEYS: [&str; 2] = ["thinking", "tool_calls"];

fn output_request(_name: &str, schema: Value) -> Value {
    json!({ "format": schema })
}

fn tool_request(tool: Tool<'_>) -> Value {
    json!({ "tools": [{ "type": "function", "function": tool.into_declaration("parameters") }] })
}

/// Ollama has no way to force a call, so this only checks that the endpoint has tools.
fn forced_choice(request: &Value, _tool: ToolOffer<'_>) -> Result<Option<Value>, Error> {
    if has_plain_prompt(request) {
        let remedy = "send `messages` to `/api/chat`";
        return Err(Error::unsupported("$", "Ollama's `/api/generate` has no tools", remedy));
    }
    Ok(None)
}

/// Ollama uses a schema only as a grammar. But a `raw` prompt ends with the markup that opens the
/// model's turn, so appended text would become the start of the answer.
fn shows_contract(request: &Value) -> bool {
    request["raw"] != true
}

fn read(draft: &mut Draft, event: Json<'_>) -> bool {
    let [message, response, thinking, done, reason] =
        event.fields(["message", "response", "thinking", "done", "done_reason"]);
    if !done.exists() {
        return false;
    }
    draft.push_text(message.get("content"));
    draft.push_text(response);
    draft.update_blocks(|blocks| {
        for key in KEPT_KEYS {
            append(blocks.get_or_insert(None), key, &message.get(key).to_value());
        }
    });
    draft.has_reasoning |= thinking.or(message.get("thinking")).has_content();
    for call in draft.items(message.get("tool_calls")) {
        let function = call.get("function").or(call);
        let whole =
            Fragment::new(None, call.get("id"), function.get("name"), function.get("arguments"));
        draft.push_whole_call(&whole);
    }
    if done.is_true() {
        // Older builds give no reason for a normal end.
        let stop = draft.interpret_reason(&REASONS, reason.str().unwrap_or("stop"), Json::ABSENT);
        draft.record_stop(stop, reason.str());
        draft.tokens.update(TokenCounts {
            uncached_input: event.get("prompt_eval_count").count(),
            output: event.get("eval_count").count(),
            ..TokenCounts::default()
        });
    }
    true
}

fn retry(request: &mut Value, rejected: &Rejected<'_>) {
    if has_plain_prompt(request) {
        retry_generate(request, rejected);
    } else {
        retry_chat(request, rejected);
    }
}

/// Appends the reply and the feedback to the prompt, because `/api/generate` has no turns.
fn retry_generate(request: &mut Value, rejected: &Rejected<'_>) {
    let text = feedback_after_quote(&rejected.reply.text, rejected.feedback);
    append_to_prompt_or_messages(request, &text);
}

fn retry_chat(request: &mut Value, rejected: &Rejected<'_>) {
    let mut turn = json!({ "role": "assistant", "content": rejected.reply.text });
    if let Some(kept) = rejected.blocks.first() {
        for key in KEPT_KEYS {
            append(&mut turn, key, &kept[key]);
        }
    }
    let calls = list(&turn["tool_calls"]);
    let feedback = rejected.feedback_items(calls, tool_result, user_turn);
    let mut turns = take_turns(request, "messages", user_turn);
    if has_text(&turn["content"]) || !calls.is_empty() {
        turns.push(turn);
    }
    for message in feedback {
        push_turn(&mut turns, "content", message);
    }
    request["messages"] = turns.into();
}

fn tool_result(call: &Value, text: &str) -> Value {
    let mut result = json!({ "role": "tool", "tool_name": name_of(call), "content": text });
    append(&mut result, "tool_call_id", &call["id"]);
    result
}
