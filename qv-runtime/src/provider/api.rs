//! The APIs that qv speaks, and the request fragments for them.

use serde_json::Value;

use super::export::Purpose;
use super::{anthropic, gemini, ollama, openai};
use crate::contract::Contract;
use crate::error::Error;
use crate::provider::dialect::Dialect;
use crate::provider::read::draft::Wire;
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
    /// Ollama's `/api/chat`.
    Ollama,
}

impl Api {
    pub(super) fn wire(self) -> &'static Wire {
        match self {
            Api::OpenAiChat => &openai::chat::WIRE,
            Api::OpenAiResponses => &openai::responses::WIRE,
            Api::Anthropic => &anthropic::messages::WIRE,
            Api::Gemini => &gemini::generate::WIRE,
            Api::GeminiInteractions => &gemini::interactions::WIRE,
            Api::Ollama => &ollama::WIRE,
        }
    }

    /// The dialect of its requests. Give the same to [`GateOptions::dialect`](crate::GateOptions::dialect).
    pub fn dialect(self) -> Dialect {
        self.wire().dialect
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
        Ok((api.wire().output)(&name, schema))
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
        Ok((api.wire().tool)(self.tool(api.dialect(), name, Purpose::Tool)?))
    }

    /// As [`Contract::tool_request`], but never strict. The schema then only guides the model, and
    /// counts against none of the provider's limits on strict tools.
    ///
    /// # Errors
    ///
    /// If the provider would refuse a name.
    pub fn non_strict_tool_request(&self, api: Api, name: &str) -> Result<Value, Error> {
        Ok((api.wire().tool)(self.tool(api.dialect(), name, Purpose::NonStrictTool)?))
    }
}
