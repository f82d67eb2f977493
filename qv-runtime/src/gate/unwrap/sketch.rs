//! Reads what can still be read of a value that is not JSON, such as a template or a broken answer.

use foldhash::HashSet;

use super::brackets::{QUOTES, string_end};
use crate::gate::repair::syntax::is_word;

/// Only this much of a key or a value is read, so that the work stays linear.
const WINDOW_BYTES: usize = 128;

/// What a model may write before a number.
const CURRENCIES: [char; 4] = ['$', '€', '£', '¥'];

const LITERALS: [&str; 5] = ["true", "false", "null", "True", "False"];

/// Whether something outside its strings stands for a value, such as `N`, `<name>`, `?` or `...`.
pub fn has_a_placeholder(source: &str) -> bool {
    let bytes = source.as_bytes();
    let mut at = 0;
    while let Some(&byte) = bytes.get(at) {
        if byte == b'|'
            || bytes[at..].starts_with(b"...")
            || bytes[at..].starts_with("…".as_bytes())
        {
            return true;
        }
        at = if byte == b'"' { string_end(bytes, at) } else { at + 1 };
        if byte != b':' && byte != b'[' {
            continue;
        }
        let next = source[at..].trim_ascii_start();
        let is_a_name = next.starts_with(char::is_alphabetic) && literal(next).is_none();
        if is_a_name || next.starts_with(['<', '?', '$', '_']) || next.starts_with("{{") {
            return true;
        }
    }
    false
}

/// A number, a string or a literal under a key.
#[derive(PartialEq, Eq, Hash)]
pub struct ScalarMember<'s> {
    pub key: &'s str,
    pub value: &'s str,
    /// Whether the value is an item of a list under the key.
    pub is_item: bool,
}

/// Each scalar that stands under a key, at any depth.
pub fn scalar_members(source: &str) -> HashSet<ScalarMember<'_>> {
    let mut members = HashSet::default();
    for (colon, _) in source.match_indices(':') {
        let before = &source[source.ceil_char_boundary(colon.saturating_sub(WINDOW_BYTES))..colon];
        let after = &source[colon + 1..source.floor_char_boundary(colon + WINDOW_BYTES)];
        let key = last_key(before.trim_ascii_end());
        let after = after.trim_ascii_start();
        if let Some(list) = after.strip_prefix('[') {
            let items = list.split([']', '[', '{']).next().unwrap_or_default();
            for value in items.split(',').filter_map(|item| literal(item.trim_ascii_start())) {
                members.insert(ScalarMember { key, value, is_item: true });
            }
        } else if let Some(value) = literal(after) {
            members.insert(ScalarMember { key, value, is_item: false });
        }
    }
    members
}

/// The key at the end of `text`, without its quotes.
fn last_key(text: &str) -> &str {
    let key = match text.strip_suffix(QUOTES) {
        Some(quoted) => quoted.rsplit(QUOTES).next(),
        None => text.rsplit(|c| !is_word(c)).next(),
    };
    key.unwrap_or_default()
}

/// The scalar at the start of `text`, without its quotes. `"..."`, `"<name>"` and the first of several
/// choices are none.
fn literal(text: &str) -> Option<&str> {
    let (value, rest) = match text.strip_prefix(QUOTES) {
        Some(inside) => {
            // An apostrophe does not end a string in double quotes.
            let ends: &[char] =
                if text.starts_with(['"', '“']) { &['"', '”'] } else { &QUOTES };
            inside.split_once(ends).unwrap_or((inside, ""))
        }
        None => {
            let text = text.strip_prefix(CURRENCIES).unwrap_or(text);
            let end = text.find(|c: char| !is_word(c) && !"+-.".contains(c));
            let (word, rest) = text.split_at(end.unwrap_or(text.len()));
            let is_a_number =
                word.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit());
            if !is_a_number && !LITERALS.contains(&word) {
                return None;
            }
            (word, rest)
        }
    };
    let is_a_placeholder =
        matches!(value, "..." | "…") || (value.starts_with('<') && value.ends_with('>'));
    let is_a_choice = rest.trim_ascii_start().starts_with('|');
    (!is_a_placeholder && !is_a_choice).then_some(value)
}
