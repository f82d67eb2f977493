//! The regular expressions in `pattern` and in the keys of `patternProperties`.

use qv_core::keyword::Matcher;
use qv_core::limits::Meter;
use qv_core::{Limits, Violation};

#[cfg(feature = "dynamic")]
use super::backtracking::Backtracker;

/// A compiled regular expression, with its source text.
pub struct Pattern {
    pub source: String,
    engine: CompiledPattern,
}

enum CompiledPattern {
    Linear(Matcher),
    #[cfg(feature = "dynamic")]
    Backtracking(Box<Backtracker>),
}

impl Pattern {
    /// Compiles `source` for the linear-time engine. If that fails and the feature `dynamic` is on,
    /// it falls back to the backtracking engine.
    pub(super) fn new(source: &str) -> Result<Pattern, String> {
        let engine = Matcher::new(source).map(CompiledPattern::Linear);
        #[cfg(feature = "dynamic")]
        let engine = match engine {
            Ok(linear) => Ok(linear),
            Err(_) => Backtracker::new(source).map(Box::new).map(CompiledPattern::Backtracking),
        };
        Ok(Pattern { source: source.to_owned(), engine: engine? })
    }

    /// Whether matching takes linear time, which rules out lookaround and backreferences.
    pub fn is_linear(&self) -> bool {
        matches!(self.engine, CompiledPattern::Linear(_))
    }

    /// Whether `text` matches. Fails with a limit's violation if the match takes too much work.
    #[inline]
    #[cfg_attr(
        not(feature = "dynamic"),
        expect(unused_variables, reason = "only backtracking is metered")
    )]
    pub fn is_match(
        &self,
        text: &str,
        meter: &Meter,
        limits: &Limits,
    ) -> Result<bool, Box<Violation>> {
        match &self.engine {
            CompiledPattern::Linear(matcher) => Ok(matcher.is_match(text)),
            #[cfg(feature = "dynamic")]
            CompiledPattern::Backtracking(backtracker) => {
                backtracker.is_match(&self.source, text, meter, limits)
            }
        }
    }

    /// Whether `text` matches, or deciding that would take more than the unmetered steps.
    pub fn may_match(&self, text: &str) -> bool {
        let mut limits = Limits::default();
        limits.work = 0;
        self.is_match(text, &Meter::new(&limits), &limits).unwrap_or(true)
    }

    /// Whether `text` is known to match within the default limits. This is for advice and guidance,
    /// where an unfinished match may count as no match.
    pub fn surely_matches(&self, text: &str) -> bool {
        let limits = Limits::default();
        self.is_match(text, &Meter::new(&limits), &limits).unwrap_or(false)
    }
}
