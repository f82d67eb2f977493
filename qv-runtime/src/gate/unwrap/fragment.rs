//! Recognises a value that is part of a larger one whose outer brackets were left out.
//!
//! In the reply `"items": [1, 2], "total": 3`, the list is a member and not the answer.

use std::ops::Range;

use qv_core::Limits;
use qv_core::json::Tape;

use super::brackets::QUOTES;
use crate::gate::repair::syntax::is_word_char;

/// Whether the value in `region` is placed like a member or an item of a larger value.
pub fn is_member_or_item(text: &str, region: &Range<usize>) -> bool {
    let before = text[..region.start].trim_ascii_end();
    let after = text[region.end..].trim_ascii_start();
    ends_with_key(before) || ends_with_item(before) || starts_with_item(after)
}

/// Recognises a quoted key before a value: `"items":`.
fn ends_with_key(before: &str) -> bool {
    before.strip_suffix(':').is_some_and(|key| key.trim_ascii_end().ends_with(QUOTES))
}

/// Recognises an item before a value: `7,` or `null,`, at the start of a line or after a comma.
fn ends_with_item(before: &str) -> bool {
    let Some(through_item) = before.strip_suffix(',') else { return false };
    let earlier = through_item.trim_end_matches(is_scalar_char);
    let item = &through_item[earlier.len()..];
    let previous = earlier.trim_end_matches(' ').bytes().next_back();
    matches!(previous, None | Some(b'\n' | b',')) && is_json(item)
}

/// Recognises an item or a key after a value: `, "total"`, or `, 7` where no words follow.
fn starts_with_item(after: &str) -> bool {
    let Some(next) = after.strip_prefix(',') else { return false };
    let next = next.trim_ascii_start();
    if next.starts_with(QUOTES) {
        return true;
    }
    let later = next.trim_start_matches(is_scalar_char);
    let item = next[..next.len() - later.len()].trim_end_matches('.');
    let following = later.trim_start_matches(' ').bytes().next();
    following.is_none_or(|byte| b",]}\n\r`".contains(&byte)) && is_json(item)
}

/// Whether a character may be part of a number or a literal.
fn is_scalar_char(c: char) -> bool {
    is_word_char(c) || matches!(c, '.' | '-')
}

fn is_json(text: &str) -> bool {
    Tape::parse(text.as_bytes(), &Limits::default()).is_ok()
}
