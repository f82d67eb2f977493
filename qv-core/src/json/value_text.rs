//! Skips a value and keeps its text, so that a violation can quote it.

use std::fmt::{self, Write};

use super::reader::Reader;
use super::tape::Tape;
use crate::limits::Limits;
use crate::text::Quoted;

impl<'a> Reader<'a> {
    /// Skips the next value, and returns it in a form that a violation can quote.
    pub fn skip_and_capture(&mut self) -> ValueText<'a> {
        self.peek();
        let start = self.at;
        // A trial need not look for repeated keys here. If it fails it is discarded, and a trial
        // that is kept has read every value itself.
        if self.sink.in_trial() {
            self.skip_without_key_check();
        } else {
            self.skip();
        }
        self.value_text(start)
    }

    /// Skips the next value, checking it in full, and returns it as it was written.
    pub fn skip_text(&mut self) -> &'a str {
        self.peek();
        let start = self.at;
        self.skip();
        self.since(start)
    }

    /// Returns the value that was read from `start` up to the cursor.
    pub fn value_text(&self, start: usize) -> ValueText<'a> {
        ValueText { text: self.since(start), limits: self.limits }
    }
}

/// The text of one value.
pub struct ValueText<'a> {
    text: &'a str,
    limits: &'a Limits,
}

impl<'a> ValueText<'a> {
    pub fn to_tape(&self) -> Option<Tape<'a>> {
        Reader::over(self.text, self.limits).tape()
    }

    /// The JSON type of the value, judging by its first byte.
    pub fn type_name(&self) -> &'static str {
        match self.text.as_bytes().first() {
            Some(b'[') => "array",
            Some(b'{') => "object",
            Some(b'"') => "string",
            Some(b't' | b'f') => "boolean",
            Some(b'n') | None => "null",
            Some(_) => "number",
        }
    }
}

/// Writes compact JSON. It works token by token, so that quoting the start of a large value does
/// not read the rest.
impl fmt::Display for ValueText<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut reader = Reader::over(self.text, self.limits);
        loop {
            match reader.peek() {
                0 => return Ok(()),
                b'"' => Quoted(&reader.string().unwrap_or_default()).fmt(f)?,
                byte => {
                    reader.advance(1);
                    f.write_char(byte.into())?;
                }
            }
        }
    }
}
