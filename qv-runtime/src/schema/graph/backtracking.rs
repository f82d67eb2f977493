//! Patterns with lookaround or backreferences, which may take exponential time and so are metered.

use std::sync::OnceLock;

use fancy_regex::{Regex, RegexBuilder};
use qv_core::limits::Meter;
use qv_core::violation::message::{self, Limit};
use qv_core::{Limits, Violation};

/// A match may always take this many steps for each byte of its text.
const FREE_STEPS_PER_BYTE: usize = 16;

/// Beyond those it is given up after this many.
const MAX_STEPS: usize = 1 << 20;

/// The engine fixes its budget when it is built, and does not say how much it used. So a match is
/// tried with a small budget first, and each larger one is paid for.
pub(super) struct Backtracker {
    regex: String,
    /// By the level of their [`budget`].
    engines: [OnceLock<Option<Regex>>; 11],
}

fn budget(level: usize) -> usize {
    1024 << (2 * level)
}

fn compile(regex: &str, level: usize) -> Result<Regex, String> {
    RegexBuilder::new(regex)
        .backtrack_limit(budget(level))
        .build()
        .map_err(|error| error.to_string())
}

impl Backtracker {
    pub fn new(source: &str) -> Result<Backtracker, String> {
        let regex = qv_syntax::pattern::translate_for_backtracking(source, true)?;
        let mut engines: [OnceLock<_>; _] = Default::default();
        engines[0] = Some(compile(&regex, 0)?).into();
        Ok(Backtracker { regex, engines })
    }

    pub fn is_match(
        &self,
        source: &str,
        text: &str,
        meter: &Meter,
        limits: &Limits,
    ) -> Result<bool, Box<Violation>> {
        let last = self.engines.len() - 1;
        let free = text.len().saturating_mul(FREE_STEPS_PER_BYTE);
        let mut level = (0..last).find(|&level| budget(level) >= free).unwrap_or(last);
        loop {
            let engine = self.engines[level].get_or_init(|| compile(&self.regex, level).ok());
            if let Some(Ok(is_match)) = engine.as_ref().map(|engine| engine.is_match(text)) {
                return Ok(is_match);
            }
            if budget(level) >= MAX_STEPS {
                return Err(Box::new(message::backtracking(source, budget(level))));
            }
            level += 1;
            meter.spend(budget(level) as u64).map_err(|_| message::limit(Limit::Work, limits))?;
        }
    }
}
