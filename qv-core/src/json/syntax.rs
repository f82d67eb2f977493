//! Explains why text is not JSON. The reader records only a cause and an offset.

use crate::violation::{Violation, message};

pub const BYTE_ORDER_MARK: &str = "\u{FEFF}";

/// What the reader found wrong.
#[derive(Clone, Copy, PartialEq)]
pub enum Cause {
    Value,
    Key,
    Colon,
    AfterMember,
    AfterElement,
    AfterDocument,
    Number,
    Escape,
    Surrogate,
    ControlCharacter,
}

/// The line and column of the byte after `before`, counted from one, the column in characters.
fn position(before: &str) -> String {
    let before = before.trim_start_matches(BYTE_ORDER_MARK);
    let line = before.rsplit('\n').next().unwrap_or_default();
    format!("line {}, column {}", before.matches('\n').count() + 1, line.chars().count() + 1)
}

pub fn explain(text: &str, offset: usize, cause: Cause) -> Violation {
    let (before, rest) = text.split_at(text.floor_char_boundary(offset));
    let at_start = before.trim_start_matches(BYTE_ORDER_MARK).trim_ascii().is_empty();
    let hint = if has_curly_closing_quote(before) {
        "; a curly quote (”) does not close a string, so write plain double quotes"
    } else {
        ""
    };
    let violation = match (rest.is_empty(), at_start) {
        (true, true) => message::syntax("the input is empty".to_owned()),
        (true, false) => message::truncated(format!(
            "the input ends inside a value, at {}{hint}",
            position(before)
        )),
        _ if is_utf16(text.as_bytes()) => message::syntax(UTF16.to_owned()),
        _ => message::syntax(format!(
            "{}, at {}{hint}",
            describe(before, rest, at_start, cause),
            position(before)
        )),
    };
    violation.at_offset(before.len())
}

/// Whether shortly before a fault, a curly quote stands where a string would have ended.
fn has_curly_closing_quote(before: &str) -> bool {
    let recent = &before[before.floor_char_boundary(before.len().saturating_sub(120))..];
    recent
        .split(['”', '“'])
        .skip(1)
        .any(|after| after.trim_ascii_start().starts_with([',', ':', '}', ']']))
}

fn describe(before: &str, rest: &str, at_start: bool, cause: Cause) -> &'static str {
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| rest.starts_with(prefix));
    match cause {
        Cause::Number => "a malformed number",
        Cause::Escape => "an invalid escape in a string",
        Cause::Surrogate => "half of a surrogate pair, which is not a character",
        Cause::ControlCharacter if starts(&["\n", "\r"]) => {
            "a raw line break in a string; write \\n"
        }
        Cause::ControlCharacter => "a raw control character in a string; escape it",
        _ if starts(&["\u{A0}", "\u{202F}"]) => {
            "a no-break space, which is not white space in JSON; write a plain space"
        }
        _ if rest.starts_with(|c: char| {
            !c.is_ascii()
                && (c.is_whitespace()
                    || matches!(c, '\u{200B}'..='\u{200D}' | '\u{2060}' | '\u{FEFF}'))
        }) =>
        {
            "an invisible character that is not white space in JSON; write a plain space"
        }
        Cause::Value | Cause::Key if starts(&["“", "”", "„", "‘", "’"]) => {
            "a curly quote; strings take plain double quotes"
        }
        _ if starts(&["```", "~~~"]) => "a Markdown fence, which is not part of JSON",
        _ if starts(&["//", "/*"]) => "a comment, which JSON does not have",
        Cause::AfterDocument => "text after the value",
        Cause::Value | Cause::Key
            if starts(&["]", "}"]) && before.trim_ascii_end().ends_with(',') =>
        {
            "a trailing comma"
        }
        Cause::Value | Cause::Key if starts(&["'"]) => {
            "a string that is not in plain double quotes"
        }
        Cause::Value if starts(&["True", "False", "None"]) => {
            "a Python literal; write true, false or null"
        }
        Cause::Value if starts(&["NaN", "Infinity"]) => "NaN or Infinity, which JSON does not have",
        Cause::Value if at_start => "text where the value should start",
        Cause::Value => "expected a value",
        Cause::Key => "expected a key in double quotes",
        Cause::Colon => "expected `:` after the key",
        Cause::AfterMember => "expected `,` or `}`",
        Cause::AfterElement => "expected `,` or `]`",
    }
}

const UTF16: &str = "the input is UTF-16, and JSON must be UTF-8";

fn is_utf16(bytes: &[u8]) -> bool {
    matches!(
        bytes,
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [1..=127, 0, _, 0, ..] | [0, 1..=127, 0, _, ..]
    )
}

/// Explains input that stops being UTF-8 after `valid`.
pub fn not_utf8(input: &[u8], valid: &str) -> Violation {
    let text = if is_utf16(input) {
        UTF16.to_owned()
    } else {
        format!(
            "invalid UTF-8, at {}; text in a legacy code page must be saved as UTF-8",
            position(valid)
        )
    };
    message::syntax(text).at_offset(valid.len())
}
