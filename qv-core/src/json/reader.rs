//! The cursor over a document, and the punctuation of arrays and objects.
//!
//! A fault of syntax halts the reader: it moves to the end of the text and stays there, so every
//! loop above it ends without checking for errors of its own.

use std::collections::BTreeMap;

use super::syntax::{self, BYTE_ORDER_MARK, Cause};
use crate::limits::Limits;
use crate::violation::message::{self, Limit};
use crate::violation::{IssueType, Sink, Violation, Violations};

/// The text, if it is UTF-8.
#[inline]
pub fn to_str(bytes: &[u8]) -> Option<&str> {
    simdutf8::basic::from_utf8(bytes).ok()
}

pub struct Reader<'a> {
    pub(super) text: &'a str,
    pub(super) at: usize,
    depth: usize,
    pub limits: &'a Limits,
    pub sink: Sink,
    /// Where large containers that were skimmed end, by their start.
    pub(super) ends: Option<BTreeMap<usize, usize>>,
}

impl<'a> Reader<'a> {
    /// Starts on a whole document. UTF-8 is checked here, once, so that strings need no check.
    #[inline]
    pub fn new(input: &'a [u8], limits: &'a Limits) -> Self {
        let text = if input.len() > limits.input_bytes { None } else { to_str(input) };
        match text {
            Some(text) => Reader::over(text, limits),
            None => Reader::refusing(input, limits),
        }
    }

    #[inline]
    pub fn over(text: &'a str, limits: &'a Limits) -> Self {
        let at = if text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        Reader { text, at, depth: 0, limits, sink: Sink::new(limits), ends: None }
    }

    #[cold]
    fn refusing(input: &'a [u8], limits: &'a Limits) -> Self {
        let mut reader = Reader::over("", limits);
        if input.len() > limits.input_bytes {
            reader.exceed(Limit::InputBytes);
            return reader;
        }
        let valid = input.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        if str::from_utf8(input).is_err_and(|error| error.error_len().is_none()) {
            // The last character is cut. That is a truncation, if it is inside an open string.
            let completed = format!("{valid}\u{FFFD}");
            let mut cut = Reader::over(&completed, limits);
            cut.skip();
            if let Some(truncated) = cut
                .sink
                .finish()
                .err()
                .into_iter()
                .flatten()
                .find(|v| v.issue_type == IssueType::Truncated)
            {
                reader.halt(|| truncated.at_offset(valid.len()));
            }
        }
        reader.halt(|| syntax::not_utf8(input, valid));
        reader
    }

    #[inline]
    pub fn offset(&self) -> usize {
        self.at
    }

    /// Moves to a place that was visited before, unless the reader has halted.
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

    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        self.text.as_bytes().get(self.at..).unwrap_or_default()
    }

    /// The byte at `offset`, or zero past the end. Zero is valid nowhere in JSON.
    #[inline]
    pub(super) fn byte(&self, offset: usize) -> u8 {
        self.text.as_bytes().get(offset).copied().unwrap_or(0)
    }

    /// Passes white space and returns the first byte of the next token.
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
            // Indentation comes in runs, which are passed a word at a time.
            if let Some(word) = self.rest().first_chunk() {
                self.at += ((u64::from_le_bytes(*word) ^ u64::from_le_bytes([b' '; 8]))
                    .trailing_zeros()
                    / 8) as usize;
            }
        }
    }

    #[inline]
    pub fn advance(&mut self, bytes: usize) {
        self.at += bytes;
    }

    /// Reads `true`, `false` or `null`, whose first byte is at the cursor.
    #[inline]
    pub fn word(&mut self, word: &str) -> Option<()> {
        if self.rest().starts_with(word.as_bytes()) {
            self.at += word.len();
            return Some(());
        }
        let is_cut = word.as_bytes().starts_with(self.rest());
        self.fail(if is_cut { self.text.len() } else { self.at }, Cause::Value);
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
            _ if first => true,
            _ => {
                self.fail(self.at, cause);
                false
            }
        }
    }

    /// Runs `look`, then returns to this place in the document.
    pub fn look_ahead<T>(&mut self, look: impl FnOnce(&mut Self) -> T) -> T {
        let (at, depth) = (self.at, self.depth);
        let seen = look(self);
        self.seek(at);
        self.depth = depth;
        seen
    }

    /// Checks that nothing follows the document's value.
    #[inline]
    pub fn end(&mut self) {
        self.peek();
        if self.at < self.text.len() {
            self.fail(self.at, Cause::AfterDocument);
        }
    }

    #[cold]
    pub(super) fn fail(&mut self, offset: usize, cause: Cause) {
        let text = self.text;
        self.halt(|| syntax::explain(text, offset, cause));
    }

    #[cold]
    pub fn exceed(&mut self, limit: Limit) {
        let (limits, offset) = (self.limits, self.at);
        self.halt(|| message::limit(limit, limits).at_offset(offset));
    }

    pub fn halt(&mut self, build: impl FnOnce() -> Violation) {
        self.sink.halt(build);
        self.at = self.text.len();
    }

    /// Raises what another validation found in the value that was just read.
    #[cold]
    pub fn raise_all(&mut self, violations: Violations) {
        let mut errors: Vec<_> = violations.iter().filter(|found| found.is_error()).collect();
        // Errors that were omitted there are only counted here too, so the last can stand for them.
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

    /// Raises a fault in the value that was just read.
    #[cold]
    pub fn reject(&mut self, build: impl FnOnce() -> Violation) {
        self.sink.error(self.at, build);
    }
}
