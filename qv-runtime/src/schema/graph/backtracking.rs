//! Matches patterns with lookaround or backreferences. These can take exponential time, so their
//! steps count against the work limit.

use std::sync::OnceLock;

use fancy_regex::{Regex, RegexBuilder};
use qv_core::limits::Meter;
use qv_core::violation::message::{self, Limit};
use qv_core::{Limits, Violation};
use qv_syntax::pattern::{Counted, count_steps, translate_for_backtracking};

/// A match may take this many steps for each byte of its text without being metered.
const FREE_STEPS_PER_BYTE: usize = 16;

/// A match is abandoned once it has exhausted a budget of at least this many steps.
const MAX_STEPS: usize = 1 << 22;

/// The budget of the first attempt, which uses the unmodified pattern. It is small because that
/// attempt may scan the whole text between two steps.
const QUICK_STEPS: usize = 16;

/// Comparing this many bytes for a backreference takes about as long as one step.
const BYTES_PER_STEP: usize = 1024;

/// The number of different budgets. See [`budget`].
const LEVELS: usize = 11;

/// A pattern that is matched by backtracking.
///
/// `fancy-regex` fixes its budget of steps at compile time, and does not report how many it used.
/// So a match is tried with a small budget first, and each larger budget is charged in full.
pub(super) struct Backtracker {
    /// The pattern, rewritten so that every repetition counts as a step.
    counted: Counted,
    /// The unmodified pattern, with a budget of [`QUICK_STEPS`].
    quick: Regex,
    /// Regexes that bound the length of the groups that backreferences may refer to.
    long_captures: Vec<Regex>,
    /// The rewritten pattern, compiled on demand for each level of [`budget`].
    engines: [OnceLock<Option<Regex>>; LEVELS],
}

/// Returns the number of steps at a level. Each level has four times as many as the one before.
fn budget(level: usize) -> usize {
    1024 << (2 * level)
}

fn compile(regex: &str, steps: usize) -> Result<Regex, String> {
    RegexBuilder::new(regex).backtrack_limit(steps).build().map_err(|error| error.to_string())
}

impl Backtracker {
    pub fn new(source: &str) -> Result<Backtracker, String> {
        let quick = compile(&translate_for_backtracking(source, true)?, QUICK_STEPS)?;
        let counted = count_steps(source)?;
        let long_captures = counted
            .long_captures
            .iter()
            .map(|regex| compile(regex, 1))
            .collect::<Result<_, _>>()?;
        Ok(Backtracker { counted, quick, long_captures, engines: Default::default() })
    }

    /// Whether `text` matches. `source` is the pattern, for the message if the match is abandoned.
    pub fn is_match(
        &self,
        source: &str,
        text: &str,
        meter: &Meter,
        limits: &Limits,
    ) -> Result<bool, Box<Violation>> {
        if !self.counted.rereads
            && let Ok(is_match) = self.quick.is_match(text)
        {
            return Ok(is_match);
        }
        // A backreference counts as one step however long it is, so long captures raise the cost.
        let step_cost = 1 + self.longest_capture(text) / BYTES_PER_STEP;
        let last = self.engines.len() - 1;
        let free = text.len().saturating_mul(FREE_STEPS_PER_BYTE) / step_cost;
        let mut level = (0..last).find(|&level| budget(level) >= free).unwrap_or(last);
        loop {
            if let Some(engine) = self.engine(level)
                && let Ok(is_match) = engine.is_match(text)
            {
                return Ok(is_match);
            }
            if budget(level) >= MAX_STEPS {
                return Err(Box::new(message::backtracking(source, budget(level))));
            }
            level += 1;
            let cost = budget(level) as u64 * step_cost as u64;
            meter.spend(cost).map_err(|_| message::limit(Limit::Work, limits))?;
        }
    }

    /// Returns an upper bound on the number of bytes that a backreference may compare in `text`.
    fn longest_capture(&self, text: &str) -> usize {
        let matches = self.long_captures.iter().flat_map(|regex| regex.find_iter(text));
        matches
            .map(|found| found.map_or(text.len(), |found| found.range().len()))
            .max()
            .unwrap_or(0)
    }

    /// Returns the regex that has the budget of `level`, and compiles it on first use.
    fn engine(&self, level: usize) -> Option<&Regex> {
        let engine = self.engines[level].get_or_init(|| {
            // `fancy-regex` allows less inside a lookbehind than elsewhere, so it may reject the
            // rewritten pattern. The unmodified one is the fallback.
            compile(&self.counted.regex, budget(level))
                .or_else(|_| compile(self.quick.as_str(), budget(level)))
                .ok()
        });
        engine.as_ref()
    }
}
