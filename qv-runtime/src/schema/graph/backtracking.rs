//! Patterns with lookaround or backreferences, which may take exponential time and so are metered.

use std::sync::OnceLock;

use fancy_regex::{Regex, RegexBuilder};
use qv_core::limits::Meter;
use qv_core::violation::message::{self, Limit};
use qv_core::{Limits, Violation};
use qv_syntax::pattern::{Counted, count_steps, translate_for_backtracking};

/// A match may always take this many steps for each byte of its text.
const FREE_STEPS_PER_BYTE: usize = 16;

/// Beyond those it is given up after this many.
const MAX_STEPS: usize = 1 << 22;

/// Between two steps the plain engine may scan the whole text, so it gets only this many.
const QUICK_STEPS: usize = 16;

/// The engine fixes its budget when it is built, and does not say how much it used. So a match is
/// tried with a small budget first, and each larger one is paid for.
pub(super) struct Backtracker {
    counted: Counted,
    quick: Regex,
    long_captures: Vec<Regex>,
    /// For the form of the pattern in which every step counts, by the level of their [`budget`].
    engines: [OnceLock<Option<Regex>>; 11],
}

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
        // Comparing a kilobyte takes about as long as a step.
        let step_cost = 1 + self.longest_capture(text) / 1024;
        let last = self.engines.len() - 1;
        let free = text.len().saturating_mul(FREE_STEPS_PER_BYTE) / step_cost;
        let mut level = (0..last).find(|&level| budget(level) >= free).unwrap_or(last);
        loop {
            if let Some(Ok(is_match)) = self.engine(level).map(|engine| engine.is_match(text)) {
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

    fn longest_capture(&self, text: &str) -> usize {
        let matches = self.long_captures.iter().flat_map(|regex| regex.find_iter(text));
        matches
            .map(|found| found.map_or(text.len(), |found| found.range().len()))
            .max()
            .unwrap_or(0)
    }

    fn engine(&self, level: usize) -> Option<&Regex> {
        // The engine allows less inside a lookbehind than elsewhere, and may refuse the counted form.
        let uncounted = |_| compile(self.quick.as_str(), budget(level));
        let build = || compile(&self.counted.regex, budget(level)).or_else(uncounted).ok();
        self.engines[level].get_or_init(build).as_ref()
    }
}
