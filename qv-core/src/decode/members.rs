//! Decodes the members of an object.
//!
//! Usually one type reads the members in the order in which they come. It calls [`Members::next`]
//! and [`Members::read`] in a loop, and then [`Members::take`] for each field.
//!
//! With `flatten`, several types *share* one object. The object is then indexed first, and each
//! type in turn *claims* its own keys from the index.
//!
//! A type's keys are listed in a [`Table`], with an *entry* for each name or alias. An entry gives
//! the *position* of its field in the type, so a field's aliases all have the same position.
//!
//! Violations go to the reader's sink, each with a *rank* by which they are sorted. Here the rank
//! is an offset in the document. Paths are added afterwards: `mark` notes the state of the sink,
//! and `enclose` prepends a key to the path of every violation reported since then.

use std::borrow::Cow;

use super::decoder::{Decode, Decoder};
use super::table::Table;
use crate::json::KeySet;
use crate::keyword::Keywords;
use crate::violation::{Mark, Segment, message};

/// The state of a field while its object is being read: `None` until its key is seen, and
/// `Some(None)` if its value could not be decoded.
pub type FieldSlot<T> = Option<Option<T>>;

/// An object that is being decoded.
pub struct Members<'a> {
    /// The offset of the opening brace.
    pub(crate) start: usize,
    /// Whether no member has been read yet.
    pub(super) first: bool,
    /// Whether the object was read to its end, so that no member is left to handle.
    done: bool,
    /// The entry of the table to try first, since keys usually come in their declared order.
    expected_entry: usize,
    /// Where the current key starts.
    key_at: usize,
    /// Whether keys that no type claims are forbidden. An object that allows them is *open*.
    pub(super) closed: bool,
    /// Whether an enum could not determine its variant. The remaining keys might belong to the
    /// intended variant, so none of them is reported as forbidden.
    pub(super) variant_failed: bool,
    /// The key of the tag, once an enum has read it.
    pub(super) tag: Option<TagKey>,
    /// The unknown keys seen so far, to detect repeats among them.
    unknown_keys: Option<KeySet<'a>>,
    /// The index of the members, if the object is shared.
    pub(super) index: Option<MemberIndex<'a>>,
}

/// The key that holds the tag of an internally or adjacently tagged enum.
#[derive(Clone, Copy)]
pub(super) struct TagKey {
    pub name: &'static str,
    pub offset: usize,
}

/// The members of an object that several types share.
pub(super) struct MemberIndex<'a> {
    pub entries: Vec<IndexedMember<'a>>,
    /// The index in `entries` at which [`Members::claim`] continues its search.
    next: usize,
    /// The offset after the closing brace.
    pub end: usize,
}

pub(super) struct IndexedMember<'a> {
    pub key: Cow<'a, str>,
    key_at: usize,
    value_at: usize,
    pub claimed: bool,
}

impl<'a> Decoder<'a> {
    /// Opens an object, lets `decode` read its members, and then handles any that are left.
    #[inline]
    pub fn object<T>(
        &mut self,
        decode: impl FnOnce(&mut Self, &mut Members<'a>) -> Option<T>,
    ) -> Option<T> {
        if !self.at_object() {
            return self.mismatch("object");
        }
        let start = self.json.offset();
        self.json.open()?;
        let mut members = Members {
            start,
            first: true,
            done: false,
            expected_entry: 0,
            key_at: start,
            closed: false,
            variant_failed: false,
            tag: None,
            unknown_keys: None,
            index: None,
        };
        let value = decode(self, &mut members);
        if !members.done {
            members.finish(self);
        }
        value
    }
}

impl<'a> Members<'a> {
    /// Forbids keys that no type claims.
    #[inline]
    pub fn close(&mut self) {
        self.closed = true;
    }

    /// Moves to the value of the next key that is in `table`, and returns the field's position.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn next(&mut self, decoder: &mut Decoder<'a>, table: &Table) -> Option<usize> {
        if self.index.is_some() {
            return self.claim(decoder, |key| table.find(key));
        }
        loop {
            self.advance(decoder)?;
            // The fast path matches the key's bytes against the table, without parsing a string.
            if let Some((entry, name)) = table.recognise(&decoder.json, self.expected_entry) {
                decoder.json.advance(name.quoted_len());
                if decoder.json.peek() == b':' {
                    decoder.json.advance(1);
                    self.expected_entry = entry + 1;
                    return Some(name.position);
                }
            }
            if let Some(position) = self.read_unrecognised_key(decoder, table) {
                return Some(position);
            }
        }
    }

    /// Moves to the next key, or returns `None` at the end of the object.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn advance(&mut self, decoder: &mut Decoder<'a>) -> Option<()> {
        if !decoder.json.next_member(self.first) {
            self.done = true;
            return None;
        }
        self.first = false;
        // Skip white space, so that `key_at` is the offset of the opening quote.
        decoder.json.peek();
        self.key_at = decoder.json.offset();
        Some(())
    }

    /// Handles a key that the fast path did not match: one that is escaped, malformed, unknown, or
    /// the tag. Returns the field's position if the key is in `table` after all, and otherwise
    /// skips the member.
    #[inline(never)]
    fn read_unrecognised_key(&mut self, decoder: &mut Decoder<'a>, table: &Table) -> Option<usize> {
        decoder.json.seek(self.key_at);
        let key = decoder.json.key()?;
        if self.skip_tag(decoder, &key) {
            return None;
        }
        // Only a key with escapes, which is owned, can still be in the table. Any other would
        // have matched in the fast path.
        if matches!(key, Cow::Owned(_))
            && let Some(position) = table.find(&key)
        {
            return Some(position);
        }
        let is_new = self.unknown_keys.get_or_insert_default().insert(key.clone());
        if is_new {
            self.skip_unknown(decoder, &key);
        } else {
            self.skip_duplicate(decoder);
        }
        None
    }

    /// Skips the current value if `key` is the tag, and returns whether it did. A second occurrence
    /// of the tag is reported as a duplicate.
    fn skip_tag(&self, decoder: &mut Decoder<'a>, key: &str) -> bool {
        match self.tag {
            // The enum has read this value already, so it needs no second check.
            Some(tag) if tag.offset == self.key_at => decoder.json.skip_without_key_check(),
            Some(tag) if tag.name == key => self.skip_duplicate(decoder),
            _ => return false,
        }
        true
    }

    /// Skips the value of a key that no type has claimed, and reports the key if it is forbidden.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn skip_unknown(&self, decoder: &mut Decoder<'a>, key: &str) {
        // The count helps an untagged enum to choose the variant with the fewest unknown keys.
        decoder.unknown_keys += decoder.weight_of_ignored_member();
        // This sets a separate flag, which tells the caller to look for misspelled keys afterwards.
        decoder.options.note_unknown_key();
        let mark = decoder.json.sink.mark();
        if self.closed && !self.variant_failed {
            self.skip_forbidden(decoder, key);
        } else {
            decoder.json.skip();
        }
        decoder.json.sink.enclose(mark, || key.into());
    }

    /// Skips the value of a forbidden key. The key is an error in strict mode, or else a warning.
    #[cold]
    fn skip_forbidden(&self, decoder: &mut Decoder<'a>, key: &str) {
        let rank = decoder.json.offset();
        let value = decoder.json.skip_and_capture();
        let violation = || message::additional_property(key, &value);
        if decoder.options.strict {
            decoder.json.sink.key_error(self.start, rank, violation);
        } else {
            decoder.json.sink.warning(rank, violation);
        }
    }

    /// Reports and skips a key that names a second variant of an externally tagged enum, as `B`
    /// does in `{"A": 1, "B": 2}`. Such a key is forbidden even in an open object.
    #[cold]
    pub(super) fn skip_second_variant(&mut self, decoder: &mut Decoder<'a>) {
        let was_closed = std::mem::replace(&mut self.closed, true);
        let key = decoder.json.key_at(self.key_at);
        self.skip_unknown(decoder, &key);
        self.closed = was_closed;
    }

    /// Reports the current key as a duplicate, and skips its value.
    #[cold]
    pub(crate) fn skip_duplicate(&self, decoder: &mut Decoder<'a>) {
        let mark = decoder.json.sink.mark();
        let key = decoder.json.key_at(self.key_at);
        decoder.json.reject(|| message::duplicate_key(&key));
        decoder.json.skip();
        decoder.json.sink.enclose(mark, || Segment::Key(key));
    }

    /// Runs `decode`, and prepends the current key to the paths of the violations that it reports.
    #[inline]
    pub(crate) fn under_key<T>(
        &self,
        decoder: &mut Decoder<'a>,
        decode: impl FnOnce(&mut Decoder<'a>) -> T,
    ) -> T {
        let mark = decoder.json.sink.mark();
        let value = decode(decoder);
        self.enclose(decoder, mark);
        value
    }

    #[inline]
    fn enclose(&self, decoder: &mut Decoder<'a>, mark: Mark) {
        if decoder.json.sink.mark() != mark {
            decoder.json.enclose_under_key(mark, self.key_at);
        }
    }

    /// Decodes the current value into `slot`. If the slot is already filled, the key is a
    /// duplicate.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn read<T>(
        &self,
        decoder: &mut Decoder<'a>,
        slot: &mut FieldSlot<T>,
        decode: Decode<T>,
        keywords: &Keywords,
    ) {
        if slot.is_some() {
            self.skip_duplicate(decoder);
        } else {
            let mark = decoder.json.sink.mark();
            *slot = Some(decode(decoder, keywords));
            self.enclose(decoder, mark);
        }
    }

    /// Returns the value of a field, once every member has been read.
    ///
    /// If the key was absent, `missing` supplies the value. If it returns `None`, the key is
    /// reported as required.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn take<T>(
        &self,
        decoder: &mut Decoder<'a>,
        slot: FieldSlot<T>,
        key: &str,
        missing: impl FnOnce() -> Option<T>,
    ) -> Option<T> {
        if let Some(value) = slot {
            return value;
        }
        let default = missing();
        if default.is_none() {
            self.reject_missing(decoder, key);
        }
        default
    }

    #[cold]
    fn reject_missing(&self, decoder: &mut Decoder<'a>, key: &str) {
        let rank = decoder.json.offset();
        decoder.json.sink.key_error(self.start, rank, || message::required(key));
    }

    /// Moves to the value of the next key, whatever it is, and returns the key and its offset.
    pub(crate) fn next_entry(
        &mut self,
        decoder: &mut Decoder<'a>,
    ) -> Option<(Cow<'a, str>, usize)> {
        if self.index.is_some() {
            // A flattened map claims the keys that no field declares. Any of them could be a
            // misspelled field, so the caller is told, as it is of an unknown key.
            decoder.options.note_unknown_key();
            let key = self.claim(decoder, |key| Some(key.clone()))?;
            return Some((key, self.key_at));
        }
        loop {
            self.advance(decoder)?;
            let key = decoder.json.key()?;
            if !self.skip_tag(decoder, &key) {
                return Some((key, self.key_at));
            }
        }
    }

    /// Indexes the members that have not been read yet, so that several types can claim them.
    pub fn share(&mut self, decoder: &mut Decoder<'a>) {
        if self.index.is_some() {
            return;
        }
        let mut entries = Vec::new();
        let mut keys = KeySet::default();
        while let Some((key, key_at)) = self.next_entry(decoder) {
            if keys.insert(key.clone()) {
                entries.push(IndexedMember {
                    key,
                    key_at,
                    value_at: decoder.json.offset(),
                    claimed: false,
                });
                // Repeated keys inside the value are left for whichever type reads it later.
                self.under_key(decoder, |decoder| decoder.json.skip_without_key_check());
            } else {
                self.skip_duplicate(decoder);
            }
        }
        // Indexing reached the end of the object, but `finish` must still handle unclaimed members.
        self.done = false;
        self.index = Some(MemberIndex { entries, next: 0, end: decoder.json.offset() });
    }

    /// Claims the next unclaimed member for whose key `wanted` returns `Some`, and moves to its
    /// value. When there is none left, this returns `None` and rewinds for the next type.
    #[inline(never)]
    pub(super) fn claim<T>(
        &mut self,
        decoder: &mut Decoder<'a>,
        wanted: impl Fn(&Cow<'a, str>) -> Option<T>,
    ) -> Option<T> {
        let index = self.index.as_mut()?;
        // A syntax error or an exceeded limit halts the reader, and nothing more can be read.
        while let Some(entry) = index.entries.get_mut(index.next)
            && !decoder.json.sink.is_halted()
        {
            index.next += 1;
            if let Some(found) = wanted(&entry.key)
                && !entry.claimed
            {
                entry.claimed = true;
                self.key_at = entry.key_at;
                decoder.json.seek(entry.value_at);
                return Some(found);
            }
        }
        self.rewind(decoder);
        None
    }

    /// Restarts the search of a shared object, and moves the cursor past the object's end.
    pub(super) fn rewind(&mut self, decoder: &mut Decoder<'a>) {
        if let Some(index) = &mut self.index {
            index.next = 0;
            decoder.json.seek(index.end);
        }
    }

    /// Returns how much the unclaimed members of a shared object count against a variant.
    pub(super) fn weight_of_unclaimed(&mut self, decoder: &mut Decoder<'a>) -> usize {
        let Some(index) = &self.index else { return 0 };
        let mut weight = 0;
        for entry in &index.entries {
            if !entry.claimed && !decoder.json.sink.is_halted() {
                decoder.json.seek(entry.value_at);
                weight += decoder.weight_of_ignored_member();
            }
        }
        self.rewind(decoder);
        weight
    }

    /// Skips the members that no type has claimed, treating their keys as unknown.
    #[inline(never)]
    pub(super) fn finish(&mut self, decoder: &mut Decoder<'a>) {
        if self.index.is_none() {
            // No key is in the empty table, so this one call reads to the end of the object.
            self.next(decoder, &Table::EMPTY);
            return;
        }
        while let Some(key) = self.claim(decoder, |key| Some(key.clone())) {
            self.skip_unknown(decoder, &key);
        }
    }

    /// Reports that a type which is never an object was asked to share one.
    ///
    /// This is a fallback. The derive normally rejects such a type at compile time, if it is
    /// flattened or is the content of an internally tagged variant.
    pub fn not_an_object<T>(&self, decoder: &mut Decoder<'a>) -> Option<T> {
        // The offset both identifies the object and ranks the violation. The expected type and the
        // object's text are not known here, so the message names neither.
        let violation = || message::wrong_type("another type", "object", &"");
        decoder.json.sink.type_error(self.start, self.start, violation);
        None
    }
}
