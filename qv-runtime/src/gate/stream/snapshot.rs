//! A part of a reply, for display.

use std::fmt;

use qv_core::json::{Content, Instance, Tape};
use serde::{Serialize, Serializer};
use serde_json::Value;

/// What has arrived of a value that is still in flight. It is not verified: show it, do not use it.
///
/// From one snapshot to the next, text only grows, and a number appears only once it is finished.
/// It displays and serializes as JSON.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot(Value);

impl Snapshot {
    pub(super) fn of(value: Instance<'_>) -> Snapshot {
        Snapshot(first_wins(value))
    }

    /// The JSON so far.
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

/// A repeated key must not replace text that was shown.
fn first_wins(value: Instance<'_>) -> Value {
    match value.content() {
        Content::Array(items) => items.map(first_wins).collect(),
        Content::Object(members) => {
            let mut map = serde_json::Map::new();
            for (key, member) in members {
                map.entry(key).or_insert_with(|| first_wins(member));
            }
            map.into()
        }
        _ => value.to_value(),
    }
}
