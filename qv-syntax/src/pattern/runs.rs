//! Matches patterns like `^[A-Z]{3}-\d+$` with table look-ups, several times faster than an automaton.

use regex_syntax::hir::{Class, Hir, HirKind, Look};

/// An anchored sequence of runs of ASCII characters, for which greedy matching is exact.
pub struct Runs {
    runs: Vec<Run>,
    /// What each byte may be, if the length is fixed and short. That needs no branch for each byte.
    places: Option<Vec<[bool; 256]>>,
}

const MOST_PLACES: usize = 40;

struct Run {
    allowed: [bool; 256],
    min: usize,
    max: usize,
}

impl Runs {
    pub(crate) fn of(hir: &Hir) -> Option<Self> {
        let HirKind::Concat(parts) = hir.kind() else { return None };
        let [start, middle @ .., end] = parts.as_slice() else { return None };
        if *start.kind() != HirKind::Look(Look::Start) || *end.kind() != HirKind::Look(Look::End) {
            return None;
        }
        let mut runs = Vec::new();
        for part in middle {
            match part.kind() {
                HirKind::Literal(text) => {
                    runs.extend(text.0.iter().map(|&b| Run::once(table([(b, b)]))))
                }
                HirKind::Repetition(repeat) => runs.push(Run {
                    allowed: one_byte(&repeat.sub)?,
                    min: repeat.min as usize,
                    max: repeat.max.map_or(usize::MAX, |max| max as usize),
                }),
                _ => runs.push(Run::once(one_byte(part)?)),
            }
        }
        let places = runs.iter().flat_map(|run| std::iter::repeat_n(run.allowed, run.min));
        let is_fixed =
            runs.iter().all(|run| run.min == run.max) && places.clone().nth(MOST_PLACES).is_none();
        let places = is_fixed.then(|| places.collect());
        runs.windows(2)
            .all(|pair| pair[0].never_takes_from(&pair[1]))
            .then_some(Runs { runs, places })
    }

    /// Whether the whole of `text` matches.
    #[inline]
    pub fn is_match(&self, text: &str) -> bool {
        let mut rest = text.as_bytes();
        if let Some(places) = &self.places {
            let fits =
                |all, (allowed, &byte): (&[bool; 256], &u8)| all & allowed[usize::from(byte)];
            return places.len() == rest.len() && places.iter().zip(rest).fold(true, fits);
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
    fn once(allowed: [bool; 256]) -> Self {
        Run { allowed, min: 1, max: 1 }
    }

    /// Whether this run can be greedy without eating a character that what follows would need.
    fn never_takes_from(&self, next: &Run) -> bool {
        self.min == self.max
            || (next.min > 0 && !self.allowed.iter().zip(next.allowed).any(|(&a, b)| a && b))
    }
}

/// The bytes that `hir` matches, if it matches exactly one ASCII character.
fn one_byte(hir: &Hir) -> Option<[bool; 256]> {
    match hir.kind() {
        HirKind::Literal(text) if text.0.len() == 1 => Some(table([(text.0[0], text.0[0])])),
        HirKind::Class(Class::Unicode(class)) => {
            Some(table(class.to_byte_class()?.iter().map(|range| (range.start(), range.end()))))
        }
        _ => None,
    }
}

fn table(ranges: impl IntoIterator<Item = (u8, u8)>) -> [bool; 256] {
    let mut allowed = [false; 256];
    for (first, last) in ranges {
        allowed[usize::from(first)..=usize::from(last)].fill(true);
    }
    allowed
}
