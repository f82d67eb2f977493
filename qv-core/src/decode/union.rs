//! Decodes by trial: untagged enums, and flattened options.

use std::any::TypeId;

use super::decoder::{Choice, Decoder};
use super::members::Members;
use crate::violation::Tally;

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
        let collects_names = self.json.peek() == b'"' && self.offered_names.is_none();
        if collects_names {
            self.offered_names = Some(Vec::new());
        }
        let start = self.json.offset();
        let mut value = None;
        self.choose((TypeId::of::<T>(), start, 0), count, &mut |decoder, position, _| {
            decoder.json.seek(start);
            value = variant(decoder, position);
        });
        if collects_names {
            self.offered_names = None;
        }
        value
    }

    /// Calls `attempt` with positions, and whether each is a trial. The last call is the one to keep.
    fn choose(
        &mut self,
        choice: Choice,
        count: usize,
        attempt: &mut dyn FnMut(&mut Self, usize, bool),
    ) {
        if let Some(&position) = self.choices.as_ref().and_then(|choices| choices.get(&choice)) {
            return attempt(self, position, false);
        }
        let (start, is_container) =
            (choice.1, choice.2 > 0 || matches!(self.json.peek(), b'[' | b'{'));
        let unknown_before = self.unknown_keys;
        let mut closest = None;
        let mut last = 0;
        for position in 0..count {
            last = position;
            self.unknown_keys = unknown_before;
            let tally = self.trial(start, |decoder| attempt(decoder, position, true));
            let unknown =
                if self.options.closes_variants { self.unknown_keys - unknown_before } else { 0 };
            let distance = (tally.has_wrong_type(), unknown, tally.distance());
            if closest.as_ref().is_none_or(|(_, _, best)| distance < *best) {
                closest = Some((position, tally, distance));
            }
            if (tally.fits() && unknown == 0) || self.json.sink.is_halted() {
                break;
            }
            self.afford(self.meter.spend(1 + self.json.offset().saturating_sub(start) as u64 / 32));
        }
        let Some((position, tally, _)) = closest else { return };
        if self.json.sink.is_halted() {
            return;
        }
        // Only a trial can come back to this value.
        if is_container && self.json.sink.in_trial() {
            self.choices.get_or_insert_default().insert(choice, position);
        }
        if !tally.fits() || tally.rules > 0 || position != last {
            self.unknown_keys = unknown_before;
            attempt(self, position, false);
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
        let choice =
            (TypeId::of::<T>(), self.start, 1 + claims.iter().filter(|&&claimed| claimed).count());
        decoder.choose(choice, count, &mut |decoder, position, is_trial| {
            let entries = self.index.iter_mut().flat_map(|index| &mut index.entries);
            entries.zip(&claims).for_each(|(entry, &claimed)| entry.claimed = claimed);
            (self.closed, self.lost) = (closed, lost);
            value = variant(decoder, self, position);
            // In a closed object, a variant fits only if it leaves no key over.
            if is_trial && self.closed {
                self.finish(decoder);
            } else if is_trial {
                decoder.unknown_keys +=
                    self.claims().into_iter().filter(|claimed| !claimed).count();
            }
        });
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
        let tally = decoder.trial(self.start, |decoder| value = decode(decoder, self));
        (self.closed, self.lost) = (closed, lost);
        Some(value.filter(|_| tally.errors == 0 && tally.rules == 0))
    }
}
