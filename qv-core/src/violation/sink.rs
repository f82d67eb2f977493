//! Collects the violations of one validation.
//!
//! Each violation is reported with a rank, which is its position in the document and determines the
//! order of the result.
//!
//! To choose a branch of a union, the decoder tries each branch in a *trial*. During a trial,
//! violations are counted but not built or kept.

use std::mem;

use super::path::Segment;
use super::violations::Violations;
use super::{Distance, Severity, Violation};
use crate::limits::Limits;
use crate::sort;

/// How many violations of each class have been reported.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// Structural errors, such as a wrong type or a failed keyword.
    pub errors: usize,
    pub warnings: usize,
    /// Failed invariants. They count only if there are no structural errors.
    pub rules: usize,
    /// In a trial, whether the tried value itself has the wrong type.
    wrong_type: bool,
    /// In a trial, how many of the tried value's own keys are missing or forbidden.
    wrong_keys: usize,
}

impl Tally {
    /// Returns how far the value of a trial is from the variant that it was tried as.
    pub fn distance(&self) -> Distance {
        let Tally { errors, warnings, wrong_type, wrong_keys, .. } = *self;
        Distance { errors, warnings, wrong_type, wrong_keys }
    }

    /// Whether the value matches without errors or warnings, so that no later branch has to be
    /// tried.
    pub fn fits(&self) -> bool {
        self.errors == 0 && self.warnings == 0
    }
}

/// A position in a [`Sink`], used to find the violations that were reported after it.
#[derive(Clone, Copy, PartialEq)]
pub struct Mark(usize);

/// The state that [`Sink::begin_trial`] saves and [`Sink::end_trial`] restores.
pub struct Suspended {
    tally: Tally,
    trial: Option<usize>,
}

struct RankedViolation {
    rank: usize,
    violation: Violation,
}

/// The collector that checks report their violations to.
pub struct Sink {
    kept: Vec<RankedViolation>,
    /// How many violations of each class are kept. The rest are only counted.
    capacity: usize,
    tally: Tally,
    /// During a trial, the id of the value that is being tried.
    trial: Option<usize>,
    /// Whether the last kept violation is fatal, so that nothing more is recorded.
    halted: bool,
}

impl Sink {
    /// The rank for violations that are already reported in the right order.
    pub const IN_ORDER: usize = usize::MAX;

    #[inline]
    pub fn new(limits: &Limits) -> Self {
        let capacity = limits.violations.max(1);
        Sink { kept: Vec::new(), capacity, tally: Tally::default(), trial: None, halted: false }
    }

    /// Reports a structural error. `build` runs only if the violation is kept.
    pub fn error(&mut self, rank: usize, build: impl FnOnce() -> Violation) {
        self.tally.errors += 1;
        if self.keeps(self.tally.errors) {
            self.keep(rank, build());
        }
    }

    /// Reports that the value with the id `value` has the wrong type.
    pub fn type_error(&mut self, value: usize, rank: usize, build: impl FnOnce() -> Violation) {
        if self.trial == Some(value) {
            self.tally.wrong_type = true;
        }
        self.error(rank, build);
    }

    /// Reports a missing or forbidden key in the object with the id `object`.
    pub fn key_error(&mut self, object: usize, rank: usize, build: impl FnOnce() -> Violation) {
        if self.trial == Some(object) {
            self.tally.wrong_keys += 1;
        }
        self.error(rank, build);
    }

    /// Reports a violation as a warning, whatever severity `build` gives it.
    pub fn warning(&mut self, rank: usize, build: impl FnOnce() -> Violation) {
        self.tally.warnings += 1;
        if self.keeps(self.tally.warnings) {
            self.keep_as_warning(rank, build());
        }
    }

    /// Reports a failed invariant as an error.
    pub fn rule(&mut self, build: impl FnOnce() -> Violation) {
        self.invariant(false, build);
    }

    /// Reports a failed invariant as an error or a warning. A warning is ignored during a trial, so
    /// that it does not affect which variant is chosen.
    pub fn invariant(&mut self, is_warning: bool, build: impl FnOnce() -> Violation) {
        let is_kept = self.keeps_invariant(is_warning);
        if !is_warning {
            self.tally.rules += 1;
        } else if !self.in_trial() {
            self.tally.warnings += 1;
        }
        if !is_kept {
            return;
        }
        let violation = build();
        if is_warning {
            self.keep_as_warning(Sink::IN_ORDER, violation);
        } else {
            self.keep(Sink::IN_ORDER, violation);
        }
    }

    /// Whether the next failed invariant would be kept, rather than only counted.
    pub fn keeps_invariant(&self, is_warning: bool) -> bool {
        let reported = if is_warning { self.tally.warnings } else { self.tally.rules };
        self.keeps(reported + 1)
    }

    /// Whether a violation is kept if it is number `count` of its class, counting from one.
    fn keeps(&self, count: usize) -> bool {
        count <= self.capacity && self.trial.is_none() && !self.halted
    }

    fn keep(&mut self, rank: usize, violation: Violation) {
        self.kept.push(RankedViolation { rank, violation });
    }

    fn keep_as_warning(&mut self, rank: usize, mut violation: Violation) {
        violation.severity = Severity::Warning;
        self.keep(rank, violation);
    }

    /// Reports a fatal violation, after which nothing else about the document can be trusted.
    pub fn halt(&mut self, build: impl FnOnce() -> Violation) {
        if !self.halted {
            self.keep(Sink::IN_ORDER, build());
            self.halted = true;
        }
    }

    #[inline]
    pub fn is_halted(&self) -> bool {
        self.halted
    }

    /// Whether there has been no structural or fatal error so far.
    #[inline]
    pub fn has_no_errors(&self) -> bool {
        self.tally.errors == 0 && !self.halted
    }

    /// Whether there is nothing to report.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.kept.is_empty()
    }

    #[inline]
    pub fn tally(&self) -> Tally {
        self.tally
    }

    #[inline]
    pub fn mark(&self) -> Mark {
        Mark(self.kept.len())
    }

    /// Prepends `segment` to the path of every violation reported since `mark`.
    #[inline]
    pub fn enclose<'a>(&mut self, mark: Mark, segment: impl FnOnce() -> Segment<'a>) {
        if self.mark() != mark {
            self.enclose_all(mark, &segment());
        }
    }

    #[cold]
    fn enclose_all(&mut self, mark: Mark, segment: &Segment<'_>) {
        for kept in self.kept_since(mark) {
            segment.enclose(&mut kept.violation);
        }
    }

    fn kept_since(&mut self, Mark(start): Mark) -> &mut [RankedViolation] {
        &mut self.kept[start..]
    }

    /// Sets the rank of every violation reported since `mark`.
    pub fn rank_since(&mut self, mark: Mark, rank: usize) {
        for kept in self.kept_since(mark) {
            kept.rank = rank;
        }
    }

    /// Sorts the violations reported since `mark` by the first key of their path. This is for maps
    /// that have no order of their own.
    pub fn sort_by_key_since(&mut self, mark: Mark) {
        fn first_key(kept: &RankedViolation) -> Option<&str> {
            kept.violation.pointer.split('/').nth(1)
        }
        // A fatal violation must stay last, which is where `finish` looks for it.
        if !self.halted {
            sort::by(self.kept_since(mark), |a, b| first_key(a).cmp(&first_key(b)));
        }
    }

    pub fn in_trial(&self) -> bool {
        self.trial.is_some()
    }

    /// Starts a trial of the value with the id `value`. Until it ends, violations are only counted.
    pub fn begin_trial(&mut self, value: usize) -> Suspended {
        Suspended { tally: mem::take(&mut self.tally), trial: self.trial.replace(value) }
    }

    /// Ends a trial, and returns the counts of its violations.
    pub fn end_trial(&mut self, suspended: Suspended) -> Tally {
        self.trial = suspended.trial;
        mem::replace(&mut self.tally, suspended.tally)
    }

    /// Returns the warnings if the document is valid, and otherwise all its violations as an error.
    pub fn finish(mut self) -> Result<Violations, Violations> {
        if self.halted {
            let fatal = self.kept.pop().map(|fatal| Violations::from(fatal.violation));
            return Err(fatal.unwrap_or_default());
        }
        let Tally { errors, warnings, rules, .. } = self.tally;
        // Failed invariants count only if there are no structural errors.
        if errors > 0 {
            self.kept.retain(|RankedViolation { violation, .. }| {
                violation.invariant.is_none() || !violation.is_error()
            });
        }
        sort::by_key(&mut self.kept, |kept| kept.rank);
        let failures = if errors > 0 { errors } else { rules };

        // Errors take priority over warnings, so that an invalid document always shows why.
        let room_for_warnings = self.capacity.saturating_sub(failures);
        let mut kept: Vec<_> = self.kept.into_iter().map(|kept| kept.violation).collect();
        limit_warnings(&mut kept, room_for_warnings);
        let violations = Violations { omitted: failures + warnings - kept.len(), kept };
        if failures == 0 { Ok(violations) } else { Err(violations) }
    }
}

/// Removes every warning after the first `max`, and keeps all errors.
fn limit_warnings(violations: &mut Vec<Violation>, max: usize) {
    let mut warnings_seen = 0;
    violations.retain(|violation| {
        if violation.is_error() {
            return true;
        }
        warnings_seen += 1;
        warnings_seen <= max
    });
}
