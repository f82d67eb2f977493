//! Passes a value without building it. Its syntax is checked all the same.

use super::keys::KeySet;
use super::reader::Reader;
use super::syntax::Cause;
use crate::violation::{Segment, message};

/// Containers of this size are skimmed only once, so that looking ahead for a tag at every
/// level of a document does not read its depths again and again.
const REMEMBERED_BYTES: usize = 256;

impl Reader<'_> {
    /// Passes a value that nothing will read.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn skip(&mut self) {
        self.pass_value::<true>();
    }

    /// Passes a value that will be read later, and leaves repeated keys for then.
    pub fn skim(&mut self) {
        self.pass_value::<false>();
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn pass_value<const CHECKS_KEYS: bool>(&mut self) {
        match self.peek() {
            b'"' => _ = self.skip_string(),
            b'-' | b'0'..=b'9' => self.pass_number(),
            b't' => _ = self.word("true"),
            b'f' => _ = self.word("false"),
            b'n' => _ = self.word("null"),
            b'[' | b'{' if !CHECKS_KEYS => self.skim_container(),
            b'[' => _ = self.pass_array::<CHECKS_KEYS>(),
            b'{' => _ = self.pass_object::<CHECKS_KEYS>(),
            _ => self.fail(self.at, Cause::Value),
        }
    }

    #[inline]
    fn pass_number(&mut self) {
        if self.tiny_integer().is_none() && self.short_number().is_none() {
            self.number();
        }
    }

    fn skim_container(&mut self) {
        let start = self.at;
        if let Some(&end) = self.ends.as_ref().and_then(|ends| ends.get(&start)) {
            self.at = end;
            return;
        }
        _ = if self.byte(start) == b'[' {
            self.pass_array::<false>()
        } else {
            self.pass_object::<false>()
        };
        if self.at - start >= REMEMBERED_BYTES {
            self.ends.get_or_insert_default().insert(start, self.at);
        }
    }

    #[inline(never)]
    fn pass_array<const CHECKS_KEYS: bool>(&mut self) -> Option<()> {
        self.open()?;
        let mut index = 0;
        while self.next_element(index == 0) {
            let mark = self.sink.mark();
            self.pass_value::<CHECKS_KEYS>();
            self.sink.enclose(mark, || Segment::Index(index));
            index += 1;
        }
        Some(())
    }

    #[inline(never)]
    fn pass_object<const CHECKS_KEYS: bool>(&mut self) -> Option<()> {
        self.open()?;
        let (mut keys, mut first) = (KeySet::default(), true);
        while self.next_member(first) {
            first = false;
            let (mark, key_at) = (self.sink.mark(), self.at);
            let key = self.key()?;
            if CHECKS_KEYS && !keys.insert(key) {
                self.reject_repeat(key_at);
            }
            self.pass_value::<CHECKS_KEYS>();
            if self.sink.mark() != mark {
                self.enclose_under_key(mark, key_at);
            }
        }
        Some(())
    }

    /// Raises a violation for the key at this offset, which its object has had before.
    #[cold]
    pub(super) fn reject_repeat(&mut self, key_at: usize) {
        let key = self.key_at(key_at);
        self.reject(|| message::duplicate_key(&key));
    }
}
