//! What can be told of a reply that is not JSON: where reasoning and bracketed regions begin and end.

use super::lenient::is_word;

/// What models put around keys.
pub const QUOTES: [char; 6] = ['"', '\'', '“', '”', '‘', '’'];

/// No reasoning tag is longer, with its attributes.
pub const TAG_BYTES: usize = 128;

const REASONING_TAGS: [&str; 5] = ["think", "thinking", "thought", "reasoning", "reflection"];

/// The length of the reasoning tag at the start of `text`, its name, and whether it closes a block.
pub fn reasoning_tag(text: &[u8]) -> Option<(usize, &'static str, bool)> {
    let inside = text.strip_prefix(b"<")?;
    let (closes, inside) =
        inside.strip_prefix(b"/").map_or((false, inside), |inside| (true, inside));
    let (name, rest) = inside
        .split_at(inside.iter().take(TAG_BYTES).position(|byte| !byte.is_ascii_alphabetic())?);
    let name =
        REASONING_TAGS.into_iter().find(|known| name.eq_ignore_ascii_case(known.as_bytes()))?;
    let before = text.len() - rest.len();
    let end = rest.iter().take(TAG_BYTES - before).position(|byte| b"<>".contains(byte))?;
    let has_attributes = !closes && rest[0].is_ascii_whitespace() && rest[..end].contains(&b'=');
    (rest[end] == b'>' && (end == 0 || has_attributes)).then_some((before + end + 1, name, closes))
}

/// Where the first closing tag ends that `wanted` takes the name of.
pub fn closing_tag(text: &[u8], wanted: impl Fn(&str) -> bool) -> Option<usize> {
    (0..text.len()).find_map(|at| {
        reasoning_tag(&text[at..])
            .filter(|&(_, name, closes)| closes && wanted(name))
            .map(|(length, ..)| at + length)
    })
}

/// Tells `{"a": …` and `[1, …` from the brackets of prose, such as `{tax}` and `[see below]`.
pub fn opens_like_json(text: &str) -> bool {
    let inside = text[1..].trim_ascii_start();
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
            (b'<', _) if reasoning_tag(&text[at..]).is_some_and(|(.., closes)| closes) => {
                return at;
            }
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

fn string_end(text: &[u8], start: usize) -> usize {
    let mut at = start + 1;
    while at < text.len() && text[at] != text[start] {
        at += 1 + usize::from(text[at] == b'\\');
    }
    text.len().min(at + 1)
}
