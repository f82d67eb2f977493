//! Reads strings and keys.
//!
//! A string without escapes is borrowed from the document. Only one with escapes is copied.
//!
//! A byte is *special* if it is a quote, a backslash or a control character, and *plain* otherwise.
//! The text is searched for special bytes a *block* of [`BLOCK`] bytes at a time. A *short* escape
//! is one of two characters, such as `\n`, as opposed to `\uXXXX`.
//!
//! A method that returns `None` has already reported the syntax error and halted the reader.

use std::borrow::Cow;
use std::ops::Range;

use super::reader::Reader;
use super::scan::{BLOCK, before_bare_quote, plain_prefix, special_mask};
use super::syntax::Cause;
use crate::violation::{Mark, Segment};

/// The UTF-16 code units that start a surrogate pair.
const HIGH_SURROGATES: Range<u32> = 0xD800..0xDC00;

/// The UTF-16 code units that end a surrogate pair.
const LOW_SURROGATES: Range<u32> = 0xDC00..0xE000;

/// Returns the character that a backslash followed by `letter` represents, such as a line feed for
/// `n`. Returns `None` for `u` and for an invalid escape.
#[inline]
fn short_escape(letter: u8) -> Option<char> {
    const MEANINGS: [u8; 256] = {
        let letters = br#""\/bfnrt"#;
        let meanings = b"\"\\/\x08\x0C\n\r\t";
        let mut table = [0; 256];
        let mut index = 0;
        while index < letters.len() {
            table[letters[index] as usize] = meanings[index];
            index += 1;
        }
        table
    };
    // The mask shows the compiler that the character is one byte long in UTF-8.
    let meaning = char::from(MEANINGS[usize::from(letter)] & 0x7F);
    if meaning == '\0' { None } else { Some(meaning) }
}

impl<'a> Reader<'a> {
    /// Reads the string whose opening quote is at the cursor.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn string(&mut self) -> Option<Cow<'a, str>> {
        self.at += 1;
        let start = self.at;
        self.at += plain_prefix(self.rest());
        if self.byte(self.at) != b'"' {
            return self.unescape(start).map(Cow::Owned);
        }
        self.at += 1;
        self.text.get(start..self.at - 1).map(Cow::Borrowed)
    }

    /// Reads a key and its colon. `peek` skips the white space before each of them.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn key(&mut self) -> Option<Cow<'a, str>> {
        if self.peek() != b'"' {
            self.fail(self.at, Cause::Key);
            return None;
        }
        let key = self.string()?;
        if self.peek() != b':' {
            self.fail(self.at, Cause::Colon);
            return None;
        }
        self.at += 1;
        Some(key)
    }

    /// Reads a key and its colon, if the key is short, has no escapes and has no white space around
    /// it. Returns where its text is. Otherwise the cursor does not move.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn compact_key(&mut self) -> Option<Range<usize>> {
        // The window has room for both quotes and the colon.
        let window: &[u8; BLOCK + 3] = self.rest().first_chunk()?;
        let length = special_mask(window[1..].first_chunk()?).trailing_zeros() as usize;
        if window[0] != b'"' || window[length + 1..length + 3] != *b"\":" {
            return None;
        }
        let start = self.at + 1;
        self.at = start + length + 2;
        Some(start..start + length)
    }

    /// Reads the key at `offset` again, without moving the cursor. This lets callers keep just an
    /// offset until they have a violation to report.
    #[cold]
    pub fn key_at(&self, offset: usize) -> Cow<'a, str> {
        let mut reader = Reader::over(self.text, self.limits);
        reader.at = offset;
        reader.key().unwrap_or_default()
    }

    /// Prepends the key at `offset` to the path of every violation reported since `mark`.
    #[cold]
    pub fn enclose_under_key(&mut self, mark: Mark, offset: usize) {
        let key = self.key_at(offset);
        self.sink.enclose(mark, || Segment::Key(key));
    }

    /// Skips the string at the cursor, checking its escapes.
    #[inline]
    pub(super) fn skip_string(&mut self) -> Option<()> {
        self.at += 1;
        loop {
            self.at += plain_prefix(self.rest());
            if self.byte(self.at) == b'"' {
                self.at += 1;
                return Some(());
            }
            self.escape()?;
        }
    }

    /// Reads the rest of a string whose text began at `start`. The cursor is at the first byte that
    /// cannot be borrowed as it is, usually a backslash.
    #[inline(never)]
    fn unescape(&mut self, start: usize) -> Option<String> {
        let mut out = String::new();
        self.unescape_into(start, &mut out)?;
        // `unescape_into` reserves an upper bound, which can be as much as the rest of the
        // document. Reallocate only if most of it is unused.
        if out.capacity() > 2 * (out.len() + BLOCK) {
            out.shrink_to_fit();
        }
        Some(out)
    }

    /// Reads the rest of a string like [`Reader::unescape`], and appends the whole string to `out`.
    #[inline(never)]
    pub(super) fn unescape_into(&mut self, start: usize, out: &mut String) -> Option<()> {
        // Finding the end first makes one allocation enough, because no escape is shorter than the
        // character that it represents. A bare quote is one that does not follow a backslash.
        // The extra block is for `copy_with_short_escapes`, which copies past the string's end.
        out.reserve(self.at - start + before_bare_quote(self.rest()) + BLOCK);
        out.push_str(self.since(start));
        loop {
            self.copy_with_short_escapes(out);
            let plain_start = self.at;
            self.at += plain_prefix(self.rest());
            out.push_str(self.since(plain_start));
            if self.byte(self.at) == b'"' {
                self.at += 1;
                return Some(());
            }
            out.push(self.escape()?);
        }
    }

    /// Copies a string to `out` for as long as its escapes are short. It also stops near the end of
    /// the text, and where a block would split a character. The caller then continues without blocks.
    #[inline]
    fn copy_with_short_escapes(&mut self, out: &mut String) {
        let text = self.text;
        let mut at = self.at;
        'blocks: while let Some(block) = text.as_bytes()[at..].first_chunk() {
            let block_start = at;
            let mut specials = special_mask(block);
            if specials == 0 {
                let Some(plain) = text.get(at..at + BLOCK) else { break };
                out.push_str(plain);
                at += BLOCK;
            }
            // One mask serves for all the escapes in its block.
            while specials != 0 {
                let special_at = block_start + specials.trailing_zeros() as usize;
                // Copying a whole block and truncating it is faster than copying a run of unknown
                // length.
                let Some(run) = text.get(at..at + BLOCK) else { break 'blocks };
                let end_of_run = out.len() + special_at - at;
                out.push_str(run);
                out.truncate(end_of_run);
                at = special_at;
                match text.as_bytes().get(at..at + 2) {
                    Some(&[b'\\', letter]) if let Some(c) = short_escape(letter) => out.push(c),
                    _ => break 'blocks,
                }
                at += 2;
                // Clear the bits of the backslash and of its letter, which may be special too.
                let backslash = specials & specials.wrapping_neg();
                specials &= !(backslash | backslash << 1);
            }
        }
        self.at = at;
    }

    /// Reads the escape at the cursor. The cursor may instead be at a control character or at the
    /// end of the text, and both are errors.
    #[inline]
    fn escape(&mut self) -> Option<char> {
        match (self.byte(self.at), self.byte(self.at + 1)) {
            (b'\\', letter) if let Some(c) = short_escape(letter) => {
                self.at += 2;
                return Some(c);
            }
            (b'\\', b'u') => return self.unicode_escape(),
            (b'\\', _) => self.fail(self.at + 1, Cause::Escape),
            _ => self.fail(self.at, Cause::ControlCharacter),
        }
        None
    }

    /// Reads a `\uXXXX` escape, or two if they form a surrogate pair.
    fn unicode_escape(&mut self) -> Option<char> {
        let start = self.at;
        let mut code = self.code_unit()?;
        if HIGH_SURROGATES.contains(&code) {
            // The text ends where the second half would be. Failing at the end of the text makes
            // the error say that the input is truncated, rather than that the surrogate is invalid.
            if matches!(self.rest(), [] | [b'\\']) {
                self.fail(self.text.len(), Cause::Surrogate);
                return None;
            }
            if self.rest().starts_with(b"\\u") {
                let low = self.code_unit()?;
                if LOW_SURROGATES.contains(&low) {
                    let high_bits = (code - HIGH_SURROGATES.start) << 10;
                    code = 0x10000 + high_bits + (low - LOW_SURROGATES.start);
                }
            }
        }
        // Only an unpaired surrogate is not a character.
        let character = char::from_u32(code);
        if character.is_none() {
            self.fail(start, Cause::Surrogate);
        }
        character
    }

    /// Reads `\uXXXX`.
    fn code_unit(&mut self) -> Option<u32> {
        let mut code = 0;
        for offset in self.at + 2..self.at + 6 {
            let Some(digit) = char::from(self.byte(offset)).to_digit(16) else {
                self.fail(offset, Cause::Escape);
                return None;
            };
            code = code * 16 + digit;
        }
        self.at += 6;
        Some(code)
    }
}
