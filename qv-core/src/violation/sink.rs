//! Collects violations during one validation.

use std::mem;

use super::path::Segment;
use super::violations::Violations;
use super::{Distance, Severity, Violation};
use crate::limits::Limits;

/// How many violations were raised, of each class.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    /// Faults of structure.
    pub errors: usize,
    pub warnings: usize,
    /// Failed invariants. They count only if the structure turns out to be sound.
    pub rules: usize,
    /// In a trial: the value itself has the wrong type.
    wrong_type: bool,
    /// In a trial: how many of the value's own keys are missing or forbidden.
    wrong_keys: usize,
}

impl Tally {
    /// How far the value of a trial is from the variant that it was tried as.
    pub fn distance(&self) -> Distance {
        let Tally { errors, warnings, wrong_type, wrong_keys, .. } = *self;
        Distance { errors, warnings, wrong_type, wrong_keys }
    }

    /// Whether the value fits as it stands, so that no later branch need be tried.
    pub fn fits(&self) -> bool {
        self.errors == 0 && self.warnings == 0
    }
}

/// A point in the collection, to tell later which violations came from inside a value.
#[derive(Clone, Copy, PartialEq)]
pub struct Mark(usize);

/// The state that a trial puts aside.
pub struct Suspended(Tally, Option<usize>);

pub struct Sink {
    /// Each with its rank in the document.
    kept: Vec<(usize, Violation)>,
    capacity: usize,
    tally: Tally,
    /// During a trial violations are only counted. This identifies the value on trial.
    trial: Option<usize>,
    /// The last violation kept is fatal, and nothing more is recorded.
    halted: bool,
}

impl Sink {
    /// The rank of violations that are already raised in the right order.
    pub const IN_ORDER: usize = usize::MAX;

    #[inline]
    pub fn new(limits: &Limits) -> Self {
        let capacity = limits.violations.max(1);
        Sink { kept: Vec::new(), capacity, tally: Tally::default(), trial: None, halted: false }
    }

    /// Raises a fault of structure. `build` runs only if the violation is kept.
    pub fn error(&mut self, rank: usize, build: impl FnOnce() -> Violation) {
        self.tally.errors += 1;
        self.keep(self.tally.errors, rank, build);
    }

    /// Raises a fault in the type of the value that `value` identifies.
    pub fn type_error(&mut self, value: usize, rank: usize, build: impl FnOnce() -> Violation) {
        self.tally.wrong_type |= self.trial == Some(value);
        self.error(rank, build);
    }

    /// Raises a missing or forbidden key of the object that `object` identifies.
    pub fn key_error(&mut self, object: usize, rank: usize, build: impl FnOnce() -> Violation) {
        self.tally.wrong_keys += usize::from(self.trial == Some(object));
        self.error(rank, build);
    }

    pub fn warning(&mut self, rank: usize, build: impl FnOnce() -> Violation) {
        self.tally.warnings += 1;
        self.keep(self.tally.warnings, rank, || Violation {
            severity: Severity::Warning,
            ..build()
        });
    }

    pub fn rule(&mut self, build: impl FnOnce() -> Violation) {
        self.tally.rules += 1;
        self.keep(self.tally.rules, Sink::IN_ORDER, build);
    }

    /// Raises a failed invariant. One that only warns has no say in which variant a value is.
    pub fn invariant(&mut self, is_warning: bool, build: impl FnOnce() -> Violation) {
        if !is_warning {
            self.rule(build);
        } else if !self.in_trial() {
            self.warning(Sink::IN_ORDER, build);
        }
    }

    /// Whether the next failed invariant would be kept, rather than only counted.
    pub fn keeps_invariant(&self, is_warning: bool) -> bool {
        self.keeps(1 + if is_warning { self.tally.warnings } else { self.tally.rules })
    }

    fn keeps(&self, count: usize) -> bool {
        count <= self.capacity && self.trial.is_none() && !self.halted
    }

    fn keep(&mut self, count: usize, rank: usize, build: impl FnOnce() -> Violation) {
        if self.keeps(count) {
            self.kept.push((rank, build()));
        }
    }

    /// Raises a violation after which nothing else about the document can be trusted.
    pub fn halt(&mut self, build: impl FnOnce() -> Violation) {
        if !self.halted {
            self.kept.push((Sink::IN_ORDER, build()));
            self.halted = true;
        }
    }

    #[inline]
    pub fn is_halted(&self) -> bool {
        self.halted
    }

    /// Whether the structure is sound so far.
    #[inline]
    pub fn is_sound(&self) -> bool {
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

    /// Places everything raised since `mark` under `segment`.
    #[inline]
    pub fn enclose<'a>(&mut self, mark: Mark, segment: impl FnOnce() -> Segment<'a>) {
        if self.mark() != mark {
            self.enclose_all(mark, &segment());
        }
    }

    #[cold]
    fn enclose_all(&mut self, mark: Mark, segment: &Segment<'_>) {
        for (_, violation) in &mut self.kept[mark.0..] {
            segment.enclose(violation);
        }
    }

    /// Gives what was raised since `mark` this place in the document.
    pub fn rank_since(&mut self, mark: Mark, rank: usize) {
        self.kept[mark.0..].iter_mut().for_each(|kept| kept.0 = rank);
    }

    /// Groups what was raised since `mark` by the outermost key, for maps that have no order.
    pub fn sort_by_key_since(&mut self, mark: Mark) {
        fn outermost(violation: &Violation) -> Option<&str> {
            violation.pointer.split('/').nth(1)
        }
        if !self.halted {
            self.kept[mark.0..].sort_by(|a, b| outermost(&a.1).cmp(&outermost(&b.1)));
        }
    }

    pub fn in_trial(&self) -> bool {
        self.trial.is_some()
    }

    /// Starts to count, rather than report, the violations of the value that `value` identifies.
    pub fn begin_trial(&mut self, value: usize) -> Suspended {
        Suspended(mem::take(&mut self.tally), self.trial.replace(value))
    }

    pub fn end_trial(&mut self, Suspended(tally, trial): Suspended) -> Tally {
        self.trial = trial;
        mem::replace(&mut self.tally, tally)
    }

    /// The warnings if the document is valid, and otherwise all its violations.
    pub fn finish(mut self) -> Result<Violations, Violations> {
        if self.halted {
            return Err(self.kept.pop().map(|(_, fatal)| fatal.into()).unwrap_or_default());
        }
        let Tally { errors, warnings, rules, .. } = self.tally;
        if errors > 0 {
            self.kept
                .retain(|(_, violation)| violation.invariant.is_none() || !violation.is_error());
        }
        self.kept.sort_by_key(|&(rank, _)| rank);
        let failures = if errors > 0 { errors } else { rules };
        // Warnings give way to errors, so that an invalid document always shows why.
        let mut room = self.capacity.saturating_sub(failures);
        let has_room = |violation: &Violation| {
            violation.is_error() || room.checked_sub(1).map(|left| room = left).is_some()
        };
        let kept: Vec<_> =
            self.kept.into_iter().map(|(_, violation)| violation).filter(has_room).collect();
        let violations = Violations { omitted: failures + warnings - kept.len(), kept };
        if failures == 0 { Ok(violations) } else { Err(violations) }
    }
}
