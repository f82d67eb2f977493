//! Finds where the value of a streamed reply starts.

use qv_core::json::BYTE_ORDER_MARK;

use crate::gate::prose::{Arrival, Landmark, Scanner};
use crate::schema::graph::Types;

/// The start of a value, and what came before it.
pub struct Start {
    pub offset: usize,
    /// Whether prose precedes the value. It may then be a draft, in reasoning whose opening tag was
    /// never sent.
    pub is_after_prose: bool,
}

#[derive(Default)]
pub struct StartFinder {
    scanner: Scanner,
    has_prose: bool,
    /// Whether a value after prose has been found. Another is then looked for only if all of that
    /// proves to be reasoning.
    pub has_draft: bool,
}

impl StartFinder {
    /// Skips a byte order mark and white space, and returns the start of whatever follows them.
    pub fn after_space(&mut self, text: &[u8]) -> Option<Start> {
        let mark = BYTE_ORDER_MARK.as_bytes();
        let at = &mut self.scanner.at;
        if *at == 0 && text.starts_with(mark) {
            *at = mark.len();
        } else if *at == 0 && mark.starts_with(text) {
            return None;
        }
        *at = text.len() - text[*at..].trim_ascii_start().len();
        if *at < text.len() { Some(Start { offset: *at, is_after_prose: false }) } else { None }
    }

    /// Skips reasoning and prose, up to the first line that opens a value of the `wanted` types.
    pub fn after_prose(&mut self, text: &[u8], wanted: Types) -> Option<Start> {
        while let Some(landmark) = self.scanner.next(text, Arrival::Streaming) {
            match landmark {
                Landmark::Text(_) if self.scanner.is_in_fenced_reasoning() => self.scanner.skip(1),
                Landmark::Text(byte) if self.opens_value(byte, wanted) => {
                    return Some(Start { offset: self.scanner.at, is_after_prose: self.has_prose });
                }
                Landmark::Text(_) => {
                    self.has_prose = true;
                    self.scanner.skip(1);
                }
                Landmark::AllWasReasoning => self.has_prose = false,
                Landmark::Fence => {}
            }
        }
        None
    }

    /// Continues the search at `offset`, which is the end of a value that followed prose.
    pub fn skip_draft(&mut self, offset: usize) {
        self.has_draft = true;
        self.scanner.skip(offset - self.scanner.at);
    }

    /// Whether the scanner's current `byte` starts a line and opens a value of the `wanted` types.
    fn opens_value(&self, byte: u8, wanted: Types) -> bool {
        let is_another_draft = self.has_draft && self.has_prose;
        opened_type(byte).is_some_and(|types| wanted.has(types))
            && !self.scanner.is_in_line
            && !is_another_draft
    }
}

/// Returns the type of the object, array or string that starts with `byte`.
#[inline]
pub fn opened_type(byte: u8) -> Option<Types> {
    match byte {
        b'{' => Some(Types::OBJECT),
        b'[' => Some(Types::ARRAY),
        b'"' => Some(Types::STRING),
        _ => None,
    }
}
