//! A model's reply, in terms that are the same for every provider.

use std::fmt;

use qv_core::text::Printable;
use serde::ser::{Serialize, SerializeMap, Serializer};

/// What a model said in one turn, without its reasoning, and how the turn ended.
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
    /// The provider's own word for that, such as `end_turn`.
    pub reason: Option<String>,
    /// Whether the model reasoned and then said nothing, as when a server takes its answer for reasoning.
    pub(crate) has_only_reasoning: bool,
}

impl Reply {
    /// A reply of text alone.
    pub fn new(text: impl Into<String>, stop: Stop) -> Self {
        Reply { text: text.into(), stop, ..Reply::default() }
    }

    /// Whether a provider says that the model finished. Plain text may have been cut on its way here.
    pub(crate) fn is_said_to_be_whole(&self) -> bool {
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
    /// The model said all it had to.
    #[default]
    Finished,
    /// The token limit, or a closed connection, cut it short.
    Truncated,
    /// The model declined, or a filter blocked it.
    Refused(Refusal),
    /// The provider failed.
    Error(ProviderError),
    /// The provider gave this reason, which qv does not know; or, if it is empty, none for a
    /// response that is whole. The content decides, with a warning.
    Unknown(String),
}

/// A call of a tool.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ToolCall {
    /// The id to answer it by, if the provider gives one.
    pub id: Option<String>,
    /// The tool's name.
    pub name: String,
    /// The arguments as JSON text, with numbers and repeated keys as the model wrote them.
    pub arguments: String,
}

impl ToolCall {
    /// A call without an id.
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
    /// Whether a filter stopped it, rather than the model.
    pub blocked: bool,
}

impl Refusal {
    /// A refusal in the model's own words.
    pub fn new(message: impl Into<String>) -> Self {
        Refusal { message: Some(message.into()), ..Refusal::default() }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.blocked {
            "the provider blocked the reply"
        } else {
            "the model refused"
        })?;
        self.category.iter().try_for_each(|category| write!(f, " ({})", Printable(category)))?;
        self.message.iter().try_for_each(|message| write!(f, ": {}", Printable(message)))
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

/// An error that the provider reported, or a reply of its that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProviderError {
    /// The provider's code, such as `rate_limit_error`; `unreadable_reply`, `empty_reply` and
    /// `unsendable_request` are qv's own.
    pub code: String,
    /// What went wrong.
    pub message: String,
}

impl ProviderError {
    /// An error with this code and message.
    pub fn new(code: impl Into<String>, message: impl Into<String>) -> Self {
        ProviderError { code: code.into(), message: message.into() }
    }

    /// The error of a response with no answer in it.
    pub(crate) fn empty(message: impl Into<String>) -> Self {
        ProviderError::new("empty_reply", message)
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
