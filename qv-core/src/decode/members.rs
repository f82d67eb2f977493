//! Decodes the members of an object.
//!
//! Usually one type reads them as they come. When several types share an object, because of
//! `flatten`, it is indexed first and each type then claims its own keys.

use std::borrow::Cow;

use super::decoder::{Decode, Decoder};
use super::table::Table;
use crate::json::KeySet;
use crate::keyword::Keywords;
use crate::violation::{Mark, Segment, message};

/// A field while its object is being read: `None` until its key is seen, `Some(None)` if it was bad.
pub type FieldSlot<T> = Option<Option<T>>;

/// An open object.
pub struct Members<'a> {
    pub(crate) start: usize,
    pub(super) first: bool,
    done: bool,
    /// The entry of the table that is likely to come next.
    guess: usize,
    /// Where the current key starts.
    key_at: usize,
    pub(super) closed: bool,
    /// No variant was chosen, so no key can be called unknown.
    pub(super) lost: bool,
    /// The tag's key and offset, once an enum has read it.
    pub(super) tag: Option<(&'static str, usize)>,
    unknown: Option<KeySet<'a>>,
    pub(super) index: Option<MemberIndex<'a>>,
}

pub(super) struct MemberIndex<'a> {
    pub entries: Vec<Entry<'a>>,
    next: usize,
    pub end: usize,
}

pub(super) struct Entry<'a> {
    pub key: Cow<'a, str>,
    key_at: usize,
    value_at: usize,
    pub claimed: bool,
}

impl<'a> Decoder<'a> {
    /// Opens an object, lets `decode` take its members, and deals with those that are left.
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
            guess: 0,
            key_at: start,
            closed: false,
            lost: false,
            tag: None,
            unknown: None,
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
            if let Some((entry, name)) = table.recognise(&decoder.json, self.guess) {
                decoder.json.advance(name.text.len() + 2);
                if decoder.json.peek() == b':' {
                    decoder.json.advance(1);
                    self.guess = entry + 1;
                    return Some(name.position);
                }
            }
            if let Some(position) = self.unrecognised(decoder, table) {
                return Some(position);
            }
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn advance(&mut self, decoder: &mut Decoder<'a>) -> Option<()> {
        if !decoder.json.next_member(self.first) {
            self.done = true;
            return None;
        }
        self.first = false;
        decoder.json.peek();
        self.key_at = decoder.json.offset();
        Some(())
    }

    /// A key that is escaped, malformed, unknown, or the tag.
    #[inline(never)]
    fn unrecognised(&mut self, decoder: &mut Decoder<'a>, table: &Table) -> Option<usize> {
        decoder.json.seek(self.key_at);
        let key = decoder.json.key().filter(|key| !self.pass_tag(decoder, key))?;
        // Had it no escape and were in the table, it would have been recognised.
        let escaped = Some(&key).filter(|key| matches!(key, Cow::Owned(_)));
        escaped.and_then(|key| table.find(key)).or_else(|| {
            if self.unknown.get_or_insert_default().insert(key.clone()) {
                self.pass_unknown(decoder, &key);
            } else {
                self.pass_duplicate(decoder);
            }
            None
        })
    }

    /// Passes the value if `key` is the tag's, and returns whether it is.
    fn pass_tag(&self, decoder: &mut Decoder<'a>, key: &str) -> bool {
        match self.tag {
            Some((_, offset)) if offset == self.key_at => decoder.json.skim(),
            Some((tag, _)) if tag == key => self.pass_duplicate(decoder),
            _ => return false,
        }
        true
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn pass_unknown(&self, decoder: &mut Decoder<'a>, key: &str) {
        decoder.unknown_keys += 1;
        decoder.options.note_unknown_key();
        let mark = decoder.json.sink.mark();
        if self.closed && !self.lost {
            self.pass_forbidden(decoder, key);
        } else {
            decoder.json.skip();
        }
        decoder.json.sink.enclose(mark, || key.into());
    }

    #[cold]
    fn pass_forbidden(&self, decoder: &mut Decoder<'a>, key: &str) {
        let (rank, value) = (decoder.json.offset(), decoder.json.skip_and_capture());
        let violation = || message::additional_property(key, &value);
        if decoder.options.strict {
            decoder.json.sink.key_error(self.start, rank, violation);
        } else {
            decoder.json.sink.warning(rank, violation);
        }
    }

    /// Passes the key of a second variant, which is forbidden even in an open object.
    #[cold]
    pub(super) fn pass_rival(&mut self, decoder: &mut Decoder<'a>) {
        let closed = std::mem::replace(&mut self.closed, true);
        let key = decoder.json.key_at(self.key_at);
        self.pass_unknown(decoder, &key);
        self.closed = closed;
    }

    #[cold]
    pub(crate) fn pass_duplicate(&self, decoder: &mut Decoder<'a>) {
        let (mark, key) = (decoder.json.sink.mark(), decoder.json.key_at(self.key_at));
        decoder.json.reject(|| message::duplicate_key(&key));
        decoder.json.skip();
        decoder.json.sink.enclose(mark, || Segment::Key(key));
    }

    /// Runs `decode`, and places its violations under the current key.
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

    /// Decodes the current value into its field.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn read<T>(
        &self,
        decoder: &mut Decoder<'a>,
        slot: &mut FieldSlot<T>,
        decode: Decode<T>,
        keywords: &Keywords,
    ) {
        if slot.is_some() {
            self.pass_duplicate(decoder);
        } else {
            let mark = decoder.json.sink.mark();
            *slot = Some(decode(decoder, keywords));
            self.enclose(decoder, mark);
        }
    }

    /// The value of a field once every member is read. `missing` stands in if its key never came.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn take<T>(
        &self,
        decoder: &mut Decoder<'a>,
        slot: FieldSlot<T>,
        key: &str,
        missing: impl FnOnce() -> Option<T>,
    ) -> Option<T> {
        slot.unwrap_or_else(|| {
            missing().or_else(|| {
                self.reject_missing(decoder, key);
                None
            })
        })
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
            // A flattened map takes the keys that no field knows.
            decoder.options.note_unknown_key();
            return self.claim(decoder, |key| Some(key.clone())).map(|key| (key, self.key_at));
        }
        loop {
            self.advance(decoder)?;
            let key = decoder.json.key()?;
            if !self.pass_tag(decoder, &key) {
                return Some((key, self.key_at));
            }
        }
    }

    /// Indexes the members that have not been read, so that several types can take theirs.
    pub fn share(&mut self, decoder: &mut Decoder<'a>) {
        if self.index.is_some() {
            return;
        }
        let (mut entries, mut keys) = (Vec::new(), KeySet::default());
        while let Some((key, key_at)) = self.next_entry(decoder) {
            if keys.insert(key.clone()) {
                entries.push(Entry {
                    key,
                    key_at,
                    value_at: decoder.json.offset(),
                    claimed: false,
                });
                self.under_key(decoder, |decoder| decoder.json.skim());
            } else {
                self.pass_duplicate(decoder);
            }
        }
        self.done = false;
        self.index = Some(MemberIndex { entries, next: 0, end: decoder.json.offset() });
    }

    /// Moves to the next unclaimed member that `wanted` has a use for. After the last one the
    /// search starts over, for the next type.
    #[inline(never)]
    pub(super) fn claim<T>(
        &mut self,
        decoder: &mut Decoder<'a>,
        wanted: impl Fn(&Cow<'a, str>) -> Option<T>,
    ) -> Option<T> {
        let index = self.index.as_mut()?;
        while let Some(entry) =
            index.entries.get_mut(index.next).filter(|_| !decoder.json.sink.is_halted())
        {
            index.next += 1;
            if let Some(found) = wanted(&entry.key).filter(|_| !entry.claimed) {
                entry.claimed = true;
                self.key_at = entry.key_at;
                decoder.json.seek(entry.value_at);
                return Some(found);
            }
        }
        self.rewind(decoder);
        None
    }

    /// Starts the search of a shared object over.
    pub(super) fn rewind(&mut self, decoder: &mut Decoder<'a>) {
        if let Some(index) = &mut self.index {
            index.next = 0;
            decoder.json.seek(index.end);
        }
    }

    /// Passes the members that no type has claimed.
    #[inline(never)]
    pub(super) fn finish(&mut self, decoder: &mut Decoder<'a>) {
        if self.index.is_none() {
            self.next(decoder, &Table::EMPTY);
            return;
        }
        while let Some(key) = self.claim(decoder, |key| Some(key.clone())) {
            self.pass_unknown(decoder, &key);
        }
    }

    /// Reports that a type which is never an object was asked to share one.
    pub fn not_an_object<T>(&self, decoder: &mut Decoder<'a>) -> Option<T> {
        decoder.json.sink.type_error(self.start, self.start, || {
            message::wrong_type("another type", "object", &"")
        });
        None
    }
}
