//! Reads strings and keys.

use std::borrow::Cow;

use super::reader::Reader;
use super::scan::{BLOCK, before_bare_quote, plain_prefix, special};
use super::syntax::Cause;
use crate::violation::{Mark, Segment};

/// After so many escapes close together, a string is taken to go on like that, as source code does.
const MANY_ESCAPES: usize = 5;

/// What a backslash and this letter stand for.
#[inline]
fn short_escape(letter: u8) -> Option<char> {
    const MEANINGS: [u8; 256] = {
        let (mut table, letters, meanings) = ([0; 256], br#""\/bfnrt"#, b"\"\\/\x08\x0C\n\r\t");
        let mut index = 0;
        while index < letters.len() {
            table[letters[index] as usize] = meanings[index];
            index += 1;
        }
        table
    };
    // The mask shows the compiler that it is one byte in UTF-8.
    Some(char::from(MEANINGS[usize::from(letter)] & 0x7F)).filter(|&c| c != '\0')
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

    /// Reads a key and its colon.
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

    /// Reads again a key that was read at `offset`.
    #[cold]
    pub fn key_at(&self, offset: usize) -> Cow<'a, str> {
        let mut reader = Reader::over(self.text, self.limits);
        reader.at = offset;
        reader.key().unwrap_or_default()
    }

    /// Places everything raised since `mark` under the key at `offset`.
    #[cold]
    pub fn enclose_under_key(&mut self, mark: Mark, offset: usize) {
        let key = self.key_at(offset);
        self.sink.enclose(mark, || Segment::Key(key));
    }

    /// Passes the string at the cursor.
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

    /// Finishes a string that began at `start` and has something special at the cursor.
    #[inline(never)]
    fn unescape(&mut self, start: usize) -> Option<String> {
        let mut out = String::new();
        self.unescape_into(start, &mut out)?;
        if out.capacity() > 2 * (out.len() + BLOCK) {
            out.shrink_to_fit();
        }
        Some(out)
    }

    /// The same, but appends the string to `out`.
    #[inline(never)]
    pub(super) fn unescape_into(&mut self, start: usize, out: &mut String) -> Option<()> {
        // Finding the end first makes one allocation enough: no escape is shorter than its character.
        out.reserve(self.at - start + before_bare_quote(self.rest()) + BLOCK);
        out.push_str(self.since(start));
        loop {
            self.copy_with_short_escapes(out);
            let start = self.at;
            self.at += plain_prefix(self.rest());
            out.push_str(self.since(start));
            if self.byte(self.at) == b'"' {
                self.at += 1;
                return Some(());
            }
            out.push(self.escape()?);
        }
    }

    /// Copies a string for as long as its escapes are short and close together. Copying a whole
    /// block and cutting it back is faster than copying a run of unknown length.
    #[inline]
    fn copy_with_short_escapes(&mut self, out: &mut String) {
        let (text, mut at, mut escapes) = (self.text, self.at, 0);
        while let Some(block) = text.get(at..at + BLOCK)
            && let Some(bytes) = block.as_bytes().first_chunk()
        {
            let (plain, before) = (special(bytes).trailing_zeros() as usize, out.len());
            if plain == BLOCK && escapes < MANY_ESCAPES {
                break;
            }
            out.push_str(block);
            if plain == BLOCK {
                at += BLOCK;
                continue;
            }
            out.truncate(before + plain);
            at += plain;
            match text.as_bytes().get(at..at + 2) {
                Some(&[b'\\', letter]) if let Some(c) = short_escape(letter) => out.push(c),
                _ => break,
            }
            at += 2;
            escapes += 1;
        }
        self.at = at;
    }

    /// Reads what is at the cursor inside a string, and is neither plain nor its end.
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

    fn unicode_escape(&mut self) -> Option<char> {
        let start = self.at;
        let mut code = self.code_unit()?;
        if (0xD800..0xDC00).contains(&code) {
            if matches!(self.rest(), [] | [b'\\']) {
                self.fail(self.text.len(), Cause::Surrogate);
                return None;
            }
            if self.rest().starts_with(b"\\u")
                && let low @ 0xDC00..0xE000 = self.code_unit()?
            {
                code = 0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00);
            }
        }
        char::from_u32(code).or_else(|| {
            self.fail(start, Cause::Surrogate);
            None
        })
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
