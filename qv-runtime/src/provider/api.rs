//! The APIs that qv speaks, and the request fragments for them.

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

    /// The stop reasons of every provider. A gateway passes on those of whichever is behind it.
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

    /// The dialect of its requests. Give the same to [`GateOptions::dialect`](crate::GateOptions::dialect).
    pub fn dialect(self) -> Dialect {
        match self {
            Api::OpenAiChat | Api::OpenAiResponses => Dialect::OpenAi,
            // Bedrock's own subset is not published, and Anthropic's is the strictest of its models'.
            Api::Anthropic | Api::Bedrock => Dialect::Anthropic,
            Api::Gemini | Api::GeminiInteractions => Dialect::Gemini,
            Api::Ollama => Dialect::Ollama,
        }
    }
}

impl Reply {
    /// The provider's report that the model wrote something malformed, in any provider's words.
    pub(crate) fn malformed(&self) -> Option<&ProviderError> {
        let Stop::Error(error) = &self.stop else { return None };
        let mut codes = Api::ALL.iter().flat_map(|api| api.protocol().reasons.malformed);
        codes.any(|code| code.eq_ignore_ascii_case(&error.code)).then_some(error)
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
        let (schema, _) = self.export_for(api.dialect().profile(), Purpose::Output)?;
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
        Ok((api.protocol().tool)(self.tool(api.dialect().profile(), name, Purpose::Tool)?))
    }

    /// As [`Contract::tool_request`], but never strict. The schema then only guides the model, and
    /// counts against none of the provider's limits on strict tools.
    ///
    /// # Errors
    ///
    /// If the provider would refuse a name.
    pub fn non_strict_tool_request(&self, api: Api, name: &str) -> Result<Value, Error> {
        Ok((api.protocol().tool)(self.tool(
            api.dialect().profile(),
            name,
            Purpose::NonStrictTool,
        )?))
    }
}
