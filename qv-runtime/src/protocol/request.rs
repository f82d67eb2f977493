//! Merges a contract's request fragment into a request that the user wrote.
//!
//! The user's other keys are kept, at every depth.

use serde_json::Value;

use super::Protocol;
use crate::schema::document::{Object, entries, remove_member, retain_items};

impl Protocol {
    /// Merges the fragment for structured output, replacing any output format in the request.
    pub(crate) fn add_output(&self, request: &mut Value, fragment: Value) {
        for path in self.format_paths {
            remove(request, path);
        }
        merge(request, fragment);
    }
}

/// Returns the value at a path, or null. Keys are matched as by [`matching_key`].
pub fn value_at<'v>(mut value: &'v Value, path: &[&str]) -> &'v Value {
    for key in path {
        value = &value[matching_key(value, key)];
    }
    value
}

/// Returns the value at a path, creating it as [`member`] does.
pub fn member_at<'v>(mut value: &'v mut Value, path: &[&str]) -> &'v mut Value {
    for key in path {
        value = member(value, key);
    }
    value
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

/// Removes the key at the end of `path`, if it exists, and any object that this leaves empty.
pub fn remove(outer: &mut Value, path: &[&str]) {
    let [key, rest @ ..] = path else { return };
    let key = matching_key(outer, key);
    let Some(members) = outer.as_object_mut() else { return };
    let Some(inner) = members.get_mut(&key) else { return };
    remove(inner, rest);
    if rest.is_empty() || inner.as_object().is_some_and(Object::is_empty) {
        remove_member(members, &key);
    }
}

/// Merges `new` into `old`: objects key by key, and arrays as lists of tools. Any other value
/// replaces the old one.
pub fn merge(old: &mut Value, new: Value) {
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
        retain_items(tools, &|old| name_of(old) != Some(name));
    } else if let Some(key) = tool.as_object().and_then(|group| group.keys().next())
        && let Some(group) = tools.iter_mut().find(|old| old.get(matching_key(old, key)).is_some())
    {
        merge(group, tool);
        return;
    }
    tools.push(tool);
}
