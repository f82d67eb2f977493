//! Quotes, escapes and shortens untrusted text, so that it is safe to show in a message, a prompt
//! or a terminal.

use std::borrow::Cow;
use std::fmt::{self, Write};

/// Marks the place where text was cut.
const ELLIPSIS: char = '…';

/// Whether `c` could move a cursor, end a line or reorder the text around it.
pub fn is_unprintable(c: char) -> bool {
    let is_direction_mark = matches!(c, '\u{61C}' | '\u{200E}' | '\u{200F}');
    let is_separator = matches!(c, '\u{2028}' | '\u{2029}');
    let is_direction_control = matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    c.is_control() || is_direction_mark || is_separator || is_direction_control
}

/// Whether to escape `"` and `\`, as the contents of a JSON string must.
#[derive(Clone, Copy, PartialEq)]
enum Quotes {
    Escape,
    Keep,
}

/// Writes `text`, with JSON escapes for its unprintable characters.
fn write_escaped(out: &mut impl Write, text: &str, quotes: Quotes) -> fmt::Result {
    let in_quotes = quotes == Quotes::Escape;
    let mut rest = text;
    let needs_escape = |c| is_unprintable(c) || (in_quotes && matches!(c, '"' | '\\'));
    while let Some((at, c)) = rest.char_indices().find(|&(_, c)| needs_escape(c)) {
        out.write_str(&rest[..at])?;
        match c {
            '"' | '\\' => write!(out, "\\{c}")?,
            '\n' => out.write_str("\\n")?,
            '\r' => out.write_str("\\r")?,
            '\t' => out.write_str("\\t")?,
            _ => write!(out, "\\u{:04x}", u32::from(c))?,
        }
        rest = &rest[at + c.len_utf8()..];
    }
    out.write_str(rest)
}

/// Displays text as a JSON string.
pub struct Quoted<'a>(pub &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        write_escaped(f, self.0, Quotes::Escape)?;
        f.write_char('"')
    }
}

/// Displays text on one line, with unprintable characters escaped.
pub struct Printable<'a>(pub &'a str);

impl fmt::Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_escaped(f, self.0, Quotes::Keep)
    }
}

/// Truncates `text` to at most `bytes` bytes, on a character boundary, and appends an ellipsis if
/// anything was removed.
pub fn cut(text: &str, bytes: usize) -> Cow<'_, str> {
    if text.len() <= bytes {
        return Cow::Borrowed(text);
    }
    let end = text.floor_char_boundary(bytes);
    Cow::Owned(format!("{}{ELLIPSIS}", &text[..end]))
}

/// Formats the first 120 bytes of `value`, and appends an ellipsis if there is more.
///
/// Formatting stops at that point, however large the value is.
pub fn excerpt(value: impl fmt::Display) -> String {
    const MAX_BYTES: usize = 120;

    /// A buffer that returns an error once it is full, which aborts the formatting.
    struct Bounded(String);

    impl Write for Bounded {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            let end = text.floor_char_boundary(MAX_BYTES - self.0.len());
            self.0.push_str(&text[..end]);
            if end == text.len() { Ok(()) } else { Err(fmt::Error) }
        }
    }

    let mut out = Bounded(String::with_capacity(24));
    if write!(out, "{value}").is_err() {
        out.0.push(ELLIPSIS);
    }
    out.0
}

/// Whether `key` can be written after a dot, as in `a.key`, in a path or a rule.
#[inline]
pub fn is_identifier(key: &str) -> bool {
    key.starts_with(|c: char| !c.is_ascii_digit())
        && key.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_')
}

/// Hashes a name with FNV-1a, because a const generic argument cannot be a string.
pub const fn hash(text: &str) -> u64 {
    const OFFSET_BASIS: u64 = 0xCBF2_9CE4_8422_2325;
    const PRIME: u64 = 0x100_0000_01B3;

    let mut hash = OFFSET_BASIS;
    let mut bytes = text.as_bytes();
    while let [byte, rest @ ..] = bytes {
        hash = (hash ^ *byte as u64).wrapping_mul(PRIME);
        bytes = rest;
    }
    hash
}
