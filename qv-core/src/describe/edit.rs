//! Builds and edits the JSON object of a schema.
//!
//! The generator does so in about a hundred places. With these functions, a user's program has one
//! copy of the map's code, and not one for each place.

use serde_json::{Map, Value};

/// A schema as a map from keywords to their values.
pub(super) type Object = Map<String, Value>;

pub(super) trait Edit {
    /// Sets a keyword. One that is already there keeps its position.
    fn set(&mut self, keyword: &str, value: impl Into<Value>);

    /// Removes a keyword, and keeps the order of the others.
    fn unset(&mut self, keyword: &str);
}

impl Edit for Object {
    fn set(&mut self, keyword: &str, value: impl Into<Value>) {
        set(self, keyword, value.into());
    }

    #[inline(never)]
    fn unset(&mut self, keyword: &str) {
        // Under `preserve_order`, `remove` would move the last key into the gap.
        self.retain(|known, _| known != keyword);
    }
}

#[inline(never)]
fn set(schema: &mut Object, keyword: &str, value: Value) {
    schema.insert(keyword.to_owned(), value);
}

/// Returns an object with one member.
pub(super) fn object(key: &str, value: impl Into<Value>) -> Object {
    with_member(key, value.into())
}

#[inline(never)]
fn with_member(key: &str, value: Value) -> Object {
    let mut object = Object::new();
    set(&mut object, key, value);
    object
}

/// Returns the schema `{"type": name}`.
#[inline(never)]
pub(super) fn typed(name: &str) -> Object {
    object("type", name)
}
