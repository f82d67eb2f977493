//! Reads strings and keys.

use std::borrow::Cow;

use super::reader::Reader;
use super::syntax::Cause;

#[inline]
fn is_special(byte: u8) -> bool {
    (byte == b'"') | (byte == b'\\') | (byte < b' ')
}

/// How many bytes come before the first quote, backslash or control character.
#[inline]
pub fn plain_prefix(bytes: &[u8]) -> usize {
    let mut length = 0;
    // Written without branches over a fixed width, so that it compiles to vector comparisons.
    while let Some(block) = bytes[length..].first_chunk::<16>() {
        let mut flags = [0; 16];
        for (flag, &byte) in flags.iter_mut().zip(block) {
            *flag = if is_special(byte) { 0xFF } else { 0 };
        }
        let flags = u128::from_le_bytes(flags);
        if flags != 0 {
            return length + (flags.trailing_zeros() / 8) as usize;
        }
        length += 16;
    }
    length + bytes[length..].iter().take_while(|&&byte| !is_special(byte)).count()
}

impl<'a> Reader<'a> {
    /// Reads the string whose opening quote is at the cursor.
    #[inline]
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

    /// Finishes a string that began at `start` and has something special at the cursor.
    #[inline(never)]
    fn unescape(&mut self, mut start: usize) -> Option<String> {
        // Finding the end first makes one allocation enough: no escape is shorter than its character.
        let mut end = self.at;
        while self.byte(end) == b'\\' {
            end += 2;
            end += plain_prefix(self.text.as_bytes().get(end..).unwrap_or_default());
        }
        let mut out = String::with_capacity(end - start);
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
