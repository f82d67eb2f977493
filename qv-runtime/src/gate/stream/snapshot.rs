//! The part of a streamed value that has arrived, for display.

use std::fmt;

use qv_core::Limits;
use qv_core::json::{Content, Instance, Tape};
use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::export::profile::WRAPPER_KEY;

/// The part of a streamed value that has arrived so far. It is not verified, so use it only for
/// display.
///
/// From one snapshot to the next, text only grows, and a number appears only once it is finished.
/// A snapshot displays and serializes as JSON.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot(Value);

impl Snapshot {
    /// Parses `json`, and leaves out the dialect's wrapper if it has one.
    pub(super) fn of(json: &str, is_wrapped: bool, limits: &Limits) -> Option<Snapshot> {
        let tape = Tape::parse(json.as_bytes(), limits).ok()?;
        let value = if is_wrapped { tape.root().get(WRAPPER_KEY)? } else { tape.root() };
        Some(Snapshot(to_value_keeping_first(value)))
    }

    /// Returns the JSON so far.
    pub fn unverified(&self) -> &Value {
        &self.0
    }
}

impl fmt::Display for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Tape::of_value(&self.0).root().fmt(f)
    }
}

impl Serialize for Snapshot {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

/// Converts `value`, and keeps the first member of a repeated key. A later member must not replace
/// text that was already shown.
fn to_value_keeping_first(value: Instance<'_>) -> Value {
    match value.content() {
        Content::Array(items) => {
            let mut array = Vec::with_capacity(items.len());
            for item in items {
                array.push(to_value_keeping_first(item));
            }
            Value::Array(array)
        }
        Content::Object(members) => {
            let mut map = serde_json::Map::new();
            for (key, member) in members {
                map.entry(key).or_insert_with(|| to_value_keeping_first(member));
            }
            map.into()
        }
        _ => value.to_value(),
    }
}
