//! The APIs that qv speaks, and the request fragments for them.

use serde_json::{Value, json};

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
            Api::Anthropic => &anthropic::WIRE,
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
        let name = safe_name(self.document()["title"].as_str().unwrap_or("output"));
        Ok((api.wire().output)(&name, self.export(api.dialect())?))
    }

    /// The part of a request that offers this contract as a tool: `{"tools": […]}`.
    ///
    /// # Errors
    ///
    /// As [`Contract::export`], or if the provider would refuse the name.
    pub fn tool_request(&self, api: Api, name: &str) -> Result<Value, Error> {
        let (description, schema) = self.tool_parts(api.dialect(), name)?;
        Ok(json!({ "tools": [(api.wire().tool)(name, &description, schema)] }))
    }

    /// An entry of MCP's `tools/list`, with this contract as its `inputSchema`.
    ///
    /// For an `outputSchema`, add another contract's export in [`Dialect::Mcp`].
    ///
    /// # Errors
    ///
    /// As [`Contract::tool_request`].
    pub fn mcp_tool(&self, name: &str) -> Result<Value, Error> {
        let (description, schema) = self.tool_parts(Dialect::Mcp, name)?;
        Ok(json!({ "name": name, "description": description, "inputSchema": schema }))
    }

    fn tool_parts(&self, dialect: Dialect, name: &str) -> Result<(String, Value), Error> {
        let (marks, most) = match dialect {
            Dialect::Gemini => ("_.:-", 128),
            Dialect::Mcp => ("_.-", 128),
            _ => ("_-", 64),
        };
        let starts_well = name.starts_with(|c: char| {
            dialect != Dialect::Gemini || c.is_ascii_alphabetic() || c == '_'
        });
        if !starts_well
            || name.len() > most
            || !name.chars().all(|c| c.is_ascii_alphanumeric() || marks.contains(c))
        {
            let remedy = format!(
                "start with a letter, and use at most {most} letters, digits and `{marks}`"
            );
            return Err(Error::unsupported(
                "$",
                format!("the provider would refuse the tool name `{name}`"),
                &remedy,
            ));
        }
        let (document, schema) = (self.document(), self.export(dialect)?);
        if schema["type"] != "object" {
            return Err(Error::unsupported(
                "$",
                "the arguments of a tool are an object",
                "put the value in a struct",
            ));
        }
        Ok((
            document["description"]
                .as_str()
                .or(document["title"].as_str())
                .unwrap_or(name)
                .to_owned(),
            schema,
        ))
    }
}
