//! Determines which variant of a tagged enum a value is.
//!
//! ```text
//! "Circle"                      Decoder::unit_variant  a unit variant
//! {"type": "Circle", "r": 1}    Members::tag           internally or adjacently tagged
//! {"Circle": {"r": 1}}          Members::variant_key   externally tagged
//! ```

use foldhash::HashSet;

use super::decoder::{Decode, Decoder};
use super::members::{FieldSlot, Members, TagKey};
use super::table::Table;
use super::union::AllowedNames;
use crate::keyword::Keywords;
use crate::text::Quoted;
use crate::violation::message;

impl Decoder<'_> {
    /// Reads a string that names a variant, and returns the variant's position.
    ///
    /// `other` is the position of the catch-all variant, if there is one. It accepts every name
    /// that is not in `variants`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn variant(&mut self, variants: &Table, other: Option<usize>) -> Option<usize> {
        self.unit_variant(variants, other, &Table(&[]))
    }

    /// Like [`variant`](Self::variant), for an enum that also has variants with content, which are
    /// objects with one of `keys`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn unit_variant(
        &mut self,
        variants: &Table,
        other: Option<usize>,
        keys: &Table,
    ) -> Option<usize> {
        self.json.peek();
        match variants.recognise(&self.json, 0) {
            Some((_, name)) => {
                self.json.advance(name.quoted_len());
                Some(name.position)
            }
            None => self.unrecognised_variant(variants, other, keys),
        }
    }

    /// Handles a value that the fast path did not match: an escaped or unknown name, or a value
    /// that is not a string.
    #[inline(never)]
    fn unrecognised_variant(
        &mut self,
        variants: &Table,
        other: Option<usize>,
        keys: &Table,
    ) -> Option<usize> {
        let name = self.text(&Keywords::NONE)?;
        if let Some(position) = variants.find(&name).or(other) {
            return Some(position);
        }
        let offset = self.json.offset();
        if self.json.sink.in_trial() {
            self.allowed_names.push(AllowedNames { offset, names: variants.0 });
        }
        self.json.reject(|| {
            let names = names_allowed_at(offset, variants, &self.allowed_names);
            let violation = message::not_in_enum(names.into_iter().map(Quoted), &Quoted(&name));
            message::or_keys(violation, keys.names())
        });
        None
    }
}

/// Lists the names in `variants`, followed by those that other variants of an enclosing untagged
/// enum allow for the string that ends at `offset`. No name is listed twice.
fn names_allowed_at(offset: usize, variants: &Table, others: &[AllowedNames]) -> Vec<&'static str> {
    let mut names: Vec<_> = variants.names().collect();
    for other in others {
        if other.offset == offset {
            names.extend(other.names.iter().map(|name| name.text));
        }
    }
    let mut seen = HashSet::default();
    names.retain(|name| seen.insert(*name));
    names
}

impl<'a> Members<'a> {
    /// Reads the tag, wherever it is in the object, and returns the position of the variant that it
    /// names. `tag` is a table whose only entry is the tag's key.
    #[inline]
    pub fn tag(
        &mut self,
        decoder: &mut Decoder<'a>,
        tag: &Table,
        variants: &Table,
        other: Option<usize>,
    ) -> Option<usize> {
        let key = tag.0[0].text;
        // The tag is usually the first member, and then no looking ahead is needed.
        if self.tag.is_none() && self.index.is_none() && self.first {
            decoder.json.peek();
            if tag.recognise(&decoder.json, 0).is_some() {
                let offset = decoder.json.offset();
                self.next(decoder, tag)?;
                let variant = self.under_key(decoder, |decoder| decoder.variant(variants, other));
                self.tag = Some(TagKey { name: key, offset });
                self.variant_failed = variant.is_none();
                return variant;
            }
        }
        self.late_tag(decoder, key, variants, other)
    }

    /// Reads a tag that the fast path did not find at the start of the object.
    #[inline(never)]
    fn late_tag(
        &mut self,
        decoder: &mut Decoder<'a>,
        tag: &'static str,
        variants: &Table,
        other: Option<usize>,
    ) -> Option<usize> {
        let read = |decoder: &mut Decoder<'_>| decoder.variant(variants, other);
        // Looking ahead works only in an object of which nothing has been read yet.
        let slot = if self.tag.is_some() || self.index.is_some() {
            self.claim_tag(decoder, tag, read)
        } else {
            self.look_ahead_for_tag(decoder, tag, read)
        };
        if slot.is_none() {
            self.reject_missing_tag(decoder, tag, variants, other);
        }
        if slot == Some(None) {
            // No variant declares the keys of an object with an unknown tag, not even the tag.
            decoder.unknown_keys += 1;
        }
        let variant = slot.flatten();
        self.variant_failed |= variant.is_none();
        variant
    }

    /// Shares the object, and reads the tag from its index. Returns `None` if there is no tag.
    #[inline]
    fn claim_tag(
        &mut self,
        decoder: &mut Decoder<'a>,
        tag: &'static str,
        read: impl FnOnce(&mut Decoder<'a>) -> Option<usize>,
    ) -> FieldSlot<usize> {
        self.share(decoder);
        self.claim(decoder, |key| (key == tag).then_some(()))?;
        let variant = self.under_key(decoder, read);
        self.rewind(decoder);
        Some(variant)
    }

    /// Reads the tag from further on in the object, and then moves the cursor back. Returns `None`
    /// if there is no tag.
    #[inline]
    fn look_ahead_for_tag(
        &mut self,
        decoder: &mut Decoder<'a>,
        tag: &'static str,
        read: impl FnOnce(&mut Decoder<'a>) -> Option<usize>,
    ) -> FieldSlot<usize> {
        let found = find_key(decoder, |key| (key == tag).then_some(()))?;
        let resume_at = decoder.json.offset();
        let mark = decoder.json.sink.mark();
        decoder.json.seek(found.value_at);
        let variant = read(decoder);
        decoder.json.sink.enclose(mark, || tag.into());
        decoder.json.seek(resume_at);
        self.tag = Some(TagKey { name: tag, offset: found.key_at });
        Some(variant)
    }

    /// Reports a missing tag. The message lists every variant except the catch-all.
    fn reject_missing_tag(
        &self,
        decoder: &mut Decoder<'a>,
        tag: &'static str,
        variants: &Table,
        other: Option<usize>,
    ) {
        let rank = decoder.json.offset();
        decoder.json.sink.key_error(self.start, rank, || {
            let listed = variants.0.iter().filter(|name| Some(name.position) != other);
            let names: Vec<_> = listed.map(|name| Quoted(name.text)).collect();
            message::missing_tag(tag, names.into_iter())
        });
    }

    /// Finds the key that names the variant of an externally tagged enum, and leaves it unread.
    /// `units` names the variants that are strings.
    pub fn variant_key(
        &mut self,
        decoder: &mut Decoder<'a>,
        variants: &Table,
        units: &Table,
    ) -> Option<usize> {
        if self.tag.is_some() {
            self.share(decoder);
        }
        let variant = match &self.index {
            Some(index) => index
                .entries
                .iter()
                .filter(|entry| !entry.claimed)
                .find_map(|entry| variants.find(&entry.key)),
            None => find_key(decoder, |key| variants.find(key)).map(|found| found.result),
        };
        if variant.is_none() {
            self.variant_failed = true;
            // An enum that shares its object with other fields cannot be a string.
            let units = if self.index.is_some() { &Table(&[]) } else { units };
            decoder.json.sink.key_error(self.start, self.start, || {
                let violation = message::no_variant_key(variants.names());
                message::or_one_of(violation, units.names().map(Quoted))
            });
        }
        variant
    }

    /// Decodes the content of a variant, which is the value of the key that has `position` in
    /// `keys`.
    ///
    /// Any other key in `keys` belongs to another variant, so it is reported as forbidden.
    pub fn content<T>(
        &mut self,
        decoder: &mut Decoder<'a>,
        keys: &Table,
        position: usize,
        decode: Decode<T>,
        missing: impl FnOnce() -> Option<T>,
    ) -> Option<T> {
        let mut slot = None;
        while let Some(found) = self.next(decoder, keys) {
            if found == position {
                self.read(decoder, &mut slot, decode, &Keywords::NONE);
            } else {
                self.skip_second_variant(decoder);
            }
        }
        self.take(decoder, slot, keys.names().next().unwrap_or_default(), missing)
    }
}

/// A member that [`find_key`] found.
struct FoundKey<T> {
    key_at: usize,
    value_at: usize,
    /// What `wanted` returned for the key.
    result: T,
}

/// Searches an object that was just opened for the first key for which `wanted` returns `Some`. The
/// cursor does not move.
fn find_key<T>(
    decoder: &mut Decoder<'_>,
    wanted: impl Fn(&str) -> Option<T>,
) -> Option<FoundKey<T>> {
    decoder.json.look_ahead(|json| {
        let mut first = true;
        while json.next_member(first) {
            first = false;
            json.peek();
            let key_at = json.offset();
            let key = json.key()?;
            if let Some(result) = wanted(&key) {
                return Some(FoundKey { key_at, value_at: json.offset(), result });
            }
            let mark = json.sink.mark();
            json.skip_without_key_check();
            json.sink.enclose(mark, || (&*key).into());
        }
        None
    })
}
