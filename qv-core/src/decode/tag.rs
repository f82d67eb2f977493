//! Finds which variant of a tagged enum a value is.

use std::collections::BTreeSet;

use super::decoder::{Decode, Decoder};
use super::members::Members;
use super::table::Table;
use super::union::AllowedNames;
use crate::keyword::Keywords;
use crate::text::Quoted;
use crate::violation::message;

impl Decoder<'_> {
    /// Reads a string that names a variant. `other` takes every name that `variants` lacks.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn variant(&mut self, variants: &Table, other: Option<usize>) -> Option<usize> {
        self.json.peek();
        match variants.recognise(&self.json, 0) {
            Some((_, name)) => {
                self.json.advance(name.text.len() + 2);
                Some(name.position)
            }
            None => self.unrecognised_variant(variants, other),
        }
    }

    #[inline(never)]
    fn unrecognised_variant(&mut self, variants: &Table, other: Option<usize>) -> Option<usize> {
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
            message::not_in_enum(names.into_iter().map(Quoted), &Quoted(&name))
        });
        None
    }
}

/// The names of `variants`, and then those that other variants allow for the string at `offset`.
fn names_allowed_at(offset: usize, variants: &Table, others: &[AllowedNames]) -> Vec<&'static str> {
    let mut names: Vec<_> = variants.names().collect();
    for other in others {
        if other.offset == offset {
            names.extend(other.names.iter().map(|name| name.text));
        }
    }
    let mut seen = BTreeSet::new();
    names.retain(|name| seen.insert(*name));
    names
}

impl<'a> Members<'a> {
    /// Reads the tag, wherever in the object it is. `tag` is a table of its one name.
    #[inline]
    pub fn tag(
        &mut self,
        decoder: &mut Decoder<'a>,
        tag: &Table,
        variants: &Table,
        other: Option<usize>,
    ) -> Option<usize> {
        let key = tag.0[0].text;
        if self.tag.is_none() && self.index.is_none() && self.first {
            decoder.json.peek();
            if tag.recognise(&decoder.json, 0).is_some() {
                let offset = decoder.json.offset();
                self.next(decoder, tag)?;
                let variant = self.under_key(decoder, |decoder| decoder.variant(variants, other));
                (self.tag, self.lost) = (Some((key, offset)), variant.is_none());
                return variant;
            }
        }
        self.late_tag(decoder, key, variants, other)
    }

    #[inline(never)]
    fn late_tag(
        &mut self,
        decoder: &mut Decoder<'a>,
        tag: &'static str,
        variants: &Table,
        other: Option<usize>,
    ) -> Option<usize> {
        let (mut slot, read) = (None, |decoder: &mut Decoder<'_>| decoder.variant(variants, other));
        if self.tag.is_some() || self.index.is_some() {
            self.share(decoder);
            if self.claim(decoder, |key| (key == tag).then_some(())).is_some() {
                slot = Some(self.under_key(decoder, read));
                self.rewind(decoder);
            }
        } else if let Some((key_at, value_at, ())) =
            find_key(decoder, |key| (key == tag).then_some(()))
        {
            let (resume, mark) = (decoder.json.offset(), decoder.json.sink.mark());
            decoder.json.seek(value_at);
            slot = Some(read(decoder));
            decoder.json.sink.enclose(mark, || tag.into());
            decoder.json.seek(resume);
            self.tag = Some((tag, key_at));
        }
        if slot.is_none() {
            let rank = decoder.json.offset();
            let named = || {
                Vec::from_iter(
                    variants
                        .0
                        .iter()
                        .filter(|name| Some(name.position) != other)
                        .map(|name| Quoted(name.text)),
                )
            };
            decoder
                .json
                .sink
                .key_error(self.start, rank, || message::missing_tag(tag, named().into_iter()));
        }
        let variant = slot.flatten();
        self.lost |= variant.is_none();
        variant
    }

    /// Finds the key that names the variant of an externally tagged enum, and leaves it unread.
    pub fn variant_key(&mut self, decoder: &mut Decoder<'a>, variants: &Table) -> Option<usize> {
        if self.tag.is_some() {
            self.share(decoder);
        }
        let variant = match &self.index {
            Some(index) => index
                .entries
                .iter()
                .filter(|entry| !entry.claimed)
                .find_map(|entry| variants.find(&entry.key)),
            None => find_key(decoder, |key| variants.find(key)).map(|(.., variant)| variant),
        };
        if variant.is_none() {
            self.lost = true;
            decoder
                .json
                .sink
                .key_error(self.start, self.start, || message::no_variant_key(variants.names()));
        }
        variant
    }

    /// Decodes the content of a variant: the value of the key that stands for `position` in `keys`.
    /// The other keys there are other variants', and cannot stand beside it.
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
                self.pass_rival(decoder);
            }
        }
        self.take(decoder, slot, keys.names().next().unwrap_or_default(), missing)
    }
}

/// Looks through an object that was just opened for the first key that is `wanted`, and returns
/// the offsets of that key and of its value.
fn find_key<T>(
    decoder: &mut Decoder<'_>,
    wanted: impl Fn(&str) -> Option<T>,
) -> Option<(usize, usize, T)> {
    decoder.json.look_ahead(|json| {
        let mut first = true;
        while json.next_member(first) {
            first = false;
            json.peek();
            let key_at = json.offset();
            let key = json.key()?;
            if let Some(found) = wanted(&key) {
                return Some((key_at, json.offset(), found));
            }
            let mark = json.sink.mark();
            json.skim();
            json.sink.enclose(mark, || (&*key).into());
        }
        None
    })
}
