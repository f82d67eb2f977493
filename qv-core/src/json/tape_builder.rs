//! Builds a tape from Rust values.
//!
//! To add a container, open it, push its children, and then close it. The children of an object are
//! alternating keys and values. This builds `{"a": null}`:
//!
//! ```text
//! let object = tape.open_object();
//! tape.push_string("a");
//! tape.push_null();
//! tape.close(object);
//! ```

use std::borrow::Cow;
use std::fmt::{Display, Write};

use serde_json::Value;

use super::instance::{Content, Instance};
use super::keys::KeySet;
use super::tape::{Tape, Token, TokenKind};

/// The description of the opaque value that replaces a container beyond the nesting limit.
pub const TOO_DEEP: &str = "a value nested too deeply";

impl Tape<'static> {
    /// Builds a tape from the one value that `push` adds to it.
    pub fn build(push: impl FnOnce(&mut Tape<'static>)) -> Tape<'static> {
        let mut tape = Tape::default();
        push(&mut tape);
        tape.finish()
    }

    /// Copies a `Value` onto a new tape. This recurses, so the caller must have checked the depth.
    pub fn of_value(value: &Value) -> Tape<'static> {
        Tape::build(|tape| tape.push_value(value, usize::MAX))
    }

    /// Completes a tape that holds one whole value, by checking it for repeated keys.
    pub fn finish(mut self) -> Tape<'static> {
        self.has_repeated_keys = (0..self.end()).any(|position| repeats_a_key(self.at(position)));
        self
    }
}

fn repeats_a_key(object: Instance<'_>) -> bool {
    if object.members().len() < 2 {
        return false;
    }
    let mut keys = KeySet::default();
    object.members().any(|(key, _)| !keys.insert(Cow::Borrowed(key)))
}

impl Tape<'_> {
    /// The position that the next value will have.
    pub fn end(&self) -> usize {
        self.tokens.len()
    }

    /// Returns the value at `position`. If that is a container, it must be closed already.
    pub fn at(&self, position: usize) -> Instance<'_> {
        Instance::new(self, position as u32)
    }

    /// Removes the value at `position` and everything after it.
    pub fn rewind(&mut self, position: usize) {
        self.tokens.truncate(position);
        if position == 0 {
            self.text.to_mut().clear();
            self.copied.clear();
        }
    }

    /// Starts an array, and returns the position to pass to [`Tape::close`].
    pub fn open_array(&mut self) -> usize {
        self.open(TokenKind::Array)
    }

    /// Starts an object, and returns the position to pass to [`Tape::close`].
    pub fn open_object(&mut self) -> usize {
        self.open(TokenKind::Object)
    }

    /// Ends the container at `position`. Everything pushed since it was opened is inside it.
    pub fn close(&mut self, position: usize) {
        let mut children = 0;
        let mut child = position + 1;
        while child < self.end() {
            child += self.at(child).size();
            children += 1;
        }
        let is_object = self.tokens[position].kind == TokenKind::Object;
        self.close_with_count(position, if is_object { children / 2 } else { children });
    }

    /// Merges the object at `position`, which must be the last value, into the open object around
    /// it. Its members become members of the outer object.
    pub fn flatten(&mut self, position: usize) {
        self.tokens.remove(position);
        // Every later token has moved down by one, so the containers among them end earlier.
        for token in &mut self.tokens[position..] {
            if matches!(token.kind, TokenKind::Array | TokenKind::Object) {
                token.end -= 1;
            }
        }
    }

    pub fn push_null(&mut self) {
        self.push(TokenKind::Null, 0, 0);
    }

    pub fn push_bool(&mut self, truth: bool) {
        self.push(if truth { TokenKind::True } else { TokenKind::False }, 0, 0);
    }

    /// Adds a number. Its `Display` output must be a JSON number.
    pub fn push_number(&mut self, number: impl Display) {
        let start = self.text.len();
        // Writing to a `String` cannot fail.
        _ = write!(self.text.to_mut(), "{number}");
        self.push(number_kind(&self.text[start..]), start, self.text.len());
    }

    /// Adds a float, or an opaque value if it is NaN or infinite.
    pub fn push_float(&mut self, float: impl zmij::Float) {
        match zmij::Buffer::new().format(float) {
            "NaN" => self.push_opaque("NaN"),
            "inf" | "-inf" => self.push_opaque("an infinite number"),
            finite => self.push_number(finite),
        }
    }

    pub fn push_string(&mut self, text: &str) {
        self.push_copy(TokenKind::Copied, text);
    }

    /// Adds a placeholder for a Rust value that JSON cannot represent. `what` describes the value
    /// in a violation.
    pub fn push_opaque(&mut self, what: &str) {
        self.push_copy(TokenKind::Opaque, what);
    }

    /// Copies a value from another tape.
    pub fn push_instance(&mut self, instance: Instance<'_>) {
        match instance.content() {
            Content::Null => self.push_null(),
            Content::Bool(truth) => self.push_bool(truth),
            Content::Number(text) => self.push_number(text),
            Content::String(text) => self.push_string(text),
            Content::Opaque(what) => self.push_opaque(what),
            Content::Array(items) => {
                let position = self.open_array();
                for item in items {
                    self.push_instance(item);
                }
                self.close(position);
            }
            Content::Object(members) => {
                let position = self.open_object();
                for (key, value) in members {
                    self.push_string(key);
                    self.push_instance(value);
                }
                self.close(position);
            }
        }
    }

    /// Copies a `Value` down to `depth` levels. Any deeper container becomes an opaque value.
    pub fn push_value(&mut self, value: &Value, depth: usize) {
        match value {
            Value::Null => self.push_null(),
            Value::Bool(truth) => self.push_bool(*truth),
            Value::Number(number) => self.push_number(number),
            Value::String(text) => self.push_string(text),
            Value::Array(_) | Value::Object(_) if depth == 0 => self.push_opaque(TOO_DEEP),
            Value::Array(items) => {
                let position = self.open_array();
                for item in items {
                    self.push_value(item, depth - 1);
                }
                self.close(position);
            }
            Value::Object(members) => {
                let position = self.open_object();
                for (key, value) in members {
                    self.push_string(key);
                    self.push_value(value, depth - 1);
                }
                self.close(position);
            }
        }
    }

    #[inline]
    pub(super) fn push(&mut self, kind: TokenKind, start: usize, end: usize) {
        self.tokens.push(Token { kind, start: start as u32, end: end as u32 });
    }

    pub(super) fn push_copy(&mut self, kind: TokenKind, text: &str) {
        self.push(kind, self.copied.len(), self.copied.len() + text.len());
        self.copied.push_str(text);
    }

    #[inline]
    pub(super) fn open(&mut self, kind: TokenKind) -> usize {
        self.push(kind, 0, 0);
        self.tokens.len() - 1
    }

    /// Ends the container at `position`, for a caller that has counted its items or members.
    #[inline]
    pub(super) fn close_with_count(&mut self, position: usize, count: usize) {
        let end = self.tokens.len() as u32;
        let token = &mut self.tokens[position];
        token.start = count as u32;
        token.end = end;
    }
}

/// Classifies the text of a number by whether it has a point or an exponent.
pub(super) fn number_kind(text: &str) -> TokenKind {
    if text.contains(['.', 'e', 'E']) { TokenKind::Number } else { TokenKind::Digits }
}
