//! Assembles the arguments of one tool call from its streamed fragments.
//!
//! Fragments cannot always be concatenated. Each of these streams means `{"a":1}`:
//!
//! | The server | Its fragments |
//! |---|---|
//! | Sends only what is new | `{"a"`, `:1}` |
//! | Sends everything so far each time | `{"a"`, `{"a":1}` |
//! | Sends the whole again at the end | `{"a"`, `:1}`, `{"a":1}` |
//! | Opens with an empty object | `{}`, `{"a"`, `:1}` |
//!
//! Which case applies is decided at the end, and only where the text leaves no doubt. Until then,
//! [`Arguments::so_far`] gives only the text that is certain.

use qv_core::json::Tape;
use qv_core::{IssueType, Limits};

#[derive(Default)]
pub struct Arguments {
    /// The concatenated fragments.
    text: String,
    /// The offset in `text` of the last fragment.
    last_start: usize,
    /// Whether some fragment did not start with the one before it. If so, the server does not send
    /// everything so far each time.
    is_incremental: bool,
    /// Whether the fragments are known not to be JSON when they are concatenated.
    is_cumulative: bool,
    /// How many fragments there have been, apart from empty objects at the start.
    fragments: usize,
    /// The offset in `text` of the first of those fragments.
    first_start: usize,
    /// The offset at which that fragment ends.
    first_end: usize,
    brackets: BracketScanner,
}

/// The error for a call that was given two different sets of arguments.
pub struct Conflict;

impl Arguments {
    pub fn push(&mut self, fragment: &str) {
        if fragment.is_empty() {
            return;
        }
        let previous = &self.text[self.last_start..];
        let may_replace_previous = previous == "{}" || fragment.starts_with(previous);
        self.is_incremental |= !may_replace_previous;
        self.last_start = self.text.len();
        self.text.push_str(fragment);
        if self.fragments == 0 {
            self.first_end = self.text.len();
            if fragment == "{}" {
                self.first_start = self.text.len();
                return;
            }
        }
        self.fragments += 1;
    }

    /// Returns the start of the text that [`Arguments::finish`] will give.
    pub fn so_far(&mut self) -> &str {
        // A server that sends everything each time shows it within its first few fragments. Testing
        // for longer could take quadratic time.
        const MAX_FRAGMENTS_IN_DOUBT: usize = 8;
        if self.is_incremental || self.fragments <= 1 {
            // Whatever follows a whole value is a repetition or a mistake.
            let end = self.end_of_first_value();
            return &self.text[self.first_start..end];
        }
        if !self.is_cumulative && self.fragments <= MAX_FRAGMENTS_IN_DOUBT {
            self.is_cumulative = has_syntax_error(&self.text[self.first_start..]);
        }
        if self.is_cumulative {
            &self.text[self.last_start..]
        } else {
            &self.text[self.first_start..self.first_end]
        }
    }

    /// Returns the offset after the first value that is not an opening `{}`, or else the length.
    fn end_of_first_value(&mut self) -> usize {
        self.brackets.scan(&self.text);
        let ends = &self.brackets.value_ends;
        let first = ends.get(ends.partition_point(|&end| end <= self.first_start));
        first.copied().unwrap_or(self.text.len())
    }

    /// Returns whether the text so far is empty or only white space.
    pub fn is_empty(&self) -> bool {
        self.text.trim_ascii_start().is_empty()
    }

    pub fn equals(&self, text: &str) -> bool {
        are_equal(&self.text, text)
    }

    /// Returns whether the text so far ends with the bracket that closes an outermost value.
    pub fn is_complete(&mut self) -> bool {
        self.brackets.scan(&self.text);
        self.brackets.value_ends.last() == Some(&self.text.trim_ascii_end().len())
    }

    /// Returns the text that the model wrote, which need not be valid JSON.
    pub fn finish(mut self) -> Result<String, Conflict> {
        let has_several_fragments = self.last_start > 0;
        if !has_several_fragments {
            return Ok(self.text);
        }
        // The fragments `{"a":` and `{"a":1}` may also be the start of a nested object. So the last
        // fragment replaces the others only if their concatenation is a syntax error.
        if !self.is_incremental && has_syntax_error(&self.text) {
            return Ok(self.text.split_off(self.last_start));
        }
        // Text after the value that opens no other, such as a stray `}`, is the model's mistake.
        let end = self.end_of_first_value();
        let rest = self.text[end..].trim_ascii_start();
        if !rest.is_empty() && !rest.starts_with(['{', '[']) {
            return Ok(self.text.split_off(self.first_start));
        }
        match self.outermost_values()[..] {
            [] | [_] => Ok(self.text),
            [ref earlier @ .., last] => {
                let mut repeats = earlier.iter().skip_while(|&&value| value == "{}");
                if last.starts_with('{') && repeats.all(|value| are_equal(value, last)) {
                    Ok(last.to_owned())
                } else {
                    Err(Conflict)
                }
            }
        }
    }

    /// Splits the scanned text after each outermost closing bracket, and omits blank pieces.
    fn outermost_values(&self) -> Vec<&str> {
        let mut values = Vec::new();
        let mut start = 0;
        for end in self.brackets.value_ends.iter().copied().chain([self.text.len()]) {
            let value = self.text[start..end].trim_ascii();
            if !value.is_empty() {
                values.push(value);
            }
            start = end;
        }
        values
    }
}

/// Returns whether text is invalid JSON. Text that is only truncated does not count.
fn has_syntax_error(text: &str) -> bool {
    Tape::parse(text.as_bytes(), &Limits::default())
        .is_err_and(|violations| violations[0].issue_type == IssueType::InvalidJson)
}

/// Returns whether two texts are identical, or parse to equal JSON values.
pub fn are_equal(a: &str, b: &str) -> bool {
    if a == b {
        return true;
    }
    let limits = Limits::default();
    let Ok(a) = Tape::parse(a.as_bytes(), &limits) else { return false };
    let Ok(b) = Tape::parse(b.as_bytes(), &limits) else { return false };
    a.root() == b.root()
}

/// Finds where the outermost brackets close, reading each byte of a growing text once.
#[derive(Default)]
struct BracketScanner {
    /// The offset after each outermost closing bracket.
    value_ends: Vec<usize>,
    /// The number of bytes that have been scanned.
    scanned: usize,
    depth: usize,
    /// The quote that opened the current string. Single quotes count, because repair accepts them.
    quote: Option<u8>,
    /// Whether the previous byte was a backslash that escapes the next one.
    is_escaped: bool,
}

impl BracketScanner {
    /// Scans the part of `text` that was appended since the last call.
    fn scan(&mut self, text: &str) {
        for (offset, &byte) in (self.scanned..).zip(&text.as_bytes()[self.scanned..]) {
            if self.is_escaped {
                self.is_escaped = false;
                continue;
            }
            match (byte, self.quote) {
                (b'\\', Some(_)) => self.is_escaped = true,
                (_, Some(quote)) if byte == quote => self.quote = None,
                (b'"' | b'\'', None) => self.quote = Some(byte),
                (b'{' | b'[', None) => self.depth += 1,
                (b'}' | b']', None) if self.depth > 0 => {
                    self.depth -= 1;
                    if self.depth == 0 {
                        self.value_ends.push(offset + 1);
                    }
                }
                _ => {}
            }
        }
        self.scanned = text.len();
    }
}
