//! The list of supported APIs, and the request fragments that a contract builds for each.

use serde_json::Value;

use super::dialect::Dialect;
use super::{anthropic, bedrock, gemini, ollama, openai};
use crate::contract::Contract;
use crate::error::Error;
use crate::export::Purpose;
use crate::protocol::Protocol;
use crate::protocol::reply::{ProviderError, Reply, Stop};
use crate::protocol::stop::Reasons;
use crate::schema::document::safe_name;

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

    /// Returns the name that the command's `--from` option uses, such as `openai-chat`.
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

    /// Returns the stop reasons of every provider, because a gateway may forward any of them.
    pub(super) fn all_reasons() -> Vec<&'static Reasons> {
        Api::ALL.iter().map(|api| api.protocol().reasons).collect()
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

    /// Returns the dialect of JSON Schema that this API's requests use.
    ///
    /// Pass it to [`GateOptions::dialect`](crate::GateOptions::dialect) to check the replies.
    pub fn dialect(self) -> Dialect {
        match self {
            Api::OpenAiChat | Api::OpenAiResponses => Dialect::OpenAi,
            // Bedrock does not publish its subset. Of its models, Anthropic's have the strictest.
            Api::Anthropic | Api::Bedrock => Dialect::Anthropic,
            Api::Gemini | Api::GeminiInteractions => Dialect::Gemini,
            Api::Ollama => Dialect::Ollama,
        }
    }
}

impl Reply {
    /// Returns the reply's error, if it is one with which any provider reports that the model's
    /// output was malformed.
    pub(crate) fn malformed(&self) -> Option<&ProviderError> {
        let Stop::Error(error) = &self.stop else { return None };
        let is_malformed = Api::ALL.iter().any(|api| api.protocol().reasons.is_malformed(error));
        is_malformed.then_some(error)
    }
}

impl<T> Contract<T> {
    /// Returns the part of a request that asks for structured output. Merge this object into the
    /// request's body.
    ///
    /// # Errors
    ///
    /// Fails if the API's dialect cannot express the contract, as [`Contract::export`] does.
    pub fn output_request(&self, api: Api) -> Result<Value, Error> {
        let name = safe_name(self.source.graph().document["title"].as_str().unwrap_or("output"));
        let export = self.export_for(api.dialect().profile(), Purpose::Output)?;
        Ok((api.protocol().output_request)(&name, export.schema))
    }

    /// Returns the part of a request that offers this contract as a tool: `{"tools": […]}`.
    ///
    /// The tool is strict, unless its arguments hold what the provider's strict mode cannot
    /// express: a map, a value of any type, a mixed tuple, recursion for Anthropic, or an
    /// `Option<Option<T>>` for OpenAI.
    ///
    /// # Errors
    ///
    /// Fails if the schema is too large for the provider, or if the provider would refuse the name
    /// of the tool or of a property.
    pub fn tool_request(&self, api: Api, name: &str) -> Result<Value, Error> {
        let tool = self.tool(api.dialect().profile(), name, Purpose::Tool)?;
        Ok((api.protocol().tool_request)(tool))
    }

    /// Returns the part of a request that offers this contract as a tool that is not strict.
    ///
    /// Unlike with [`Contract::tool_request`], the schema only guides the model, and counts against
    /// none of the provider's limits on strict tools.
    ///
    /// # Errors
    ///
    /// Fails if the provider would refuse the name of the tool or of a property.
    pub fn non_strict_tool_request(&self, api: Api, name: &str) -> Result<Value, Error> {
        let tool = self.tool(api.dialect().profile(), name, Purpose::NonStrictTool)?;
        Ok((api.protocol().tool_request)(tool))
    }
}
