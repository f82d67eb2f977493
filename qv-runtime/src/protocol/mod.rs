//! What all wire formats share. Nothing here names a provider.

pub mod read;
pub mod reply;
pub mod request;
pub mod retry;
pub mod stop;

use serde_json::Value;

use self::read::{Draft, Json};
use self::retry::Rejected;
use self::stop::Reasons;
use crate::error::Error;
use crate::export::Tool;

/// One wire format: all that its module must supply.
pub struct Protocol {
    pub name: &'static str,
    pub reasons: &'static Reasons,
    pub stream: Stream,
    /// Reads a whole body or one event of a stream, and returns whether it is of this format.
    pub read: fn(&mut Draft, Json<'_>) -> bool,
    /// The request fragment for structured output, from a name and a schema.
    pub output: fn(&str, Value) -> Value,
    /// The request fragment for a tool, with its list of one.
    pub tool: fn(Tool<'_>) -> Value,
    /// Where a request may ask for a format of its own, which structured output replaces.
    pub formats: &'static [&'static [&'static str]],
    /// Makes a request force the call of the tool with this name, if it can.
    pub force: fn(&mut Value, &str) -> Result<(), Error>,
    /// Adds to a request the model's turn, and then the feedback.
    pub retry: fn(&mut Value, &Rejected<'_>),
}

/// What a stream is made of.
#[derive(PartialEq)]
pub enum Stream {
    /// Server-sent events or lines, of which one of the format's own marks the end.
    Events,
    /// Server-sent events that end with `data: [DONE]`.
    EventsThenDone,
    /// Amazon's frames.
    Binary,
}
