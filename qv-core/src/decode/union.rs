//! Decodes by trial: untagged enums, and flattened options.

use std::any::TypeId;
use std::cmp::Ordering;

use super::decoder::Decoder;
use super::members::Members;
use super::table::Name;
use crate::violation::Tally;

/// One occurrence of an untagged enum in the document.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Site {
    rust_type: TypeId,
    offset: usize,
    /// For a flattened enum, how many keys of the shared object were claimed before it.
    claimed_keys: Option<usize>,
}

/// The variant that was chosen at a [`Site`].
#[derive(Clone, Copy)]
pub(super) struct Chosen {
    position: usize,
    /// Whether the value fits no variant, and another is as close as this one.
    is_tied: bool,
}

/// The names that one enum allows, for a string that is none of them.
///
/// If several variants are equally close to a value, its violation lists the names of them all.
/// Listing only the first variant's would steer a model to a value that is valid but not meant.
pub(super) struct AllowedNames {
    /// Where the string ends.
    pub offset: usize,
    pub names: &'static [Name],
}

impl<'a> Decoder<'a> {
    /// Runs `decode` while violations of the value at `start` are counted rather than reported.
    pub(crate) fn trial(&mut self, start: usize, decode: impl FnOnce(&mut Self)) -> Tally {
        let suspended = self.json.sink.begin_trial(start);
        decode(self);
        self.json.sink.end_trial(suspended)
    }

    /// The first of `count` variants that fits, or else the violations of the closest.
    #[inline]
    pub fn untagged<T: 'static>(
        &mut self,
        count: usize,
        variant: impl Fn(&mut Self, usize) -> Option<T>,
    ) -> Option<T> {
        self.json.peek();
        let start = self.json.offset();
        let site = Site { rust_type: TypeId::of::<T>(), offset: start, claimed_keys: None };
        let mut value = None;
        self.choose(site, count, &mut |decoder, position, _| {
            decoder.json.seek(start);
            value = variant(decoder, position);
        });
        value
    }

    /// Calls `attempt` with positions, and whether each is a trial. The last call is the one to keep.
    fn choose(
        &mut self,
        site: Site,
        count: usize,
        attempt: &mut dyn FnMut(&mut Self, usize, bool),
    ) {
        let in_trial = self.json.sink.in_trial();
        // The report of a tie needs the names that each variant allows, so it tries them again.
        if let Some(chosen) = self.choices.as_ref().and_then(|choices| choices.get(&site))
            && (in_trial || !chosen.is_tied)
        {
            return attempt(self, chosen.position, false);
        }
        let is_container = site.claimed_keys.is_some() || matches!(self.json.peek(), b'[' | b'{');
        let unknown_before = self.unknown_keys;
        let names_before = self.allowed_names.len();
        let mut closest = None;
        let mut is_tied = false;
        let mut last_tried = 0;
        for position in 0..count {
            last_tried = position;
            self.unknown_keys = unknown_before;
            let own_names = self.allowed_names.len();
            let tally = self.trial(site.offset, |decoder| attempt(decoder, position, true));
            let unknown =
                if self.options.closes_variants { self.unknown_keys - unknown_before } else { 0 };
            let rank = tally.distance().rank(unknown);
            let order = match &closest {
                Some((_, _, best)) => rank.cmp(best),
                None => Ordering::Less,
            };
            match order {
                Ordering::Less => {
                    closest = Some((position, tally, rank));
                    is_tied = false;
                    if own_names > names_before {
                        self.allowed_names.drain(names_before..own_names);
                    }
                }
                Ordering::Equal => is_tied = tally.errors > 0,
                Ordering::Greater => self.allowed_names.truncate(own_names),
            }
            if (tally.fits() && unknown == 0) || self.json.sink.is_halted() {
                break;
            }
            let bytes_read = self.json.offset().saturating_sub(site.offset);
            self.afford(self.meter.spend(1 + bytes_read as u64 / 32));
        }
        let Some((position, tally, _)) = closest else { return };
        if self.json.sink.is_halted() {
            return;
        }
        // Only a trial can come back to this value.
        if is_container && in_trial {
            self.choices.get_or_insert_default().insert(site, Chosen { position, is_tied });
        }
        if !tally.fits() || tally.rules > 0 || position != last_tried {
            let names_of_trials = self.allowed_names.len();
            self.unknown_keys = unknown_before;
            attempt(self, position, false);
            self.allowed_names.truncate(if in_trial { names_of_trials } else { names_before });
        }
    }
}

impl<'a> Members<'a> {
    fn claims(&self) -> Vec<bool> {
        self.index.iter().flat_map(|index| &index.entries).map(|entry| entry.claimed).collect()
    }

    /// As [`Decoder::untagged`], in a shared object. The derive sees to it that no type comes after.
    pub fn untagged<T: 'static>(
        &mut self,
        decoder: &mut Decoder<'a>,
        count: usize,
        variant: impl Fn(&mut Decoder<'a>, &mut Self, usize) -> Option<T>,
    ) -> Option<T> {
        self.share(decoder);
        let (claims, closed, lost, mut value) = (self.claims(), self.closed, self.lost, None);
        let claimed_keys = Some(claims.iter().filter(|&&claimed| claimed).count());
        let site = Site { rust_type: TypeId::of::<T>(), offset: self.start, claimed_keys };
        let mut left_over = 0;
        decoder.choose(site, count, &mut |decoder, position, is_trial| {
            let entries = self.index.iter_mut().flat_map(|index| &mut index.entries);
            entries.zip(&claims).for_each(|(entry, &claimed)| entry.claimed = claimed);
            (self.closed, self.lost) = (closed, lost);
            value = variant(decoder, self, position);
            left_over = 0;
            // In a closed object, a variant fits only if it leaves no key over.
            if is_trial && self.closed {
                self.finish(decoder);
            } else if is_trial {
                left_over = self.claims().into_iter().filter(|claimed| !claimed).count();
                decoder.unknown_keys += left_over;
            }
        });
        // If the last trial was kept, its keys would be counted again when the object ends.
        decoder.unknown_keys -= left_over;
        value
    }

    /// A flattened `Option`. Once any of its keys is there, all of it must be right.
    pub(crate) fn optional<T>(
        &mut self,
        decoder: &mut Decoder<'a>,
        claims: fn(&str) -> bool,
        decode: impl FnOnce(&mut Decoder<'a>, &mut Self) -> Option<T>,
    ) -> Option<Option<T>> {
        self.share(decoder);
        if self
            .index
            .iter()
            .flat_map(|index| &index.entries)
            .any(|entry| !entry.claimed && claims(&entry.key))
        {
            return decode(decoder, self).map(Some);
        }
        // As in serde, a type that needs no key at all is `Some`.
        let (closed, lost, mut value) = (self.closed, self.lost, None);
        self.closed = false;
        let names_before = decoder.allowed_names.len();
        let tally = decoder.trial(self.start, |decoder| value = decode(decoder, self));
        decoder.allowed_names.truncate(names_before);
        (self.closed, self.lost) = (closed, lost);
        Some(value.filter(|_| tally.errors == 0 && tally.rules == 0))
    }
}
