//! The list of dialects, and a contract's export in each.

use serde_json::Value;

use super::{anthropic, gemini, mcp, ollama, openai};
use crate::contract::Contract;
use crate::error::Error;
use crate::export::Purpose;
use crate::export::profile::{Coverage, Profile, ToolNames};

/// A subset of JSON Schema. What it cannot enforce moves into descriptions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// All of Draft 2020-12, with no extension keywords.
    #[default]
    Plain,
    /// OpenAI's strict mode, for Chat and Responses.
    OpenAi,
    /// Anthropic's output format and strict tools.
    Anthropic,
    /// Gemini's `responseJsonSchema` and Interactions.
    Gemini,
    /// The Model Context Protocol: plain, with an object at the root.
    Mcp,
    /// Ollama and llama.cpp: plain, without what their grammars cannot hold.
    Ollama,
}

const PLAIN: Profile = Profile {
    name: "plain",
    form: Coverage::Plain,
    needs_object: false,
    tool_names: ToolNames::USUAL,
    check_tool: |_| Ok(()),
};

qv_core::__named!(Dialect);

impl Dialect {
    const ALL: &[Dialect] = &[
        Dialect::Plain,
        Dialect::OpenAi,
        Dialect::Anthropic,
        Dialect::Gemini,
        Dialect::Mcp,
        Dialect::Ollama,
    ];

    /// Its name, as the command's `--for` has it: `plain`, `openai` and so on.
    pub fn as_str(self) -> &'static str {
        self.profile().name
    }

    pub(crate) fn profile(self) -> &'static Profile {
        match self {
            Dialect::Plain => &PLAIN,
            Dialect::OpenAi => &openai::PROFILE,
            Dialect::Anthropic => &anthropic::PROFILE,
            Dialect::Gemini => &gemini::PROFILE,
            Dialect::Mcp => &mcp::PROFILE,
            Dialect::Ollama => &ollama::PROFILE,
        }
    }
}

impl<T> Contract<T> {
    /// The schema in a provider's dialect.
    ///
    /// What the provider cannot enforce, rules included, moves into descriptions, and the contract
    /// still enforces it. A gate with the same dialect undoes what this changes about a reply.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if the dialect cannot express the contract.
    pub fn export(&self, dialect: Dialect) -> Result<Value, Error> {
        self.export_for(dialect.profile(), Purpose::Any).map(|(schema, _)| schema)
    }

    /// An entry of MCP's `tools/list`, with this contract as its `inputSchema`.
    ///
    /// For an `outputSchema`, add another contract's export in [`Dialect::Mcp`].
    ///
    /// # Errors
    ///
    /// As [`Contract::tool_request`].
    pub fn mcp_tool(&self, name: &str) -> Result<Value, Error> {
        Ok(self.tool(Dialect::Mcp.profile(), name, Purpose::Tool)?.fields("inputSchema"))
    }
}
