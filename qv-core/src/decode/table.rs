//! Recognises the names of fields and variants without reading them as strings.

use crate::json::Reader;

/// One spelling of a field or variant.
pub struct Name {
    pub(super) text: &'static str,
    /// Which field or variant it stands for.
    pub(super) position: usize,
    /// The first 16 bytes of the name in its quotes, and which of those bytes there are.
    head: u128,
    mask: u128,
}

impl Name {
    pub const fn new(text: &'static str, position: usize) -> Name {
        let bytes = text.as_bytes();
        let (mut head, mut mask, mut index) = (0, 0, 0);
        while index < bytes.len() + 2 {
            let is_quote = index == 0 || index > bytes.len();
            let byte = if is_quote { b'"' } else { bytes[index - 1] };
            if !is_quote && (byte == b'"' || byte == b'\\' || byte < b' ') {
                // It is written with an escape, so no bytes match it as they stand.
                return Name { text, position, head: 1, mask: 0 };
            }
            if index < 16 {
                head |= (byte as u128) << (8 * index);
                mask |= 0xFF << (8 * index);
            }
            index += 1;
        }
        Name { text, position, head, mask }
    }

    #[inline]
    fn starts(&self, head: u128, rest: &[u8]) -> bool {
        head & self.mask == self.head && (self.text.len() <= 14 || self.long_name_starts(rest))
    }

    fn long_name_starts(&self, rest: &[u8]) -> bool {
        rest[1..].strip_prefix(self.text.as_bytes()).is_some_and(|after| after.starts_with(b"\""))
    }
}

/// The names of a struct's fields or an enum's variants, in declared order.
pub struct Table(pub &'static [Name]);

impl Table {
    pub const EMPTY: Table = Table(&[]);

    /// The entry whose name is at the cursor in plain quotes. `guess` is tried first.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn recognise(&self, json: &Reader<'_>, guess: usize) -> Option<(usize, &Name)> {
        let rest = json.rest();
        let head =
            rest.first_chunk().map_or_else(|| padded(rest), |head| u128::from_le_bytes(*head));
        match self.0.get(guess) {
            Some(name) if name.starts(head, rest) => Some((guess, name)),
            _ => self.0.iter().enumerate().find(|(_, name)| name.starts(head, rest)),
        }
    }

    pub(super) fn find(&self, text: &str) -> Option<usize> {
        self.0.iter().find(|name| name.text == text).map(|name| name.position)
    }

    pub fn contains(&self, text: &str) -> bool {
        self.find(text).is_some()
    }

    pub(super) fn names(&self) -> impl ExactSizeIterator<Item = &'static str> {
        self.0.iter().map(|name| name.text)
    }
}

#[inline(never)]
fn padded(tail: &[u8]) -> u128 {
    tail.iter().rev().fold(0, |head, &byte| head << 8 | u128::from(byte))
}
