//! The code that all wire formats share. Nothing here depends on a particular provider.
//!
//! Each provider's module supplies a [`Protocol`]. `request`, `tools` and `prompt` put a contract
//! into a request, `read` and `stop` turn the response into a `reply`, and `retry` builds the next
//! request. `complaint` recognises an error about the way in which the contract was sent.

pub mod complaint;
pub mod prompt;
pub mod read;
pub mod reply;
pub mod request;
pub mod retry;
pub mod stop;
pub mod tools;
pub mod usage;

use serde_json::Value;

use self::read::{Draft, Json};
use self::retry::Rejected;
use self::stop::Reasons;
use self::tools::ToolOffer;
use crate::error::Error;
use crate::export::Tool;

/// Everything that a provider's module must supply to describe one wire format.
pub struct Protocol {
    /// The name to use in error messages.
    pub name: &'static str,
    pub reasons: &'static Reasons,
    pub stream: Stream,
    /// Reads a whole body or one event of a stream, and returns whether it is in this format.
    pub read: fn(&mut Draft, Json<'_>) -> bool,
    /// Builds the part of a request that asks for structured output, from a name and a schema.
    pub output_request: fn(&str, Value) -> Value,
    /// Builds the part of a request that offers a tool, as a list of one tool.
    pub tool_request: fn(Tool<'_>) -> Value,
    /// The paths at which a request may specify its own output format. Structured output replaces
    /// whatever is there.
    pub format_paths: &'static [&'static [&'static str]],
    /// The path of a request's list of tools.
    pub tools_path: &'static [&'static str],
    /// The path at which a request says which tool the model must call.
    pub tool_choice_path: &'static [&'static str],
    /// Returns the tool choice that forces a call of a tool, if the API allows one in this request.
    /// Fails if the request cannot have tools at all.
    pub forced_choice: fn(&Value, ToolOffer<'_>) -> Result<Option<Value>, Error>,
    /// Returns the tool choice that forbids every call, if the API has one.
    pub choice_of_no_call: fn() -> Option<Value>,
    /// Returns whether the contract should also be in this request's prompt, unless the user says
    /// otherwise. That is so if a server may keep the schema from the model.
    pub shows_contract: fn(&Value) -> bool,
    /// Appends text to the last user message of a request.
    pub append_to_prompt: fn(&mut Value, &str),
    /// Appends the model's rejected turn to a request, followed by the feedback.
    pub retry: fn(&mut Value, &Rejected<'_>),
    /// Continues a paused turn, if the API has a way to do that.
    pub resume: Option<Resume>,
}

/// Appends the blocks of a paused turn to a request. The last argument is the turn's text so far.
/// If the request cannot hold the end of that text, it is removed there too, because the model
/// continues from what it is shown.
type Resume = fn(&mut Value, &[Value], &mut String);

/// How a format's stream is framed, and how it ends.
#[derive(PartialEq)]
pub enum Stream {
    /// Server-sent events or JSON Lines. One of the format's own events marks the end.
    Events,
    /// Server-sent events that end with `data: [DONE]`.
    EventsThenDone,
    /// Amazon's binary event stream.
    Binary,
}
