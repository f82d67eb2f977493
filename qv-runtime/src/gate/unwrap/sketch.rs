//! Extracts what is still readable from a value that is not JSON, such as a template or a broken
//! answer.
//!
//! From `{qty: 2, "tags": ["a", ...], "unit": <name>}` it extracts `2` under the key `qty`, and
//! the item `a` under the key `tags`.

use foldhash::HashSet;

use super::brackets::{QUOTES, starts_like_number, string_end};
use crate::gate::repair::syntax::is_word_char;
use crate::schema::graph::Types;

/// How much is read on each side of a colon. The limit keeps the work linear.
const WINDOW_BYTES: usize = 128;

const LITERALS: [&str; 5] = ["true", "false", "null", "True", "False"];

/// Whether `source` has a placeholder outside its strings, such as `N`, `<name>`, `?` or `...`.
pub fn has_a_placeholder(source: &str) -> bool {
    let bytes = source.as_bytes();
    let mut at = 0;
    while let Some(&byte) = bytes.get(at) {
        if starts_with_choice_or_ellipsis(&bytes[at..]) {
            return true;
        }
        at = if byte == b'"' { string_end(bytes, at) } else { at + 1 };
        let precedes_value = matches!(byte, b':' | b'[');
        if precedes_value && starts_with_placeholder(source[at..].trim_ascii_start()) {
            return true;
        }
    }
    false
}

/// Recognises the bar in `"red" | "green"`, and the dots in `[1, ...]`.
fn starts_with_choice_or_ellipsis(text: &[u8]) -> bool {
    text.starts_with(b"|") || text.starts_with(b"...") || text.starts_with("…".as_bytes())
}

/// Recognises `N`, `<name>`, `?`, `$total`, `___` and `{{total}}` in the place of a value.
fn starts_with_placeholder(text: &str) -> bool {
    let is_name = text.starts_with(char::is_alphabetic) && leading_scalar(text).is_none();
    is_name || text.starts_with(['<', '?', '$', '_']) || text.starts_with("{{")
}

/// A number, a string or a literal under a key.
#[derive(PartialEq, Eq, Hash)]
pub struct ScalarMember<'s> {
    pub key: &'s str,
    pub value: &'s str,
    /// Whether the value is an item of a list under the key.
    pub is_item: bool,
}

/// Collects each scalar that is under a key, at any depth.
pub fn scalar_members(source: &str) -> HashSet<ScalarMember<'_>> {
    let mut members = HashSet::default();
    for (colon, _) in source.match_indices(':') {
        let before = &source[source.ceil_char_boundary(colon.saturating_sub(WINDOW_BYTES))..colon];
        let key = last_key(before.trim_ascii_end());
        let after = source[colon + 1..].trim_ascii_start();
        if after.starts_with('[') {
            for value in scalar_items(after) {
                members.insert(ScalarMember { key, value, is_item: true });
            }
        } else if let Some(value) =
            leading_scalar(&after[..after.floor_char_boundary(WINDOW_BYTES)])
        {
            members.insert(ScalarMember { key, value, is_item: false });
        }
    }
    members
}

/// Returns the scalars of the list that `text` starts with, up to its first nested value. No two
/// lists are read over the same text, so this needs no window.
fn scalar_items(text: &str) -> impl Iterator<Item = &str> {
    let inside = text.strip_prefix('[').unwrap_or_default();
    let items = inside.split([']', '[', '{']).next().unwrap_or_default();
    items.split(',').filter_map(|item| leading_scalar(item.trim_ascii_start()))
}

/// Returns the items of a list of strings and numbers whose commas may be missing, or that has an
/// ellipsis: `[1 2]` or `["a", ...]`. Returns `None` for anything else, such as `[see 1-3]`.
pub fn flat_list_items(source: &str) -> Option<Vec<(&str, Types)>> {
    let mut rest = source.strip_prefix('[')?;
    let mut items = Vec::new();
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || ",.…".contains(c));
        if rest.starts_with(']') {
            return Some(items);
        }
        if let Some((text, after)) = split_string(rest) {
            items.push((text, Types::STRING));
            rest = after;
        } else {
            let (number, after) = split_number_or_literal(rest)?;
            number.parse::<f64>().ok()?;
            // Both numeric types include this one, so a fraction also counts in a list of integers.
            items.push((number, Types::INTEGER));
            rest = after;
        }
    }
}

/// Returns the key at the end of `text`, without its quotes.
fn last_key(text: &str) -> &str {
    let key = match text.strip_suffix(QUOTES) {
        Some(quoted) => quoted.rsplit(QUOTES).next(),
        None => text.rsplit(|c| !is_word_char(c)).next(),
    };
    key.unwrap_or_default()
}

/// Returns the scalar at the start of `text`, without its quotes. The placeholders `"..."` and
/// `"<name>"` do not count, and neither does the first of several choices, as in `1 | 2`.
fn leading_scalar(text: &str) -> Option<&str> {
    let (value, rest) = split_string(text).or_else(|| split_number_or_literal(text))?;
    let is_placeholder =
        matches!(value, "..." | "…") || (value.starts_with('<') && value.ends_with('>'));
    let is_choice = rest.trim_ascii_start().starts_with('|');
    if is_placeholder || is_choice { None } else { Some(value) }
}

/// Splits a text that starts with a quote into the content of that string and what follows it.
fn split_string(text: &str) -> Option<(&str, &str)> {
    let inside = text.strip_prefix(QUOTES)?;
    // An apostrophe does not end a string in double quotes.
    let closing: &[char] = if text.starts_with(['"', '“']) { &['"', '”'] } else { &QUOTES };
    Some(inside.split_once(closing).unwrap_or((inside, "")))
}

/// Splits a text that starts like `-1.5`, `$20` or `true` into that scalar and what follows it.
/// A currency sign is dropped.
fn split_number_or_literal(text: &str) -> Option<(&str, &str)> {
    let text = text.strip_prefix(is_currency_sign).unwrap_or(text);
    let end = text.find(|c: char| !is_word_char(c) && !"+-.".contains(c));
    let (word, rest) = text.split_at(end.unwrap_or(text.len()));
    let is_scalar = starts_like_number(word) || LITERALS.contains(&word);
    is_scalar.then_some((word, rest))
}

fn is_currency_sign(c: char) -> bool {
    // The last range is Unicode's block of currency symbols, which has `€` and `₹`.
    matches!(c, '$' | '¢'..='¥' | '\u{20a0}'..='\u{20cf}')
}
