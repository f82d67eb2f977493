//! Where a bracketed region begins and ends, in a reply that is not JSON.

use crate::gate::prose::markup::ends_reasoning;
use crate::gate::repair::syntax::is_word;

/// What models put around keys.
pub const QUOTES: [char; 6] = ['"', '\'', '“', '”', '‘', '’'];

/// Tells `{"a": …` and `[1, …` from the brackets of prose, such as `{tax}` and `[see below]`.
pub fn opens_like_json(text: &str) -> bool {
    let inside = text[1..].trim_start();
    if is_stray(text, inside) {
        return false;
    }
    let (word, after) = inside.split_at(inside.find(|c| !is_word(c)).unwrap_or(inside.len()));
    let is_common = inside.is_empty()
        || inside.trim_start_matches('\\').starts_with(QUOTES)
        || inside.starts_with("//")
        || inside.starts_with("/*");
    is_common
        || if text.starts_with('{') {
            inside.starts_with('}')
                || (!word.is_empty()
                    && matches!(after.trim_ascii_start().bytes().next(), None | Some(b':')))
        } else {
            let is_number =
                inside.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit())
                    || inside == "-";
            let is_literal = |literal: &&str| {
                *literal == word || (after.is_empty() && literal.starts_with(word))
            };
            is_number
                || inside.starts_with(['[', ']', '{'])
                || ["true", "false", "null", "True", "False", "None"].iter().any(is_literal)
                || matches!(word, "NaN" | "Infinity" | "undefined")
        }
}

/// Whether the bracket that starts `text` is that of an interval, as in `[0, 1)` and `[0, 1[`.
fn is_stray(text: &str, inside: &str) -> bool {
    let ends = inside.bytes().take(64).take_while(|&byte| !b"[]{}()\"\n".contains(&byte)).count();
    let has_two_ends = inside.as_bytes()[..ends]
        .trim_ascii_end()
        .split(|byte| b",;".contains(byte))
        .filter(|end| !end.is_empty())
        .count()
        == 2;
    text.starts_with('[')
        && has_two_ends
        && matches!(inside.as_bytes().get(ends), Some(b')' | b'['))
        && !inside[..ends].trim_end().ends_with(',')
}

/// The length of the bracketed region at the start of `text`, JSON or not. If it is never closed,
/// it runs to the end of the reply or of the reasoning.
pub fn extent(text: &[u8]) -> usize {
    let (mut at, mut depth, mut previous) = (0, 0usize, b' ');
    let past = |from: usize, end: &[u8]| {
        text[from..]
            .windows(end.len())
            .position(|window| window == end)
            .map_or(text.len(), |found| from + found + end.len())
    };
    while let Some(&byte) = text.get(at) {
        // An apostrophe, or the slashes of a URL, open nothing in the middle of a word.
        let starts_token = b"{[,:".contains(&previous);
        at = match (byte, text.get(at + 1)) {
            (b'"', _) => string_end(text, at),
            (b'\'', _) if starts_token => string_end(text, at),
            (b'/', Some(b'/')) if text[at - 1] != b':' => past(at, b"\n"),
            (b'/', Some(b'*')) => past(at + 2, b"*/"),
            _ if at > 0 && ends_reasoning(text, at) => return at,
            (b'}' | b']', _) if depth == 1 => return at + 1,
            _ => {
                depth = depth + usize::from(matches!(byte, b'{' | b'['))
                    - usize::from(matches!(byte, b'}' | b']'));
                at + 1
            }
        };
        previous = if byte.is_ascii_whitespace() || byte == b'/' { previous } else { byte };
    }
    text.len()
}

/// Where the string whose opening quote is at `start` ends.
pub fn string_end(text: &[u8], start: usize) -> usize {
    let mut at = start + 1;
    while at < text.len() && text[at] != text[start] {
        at += 1 + usize::from(text[at] == b'\\');
    }
    text.len().min(at + 1)
}
