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

/// Formats the line and column of the byte after `before`. Both count from one, and the column is
/// in characters.
fn position(before: &str) -> String {
    let before = before.trim_start_matches(BYTE_ORDER_MARK);
    let line = before.rsplit('\n').next().unwrap_or_default();
    format!("line {}, column {}", before.matches('\n').count() + 1, line.chars().count() + 1)
}

/// Builds the violation for a syntax error at `offset`. An error at the very end of the text is a
/// truncation, unless the text is empty.
pub fn explain(text: &str, offset: usize, cause: Cause) -> Violation {
    let (before, rest) = text.split_at(text.floor_char_boundary(offset));
    let at_start = before.trim_start_matches(BYTE_ORDER_MARK).trim_ascii().is_empty();
    let hint = if has_curly_closing_quote(before) {
        "; a curly quote (”) does not close a string, so write plain double quotes"
    } else {
        ""
    };
    let violation = if rest.is_empty() && at_start {
        message::syntax("the input is empty".to_owned())
    } else if rest.is_empty() {
        message::truncated(format!("the input ends inside a value, at {}{hint}", position(before)))
    } else if is_utf16(text.as_bytes()) {
        message::syntax(UTF16_MESSAGE.to_owned())
    } else {
        let problem = describe(before, rest, at_start, cause);
        message::syntax(format!("{problem}, at {}{hint}", position(before)))
    };
    violation.at_offset(before.len())
}

/// Whether the text shortly before an error has a curly quote where a string would have ended, as
/// in `{"a": "b”, "c": 1}`.
fn has_curly_closing_quote(before: &str) -> bool {
    const WINDOW_BYTES: usize = 120;
    let recent = &before[before.floor_char_boundary(before.len().saturating_sub(WINDOW_BYTES))..];
    recent
        .split(['”', '“'])
        .skip(1)
        .any(|after| after.trim_ascii_start().starts_with([',', ':', '}', ']']))
}

/// Describes the error between `before` and `rest`. `at_start` is true if no token precedes it.
fn describe(before: &str, rest: &str, at_start: bool, cause: Cause) -> &'static str {
    // Inside a number or a string, the cause is specific enough. Between tokens, naming a common
    // mistake helps more than saying what was expected.
    let expected = match cause {
        Cause::Number => return "a malformed number",
        Cause::Escape => return "an invalid escape in a string",
        Cause::Surrogate => return "half of a surrogate pair, which is not a character",
        Cause::ControlCharacter if rest.starts_with(['\n', '\r']) => {
            return "a raw line break in a string; write \\n";
        }
        Cause::ControlCharacter => return "a raw control character in a string; escape it",
        Cause::AfterDocument => "text after the value",
        Cause::Value if at_start => "text where the value should start",
        Cause::Value => "expected a value",
        Cause::Key => "expected a key in double quotes",
        Cause::Colon => "expected `:` after the key",
        Cause::AfterMember => "expected `,` or `}`",
        Cause::AfterElement => "expected `,` or `]`",
    };
    common_mistake(before, rest, cause).unwrap_or(expected)
}

const FENCES: &[&str] = &["```", "~~~"];
const COMMENTS: &[&str] = &["//", "/*"];
const PYTHON_LITERALS: &[&str] = &["True", "False", "None"];
const NOT_FINITE: &[&str] = &["NaN", "Infinity"];

/// Whether more text after `rest`, which starts at a syntax error, may change the error's message.
pub fn message_needs_more_text(rest: &[u8]) -> bool {
    // The character that breaks an escape may come as late as at the end of a surrogate pair.
    let longest_escape = r"\ud83d\ude00".len();
    let is_inside_a_character = str::from_utf8(rest)
        .is_err_and(|error| error.valid_up_to() < longest_escape && error.error_len().is_none());
    let mut mistakes = [FENCES, COMMENTS, PYTHON_LITERALS, NOT_FINITE].into_iter().flatten();
    is_inside_a_character
        || mistakes.any(|whole| whole.len() > rest.len() && whole.as_bytes().starts_with(rest))
}

/// Describes the start of `rest`, if it is a common mistake such as a comment or a trailing comma.
fn common_mistake(before: &str, rest: &str, cause: Cause) -> Option<&'static str> {
    let starts = |prefixes: &[&str]| prefixes.iter().any(|prefix| rest.starts_with(prefix));
    let expects_value = cause == Cause::Value;
    let expects_item = expects_value || cause == Cause::Key;
    if starts(&["\u{A0}", "\u{202F}"]) {
        Some("a no-break space, which is not white space in JSON; write a plain space")
    } else if rest.starts_with(is_invisible) {
        Some("an invisible character that is not white space in JSON; write a plain space")
    } else if expects_item && starts(&["“", "”", "„", "‘", "’"]) {
        Some("a curly quote; strings take plain double quotes")
    } else if starts(FENCES) {
        Some("a Markdown fence, which is not part of JSON")
    } else if starts(COMMENTS) {
        Some("a comment, which JSON does not have")
    } else if expects_item && starts(&["]", "}"]) && before.trim_ascii_end().ends_with(',') {
        Some("a trailing comma")
    } else if expects_item && starts(&["'"]) {
        Some("a string that is not in plain double quotes")
    } else if expects_value && starts(PYTHON_LITERALS) {
        Some("a Python literal; write true, false or null")
    } else if expects_value && starts(NOT_FINITE) {
        Some("NaN or Infinity, which JSON does not have")
    } else {
        None
    }
}

/// Whether `c` is a non-ASCII space or a zero-width character.
fn is_invisible(c: char) -> bool {
    let is_zero_width = matches!(c, '\u{200B}'..='\u{200D}' | '\u{2060}' | '\u{FEFF}');
    !c.is_ascii() && (c.is_whitespace() || is_zero_width)
}

const UTF16_MESSAGE: &str = "the input is UTF-16, and JSON must be UTF-8";

/// Whether the input starts with a UTF-16 byte order mark, or with the alternating zero bytes that
/// ASCII text has in UTF-16.
fn is_utf16(bytes: &[u8]) -> bool {
    matches!(
        bytes,
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [1..=127, 0, _, 0, ..] | [0, 1..=127, 0, _, ..]
    )
}

/// Explains input that stops being UTF-8 after `valid`.
pub fn not_utf8(input: &[u8], valid: &str) -> Violation {
    let text = if is_utf16(input) {
        UTF16_MESSAGE.to_owned()
    } else {
        format!(
            "invalid UTF-8, at {}; text in a legacy code page must be saved as UTF-8",
            position(valid)
        )
    };
    message::syntax(text).at_offset(valid.len())
}
