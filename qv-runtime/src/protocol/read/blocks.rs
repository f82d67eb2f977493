//! A model's turn in its provider's own form, which a retry has to send back.
//!
//! A [`Reply`](crate::Reply) has only the answer. Providers also want their reasoning and signatures
//! back, so each provider's reader keeps those here, in the same pass that builds the reply.

use foldhash::HashMap;
use serde_json::Value;

use super::json::Json;
use crate::protocol::request::member;

/// The blocks of a turn, as a body lists them or a stream opens and continues them.
#[derive(Default)]
pub struct Blocks {
    pub list: Vec<Value>,
    /// The latest block with each index, as a new one may take that of one that has ended.
    by_index: HashMap<Option<usize>, usize>,
    /// What the model wrote, from an error that reports it as malformed.
    pub failed_output: Option<String>,
}

impl Blocks {
    /// Adds a block. One in a body has no index.
    pub fn open(&mut self, index: Option<usize>, block: Json<'_>) {
        self.by_index.insert(index, self.list.len());
        self.list.push(block.to_value());
    }

    /// The block at an index, which is opened as null if the stream has not opened it.
    pub fn at(&mut self, index: Option<usize>) -> &mut Value {
        if !self.by_index.contains_key(&index) {
            self.open(index, Json(None));
        }
        &mut self.list[self.by_index[&index]]
    }

    pub fn clear(&mut self) {
        self.list.clear();
        self.by_index.clear();
    }
}

/// Adds a fragment under a key: text to text, and items to a list. Anything else replaces.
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
