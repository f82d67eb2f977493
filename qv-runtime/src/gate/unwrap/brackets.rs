//! Finds where a bracketed region begins and ends, in a reply that is not JSON.

use crate::gate::prose::markup::{ends_reasoning, prefix_length};
use crate::gate::repair::syntax::is_word_char;

/// The quotes that models put around keys.
pub const QUOTES: [char; 6] = ['"', '\'', '“', '”', '‘', '’'];

/// Distinguishes `{"a": …` and `[1, …` from the brackets of prose, such as `{tax}` and
/// `[see below]`. `text` starts with `{` or `[`.
pub fn opens_like_json(text: &str) -> bool {
    let is_object = text.starts_with('{');
    let inside = text[1..].trim_start();
    if !is_object && is_interval(inside) {
        return false;
    }
    if inside.is_empty() || starts_with_string_or_comment(inside) {
        return true;
    }
    if is_object { starts_like_members(inside) } else { starts_like_items(inside) }
}

/// Recognises `"a"`, the escaped form `\"a\"`, `// note` and `/* note */`.
fn starts_with_string_or_comment(inside: &str) -> bool {
    inside.trim_start_matches('\\').starts_with(QUOTES)
        || inside.starts_with("//")
        || inside.starts_with("/*")
}

/// Recognises what follows the brace in `{}`, in `{qty: 1}`, and in a reply that ends with `{qty`.
fn starts_like_members(inside: &str) -> bool {
    let (word, after) = split_first_word(inside);
    let is_bare_key =
        !word.is_empty() && matches!(after.trim_ascii_start().bytes().next(), None | Some(b':'));
    inside.starts_with('}') || is_bare_key
}

/// Recognises what follows the bracket in `[]`, `[-1]`, `[{…}]`, `[true]` and `[NaN]`, and in a
/// reply that ends with `[tr`.
fn starts_like_items(inside: &str) -> bool {
    const LITERALS: [&str; 6] = ["true", "false", "null", "True", "False", "None"];
    let (word, after) = split_first_word(inside);
    let is_number = starts_like_number(inside) || inside == "-";
    let is_literal = LITERALS.contains(&word) || matches!(word, "NaN" | "Infinity" | "undefined");
    let is_cut_literal =
        after.is_empty() && LITERALS.iter().any(|literal| literal.starts_with(word));
    is_number || is_literal || is_cut_literal || inside.starts_with(['[', ']', '{'])
}

/// Whether `text` starts with a digit, after any minus signs.
pub fn starts_like_number(text: &str) -> bool {
    text.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit())
}

fn split_first_word(text: &str) -> (&str, &str) {
    let end = text.find(|c| !is_word_char(c)).unwrap_or(text.len());
    text.split_at(end)
}

/// Recognises what follows the first bracket of a half-open interval: `[0, 1)` or `[0, 1[`.
fn is_interval(inside: &str) -> bool {
    const MAX_BYTES: usize = 64;
    let window = &inside.as_bytes()[..inside.len().min(MAX_BYTES)];
    let length = prefix_length(window, |byte| !b"[]{}()\"\n".contains(byte));
    if !matches!(inside.as_bytes().get(length), Some(b')' | b'[')) {
        return false;
    }
    let bounds = &inside[..length];
    let mut count = 0;
    for part in bounds.as_bytes().trim_ascii_end().split(|byte| b",;".contains(byte)) {
        if !part.is_empty() {
            count += 1;
        }
    }
    // In `[0, 1, [2]]` the second bracket opens an item.
    count == 2 && !bounds.trim_end().ends_with(',')
}

/// Returns the length of the bracketed region at the start of `text`, whether or not it is JSON.
///
/// Brackets in strings and comments do not count. A region that is never closed runs to the end
/// of the reply or of the reasoning.
pub fn extent(text: &[u8]) -> usize {
    let mut at = 0;
    let mut depth = 0usize;
    // The first byte of the last token, not counting white space, slashes and comments.
    let mut previous = b' ';
    while let Some(&byte) = text.get(at) {
        // An apostrophe inside a word opens no string, and the `://` of a URL opens no comment.
        let starts_token = b"{[,:".contains(&previous);
        at = match (byte, text.get(at + 1)) {
            (b'"', _) => string_end(text, at),
            (b'\'', _) if starts_token => string_end(text, at),
            (b'/', Some(b'/')) if text[at - 1] != b':' => offset_after(text, at, b"\n"),
            (b'/', Some(b'*')) => offset_after(text, at + 2, b"*/"),
            _ => {
                if at > 0 && ends_reasoning(text, at) {
                    return at;
                }
                match byte {
                    b'{' | b'[' => depth += 1,
                    b'}' | b']' if depth == 1 => return at + 1,
                    b'}' | b']' => depth -= 1,
                    _ => {}
                }
                at + 1
            }
        };
        if !byte.is_ascii_whitespace() && byte != b'/' {
            previous = byte;
        }
    }
    text.len()
}

/// Returns the offset after the first `terminator` from `start` on, or else the end of `text`.
fn offset_after(text: &[u8], start: usize, terminator: &[u8]) -> usize {
    match text[start..].windows(terminator.len()).position(|window| window == terminator) {
        Some(found) => start + found + terminator.len(),
        None => text.len(),
    }
}

/// Returns the offset after the string whose opening quote is at `start`.
pub fn string_end(text: &[u8], start: usize) -> usize {
    let quote = text[start];
    let mut at = start + 1;
    while at < text.len() && text[at] != quote {
        at += if text[at] == b'\\' { 2 } else { 1 };
    }
    text.len().min(at + 1)
}
