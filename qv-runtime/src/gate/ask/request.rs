//! Puts the contract into the user's request: as structured output, as a tool, or in the prompt.

use qv_core::violation::{KeywordName, message};
use qv_core::{IssueType, Violation};
use serde_json::Value;

use super::Ask;
use crate::error::Error;
use crate::export::profile::WRAPPER_KEY;
use crate::export::{Purpose, Tool, check_tool_name};
use crate::gate::options::GateOptions;
use crate::protocol::complaint::Carrier;
use crate::provider::dialect::Dialect;

/// A first request, and how to read the replies to it.
pub struct Opening {
    pub request: Value,
    pub options: GateOptions,
    /// What holds the schema. It is `None` if the contract is only in the prompt.
    pub carrier: Option<Carrier>,
    /// Why the contract is only in the prompt, if the user did not ask for that.
    pub fallback_warning: Option<Violation>,
}

impl<T> Ask<T> {
    /// Builds the first request in the way that the user chose, or else as a prompt if the API
    /// cannot express the contract in that way.
    pub(super) fn opening(&self) -> Result<Opening, Error> {
        if self.is_prompted {
            return Ok(self.prompted_opening());
        }
        let Some(name) = self.tool_name() else {
            return match self.contract.output_request(self.api) {
                Ok(fragment) => Ok(self.output_opening(fragment)),
                Err(error) => Ok(self.fallback_opening(&error.to_string())),
            };
        };
        // A bad name is the caller's mistake, which a fallback would only hide.
        check_tool_name(name, &self.api.dialect().profile().tool_names)?;
        match self.export_tool(name) {
            Ok(tool) => self.tool_opening(tool),
            Err(error) => Ok(self.fallback_opening(&error.to_string())),
        }
    }

    /// Builds the request that has the contract only in its prompt, and a warning with the `cause`.
    pub(super) fn fallback_opening(&self, cause: &str) -> Opening {
        let text = format!(
            "the contract was sent only in the prompt; call `.prompted()` to choose that from the \
             start. The cause: {cause}"
        );
        let expected = "a provider that accepts the schema";
        let warning =
            message::warning(KeywordName::Fallback, IssueType::PromptFallback, expected, text);
        Opening { fallback_warning: Some(warning), ..self.prompted_opening() }
    }

    fn tool_name(&self) -> Option<&str> {
        self.tool.as_deref().or(self.options.tool.as_deref())
    }

    fn prompted_opening(&self) -> Opening {
        let protocol = self.api.protocol();
        let mut request = self.request.clone();
        if let Some(name) = self.tool_name() {
            protocol.withdraw_tool(&mut request, name);
        }
        (protocol.append_to_prompt)(&mut request, &self.contract.prompt());
        let options = GateOptions {
            dialect: Dialect::Plain,
            // A reply must not be read as another variant only because it was asked for this way.
            closes_variants: self.api.dialect().profile().closes_objects(),
            tool: None,
            ..self.options.clone()
        };
        Opening { request, options, carrier: None, fallback_warning: None }
    }

    fn output_opening(&self, fragment: Value) -> Opening {
        let protocol = self.api.protocol();
        let mut request = self.request.clone();
        protocol.add_output(&mut request, fragment);
        if self.shows_contract {
            (protocol.append_to_prompt)(&mut request, &self.prompt_in_dialect());
        } else {
            self.append_unlisted_offers(&mut request, Purpose::Output);
        }
        let options = self.options.clone().dialect(self.api.dialect());
        Opening { request, options, carrier: Some(Carrier::OutputFormat), fallback_warning: None }
    }

    fn tool_opening(&self, tool: Tool<'_>) -> Result<Opening, Error> {
        let protocol = self.api.protocol();
        let name = tool.name;
        let purpose =
            if tool.strict == Some(false) { Purpose::NonStrictTool } else { Purpose::Tool };
        let mut request = self.request.clone();
        let is_forced = protocol.add_tool(&mut request, name, (protocol.tool_request)(tool))?;
        if self.shows_contract {
            // The prompt asks for a reply, so it needs this sentence even if the call is forced.
            let sentence = format!("Give that reply by calling the tool `{name}` with it.");
            (protocol.append_to_prompt)(&mut request, &(self.prompt_in_dialect() + &sentence));
        } else {
            self.append_unlisted_offers(&mut request, purpose);
            if !is_forced {
                let sentence = format!("Give your answer by calling the tool `{name}`.");
                (protocol.append_to_prompt)(&mut request, &sentence);
            }
        }
        let options = self.options.clone().dialect(self.api.dialect()).tool(name);
        Ok(Opening { request, options, carrier: Some(Carrier::Tool), fallback_warning: None })
    }

    /// Exports the contract as a tool. It is strict if it can be, unless the request's own tool
    /// with this name has a `strict` that decides.
    fn export_tool<'n>(&self, name: &'n str) -> Result<Tool<'n>, Error> {
        let profile = self.api.dialect().profile();
        let export = |purpose| self.contract.tool(profile, name, purpose);
        let Some(strict) = self.api.protocol().own_strict(&self.request, name) else {
            // A schema that is too large for a strict tool still works without strictness.
            return export(Purpose::Tool).or_else(|_| export(Purpose::NonStrictTool));
        };
        let purpose = if strict { Purpose::Any } else { Purpose::NonStrictTool };
        Ok(Tool { strict: Some(strict), ..export(purpose)? })
    }

    /// Puts the offered values that the schema has no room for into the prompt.
    fn append_unlisted_offers(&self, request: &mut Value, purpose: Purpose) {
        if self.contract.may_offer()
            && let Ok(export) = self.contract.export_for(self.api.dialect().profile(), purpose)
            && !export.unlisted_offers.is_empty()
        {
            (self.api.protocol().append_to_prompt)(request, &export.unlisted_offers);
        }
    }

    /// Returns the contract's prompt, and mentions the wrapper if the API's dialect adds one.
    fn prompt_in_dialect(&self) -> String {
        let mut prompt = self.contract.prompt();
        if self.api.dialect().profile().wraps(|| self.contract.source.graph()) {
            prompt += &format!("Put that value in an object, under the key \"{WRAPPER_KEY}\".\n");
        }
        prompt
    }
}
