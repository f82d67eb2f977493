//! Quotes and shortens users' text, so that it stays text in a message, a prompt or a terminal.

use std::borrow::Cow;
use std::fmt::{self, Write};

/// Marks the place where text was cut.
const ELLIPSIS: char = '…';

/// Characters that could move a cursor, end a line or reorder what is shown around them.
pub fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

fn write_escaped(out: &mut impl Write, text: &str, in_quotes: bool) -> fmt::Result {
    let mut rest = text;
    let needs_escape = |c| is_unprintable(c) || (in_quotes && matches!(c, '"' | '\\'));
    while let Some((at, c)) = rest.char_indices().find(|&(_, c)| needs_escape(c)) {
        out.write_str(&rest[..at])?;
        match c {
            '"' | '\\' => write!(out, "\\{c}"),
            '\n' => out.write_str("\\n"),
            '\r' => out.write_str("\\r"),
            '\t' => out.write_str("\\t"),
            _ => write!(out, "\\u{:04x}", u32::from(c)),
        }?;
        rest = &rest[at + c.len_utf8()..];
    }
    out.write_str(rest)
}

/// Displays text as a JSON string.
pub struct Quoted<'a>(pub &'a str);

impl fmt::Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        write_escaped(f, self.0, true)?;
        f.write_char('"')
    }
}

/// Displays text on one line, with unprintable characters escaped.
pub struct Printable<'a>(pub &'a str);

impl fmt::Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_escaped(f, self.0, false)
    }
}

/// At most `bytes` of `text`, cut on a character boundary and marked if so.
pub fn cut(text: &str, bytes: usize) -> Cow<'_, str> {
    if text.len() <= bytes {
        return Cow::Borrowed(text);
    }
    Cow::Owned(format!("{}{ELLIPSIS}", &text[..text.floor_char_boundary(bytes)]))
}

/// The start of a value's spelling. Formatting stops there, however large the value is.
pub fn excerpt(value: impl fmt::Display) -> String {
    const BYTES: usize = 120;

    struct Bounded(String);

    impl Write for Bounded {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            let fits = text.floor_char_boundary(BYTES - self.0.len());
            self.0.push_str(&text[..fits]);
            if fits == text.len() { Ok(()) } else { Err(fmt::Error) }
        }
    }

    let mut out = Bounded(String::with_capacity(24));
    if write!(out, "{value}").is_err() {
        out.0.push(ELLIPSIS);
    }
    out.0
}

/// Whether a key can follow a dot, in a path or in a rule.
#[inline]
pub fn is_identifier(key: &str) -> bool {
    key.starts_with(|c: char| !c.is_ascii_digit())
        && key.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_')
}
