//! Finds the text that a violation is about.

use std::ops::Range;

use super::reader::Reader;
use crate::limits::Limits;
use crate::violation::{IssueType, KeywordName, Violation, parse_pointer};

impl Violation {
    /// Returns the range of bytes in `json` that this violation is about, for underlining them.
    ///
    /// Usually that is the offending value. For a missing key it is the enclosing object, and for a
    /// forbidden or repeated key it is the key. For a syntax error it is the character at which
    /// reading stopped.
    pub fn span(&self, json: &str) -> Range<usize> {
        if let Some(offset) = self.offset() {
            return json.floor_char_boundary(offset)..json.ceil_char_boundary(offset + 1);
        }
        let mut reader = Reader::over(json, &Limits::DEFAULT);
        let steps = parse_pointer(&self.pointer).unwrap_or_default();
        let is_about_key = matches!(
            self.keyword_name(),
            Some(
                KeywordName::AdditionalProperties
                    | KeywordName::DuplicateKey
                    | KeywordName::PropertyNames
            )
        );
        for (index, step) in steps.iter().enumerate() {
            let is_last = index + 1 == steps.len();
            // A repeated key is reported at its second occurrence, if there is one.
            let mut child = None;
            if is_last && self.issue_type == IssueType::DuplicateKey {
                child = reader.look_ahead(|reader| find_child(reader, step, 1));
            }
            if child.is_none() {
                child = reader.look_ahead(|reader| find_child(reader, step, 0));
            }
            match child {
                Some(child) if is_last && is_about_key => reader.seek(child.key_at),
                Some(child) => reader.seek(child.value_at),
                None => break,
            }
        }
        reader.peek();
        let start = reader.offset();
        reader.skip_without_key_check();
        start..reader.offset()
    }
}

/// Where a child of an array or object starts. For an array element the offsets are equal.
struct ChildOffsets {
    key_at: usize,
    value_at: usize,
}

/// Finds the child that `step` of a JSON Pointer names, in the container at the cursor. The first
/// `to_skip` matches are ignored.
fn find_child(reader: &mut Reader<'_>, step: &str, mut to_skip: usize) -> Option<ChildOffsets> {
    let is_array = match reader.peek() {
        b'[' => true,
        b'{' => false,
        _ => return None,
    };
    let wanted_index = step.parse().ok();
    reader.open()?;
    let mut index = 0;
    loop {
        let first = index == 0;
        let has_next =
            if is_array { reader.next_element(first) } else { reader.next_member(first) };
        if !has_next {
            return None;
        }
        let key_at = reader.offset();
        let is_wanted = if is_array { wanted_index == Some(index) } else { reader.key()? == step };
        if is_wanted {
            if to_skip == 0 {
                return Some(ChildOffsets { key_at, value_at: reader.offset() });
            }
            to_skip -= 1;
        }
        reader.skip_without_key_check();
        index += 1;
    }
}
