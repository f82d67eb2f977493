//! Adds qv's tool to a request's own tools, decides whether its call is forced, and withdraws it.

use serde_json::Value;

use super::Protocol;
use super::request::{member, member_at, merge, name_of, remove, value_at};
use crate::error::Error;
use crate::schema::document::{entries, list};

/// The tool that qv has added to a request.
#[derive(Clone, Copy)]
pub struct ToolOffer<'t> {
    pub name: &'t str,
    /// Whether the request has no other tool.
    pub is_only_tool: bool,
}

impl Protocol {
    /// Merges the fragment for a tool, and returns whether the model has to call that tool.
    ///
    /// The call is forced where the API can do that, unless the request has its own tool choice.
    pub(crate) fn add_tool(
        &self,
        request: &mut Value,
        name: &str,
        fragment: Value,
    ) -> Result<bool, Error> {
        merge(request, fragment);
        let offer = ToolOffer { name, is_only_tool: self.tools(request).len() == 1 };
        let forced = (self.forced_choice)(request, offer)?;
        let own = value_at(request, self.tool_choice_path);
        if !own.is_null() {
            return Ok(forces(own, offer));
        }
        let Some(forced) = forced else { return Ok(false) };
        *member_at(request, self.tool_choice_path) = forced;
        Ok(true)
    }

    /// Returns the `strict` setting of the request's own tool with this name, if it has both.
    pub(crate) fn own_strict(&self, request: &Value, name: &str) -> Option<bool> {
        let tools = self.tools(request);
        let tool = tools.iter().find(|tool| name_of(tool) == Some(name))?;
        let nested = || entries(tool).find_map(|(_, nested)| nested["strict"].as_bool());
        tool["strict"].as_bool().or_else(nested)
    }

    /// Removes the request's own tool with this name, so that the model answers with text.
    ///
    /// A choice that forces a call or names that tool cannot stay. It becomes a choice of no call,
    /// because removing it would allow tools that the user had excluded.
    pub(crate) fn withdraw_tool(&self, request: &mut Value, name: &str) {
        let has_other_tools = self.tools(request).iter().any(|tool| name_of(tool) != Some(name));
        if !has_other_tools {
            // Providers refuse an empty list of tools, and settings for tools without any.
            for path in [self.tools_path, self.tool_choice_path, &["parallel_tool_calls"]] {
                remove(request, path);
            }
            return;
        }
        remove_tool(member_at(request, self.tools_path), name);
        let choice = value_at(request, self.tool_choice_path);
        if choice.is_null() || (leaves_it_to_the_model(choice) && !mentions(choice, name)) {
            return;
        }
        match (self.choice_of_no_call)() {
            Some(no_call) => *member_at(request, self.tool_choice_path) = no_call,
            None => remove(request, self.tool_choice_path),
        }
    }

    /// Returns the tools of a request, including those inside a group.
    fn tools<'r>(&self, request: &'r Value) -> Vec<&'r Value> {
        let listed = match value_at(request, self.tools_path) {
            single @ Value::Object(_) => std::slice::from_ref(single),
            other => list(other),
        };
        let mut tools = Vec::new();
        for entry in listed {
            match value_at(entry, &[GROUP_KEY]) {
                Value::Array(group) => {
                    for tool in group {
                        tools.push(tool);
                    }
                    // Each other key of the entry is a built-in tool.
                    for (_, tool) in entries(entry) {
                        if tool.is_object() {
                            tools.push(tool);
                        }
                    }
                }
                // Bedrock's list may also hold a marker for its cache.
                _ if entry.get("cachePoint").is_some() => {}
                _ => tools.push(entry),
            }
        }
        tools
    }
}

/// The key under which one entry of Gemini's `tools` lists several functions.
const GROUP_KEY: &str = "functionDeclarations";

/// Removes a tool from a list and from the groups in it. A group that becomes empty goes too.
fn remove_tool(tools: &mut Value, name: &str) {
    if tools.is_object() {
        *tools = vec![tools.take()].into();
    }
    let Value::Array(listed) = tools else { return };
    listed.retain_mut(|entry| {
        if !value_at(entry, &[GROUP_KEY]).is_array() {
            return name_of(entry) != Some(name);
        }
        let group = member(entry, GROUP_KEY);
        remove_tool(group, name);
        if list(group).is_empty() {
            remove(entry, &[GROUP_KEY]);
        }
        entries(entry).next().is_some()
    });
}

/// Returns whether a user's tool choice, in any API's form, forces a call of the offered tool.
fn forces(choice: &Value, offer: ToolOffer<'_>) -> bool {
    let needs_any_call = mentions(choice, "required") || mentions(choice, "any");
    let needs_this_call = mentions(choice, offer.name) || (needs_any_call && offer.is_only_tool);
    needs_this_call && !leaves_it_to_the_model(choice)
}

/// Returns whether a tool choice, in any API's form, lets the model answer without a call.
fn leaves_it_to_the_model(choice: &Value) -> bool {
    ["auto", "none", "validated"].iter().any(|mode| mentions(choice, mode))
}

/// Returns whether `word` is a key or a string anywhere in a value, in any case.
fn mentions(value: &Value, word: &str) -> bool {
    match value {
        Value::String(text) => text.eq_ignore_ascii_case(word),
        Value::Array(items) => items.iter().any(|item| mentions(item, word)),
        _ => entries(value).any(|(key, inner)| key == word || mentions(inner, word)),
    }
}
