//! Finds the text that a violation is about.

use std::ops::Range;

use super::reader::Reader;
use crate::limits::Limits;
use crate::violation::{IssueType, KeywordName, Violation, parse_pointer};

impl Violation {
    /// The bytes of `json` that this violation is about, for underlining them.
    ///
    /// That is the offending value; the enclosing one if a key is missing; the key if it is
    /// forbidden or repeated; and the character at which reading stopped for a fault of syntax.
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
            let earlier = usize::from(is_last && self.issue_type == IssueType::DuplicateKey);
            let mut find = |earlier| reader.look_ahead(|reader| child(reader, step, earlier));
            match find(earlier).or_else(|| find(0)) {
                Some((key, _)) if is_last && is_about_key => reader.seek(key),
                Some((_, value)) => reader.seek(value),
                None => break,
            }
        }
        reader.peek();
        let start = reader.offset();
        reader.skim();
        start..reader.offset()
    }
}

/// Where the key and the value of a child start, after passing `earlier` children of that name.
fn child(reader: &mut Reader<'_>, step: &str, mut earlier: usize) -> Option<(usize, usize)> {
    let opening = Some(reader.peek()).filter(|byte| matches!(byte, b'[' | b'{'))?;
    let wanted = step.parse().ok();
    reader.open()?;
    let mut index = 0;
    while if opening == b'[' {
        reader.next_element(index == 0)
    } else {
        reader.next_member(index == 0)
    } {
        let start = reader.offset();
        if if opening == b'[' { wanted == Some(index) } else { reader.key()? == step } {
            let Some(left) = earlier.checked_sub(1) else { return Some((start, reader.offset())) };
            earlier = left;
        }
        reader.skim();
        index += 1;
    }
    None
}
