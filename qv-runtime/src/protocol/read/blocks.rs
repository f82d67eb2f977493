//! A model's turn in its provider's own form, which a retry has to send back.
//!
//! A [`Reply`](crate::Reply) has only the answer, but providers also expect their reasoning and
//! signatures back. Each provider's reader stores those here, in the pass that builds the reply.

use foldhash::HashMap;
use serde_json::Value;

use super::json::Json;
use crate::protocol::request::member;

/// The parts of a turn, such as text, reasoning and calls, as the provider's JSON. A whole
/// response lists them. A stream opens each one, and then extends it by its index.
#[derive(Default)]
pub struct Blocks {
    pub list: Vec<Value>,
    /// The position in `list` of the latest block with each index. A new block may reuse the index
    /// of one that has ended.
    by_index: HashMap<usize, usize>,
    /// The position of the latest block without an index.
    unnumbered: Option<usize>,
    /// The output that the provider rejected as malformed and quoted in its error, as Groq does.
    /// It is used as the reply's text. It is not a block, so [`Blocks::clear`] keeps it.
    pub failed_output: Option<String>,
    /// What a provider's error says besides its message: the parameter at fault, the error that a
    /// gateway received, or a body that is not JSON. [`Blocks::clear`] keeps this too.
    pub error_details: String,
}

impl Blocks {
    /// Adds a block. Only the blocks of a stream have an index.
    pub fn open(&mut self, index: Option<usize>, block: Json<'_>) {
        let position = self.list.len();
        match index {
            Some(index) => _ = self.by_index.insert(index, position),
            None => self.unnumbered = Some(position),
        }
        self.list.push(block.to_value());
    }

    /// Returns the block with this index. If the stream has not opened one, a null block is added.
    ///
    /// `None` is an index like any other, for formats that do not number their blocks.
    pub fn get_or_insert(&mut self, index: Option<usize>) -> &mut Value {
        let known = match index {
            Some(index) => self.by_index.get(&index).copied(),
            None => self.unnumbered,
        };
        let position = known.unwrap_or(self.list.len());
        if known.is_none() {
            self.open(index, Json::ABSENT);
        }
        &mut self.list[position]
    }

    /// Keeps the parts of a provider's error that decide how to ask again.
    pub fn keep_error(&mut self, error: Json<'_>) {
        if let Some(output) = error.get("failed_generation").owned() {
            self.failed_output = Some(output);
        }
        let parameter = error.get("param").text();
        let forwarded = error.get("metadata").get("raw").text();
        self.error_details = format!("{parameter} {forwarded}");
    }

    pub fn clear(&mut self) {
        self.list.clear();
        self.by_index.clear();
        self.unnumbered = None;
    }
}

/// Appends a streamed fragment to `object[key]`, creating that member if it is missing.
///
/// A string extends a string, and an array extends an array. Any other fragment replaces the old
/// value, except that null, `""` and `[]` are ignored.
pub fn append(object: &mut Value, key: &str, fragment: &Value) {
    if is_empty(fragment) {
        return;
    }
    match (member(object, key), fragment) {
        (Value::String(text), Value::String(more)) => text.push_str(more),
        (Value::Array(items), Value::Array(more)) => items.extend_from_slice(more),
        (old, _) => *old = fragment.clone(),
    }
}

fn is_empty(value: &Value) -> bool {
    value.is_null() || value == "" || value.as_array().is_some_and(Vec::is_empty)
}
