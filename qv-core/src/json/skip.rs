//! Skips a value without building it. Its syntax is still checked.
//!
//! There are two ways to do so: [`Reader::skip`] also reports repeated keys, and
//! [`Reader::skip_without_key_check`] does not.

use super::keys::KeySet;
use super::reader::Reader;
use super::syntax::Cause;
use crate::violation::{Segment, message};

/// The end of a skimmed container is cached if it has at least this many bytes. Otherwise, looking
/// ahead for a tag at every level of a document would scan the deepest values once per level.
const MIN_CACHED_BYTES: usize = 256;

impl Reader<'_> {
    /// Skips a value that nothing else will read, and reports any repeated keys in it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn skip(&mut self) {
        self.skip_value::<true>();
    }

    /// Skips a value that will be read later. Repeated keys are left for that reading to report.
    pub fn skip_without_key_check(&mut self) {
        self.skip_value::<false>();
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn skip_value<const CHECKS_KEYS: bool>(&mut self) {
        match self.peek() {
            b'"' => _ = self.skip_string(),
            b'-' | b'0'..=b'9' => self.skip_number(),
            b't' => _ = self.literal("true"),
            b'f' => _ = self.literal("false"),
            b'n' => _ = self.literal("null"),
            b'[' | b'{' if !CHECKS_KEYS => self.skim_container(),
            b'[' => _ = self.skip_array::<CHECKS_KEYS>(),
            b'{' => _ = self.skip_object::<CHECKS_KEYS>(),
            _ => self.fail(self.at, Cause::Value),
        }
    }

    #[inline]
    fn skip_number(&mut self) {
        if self.tiny_integer().is_none() && self.short_number().is_none() {
            self.number();
        }
    }

    /// Skims the array or object at the cursor, or jumps to its end if that is cached.
    fn skim_container(&mut self) {
        let start = self.at;
        if let Some(&end) = self.skimmed_ends.as_ref().and_then(|ends| ends.get(&start)) {
            self.at = end;
            return;
        }
        if self.byte(start) == b'[' {
            self.skip_array::<false>();
        } else {
            self.skip_object::<false>();
        }
        if self.at - start >= MIN_CACHED_BYTES {
            self.skimmed_ends.get_or_insert_default().insert(start, self.at);
        }
    }

    #[inline(never)]
    fn skip_array<const CHECKS_KEYS: bool>(&mut self) -> Option<()> {
        self.open()?;
        let mut index = 0;
        while self.next_element(index == 0) {
            let mark = self.sink.mark();
            self.skip_value::<CHECKS_KEYS>();
            self.sink.enclose(mark, || Segment::Index(index));
            index += 1;
        }
        Some(())
    }

    #[inline(never)]
    fn skip_object<const CHECKS_KEYS: bool>(&mut self) -> Option<()> {
        self.open()?;
        let mut keys = KeySet::default();
        let mut first = true;
        while self.next_member(first) {
            first = false;
            let mark = self.sink.mark();
            let key_at = self.at;
            let key = self.key()?;
            if CHECKS_KEYS && !keys.insert(key) {
                self.reject_duplicate_key(key_at);
            }
            self.skip_value::<CHECKS_KEYS>();
            if self.sink.mark() != mark {
                self.enclose_under_key(mark, key_at);
            }
        }
        Some(())
    }

    /// Reports that the key at `key_at` has already occurred in its object.
    #[cold]
    pub(super) fn reject_duplicate_key(&mut self, key_at: usize) {
        let key = self.key_at(key_at);
        self.reject(|| message::duplicate_key(&key));
    }
}
