//! The APIs that qv speaks, and the request fragments for them.

use serde_json::Value;

use super::dialect::Dialect;
use super::{anthropic, bedrock, gemini, ollama, openai};
use crate::contract::Contract;
use crate::error::Error;
use crate::export::{Purpose, Tool};
use crate::protocol::read::{Draft, Json};
use crate::protocol::retry::Rejected;
use crate::protocol::stop::Reasons;
use crate::schema::document::safe_name;

/// One wire format: all that its module must supply.
pub struct Protocol {
    pub name: &'static str,
    pub dialect: Dialect,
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
    /// What the model wrote, from an event that reports it as malformed.
    pub failed_output: fn(&Value) -> Option<&str>,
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

/// A provider's wire format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Api {
    /// OpenAI's Chat Completions, and servers that are compatible with it.
    OpenAiChat,
    /// OpenAI's Responses.
    OpenAiResponses,
    /// Anthropic's Messages.
    Anthropic,
    /// Gemini's `generateContent`.
    Gemini,
    /// Gemini's Interactions.
    GeminiInteractions,
    /// Ollama's `/api/chat` and `/api/generate`.
    Ollama,
    /// Amazon Bedrock's Converse, with its binary stream.
    Bedrock,
}

qv_core::__named!(Api);

impl Api {
    pub(crate) const ALL: &[Api] = &[
        Api::OpenAiChat,
        Api::OpenAiResponses,
        Api::Anthropic,
        Api::Gemini,
        Api::GeminiInteractions,
        Api::Ollama,
        Api::Bedrock,
    ];

    /// Its name, as the command's `--from` has it: `openai-chat`, `anthropic` and so on.
    pub fn as_str(self) -> &'static str {
        match self {
            Api::OpenAiChat => "openai-chat",
            Api::OpenAiResponses => "openai-responses",
            Api::Anthropic => "anthropic",
            Api::Gemini => "gemini",
            Api::GeminiInteractions => "gemini-interactions",
            Api::Ollama => "ollama",
            Api::Bedrock => "bedrock",
        }
    }

    pub(crate) fn protocol(self) -> &'static Protocol {
        match self {
            Api::OpenAiChat => &openai::chat::PROTOCOL,
            Api::OpenAiResponses => &openai::responses::PROTOCOL,
            Api::Anthropic => &anthropic::messages::PROTOCOL,
            Api::Gemini => &gemini::generate::PROTOCOL,
            Api::GeminiInteractions => &gemini::interactions::PROTOCOL,
            Api::Ollama => &ollama::PROTOCOL,
            Api::Bedrock => &bedrock::PROTOCOL,
        }
    }

    /// The dialect of its requests. Give the same to [`GateOptions::dialect`](crate::GateOptions::dialect).
    pub fn dialect(self) -> Dialect {
        self.protocol().dialect
    }
}

impl<T> Contract<T> {
    /// The part of a request that asks for structured output: an object to merge into the body.
    ///
    /// # Errors
    ///
    /// As [`Contract::export`].
    pub fn output_request(&self, api: Api) -> Result<Value, Error> {
        let name = safe_name(self.source.graph().document["title"].as_str().unwrap_or("output"));
        let (schema, _) = self.export_for(api.dialect(), Purpose::Output)?;
        Ok((api.protocol().output)(&name, schema))
    }

    /// The part of a request that offers this contract as a tool: `{"tools": […]}`.
    ///
    /// The tool is strict, unless its arguments hold what the provider's strict mode cannot
    /// express: a map, a value of any type, a mixed tuple, or recursion.
    ///
    /// # Errors
    ///
    /// If the schema is too large for the provider, or it would refuse a name.
    pub fn tool_request(&self, api: Api, name: &str) -> Result<Value, Error> {
        Ok((api.protocol().tool)(self.tool(api.dialect(), name, Purpose::Tool)?))
    }

    /// As [`Contract::tool_request`], but never strict. The schema then only guides the model, and
    /// counts against none of the provider's limits on strict tools.
    ///
    /// # Errors
    ///
    /// If the provider would refuse a name.
    pub fn non_strict_tool_request(&self, api: Api, name: &str) -> Result<Value, Error> {
        Ok((api.protocol().tool)(self.tool(api.dialect(), name, Purpose::NonStrictTool)?))
    }
}
