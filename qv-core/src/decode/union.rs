//! Decodes untagged enums and flattened options by trial.
//!
//! A *trial* decodes a value while the sink only counts its violations. An untagged enum tries its
//! variants in order until one fits. If none does, the closest is decoded once more, this time to
//! report its violations.
//!
//! For example, `{"r": "big"}` fits neither `Circle { r: f64 }` nor `Label(String)`. It is closer
//! to `Circle`, because it is at least an object, so the violation says that `/r` is not a number.

use std::any::TypeId;
use std::cmp::Ordering;

use super::decoder::Decoder;
use super::members::{IndexedMember, Members};
use super::table::Name;
use crate::violation::Tally;

/// A failed trial costs one unit of work, plus one for every this many bytes that it read.
const BYTES_PER_WORK_UNIT: u64 = 32;

/// One occurrence of an untagged enum in the document.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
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

/// The names that one enum allows, recorded when a string matches none of them.
///
/// If several untagged variants are equally close to a value, its violation lists the names that
/// all of them allow. Listing only the first variant's names would steer a model towards a value
/// that is valid but is not what it intended.
pub(super) struct AllowedNames {
    /// Where the string ends.
    pub offset: usize,
    pub names: &'static [Name],
}

/// Why a variant is being decoded.
#[derive(Clone, Copy, PartialEq)]
enum AttemptKind {
    /// To measure how well the variant fits.
    Trial,
    /// To produce the result, because the variant was chosen.
    Final,
}

/// The outcome of trying the variants of an untagged enum.
struct TrialOutcome {
    chosen: Chosen,
    /// Whether the chosen variant must be decoded again. It must if a later trial has replaced its
    /// value, or if it has violations, because a trial only counts those.
    must_decode_again: bool,
}

impl<'a> Decoder<'a> {
    /// Runs `decode` while violations of the value at `start` are counted rather than reported.
    pub(crate) fn trial(&mut self, start: usize, decode: impl FnOnce(&mut Self)) -> Tally {
        let suspended = self.json.sink.begin_trial(start);
        decode(self);
        self.json.sink.end_trial(suspended)
    }

    /// Decodes the first of `count` variants that fits. If none does, this reports the violations
    /// of the closest one. `variant` decodes the variant at a given position.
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

    /// Chooses one of `count` variants, calling `attempt` to decode the variant at a position. The
    /// result of the last call is the one to keep.
    fn choose(
        &mut self,
        site: Site,
        count: usize,
        attempt: &mut dyn FnMut(&mut Self, usize, AttemptKind),
    ) {
        let in_trial = self.json.sink.in_trial();
        // Reuse an earlier choice, except to report a tie. That report lists the names that each
        // variant allows, so the variants must be tried again.
        if let Some(chosen) = self.choices.as_ref().and_then(|choices| choices.get(&site))
            && (in_trial || !chosen.is_tied)
        {
            attempt(self, chosen.position, AttemptKind::Final);
            return;
        }
        let is_container = site.claimed_keys.is_some() || matches!(self.json.peek(), b'[' | b'{');
        let unknown_before = self.unknown_keys;
        let names_before = self.allowed_names.len();
        let Some(outcome) = self.try_variants(site, count, attempt) else { return };
        if self.json.sink.is_halted() {
            return;
        }
        // The decoder can return to this value only if an enclosing trial is in progress.
        if is_container && in_trial {
            self.choices.get_or_insert_default().insert(site, outcome.chosen);
        }
        if outcome.must_decode_again {
            let names_after_trials = self.allowed_names.len();
            self.unknown_keys = unknown_before;
            attempt(self, outcome.chosen.position, AttemptKind::Final);
            // An enclosing untagged enum may still need the names that the trials recorded.
            self.allowed_names.truncate(if in_trial { names_after_trials } else { names_before });
        }
    }

    /// Tries the variants in order until one fits, and returns the closest. Returns `None` only if
    /// there are no variants.
    // Inlined so that each level of nested enums takes one stack frame here rather than two.
    #[inline(always)]
    fn try_variants(
        &mut self,
        site: Site,
        count: usize,
        attempt: &mut dyn FnMut(&mut Self, usize, AttemptKind),
    ) -> Option<TrialOutcome> {
        let unknown_before = self.unknown_keys;
        let names_before = self.allowed_names.len();
        let mut closest = None;
        let mut is_tied = false;
        let mut last_tried = 0;
        for position in 0..count {
            last_tried = position;
            // Each variant is ranked by its own unknown keys, not by those of earlier trials.
            self.unknown_keys = unknown_before;
            let own_names_start = self.allowed_names.len();
            let tally =
                self.trial(site.offset, |decoder| attempt(decoder, position, AttemptKind::Trial));
            let unknown =
                if self.options.closes_variants { self.unknown_keys - unknown_before } else { 0 };
            let rank = tally.distance().rank(unknown);
            let order = match &closest {
                Some((_, _, best_rank)) => rank.cmp(best_rank),
                None => Ordering::Less,
            };
            // Keep the allowed names of the closest variants only.
            match order {
                Ordering::Less => {
                    closest = Some((position, tally, rank));
                    is_tied = false;
                    if own_names_start > names_before {
                        self.allowed_names.drain(names_before..own_names_start);
                    }
                }
                Ordering::Equal => is_tied = tally.errors > 0,
                Ordering::Greater => self.allowed_names.truncate(own_names_start),
            }
            if (tally.fits() && unknown == 0) || self.json.sink.is_halted() {
                break;
            }
            let bytes_read = self.json.offset().saturating_sub(site.offset);
            self.halt_if_exhausted(self.meter.spend(1 + bytes_read as u64 / BYTES_PER_WORK_UNIT));
        }
        let (position, tally, _) = closest?;
        let has_violations = !tally.fits() || tally.rules > 0;
        Some(TrialOutcome {
            chosen: Chosen { position, is_tied },
            must_decode_again: has_violations || position != last_tried,
        })
    }
}

impl<'a> Members<'a> {
    /// The members of a shared object. This is empty if the object is not shared.
    fn indexed_members(&self) -> &[IndexedMember<'a>] {
        match &self.index {
            Some(index) => &index.entries,
            None => &[],
        }
    }

    /// Returns whether each member is claimed, for [`Members::restore_claims`].
    fn claims(&self) -> Vec<bool> {
        self.indexed_members().iter().map(|entry| entry.claimed).collect()
    }

    /// Undoes the claims that were made since `claims` was saved.
    fn restore_claims(&mut self, claims: &[bool]) {
        if let Some(index) = &mut self.index {
            for (entry, &claimed) in index.entries.iter_mut().zip(claims) {
                entry.claimed = claimed;
            }
        }
    }

    /// Decodes a flattened untagged enum from a shared object, choosing the variant as
    /// [`Decoder::untagged`] does. The derive ensures that no other type is flattened after it.
    pub fn untagged<T: 'static>(
        &mut self,
        decoder: &mut Decoder<'a>,
        count: usize,
        variant: impl Fn(&mut Decoder<'a>, &mut Self, usize) -> Option<T>,
    ) -> Option<T> {
        self.share(decoder);
        let claims = self.claims();
        let closed = self.closed;
        let variant_failed = self.variant_failed;
        let mut value = None;
        let claimed_keys = Some(claims.iter().filter(|&&claimed| claimed).count());
        let site = Site { rust_type: TypeId::of::<T>(), offset: self.start, claimed_keys };
        let mut left_over = 0;
        decoder.choose(site, count, &mut |decoder, position, kind| {
            self.restore_claims(&claims);
            self.closed = closed;
            self.variant_failed = variant_failed;
            value = variant(decoder, self, position);
            left_over = 0;
            if kind == AttemptKind::Final {
                return;
            }
            if self.closed {
                // In a closed object, a variant fits only if it leaves no key unclaimed.
                self.finish(decoder);
            } else {
                left_over = self.weight_of_unclaimed(decoder);
                decoder.unknown_keys += left_over;
            }
        });
        // If the last trial was kept, its unclaimed keys will be counted again when the object
        // ends, so they are subtracted here.
        decoder.unknown_keys -= left_over;
        value
    }

    /// Decodes a flattened `Option`. If any key that `claims` accepts is present, the inner value
    /// is required to be valid as a whole.
    pub(crate) fn optional<T>(
        &mut self,
        decoder: &mut Decoder<'a>,
        claims: fn(&str) -> bool,
        decode: impl FnOnce(&mut Decoder<'a>, &mut Self) -> Option<T>,
    ) -> Option<Option<T>> {
        self.share(decoder);
        let has_own_key =
            self.indexed_members().iter().any(|entry| !entry.claimed && claims(&entry.key));
        if has_own_key {
            return decode(decoder, self).map(Some);
        }
        // As in serde, a type that needs no key at all is `Some`. A trial finds out whether this
        // type needs one.
        let closed = self.closed;
        let variant_failed = self.variant_failed;
        let mut value = None;
        self.closed = false;
        let names_before = decoder.allowed_names.len();
        let tally = decoder.trial(self.start, |decoder| value = decode(decoder, self));
        decoder.allowed_names.truncate(names_before);
        self.closed = closed;
        self.variant_failed = variant_failed;
        let is_valid = tally.errors == 0 && tally.rules == 0;
        Some(if is_valid { value } else { None })
    }
}
