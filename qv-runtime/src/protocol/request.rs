//! Puts a contract into a request that the user wrote, and keeps the rest of it.

use serde_json::Value;

use super::Protocol;
use crate::error::Error;
use crate::schema::document::Object;

impl Protocol {
    /// Merges the fragment for structured output, in place of any format that was asked for.
    pub(crate) fn add_output(&self, request: &mut Value, fragment: Value) {
        for path in self.formats {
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
        (self.force)(request, name)
    }
}

/// Sets the choice of tool, unless the user has. Some models refuse a forced call, and a choice of
/// the user's own is the way to ask them.
pub fn choose(request: &mut Value, path: &[&str], choice: Value) -> Result<(), Error> {
    let place = path.iter().fold(request, |outer, key| member(outer, key));
    if place.is_null() {
        *place = choice;
    }
    Ok(())
}

/// The value under a key, null if it is new. Whatever is no object becomes one first.
pub fn member<'v>(outer: &'v mut Value, key: &str) -> &'v mut Value {
    if !outer.is_object() {
        *outer = Object::new().into();
    }
    let key = spelling(outer, key);
    &mut outer[key]
}

/// The key as this object spells it. Google takes `tool_config` for `toolConfig`, but not both.
fn spelling(object: &Value, key: &str) -> String {
    let mut keys = object.as_object().into_iter().flat_map(Object::keys);
    let is_same = |own: &&String| *own == key || own.replace('_', "").eq_ignore_ascii_case(key);
    keys.find(is_same).map_or(key, String::as_str).to_owned()
}

/// The name of a tool or of a call, which some formats put one level down.
pub fn name_of(item: &Value) -> Option<&str> {
    item["name"]
        .as_str()
        .or_else(|| item.as_object()?.values().find_map(|own| own["name"].as_str()))
}

fn remove(outer: &mut Value, path: &[&str]) {
    let [key, rest @ ..] = path else { return };
    let key = spelling(outer, key);
    let Some(members) = outer.as_object_mut() else { return };
    if rest.is_empty() {
        members.retain(|own, _| *own != key);
    } else if let Some(inner) = members.get_mut(&key) {
        remove(inner, rest);
    }
}

fn merge(old: &mut Value, new: Value) {
    match (old, new) {
        (old @ Value::Object(_), Value::Object(members)) => {
            for (key, value) in members {
                merge(member(old, &key), value);
            }
        }
        (Value::Array(tools), Value::Array(added)) => {
            added.into_iter().for_each(|tool| merge_tool(tools, tool));
        }
        // Gemini takes one item for a list of one.
        (old @ Value::Object(_), new @ Value::Array(_)) => {
            *old = vec![old.take()].into();
            merge(old, new);
        }
        (old, new) => *old = new,
    }
}

/// A tool replaces its namesake, since providers refuse two. An entry without a name is a group of
/// tools, and joins a group of its kind.
fn merge_tool(tools: &mut Vec<Value>, tool: Value) {
    if let Some(name) = name_of(&tool) {
        tools.retain(|old| name_of(old) != Some(name));
    } else if let Some(kind) = tool.as_object().and_then(|group| group.keys().next())
        && let Some(group) = tools.iter_mut().find(|old| old.get(spelling(old, kind)).is_some())
    {
        return merge(group, tool);
    }
    tools.push(tool);
}
