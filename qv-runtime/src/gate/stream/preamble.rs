//! Passes what comes before the value: white space, reasoning blocks, a fence, prose.

use qv_core::json::BYTE_ORDER_MARK;

use crate::gate::landmarks::{TAG_BYTES, closing_tag, reasoning_tag};
use crate::schema::graph::Types;

/// No closing tag is longer.
const CLOSING_TAG_BYTES: usize = 16;

#[derive(Default)]
pub struct Preamble {
    /// The name of the reasoning block that is open.
    reasoning: Option<&'static str>,
    /// Whether the rest of this line is prose, or a fence's.
    in_line: bool,
    /// After prose, a value may be a draft in reasoning whose opening tag was never sent.
    pub has_prose: bool,
}

impl Preamble {
    /// Moves `at` on, and returns whether the value starts there. `root` is `None` without unwrapping.
    pub fn advance(&mut self, text: &[u8], at: &mut usize, root: Option<Types>) -> bool {
        while let Some(&byte) = text.get(*at) {
            let rest = &text[*at..];
            if let Some(name) = self.reasoning {
                let Some(end) = closing_tag(rest, |closed| closed == name) else {
                    *at += rest.len().saturating_sub(CLOSING_TAG_BYTES);
                    return false;
                };
                (*at, self.reasoning) = (*at + end, None);
                continue;
            }
            let mark = BYTE_ORDER_MARK.as_bytes();
            let may_become = |whole: &[u8]| rest.len() < whole.len() && whole.starts_with(rest);
            let opens = |root: Types| {
                (byte == b'{' && root.has(Types::OBJECT))
                    || (byte == b'[' && root.has(Types::ARRAY))
            };
            *at += match (byte, root) {
                (b' ' | b'\t' | b'\r' | b'\n', _) => {
                    self.in_line &= byte != b'\n';
                    1
                }
                _ if *at == 0 && may_become(mark) => return false,
                _ if *at == 0 && rest.starts_with(mark) => mark.len(),
                (_, None) => return true,
                (_, Some(root)) if opens(root) && !self.in_line => return true,
                // It may be the answer, with tags inside it, or prose that opens with a quotation.
                (b'"', Some(root)) if root.has(Types::STRING) && !self.in_line => {
                    self.has_prose = true;
                    return true;
                }
                (b'<', _) if let Some((length, name, closes)) = reasoning_tag(rest) => {
                    (self.reasoning, self.in_line) = ((!closes).then_some(name), false);
                    self.has_prose &= !closes;
                    length
                }
                (b'<', _) if rest.len() < TAG_BYTES && !rest.contains(&b'>') => return false,
                (b'`', _) if may_become(b"```") => return false,
                (b'`', _) if rest.starts_with(b"```") => {
                    self.in_line = true;
                    3
                }
                _ => {
                    self.has_prose |= !self.in_line;
                    self.in_line = true;
                    1
                }
            };
        }
        false
    }
}
