//! The list of dialects, and a contract's export in each.

use serde_json::Value;

use super::{anthropic, gemini, mcp, ollama, openai};
use crate::contract::Contract;
use crate::error::Error;
use crate::export::Purpose;
use crate::export::profile::{Coverage, Profile, ToolNames, USUAL_MAX_OFFERED};

/// The subset of JSON Schema that a provider accepts.
///
/// On export, the constraints that a dialect cannot enforce move into descriptions.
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
    coverage: Coverage::Plain,
    needs_object: false,
    max_offered: USUAL_MAX_OFFERED,
    tool_names: ToolNames::USUAL,
    fit_tool: |_| Ok(()),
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

    /// Returns the name that the command's `--for` option uses, such as `plain` or `openai`.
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
    /// Returns the schema in a provider's dialect.
    ///
    /// Rules, and constraints that the provider cannot enforce, move into descriptions. The
    /// contract still enforces them. Where the dialect changes the shape of a reply, a gate with
    /// the same dialect undoes that change.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if the dialect cannot express the contract.
    pub fn export(&self, dialect: Dialect) -> Result<Value, Error> {
        let export = self.export_for(dialect.profile(), Purpose::Any)?;
        Ok(export.schema)
    }

    /// Returns an entry of MCP's `tools/list`, with this contract as its `inputSchema`.
    ///
    /// For an `outputSchema`, add another contract's export in [`Dialect::Mcp`].
    ///
    /// # Errors
    ///
    /// Fails in the same cases as [`Contract::tool_request`].
    pub fn mcp_tool(&self, name: &str) -> Result<Value, Error> {
        let tool = self.tool(Dialect::Mcp.profile(), name, Purpose::Tool)?;
        Ok(tool.into_declaration("inputSchema"))
    }
}
