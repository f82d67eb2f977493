//! A model's reply, in terms that are the same for every provider.

use std::fmt;

use qv_core::text::Printable;
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::usage::Usage;

/// A model's output for one turn, without its reasoning, and how the turn ended.
///
/// Plain text converts into a finished reply.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reply {
    /// The answer.
    pub text: String,
    /// The tool calls, in order.
    pub tool_calls: Vec<ToolCall>,
    /// How the turn ended.
    pub stop: Stop,
    /// The stop reason as the provider gave it, such as `end_turn`.
    pub reason: Option<String>,
    /// The tokens that the request used, if the provider reported them.
    pub usage: Option<Usage>,
    /// Whether the turn has reasoning but no text and no tool call. This happens when a server
    /// mistakes the answer for reasoning.
    pub(crate) has_only_reasoning: bool,
}

impl Reply {
    /// Creates a reply that has text and no tool calls.
    pub fn new(text: impl Into<String>, stop: Stop) -> Self {
        Reply { text: text.into(), stop, ..Reply::default() }
    }

    /// Returns whether a provider reported that the model finished. This is false for a reply made
    /// from plain text, which may have been truncated before it reached qv.
    pub(crate) fn is_reported_complete(&self) -> bool {
        self.stop == Stop::Finished && self.reason.is_some()
    }
}

impl From<String> for Reply {
    fn from(text: String) -> Self {
        Reply::new(text, Stop::Finished)
    }
}

impl From<&String> for Reply {
    fn from(text: &String) -> Self {
        Reply::from(text.as_str())
    }
}

impl From<&str> for Reply {
    fn from(text: &str) -> Self {
        Reply::new(text, Stop::Finished)
    }
}

/// How a model's turn ended.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The model finished normally.
    #[default]
    Finished,
    /// The token limit, or a closed connection, cut the turn short.
    Truncated,
    /// The model declined, or a filter blocked the reply.
    Refused(Refusal),
    /// The provider failed.
    Error(ProviderError),
    /// The provider gave a stop reason that qv does not know. The string is empty if a complete
    /// response gave no reason at all. The reply is judged by its content, with a warning.
    Unknown(String),
}

/// A call of a tool.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ToolCall {
    /// The id that the tool's result must refer to, if the provider gives one.
    pub id: Option<String>,
    /// The tool's name.
    pub name: String,
    /// The arguments as JSON text, with numbers and repeated keys as the model wrote them.
    pub arguments: String,
}

impl ToolCall {
    /// Creates a call without an id.
    pub fn new(name: impl Into<String>, arguments: impl Into<String>) -> Self {
        ToolCall { id: None, name: name.into(), arguments: arguments.into() }
    }
}

/// A model's refusal, or a filter's block.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refusal {
    /// The explanation, if there is one.
    pub message: Option<String>,
    /// The provider's category or reason, such as `cyber` or `SAFETY`.
    pub category: Option<String>,
    /// Whether a filter blocked the reply. If this is false, the model itself declined.
    pub blocked: bool,
}

impl Refusal {
    /// Creates a refusal by the model, with the model's explanation.
    pub fn new(message: impl Into<String>) -> Self {
        Refusal { message: Some(message.into()), ..Refusal::default() }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.blocked {
            f.write_str("the provider blocked the reply")?;
        } else {
            f.write_str("the model refused")?;
        }
        if let Some(category) = &self.category {
            write!(f, " ({})", Printable(category))?;
        }
        if let Some(message) = &self.message {
            write!(f, ": {}", Printable(message))?;
        }
        Ok(())
    }
}

impl Serialize for Refusal {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(3))?;
        map.serialize_entry("message", &self.message)?;
        map.serialize_entry("category", &self.category)?;
        map.serialize_entry("blocked", &self.blocked)?;
        map.end()
    }
}

/// An error that the provider reported, or a response that qv cannot read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProviderError {
    /// The provider's code, such as `rate_limit_error`. The codes `unreadable_reply`, `empty_reply`
    /// and `unsendable_request` come from qv itself.
    pub code: String,
    /// What went wrong.
    pub message: String,
}

impl ProviderError {
    /// Creates an error with this code and message.
    pub fn new(code: impl Into<String>, message: impl Into<String>) -> Self {
        ProviderError { code: code.into(), message: message.into() }
    }

    /// The code for a response that holds no answer.
    pub(crate) const EMPTY: &str = "empty_reply";

    /// Creates the error for a response that holds no answer.
    pub(crate) fn empty(message: impl Into<String>) -> Self {
        ProviderError::new(ProviderError::EMPTY, message)
    }
}

impl fmt::Display for ProviderError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", Printable(&self.message), Printable(&self.code))
    }
}

impl std::error::Error for ProviderError {}

impl Serialize for ProviderError {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(2))?;
        map.serialize_entry("code", &self.code)?;
        map.serialize_entry("message", &self.message)?;
        map.end()
    }
}
