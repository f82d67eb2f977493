//! `pattern` and the keys of `patternProperties`.

use qv_core::keyword::Matcher;
use qv_core::limits::Meter;
use qv_core::{Limits, Violation};

#[cfg(feature = "dynamic")]
use super::backtracking::Backtracker;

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
    pub(super) fn new(source: &str) -> Result<Pattern, String> {
        let engine = Matcher::new(source).map(CompiledPattern::Linear);
        #[cfg(feature = "dynamic")]
        let engine = engine.or_else(|_| {
            Ok::<_, String>(CompiledPattern::Backtracking(Box::new(Backtracker::new(source)?)))
        });
        Ok(Pattern { source: source.to_owned(), engine: engine? })
    }

    /// Whether it is matched in linear time, which means without lookaround or backreferences.
    pub fn is_linear(&self) -> bool {
        matches!(self.engine, CompiledPattern::Linear(_))
    }

    /// Fails with the violation of a limit if the answer cannot be had.
    #[inline]
    #[cfg_attr(
        not(feature = "dynamic"),
        expect(unused_variables, reason = "only backtracking is paid for")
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

    /// True also if the match needs more than the steps that are free.
    pub fn may_match(&self, text: &str) -> bool {
        let mut limits = Limits::default();
        limits.work = 0;
        self.is_match(text, &Meter::new(&limits), &limits).unwrap_or(true)
    }

    /// For advice and guidance, where a match that cannot be finished may count as none.
    pub fn surely_matches(&self, text: &str) -> bool {
        let limits = Limits::default();
        self.is_match(text, &Meter::new(&limits), &limits).unwrap_or(false)
    }
}
