//! Passes a value, and keeps its text for a violation to quote.

use std::fmt::{self, Write};

use super::reader::Reader;
use super::tape::Tape;
use crate::limits::Limits;
use crate::text::Quoted;

impl<'a> Reader<'a> {
    /// Passes the next value, and returns it in a form that a violation can quote.
    pub fn pass(&mut self) -> Passed<'a> {
        self.peek();
        let start = self.at;
        // A trial that fails is thrown away, and one that is kept reads everything itself.
        if self.sink.in_trial() {
            self.skim()
        } else {
            self.skip()
        }
        self.passed(start)
    }

    /// Passes the next value, checking it in full, and returns it as it was written.
    pub fn skip_text(&mut self) -> &'a str {
        self.peek();
        let start = self.at;
        self.skip();
        self.since(start)
    }

    /// The value that was read from `start` up to the cursor.
    pub fn passed(&self, start: usize) -> Passed<'a> {
        Passed { text: self.since(start), limits: self.limits }
    }
}

/// The text of one value.
pub struct Passed<'a> {
    text: &'a str,
    limits: &'a Limits,
}

impl<'a> Passed<'a> {
    pub fn to_tape(&self) -> Option<Tape<'a>> {
        Reader::over(self.text, self.limits).tape()
    }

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

/// Compact JSON, token by token, so that quoting the start of a large value reads no more than that.
impl fmt::Display for Passed<'_> {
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
