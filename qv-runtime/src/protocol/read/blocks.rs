//! A model's turn in its provider's own form, which a retry has to send back.
//!
//! A [`Reply`](crate::Reply) has only the answer, but providers also expect their reasoning and
//! signatures back. Each provider's reader stores those here, in the pass that builds the reply.

use foldhash::HashMap;
use serde_json::Value;

use super::json::Json;
use crate::protocol::request::member;

/// The blocks of a turn, as a body lists them or a stream opens and continues them.
#[derive(Default)]
pub struct Blocks {
    pub list: Vec<Value>,
    /// The position in `list` of the latest block with each index. A new block may reuse the index
    /// of one that has ended.
    by_index: HashMap<Option<usize>, usize>,
    /// The model's output, if the provider returned it inside an error that calls it malformed.
    pub failed_output: Option<String>,
}

impl Blocks {
    /// Adds a block. Only the blocks of a stream have an index.
    pub fn open(&mut self, index: Option<usize>, block: Json<'_>) {
        self.by_index.insert(index, self.list.len());
        self.list.push(block.to_value());
    }

    /// Returns the block with this index. If the stream has not opened one, a null block is added.
    pub fn at(&mut self, index: Option<usize>) -> &mut Value {
        if !self.by_index.contains_key(&index) {
            self.open(index, Json::ABSENT);
        }
        &mut self.list[self.by_index[&index]]
    }

    pub fn clear(&mut self) {
        self.list.clear();
        self.by_index.clear();
    }
}

/// Appends a fragment to the value under `key`.
///
/// A string extends a string, and an array extends an array. Any other fragment replaces the old
/// value, except that null, `""` and `[]` are ignored.
pub fn append(outer: &mut Value, key: &str, fragment: &Value) {
    if is_empty(fragment) {
        return;
    }
    match (member(outer, key), fragment) {
        (Value::String(text), Value::String(more)) => text.push_str(more),
        (Value::Array(items), Value::Array(more)) => items.extend_from_slice(more),
        (old, _) => *old = fragment.clone(),
    }
}

fn is_empty(value: &Value) -> bool {
    value.is_null() || value == "" || value.as_array().is_some_and(Vec::is_empty)
}
