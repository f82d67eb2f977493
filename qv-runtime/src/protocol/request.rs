//! Merges a contract's request fragment into a request that the user wrote.
//!
//! The user's other keys are kept, at every depth.

use serde_json::Value;

use super::Protocol;
use crate::error::Error;
use crate::schema::document::{Object, entries};

impl Protocol {
    /// Merges the fragment for structured output, replacing any output format in the request.
    pub(crate) fn add_output(&self, request: &mut Value, fragment: Value) {
        for path in self.format_paths {
            remove(request, path);
        }
        merge(request, fragment);
    }

    /// Merges the fragment for a tool, and makes the model call it where the API can.
    pub(crate) fn add_tool(
        &self,
        request: &mut Value,
        name: &str,
        fragment: Value,
    ) -> Result<(), Error> {
        merge(request, fragment);
        (self.force_tool)(request, name)
    }
}

/// Sets the tool choice at `path`, unless the user has already set one.
///
/// Some models refuse a forced call. Setting a choice is how the user can still ask those models.
pub fn set_tool_choice(request: &mut Value, path: &[&str], choice: Value) {
    let mut slot = request;
    for key in path {
        slot = member(slot, key);
    }
    if slot.is_null() {
        *slot = choice;
    }
}

/// Returns the value under `key`, inserting null if the key is missing.
///
/// If `outer` is not an object, it is first replaced with an empty one. The key is matched as by
/// [`matching_key`].
pub fn member<'v>(outer: &'v mut Value, key: &str) -> &'v mut Value {
    if !outer.is_object() {
        *outer = Object::new().into();
    }
    let key = matching_key(outer, key);
    &mut outer[key]
}

/// Returns the object's own form of `key`, or `key` itself if the object does not have it.
///
/// Google accepts `tool_config` in place of `toolConfig`, but not both in one request.
fn matching_key(object: &Value, key: &str) -> String {
    for (existing, _) in entries(object) {
        if existing == key || existing.replace('_', "").eq_ignore_ascii_case(key) {
            return existing.clone();
        }
    }
    key.to_owned()
}

/// Returns the name of a tool or of a call. Some formats nest it one level down, as in
/// `{"function": {"name": "submit"}}`.
pub fn name_of(item: &Value) -> Option<&str> {
    if let Some(name) = item["name"].as_str() {
        return Some(name);
    }
    item.as_object()?.values().find_map(|nested| nested["name"].as_str())
}

/// Removes the key at the end of `path`, if it exists.
fn remove(outer: &mut Value, path: &[&str]) {
    let [key, rest @ ..] = path else { return };
    let key = matching_key(outer, key);
    let Some(members) = outer.as_object_mut() else { return };
    if rest.is_empty() {
        members.retain(|existing, _| *existing != key);
    } else if let Some(inner) = members.get_mut(&key) {
        remove(inner, rest);
    }
}

/// Merges `new` into `old`: objects key by key, and arrays as lists of tools. Any other value
/// replaces the old one.
fn merge(old: &mut Value, new: Value) {
    match (old, new) {
        (old @ Value::Object(_), Value::Object(members)) => {
            for (key, value) in members {
                merge(member(old, &key), value);
            }
        }
        (Value::Array(tools), Value::Array(added)) => {
            for tool in added {
                merge_tool(tools, tool);
            }
        }
        // Gemini accepts a single item in place of a list of one.
        (old @ Value::Object(_), new @ Value::Array(_)) => {
            *old = vec![old.take()].into();
            merge(old, new);
        }
        (old, new) => *old = new,
    }
}

/// Adds a tool to a list, replacing any tool of the same name, because providers refuse duplicates.
///
/// An entry without a name is a group of tools, such as `{"functionDeclarations": […]}`. It is
/// merged into an existing group with the same key, if there is one.
fn merge_tool(tools: &mut Vec<Value>, tool: Value) {
    if let Some(name) = name_of(&tool) {
        tools.retain(|old| name_of(old) != Some(name));
    } else if let Some(key) = tool.as_object().and_then(|group| group.keys().next())
        && let Some(group) = tools.iter_mut().find(|old| old.get(matching_key(old, key)).is_some())
    {
        merge(group, tool);
        return;
    }
    tools.push(tool);
}
