//! The cursor over a document, and the punctuation of arrays and objects.
//!
//! A syntax error or an exceeded limit *halts* the reader: the cursor moves to the end of the text
//! and stays there. Every enclosing loop then ends by itself, so it needs no error check.

use foldhash::HashMap;

use super::syntax::{self, BYTE_ORDER_MARK, Cause};
use crate::limits::Limits;
use crate::violation::message::{self, Limit};
use crate::violation::{IssueType, Sink, Violation, Violations};

/// Returns the bytes as text, if they are valid UTF-8.
#[inline]
pub fn to_str(bytes: &[u8]) -> Option<&str> {
    simdutf8::basic::from_utf8(bytes).ok()
}

/// A cursor over a JSON document, with the sink that collects its violations.
pub struct Reader<'a> {
    pub(super) text: &'a str,
    /// The cursor, as a byte offset into `text`.
    pub(super) at: usize,
    /// How many arrays and objects are open.
    depth: usize,
    pub limits: &'a Limits,
    pub sink: Sink,
    /// Maps the start of each large container that was skimmed to its end.
    pub(super) skimmed_ends: Option<HashMap<usize, usize>>,
}

impl<'a> Reader<'a> {
    /// Creates a reader for a whole document. UTF-8 is checked once here, so that strings need no
    /// check of their own.
    #[inline]
    pub fn new(input: &'a [u8], limits: &'a Limits) -> Self {
        let text = if input.len() > limits.input_bytes { None } else { to_str(input) };
        match text {
            Some(text) => Reader::over(text, limits),
            None => Reader::rejecting(input, limits),
        }
    }

    /// Creates a reader for text, without checking its size. A byte order mark is skipped.
    #[inline]
    pub fn over(text: &'a str, limits: &'a Limits) -> Self {
        let at = if text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        Reader { text, at, depth: 0, limits, sink: Sink::new(limits), skimmed_ends: None }
    }

    /// Creates a halted reader for input that is too large or is not UTF-8.
    #[cold]
    fn rejecting(input: &'a [u8], limits: &'a Limits) -> Self {
        let mut reader = Reader::over("", limits);
        if input.len() > limits.input_bytes {
            reader.exceed(Limit::InputBytes);
            return reader;
        }
        let valid = input.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let ends_mid_character =
            str::from_utf8(input).is_err_and(|error| error.error_len().is_none());
        if ends_mid_character && let Some(truncated) = find_truncation(valid, limits) {
            reader.halt(|| truncated.at_offset(valid.len()));
        }
        // Only the first halt is recorded, so this does not replace a truncation.
        reader.halt(|| syntax::not_utf8(input, valid));
        reader
    }

    #[inline]
    pub fn offset(&self) -> usize {
        self.at
    }

    /// Moves to an offset that was visited before, unless the reader has halted.
    #[inline]
    pub fn seek(&mut self, offset: usize) {
        if !self.sink.is_halted() {
            self.at = offset;
        }
    }

    /// The text from `start` up to the cursor.
    #[inline]
    pub fn since(&self, start: usize) -> &'a str {
        self.text.get(start..self.at).unwrap_or_default()
    }

    /// The bytes from the cursor to the end of the text.
    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        self.text.as_bytes().get(self.at..).unwrap_or_default()
    }

    /// The byte at `offset`, or zero past the end. Zero is valid nowhere in JSON.
    #[inline]
    pub(super) fn byte(&self, offset: usize) -> u8 {
        self.text.as_bytes().get(offset).copied().unwrap_or(0)
    }

    /// Skips white space, and returns the first byte of the next token without consuming it.
    #[inline]
    pub fn peek(&mut self) -> u8 {
        let byte = self.byte(self.at);
        if byte > b' ' { byte } else { self.peek_past_space() }
    }

    #[inline]
    fn peek_past_space(&mut self) -> u8 {
        loop {
            let byte = self.byte(self.at);
            if !matches!(byte, b' ' | b'\n' | b'\r' | b'\t') {
                return byte;
            }
            self.at += 1;
            // Indentation comes in runs, so skip up to eight spaces at once. The XOR turns each
            // space into a zero byte, and the trailing zeros then count the leading spaces.
            if let Some(word) = self.rest().first_chunk() {
                let non_spaces = u64::from_le_bytes(*word) ^ u64::from_le_bytes([b' '; 8]);
                self.at += (non_spaces.trailing_zeros() / 8) as usize;
            }
        }
    }

    #[inline]
    pub fn advance(&mut self, bytes: usize) {
        self.at += bytes;
    }

    /// Reads `true`, `false` or `null`, whose first byte is at the cursor.
    #[inline]
    pub fn literal(&mut self, literal: &str) -> Option<()> {
        if self.rest().starts_with(literal.as_bytes()) {
            self.at += literal.len();
            return Some(());
        }
        // An error at the end of the text is reported as a truncation, which suits `[tru`.
        let is_truncated = literal.as_bytes().starts_with(self.rest());
        self.fail(if is_truncated { self.text.len() } else { self.at }, Cause::Value);
        None
    }

    /// Enters the array or object at the cursor.
    #[inline]
    pub fn open(&mut self) -> Option<()> {
        if self.depth >= self.limits.nesting {
            self.exceed(Limit::Nesting);
            return None;
        }
        self.depth += 1;
        self.at += 1;
        Some(())
    }

    /// Moves to the next element, or leaves the array and returns false.
    #[inline]
    pub fn next_element(&mut self, first: bool) -> bool {
        self.next_item(first, b']', Cause::AfterElement)
    }

    /// Moves to the next key, or leaves the object and returns false.
    #[inline]
    pub fn next_member(&mut self, first: bool) -> bool {
        self.next_item(first, b'}', Cause::AfterMember)
    }

    /// Consumes the comma before the next item, or the closing bracket. `first` is true if no item
    /// of this container has been read yet.
    #[inline]
    fn next_item(&mut self, first: bool, close: u8, cause: Cause) -> bool {
        match self.peek() {
            b',' if !first => {
                self.at += 1;
                true
            }
            byte if byte == close => {
                self.at += 1;
                self.depth -= 1;
                false
            }
            _ => {
                if first {
                    return true;
                }
                self.fail(self.at, cause);
                false
            }
        }
    }

    /// Runs `look`, then returns to this place in the document.
    pub fn look_ahead<T>(&mut self, look: impl FnOnce(&mut Self) -> T) -> T {
        let at = self.at;
        let depth = self.depth;
        let result = look(self);
        self.seek(at);
        self.depth = depth;
        result
    }

    /// Checks that nothing follows the document's value.
    #[inline]
    pub fn end(&mut self) {
        self.peek();
        if self.at < self.text.len() {
            self.fail(self.at, Cause::AfterDocument);
        }
    }

    /// Halts with a syntax error at `offset`.
    #[cold]
    pub(super) fn fail(&mut self, offset: usize, cause: Cause) {
        let text = self.text;
        self.halt(|| syntax::explain(text, offset, cause));
    }

    /// Halts because `limit` is exceeded at the cursor.
    #[cold]
    pub fn exceed(&mut self, limit: Limit) {
        let limits = self.limits;
        let offset = self.at;
        self.halt(|| message::limit(limit, limits).at_offset(offset));
    }

    /// Records a fatal violation, unless there already is one, and moves to the end of the text.
    pub fn halt(&mut self, build: impl FnOnce() -> Violation) {
        self.sink.halt(build);
        self.at = self.text.len();
    }

    /// Reports the errors that a separate validation found in the value that was just read.
    #[cold]
    pub fn report_all(&mut self, violations: Violations) {
        let mut errors: Vec<_> = violations.iter().filter(|found| found.is_error()).collect();
        // The other validation may have omitted errors beyond its limit. This sink will only count
        // those too, so copies of the last error serve as placeholders for them.
        if errors.len() == violations.len()
            && let Some(last) = violations.last()
        {
            errors.resize(errors.len() + violations.omitted(), last);
        }
        for violation in errors {
            let build = || violation.clone();
            if violation.issue_type == IssueType::LimitExceeded {
                self.halt(build);
            } else if violation.invariant.is_some() {
                self.sink.rule(build);
            } else {
                self.reject(build);
            }
        }
    }

    /// Reports an error in the value that was just read. Reading continues.
    #[cold]
    pub fn reject(&mut self, build: impl FnOnce() -> Violation) {
        self.sink.error(self.at, build);
    }
}

/// Checks whether input that ends in the middle of a character is truncated JSON, which it is if
/// that character is inside an open string. `valid` is the text before the character.
#[cold]
fn find_truncation(valid: &str, limits: &Limits) -> Option<Violation> {
    let completed = format!("{valid}\u{FFFD}");
    let mut reader = Reader::over(&completed, limits);
    reader.skip();
    let violations = reader.sink.finish().err()?;
    violations.into_iter().find(|violation| violation.issue_type == IssueType::Truncated)
}
