//! The listeners, which decide what the walk does at a violation: stop, count it, or report it.

use std::ops::ControlFlow::{self, Break, Continue};

use foldhash::HashSet;
use qv_core::Violation;
use qv_core::json::Instance;
use qv_core::violation::{Distance, Segment, Sink};

use super::{Validator, Visit, visit};
use crate::schema::graph::Id;

/// `Break` ends the walk, either because the listener needs no more or because a limit was
/// exceeded.
pub type Flow<T = ()> = ControlFlow<(), T>;

/// A result that took fewer steps than this is recomputed instead of cached. That costs a constant
/// factor at worst, and keeps the caches small.
const MIN_STEPS_TO_CACHE: usize = 24;

/// The classes of violation that listeners distinguish.
#[derive(Clone, Copy, PartialEq)]
pub enum ViolationKind {
    /// The value has the wrong type.
    Type,
    /// A key is missing or forbidden.
    Key,
    /// A closed object forbids a key, but leniency makes that only a warning.
    Tolerated,
    /// Any other keyword fails.
    Value,
}

impl ViolationKind {
    /// Returns the distance that one violation of this kind adds.
    fn distance(self) -> Distance {
        Distance {
            errors: usize::from(self != ViolationKind::Tolerated),
            warnings: usize::from(self == ViolationKind::Tolerated),
            wrong_type: self == ViolationKind::Type,
            wrong_keys: usize::from(self == ViolationKind::Key),
        }
    }
}

/// Receives the violations that the walk finds.
pub trait Listener: Sized {
    /// Whether the listener needs the details of violations, and not only whether there is one.
    const EXPLAINS: bool;

    /// Whether the listener needs to know which values the tied branches of a union allow. A branch
    /// is tied if it is as close to the value as the closest branch.
    const NEEDS_TIES: bool = false;

    /// Whether the listener collects those values for the listener of an enclosing union.
    const IS_TIED_BRANCH: bool = false;

    /// Handles a violation. `build` is called only if the listener needs the message.
    fn violation(&mut self, kind: ViolationKind, build: impl FnMut() -> Violation) -> Flow;

    /// Called just before the violation for a value that is not among those that `schemas` list.
    fn unlisted_value(&mut self, _: &mut Validator<'_>, _schemas: &[Id], _: Instance<'_>) {}

    /// Runs `check` on an item or a member.
    fn inside<'s>(
        &mut self,
        segment: impl FnOnce() -> Segment<'s>,
        check: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow;

    /// Checks a value against a clause that it may have been checked against before.
    fn revisit(&mut self, validator: &mut Validator<'_>, id: Id, instance: Instance<'_>) -> Flow;
}

/// Stops at the first violation, which is enough for a verdict.
pub struct StopAtFirst;

impl Listener for StopAtFirst {
    const EXPLAINS: bool = false;

    #[inline]
    fn violation(&mut self, _: ViolationKind, _: impl FnMut() -> Violation) -> Flow {
        Break(())
    }

    #[inline]
    fn inside<'s>(
        &mut self,
        _: impl FnOnce() -> Segment<'s>,
        check: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        check(self)
    }

    fn revisit(&mut self, validator: &mut Validator<'_>, id: Id, instance: Instance<'_>) -> Flow {
        if let Some(&fits) = validator.verdicts.get(&visit(id, instance)) {
            return if fits { Continue(()) } else { Break(()) };
        }
        let steps = validator.steps;
        let flow = validator.check_keywords(id, instance, self);
        if validator.steps - steps >= MIN_STEPS_TO_CACHE {
            validator.verdicts.insert(visit(id, instance), flow.is_continue());
            // The verdict is cached now, so the enclosing schemas count it as one step.
            validator.steps = steps;
        }
        flow
    }
}

/// Counts the violations, in the same way as the decoder counts them for a variant of a Rust enum.
impl Listener for Distance {
    const EXPLAINS: bool = true;

    fn violation(&mut self, kind: ViolationKind, _: impl FnMut() -> Violation) -> Flow {
        self.add(kind.distance());
        Continue(())
    }

    fn inside<'s>(
        &mut self,
        _: impl FnOnce() -> Segment<'s>,
        check: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        let mut inner = Distance::default();
        check(&mut inner)?;
        // `wrong_type` and `wrong_keys` describe only the value itself, not its children.
        self.add(Distance { wrong_type: false, wrong_keys: 0, ..inner });
        Continue(())
    }

    fn revisit(&mut self, validator: &mut Validator<'_>, id: Id, instance: Instance<'_>) -> Flow {
        if let Some(&distance) = validator.distances.get(&visit(id, instance)) {
            self.add(distance);
        } else if !validator.fits(id, instance) {
            let mut distance = Distance::default();
            let steps = validator.steps;
            validator.check_keywords(id, instance, &mut distance)?;
            if validator.steps - steps >= MIN_STEPS_TO_CACHE {
                validator.distances.insert(visit(id, instance), distance);
                validator.steps = steps;
            }
            self.add(distance);
        }
        Continue(())
    }
}

/// Walks a branch that is as close to the value as the reported branch, and records the constants
/// that it would have accepted.
///
/// A message that listed only the reported branch's constants would steer a model towards a value
/// that is valid but not what it intended.
pub struct TiedBranch;

impl Listener for TiedBranch {
    const IS_TIED_BRANCH: bool = true;
    const EXPLAINS: bool = true;
    const NEEDS_TIES: bool = true;

    fn violation(&mut self, _: ViolationKind, _: impl FnMut() -> Violation) -> Flow {
        Continue(())
    }

    fn unlisted_value(
        &mut self,
        validator: &mut Validator<'_>,
        schemas: &[Id],
        value: Instance<'_>,
    ) {
        for &schema in schemas {
            validator.also_allowed.push((value.position(), schema));
        }
    }

    fn inside<'s>(
        &mut self,
        _: impl FnOnce() -> Segment<'s>,
        check: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        check(self)
    }

    fn revisit(&mut self, validator: &mut Validator<'_>, id: Id, instance: Instance<'_>) -> Flow {
        if validator.fits(id, instance) || !validator.tied_visits.insert(visit(id, instance)) {
            return Continue(());
        }
        validator.check_keywords(id, instance, self)
    }
}

/// Builds each violation and adds it to a sink.
pub struct Reporter<'r> {
    sink: &'r mut Sink,
    /// The visits whose violations are already in the sink.
    reported: HashSet<Visit>,
}

impl<'r> Reporter<'r> {
    pub fn new(sink: &'r mut Sink) -> Self {
        Reporter { sink, reported: HashSet::default() }
    }

    // Not inlined, since a violation would enlarge every stack frame of the walk.
    #[inline(never)]
    fn add(&mut self, kind: ViolationKind, build: &mut dyn FnMut() -> Violation) {
        if kind == ViolationKind::Tolerated {
            self.sink.warning(Sink::IN_ORDER, build);
        } else {
            self.sink.error(Sink::IN_ORDER, build);
        }
    }
}

impl Listener for Reporter<'_> {
    const EXPLAINS: bool = true;
    const NEEDS_TIES: bool = true;

    fn violation(&mut self, kind: ViolationKind, mut build: impl FnMut() -> Violation) -> Flow {
        self.add(kind, &mut build);
        Continue(())
    }

    fn inside<'s>(
        &mut self,
        segment: impl FnOnce() -> Segment<'s>,
        check: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        let mark = self.sink.mark();
        let flow = check(self);
        self.sink.enclose(mark, segment);
        flow
    }

    fn revisit(&mut self, validator: &mut Validator<'_>, id: Id, instance: Instance<'_>) -> Flow {
        if validator.fits(id, instance) || !self.reported.insert(visit(id, instance)) {
            return Continue(());
        }
        validator.check_keywords(id, instance, self)
    }
}
