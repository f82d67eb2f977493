//! An index of the words of a long text, so that finding a quote does not mean reading all of it.
//!
//! It lists where each word starts, and where each run of three words does. A quote can only be at
//! the places of its rarest run.
//!
//! A quote may end before the mark in `effect¹` or `Acme™`, which the normal form joins to its word.
//! So the index splits a word wherever such a mark could start or end, even if there was none.

use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::fast::RandomState;

use super::boundary::{splits_word, words};
use super::normal::NormalText;

/// The number of words in a run. Three are rare enough even in a text with a small vocabulary.
const RUN: usize = 3;

pub struct WordIndex {
    hasher: RandomState,
    words: Buckets,
    runs: Buckets,
    /// The few offsets at which a quote may start or end although they are inside an indexed word.
    inner_breaks: Vec<usize>,
}

/// Offsets, grouped by a hash of the text that starts there.
struct Buckets {
    /// Where each bucket starts in `offsets`, and where the last one ends.
    starts: Vec<u32>,
    offsets: Vec<u32>,
}

impl WordIndex {
    /// Indexes a text, which must be shorter than 4 GiB.
    pub fn new(source: &NormalText) -> WordIndex {
        let text = &source.text;
        let hasher = RandomState::default();
        let words = split_words(text);
        let buckets = |length| Buckets::new(&hashed_runs(&hasher, text, &words, length));
        let mut inner_breaks = source.breaks.clone();
        inner_breaks.retain(|&offset| {
            let (before, after) = text.split_at(offset);
            splits_word(before, after) && !may_be_beside_a_mark(text, offset)
        });
        WordIndex { words: buckets(1), runs: buckets(RUN), hasher, inner_breaks }
    }

    /// Returns the offsets at which `quote` may start, or `None` if it has no word.
    pub fn candidates(&self, quote: &str) -> Option<impl Iterator<Item = usize>> {
        let words = split_words(quote);
        let (buckets, length) =
            if words.len() < RUN { (&self.words, 1) } else { (&self.runs, RUN) };
        let runs = hashed_runs(&self.hasher, quote, &words, length);
        let rarest = runs.into_iter().min_by_key(|run| buckets.get(run.hash).len())?;
        let offsets = buckets.get(rarest.hash).iter();
        let by_words =
            offsets.filter_map(move |&offset| (offset as usize).checked_sub(rarest.start));
        // A quote that starts or ends at an inner break has only a part of an indexed word.
        let breaks = self.inner_breaks.iter().copied();
        let before_breaks = breaks.clone().filter_map(|end| end.checked_sub(quote.len()));
        Some(by_words.chain(before_breaks).chain(breaks))
    }
}

/// Returns the words of a text, each split at the places where a mark may start or end.
fn split_words(text: &str) -> Vec<Range<usize>> {
    let mut parts = Vec::new();
    for word in words(text) {
        let mut start = word.start;
        for offset in word.start + 1..word.end {
            if may_be_beside_a_mark(text, offset) {
                parts.push(start..offset);
                start = offset;
            }
        }
        parts.push(start..word.end);
    }
    parts
}

/// Whether `offset`, which is not at either end of the text, is beside a run of digits or before
/// the normal form of `™` or `℠`.
fn may_be_beside_a_mark(text: &str, offset: usize) -> bool {
    let (before, after) = text.as_bytes().split_at(offset);
    before[offset - 1].is_ascii_digit() != after[0].is_ascii_digit()
        || after.starts_with(b"TM")
        || after.starts_with(b"SM")
}

struct Run {
    start: usize,
    hash: u64,
}

/// Hashes each run of `length` words, with whatever stands between them.
fn hashed_runs(
    hasher: &RandomState,
    text: &str,
    words: &[Range<usize>],
    length: usize,
) -> Vec<Run> {
    let hash_run = |run: &[Range<usize>]| {
        let start = run[0].start;
        Run { start, hash: hasher.hash_one(&text[start..run[length - 1].end]) }
    };
    words.windows(length).map(hash_run).collect()
}

impl Buckets {
    /// Sorts the runs into buckets, by counting.
    fn new(runs: &[Run]) -> Buckets {
        let count = runs.len() / 2 + 1;
        let bucket_of = |run: &Run| (run.hash % count as u64) as usize;
        let mut starts = vec![0; count + 1];
        for run in runs {
            starts[bucket_of(run)] += 1;
        }
        for bucket in 1..starts.len() {
            starts[bucket] += starts[bucket - 1];
        }
        // Each entry is now the end of its bucket, and moves to its start as the bucket fills.
        let mut offsets = vec![0; runs.len()];
        for run in runs.iter().rev() {
            let start = &mut starts[bucket_of(run)];
            *start -= 1;
            offsets[*start as usize] = run.start as u32;
        }
        Buckets { starts, offsets }
    }

    fn get(&self, hash: u64) -> &[u32] {
        let bucket = (hash % (self.starts.len() - 1) as u64) as usize;
        &self.offsets[self.starts[bucket] as usize..self.starts[bucket + 1] as usize]
    }
}
