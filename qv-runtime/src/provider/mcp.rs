//! The Model Context Protocol.

use serde_json::Value;

use super::dialect::{Dialect, Form, Profile, ToolNames};
use crate::contract::Contract;
use crate::error::Error;
use crate::export::Purpose;

pub const PROFILE: Profile = Profile {
    form: Form::Whole(|_, _| true),
    needs_object: true,
    tool_names: ToolNames { marks: "_.-", most: 128, starts_with_a_letter: false },
    check_tool: |_| Ok(()),
};

impl<T> Contract<T> {
    /// An entry of MCP's `tools/list`, with this contract as its `inputSchema`.
    ///
    /// For an `outputSchema`, add another contract's export in [`Dialect::Mcp`].
    ///
    /// # Errors
    ///
    /// As [`Contract::tool_request`].
    pub fn mcp_tool(&self, name: &str) -> Result<Value, Error> {
        Ok(self.tool(Dialect::Mcp, name, Purpose::Tool)?.fields("inputSchema"))
    }
}
