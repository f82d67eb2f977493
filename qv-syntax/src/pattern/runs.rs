//! Matches simple patterns such as `^[A-Z]{3}-\d+$` with table lookups, which is several times
//! faster than an automaton.
//!
//! That example consists of three runs: three capital letters, one dash, and one or more digits.

use std::ops::RangeInclusive;

use regex_syntax::hir::{Class, Hir, HirKind, Literal, Look};

/// A set of bytes, as a table that is indexed by the byte.
type ByteSet = [bool; 256];

/// The longest fixed-length pattern for which [`Runs`] stores a set for each position.
const MAX_FIXED_LENGTH: usize = 40;

/// An anchored sequence of runs of ASCII characters that can be matched without backtracking.
pub struct Runs {
    runs: Vec<Run>,
    /// The bytes allowed at each position, if the pattern has a short, fixed length. Matching
    /// against these sets needs no branch for each byte.
    positions: Option<Vec<ByteSet>>,
}

/// Between `min` and `max` consecutive bytes from the set `allowed`.
struct Run {
    allowed: ByteSet,
    min: usize,
    max: usize,
}

impl Runs {
    /// Converts a parsed pattern, or returns `None` if it is not simple enough.
    pub(crate) fn from_hir(hir: &Hir) -> Option<Self> {
        let HirKind::Concat(parts) = hir.kind() else { return None };
        let [start, middle @ .., end] = parts.as_slice() else { return None };
        if *start.kind() != HirKind::Look(Look::Start) || *end.kind() != HirKind::Look(Look::End) {
            return None;
        }
        let mut runs = Vec::new();
        for part in middle {
            match part.kind() {
                HirKind::Literal(Literal(bytes)) => {
                    for &byte in bytes {
                        runs.push(Run::once(byte_set([byte..=byte])));
                    }
                }
                HirKind::Repetition(repeat) => runs.push(Run {
                    allowed: single_byte_set(&repeat.sub)?,
                    min: repeat.min as usize,
                    max: repeat.max.map_or(usize::MAX, |max| max as usize),
                }),
                _ => runs.push(Run::once(single_byte_set(part)?)),
            }
        }
        if !runs.windows(2).all(|pair| pair[0].can_be_greedy_before(&pair[1])) {
            return None;
        }
        let positions = fixed_positions(&runs);
        Some(Runs { runs, positions })
    }

    /// Whether the whole of `text` matches.
    #[inline]
    pub fn is_match(&self, text: &str) -> bool {
        let mut rest = text.as_bytes();
        if let Some(positions) = &self.positions {
            if positions.len() != rest.len() {
                return false;
            }
            // The loop has no early exit, so that it needs no branch for each byte.
            let mut all_allowed = true;
            for (allowed, &byte) in positions.iter().zip(rest) {
                all_allowed &= allowed[usize::from(byte)];
            }
            return all_allowed;
        }
        for run in &self.runs {
            let length =
                rest.iter().take(run.max).take_while(|&&b| run.allowed[usize::from(b)]).count();
            if length < run.min {
                return false;
            }
            rest = &rest[length..];
        }
        rest.is_empty()
    }
}

impl Run {
    fn once(allowed: ByteSet) -> Self {
        Run { allowed, min: 1, max: 1 }
    }

    /// Whether this run can match greedily without consuming a byte that a later run needs.
    fn can_be_greedy_before(&self, next: &Run) -> bool {
        if self.min == self.max {
            return true;
        }
        let overlaps = (0..self.allowed.len()).any(|byte| self.allowed[byte] && next.allowed[byte]);
        // If `next` could be empty, the run after it might need this run's bytes.
        next.min > 0 && !overlaps
    }
}

/// Returns the set of bytes for each position, if the runs have a short, fixed length.
fn fixed_positions(runs: &[Run]) -> Option<Vec<ByteSet>> {
    let mut positions = Vec::new();
    for run in runs {
        if run.min != run.max || run.min > MAX_FIXED_LENGTH - positions.len() {
            return None;
        }
        for _ in 0..run.min {
            positions.push(run.allowed);
        }
    }
    Some(positions)
}

/// Returns the bytes that `hir` matches, if it matches exactly one ASCII character.
fn single_byte_set(hir: &Hir) -> Option<ByteSet> {
    match hir.kind() {
        HirKind::Literal(Literal(bytes)) => {
            let [byte] = **bytes else { return None };
            Some(byte_set([byte..=byte]))
        }
        HirKind::Class(Class::Unicode(class)) => {
            let class = class.to_byte_class()?;
            Some(byte_set(class.iter().map(|range| range.start()..=range.end())))
        }
        _ => None,
    }
}

fn byte_set(ranges: impl IntoIterator<Item = RangeInclusive<u8>>) -> ByteSet {
    let mut allowed = [false; 256];
    for range in ranges {
        allowed[usize::from(*range.start())..=usize::from(*range.end())].fill(true);
    }
    allowed
}
