//! The arguments of one call, from fragments that do not always just follow each other.
//!
//! Some servers send everything so far in each fragment, some send the whole again at the end, and
//! some open with `{}`. Which it was is decided at the end, and only where the text leaves no doubt.

use qv_core::json::Tape;
use qv_core::{IssueType, Limits};

#[derive(Default)]
pub struct Arguments {
    /// The fragments, joined.
    text: String,
    /// Where the last one starts.
    last: usize,
    /// Whether some fragment did not start with the one before it.
    is_incremental: bool,
    values: Values,
}

/// Two different sets of arguments came for one call.
pub struct Conflict;

impl Arguments {
    pub fn push(&mut self, fragment: &str) {
        if fragment.is_empty() {
            return;
        }
        let previous = &self.text[self.last..];
        self.is_incremental |= !(previous == "{}" || fragment.starts_with(previous));
        self.last = self.text.len();
        self.text.push_str(fragment);
    }

    pub fn is_empty(&self) -> bool {
        self.text.trim_ascii_start().is_empty()
    }

    pub fn equals(&self, text: &str) -> bool {
        are_equal(&self.text, text)
    }

    /// Whether the text so far ends with the bracket that closes a value.
    pub fn is_complete(&mut self) -> bool {
        self.values.read(&self.text);
        self.values.ends.last() == Some(&self.text.trim_ascii_end().len())
    }

    /// The text that the model wrote, which need not be JSON.
    pub fn finish(mut self) -> Result<String, Conflict> {
        if self.last == 0 {
            return Ok(self.text);
        }
        // `{"a":` and `{"a":1}` may also be the start of a nested object, and then nothing is guessed.
        let limits = Limits::default();
        let is_broken = || {
            Tape::parse(self.text.as_bytes(), &limits)
                .is_err_and(|found| found[0].issue_type == IssueType::InvalidJson)
        };
        if !self.is_incremental && is_broken() {
            return Ok(self.text.split_off(self.last));
        }
        self.values.read(&self.text);
        let starts = [0].into_iter().chain(self.values.ends.iter().copied());
        let ends = self.values.ends.iter().copied().chain([self.text.len()]);
        let pieces = starts
            .zip(ends)
            .map(|(start, end)| self.text[start..end].trim_ascii())
            .filter(|piece| !piece.is_empty());
        let pieces: Vec<_> = pieces.collect();
        match pieces[..] {
            [] | [_] => Ok(self.text),
            [ref earlier @ .., last] if last.starts_with('{') => {
                let mut earlier = earlier.iter().skip_while(|&&piece| piece == "{}");
                if earlier.all(|piece| are_equal(piece, last)) {
                    Ok(last.to_owned())
                } else {
                    Err(Conflict)
                }
            }
            _ => Err(Conflict),
        }
    }
}

/// Whether two texts are the same, or the same JSON.
pub fn are_equal(a: &str, b: &str) -> bool {
    let limits = Limits::default();
    a == b
        || matches!([a, b].map(|text| Tape::parse(text.as_bytes(), &limits)), [Ok(a), Ok(b)] if a.root() == b.root())
}

/// Finds where the outermost brackets close, reading each byte of a growing text once.
#[derive(Default)]
struct Values {
    ends: Vec<usize>,
    read: usize,
    depth: usize,
    /// The quote that opened the string at hand. Repair takes single ones too.
    quote: Option<u8>,
    is_escaped: bool,
}

impl Values {
    fn read(&mut self, text: &str) {
        for (at, &byte) in (self.read..).zip(&text.as_bytes()[self.read..]) {
            match (byte, self.quote) {
                _ if self.is_escaped => self.is_escaped = false,
                (b'\\', Some(_)) => self.is_escaped = true,
                (_, Some(quote)) if byte == quote => self.quote = None,
                (b'"' | b'\'', None) => self.quote = Some(byte),
                (b'{' | b'[', None) => self.depth += 1,
                (b'}' | b']', None) if self.depth > 0 => {
                    self.depth -= 1;
                    if self.depth == 0 {
                        self.ends.push(at + 1);
                    }
                }
                _ => {}
            }
        }
        self.read = text.len();
    }
}
