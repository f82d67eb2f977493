//! Reads strings and keys.

use std::borrow::Cow;

use super::reader::Reader;
use super::scan::{before_quote, plain_prefix};
use super::syntax::Cause;
use crate::violation::{Mark, Segment};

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

    /// Finishes a string that began at `start` and has something special at the cursor.
    #[inline(never)]
    fn unescape(&mut self, mut start: usize) -> Option<String> {
        // Finding the end first makes one allocation enough: no escape is shorter than its character.
        let rest = self.rest();
        let mut end = before_quote(rest);
        while end < rest.len()
            && rest[..end].iter().rev().take_while(|&&byte| byte == b'\\').count() % 2 == 1
        {
            end += 1 + before_quote(&rest[end + 1..]);
        }
        let mut out = String::with_capacity(self.at + end - start);
        loop {
            out.push_str(self.since(start));
            match self.byte(self.at) {
                b'"' => break,
                b'\\' => out.push(self.escape()?),
                _ => {
                    self.fail(self.at, Cause::ControlCharacter);
                    return None;
                }
            }
            start = self.at;
            self.at += plain_prefix(self.rest());
        }
        self.at += 1;
        Some(out)
    }

    #[inline]
    fn escape(&mut self) -> Option<char> {
        let c = match self.byte(self.at + 1) {
            byte @ (b'"' | b'\\' | b'/') => char::from(byte),
            b'b' => '\u{8}',
            b'f' => '\u{c}',
            b'n' => '\n',
            b'r' => '\r',
            b't' => '\t',
            b'u' => return self.unicode_escape(),
            _ => {
                self.fail(self.at + 1, Cause::Escape);
                return None;
            }
        };
        self.at += 2;
        Some(c)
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
