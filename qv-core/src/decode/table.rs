//! Recognises the names of fields and variants without parsing them as strings.
//!
//! The next 16 bytes of the document, the *head*, are loaded into a `u128`, so that one masked
//! comparison tests a name. For the name `id`:
//!
//! ```text
//! document   "id": 7, "name":
//! mask       ^^^^
//! head       "id"
//! ```

use crate::json::Reader;

/// How many bytes of the document one comparison covers.
const HEAD_BYTES: usize = 16;

/// How many bytes the quotes around a name add to it.
const QUOTES: usize = 2;

/// One name of a field or variant. Each alias is a separate `Name`.
pub struct Name {
    pub(super) text: &'static str,
    /// The position of the field or variant in its type.
    pub(super) position: usize,
    /// The first 16 bytes of the name, including its quotes, in little-endian order.
    head: u128,
    /// Selects the bytes of `head` that are in use.
    mask: u128,
}

impl Name {
    pub const fn new(text: &'static str, position: usize) -> Name {
        let bytes = text.as_bytes();
        let mut head = 0;
        let mut mask = 0;
        let mut index = 0;
        while index < bytes.len() + QUOTES {
            let is_quote = index == 0 || index > bytes.len();
            let byte = if is_quote { b'"' } else { bytes[index - 1] };
            if !is_quote && (byte == b'"' || byte == b'\\' || byte < b' ') {
                // JSON writes this name with an escape, so it must never match raw bytes. Nothing
                // masked with 0 equals 1.
                return Name { text, position, head: 1, mask: 0 };
            }
            if index < HEAD_BYTES {
                head |= (byte as u128) << (8 * index);
                mask |= 0xFF << (8 * index);
            }
            index += 1;
        }
        Name { text, position, head, mask }
    }

    /// The length of the name in the document, including its quotes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn quoted_len(&self) -> usize {
        self.text.len() + QUOTES
    }

    /// Whether `rest` starts with this name in quotes. `head` holds the first bytes of `rest`.
    #[inline]
    fn matches(&self, head: u128, rest: &[u8]) -> bool {
        head & self.mask == self.head
            && (self.text.len() <= HEAD_BYTES - QUOTES || self.matches_in_full(rest))
    }

    /// Compares a name that is too long for the head. The opening quote has already matched.
    fn matches_in_full(&self, rest: &[u8]) -> bool {
        rest[1..].strip_prefix(self.text.as_bytes()).is_some_and(|after| after.starts_with(b"\""))
    }
}

/// The names of a struct's fields or an enum's variants, in declared order.
pub struct Table(pub &'static [Name]);

impl Table {
    pub const EMPTY: Table = Table(&[]);

    /// Finds the name that is at the cursor, in quotes and without escapes, and returns it with its
    /// index in the table. The entry at `guess` is tried first. The cursor does not move.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn recognise(&self, json: &Reader<'_>, guess: usize) -> Option<(usize, &Name)> {
        let rest = json.rest();
        let head = match rest.first_chunk() {
            Some(head) => u128::from_le_bytes(*head),
            None => zero_padded_head(rest),
        };
        match self.0.get(guess) {
            Some(name) if name.matches(head, rest) => Some((guess, name)),
            _ => self.0.iter().enumerate().find(|(_, name)| name.matches(head, rest)),
        }
    }

    /// Returns the position of the field or variant with this name.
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

/// Loads the head near the end of the document, where fewer than 16 bytes remain.
#[inline(never)]
fn zero_padded_head(tail: &[u8]) -> u128 {
    tail.iter().rev().fold(0, |head, &byte| head << 8 | u128::from(byte))
}
