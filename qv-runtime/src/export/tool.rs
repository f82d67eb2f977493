//! Exports a contract as a tool: a name, a description and the schema of the arguments.

use serde_json::{Value, json};

use super::profile::{Profile, ToolNames};
use super::{ExportedSchema, Purpose};
use crate::contract::Contract;
use crate::error::Error;

/// A contract exported as a tool, before it is put into one API's format.
pub struct Tool<'t> {
    pub name: &'t str,
    pub description: String,
    pub schema: Value,
    /// The value of the declaration's `strict`. Without one, the tool is not strict.
    pub strict: Option<bool>,
}

impl Tool<'_> {
    /// Returns an object with the tool's name and description, `strict` if it is set, and the
    /// schema under `schema_key`.
    pub fn into_declaration(self, schema_key: &str) -> Value {
        let mut declaration = json!({ "name": self.name, "description": self.description });
        if let Some(strict) = self.strict {
            declaration["strict"] = strict.into();
        }
        declaration[schema_key] = self.schema;
        declaration
    }
}

impl<T> Contract<T> {
    /// Exports the contract as a tool, and checks that the provider would accept that tool.
    pub(crate) fn tool<'t>(
        &self,
        profile: &Profile,
        name: &'t str,
        purpose: Purpose,
    ) -> Result<Tool<'t>, Error> {
        check_tool_name(name, &profile.tool_names)?;
        let ExportedSchema { mut schema, is_strict, .. } = self.export_for(profile, purpose)?;
        (profile.fit_tool)(&mut schema)?;
        if schema["type"] != "object" {
            return Err(Error::unsupported(
                "$",
                "the arguments of a tool are an object",
                "put the value in a struct",
            ));
        }
        let description = tool_description(&self.source.graph().document, name).to_owned();
        Ok(Tool { name, description, schema, strict: is_strict.then_some(true) })
    }
}

/// Returns the first that is not blank of the root's description, its title and the tool's name.
fn tool_description<'d>(root: &'d Value, name: &'d str) -> &'d str {
    for keyword in ["description", "title"] {
        if let Some(text) = root[keyword].as_str()
            && !text.trim().is_empty()
        {
            return text;
        }
    }
    if name.trim().is_empty() { "" } else { name }
}

/// Rejects a tool name that the provider would refuse.
pub fn check_tool_name(name: &str, allowed: &ToolNames) -> Result<(), Error> {
    let ToolNames { punctuation, max_length, starts_with_a_letter } = *allowed;
    let has_valid_start =
        name.starts_with(|c: char| !starts_with_a_letter || c.is_ascii_alphabetic() || c == '_');
    let has_valid_characters =
        name.chars().all(|c| c.is_ascii_alphanumeric() || punctuation.contains(c));
    if has_valid_start && name.len() <= max_length && has_valid_characters {
        return Ok(());
    }
    let cause = format!("the provider would refuse the tool name `{name}`");
    let remedy = format!(
        "start with a letter, and use at most {max_length} letters, digits and `{punctuation}`"
    );
    Err(Error::unsupported("$", cause, &remedy))
}
