//! What the walk does with the faults that it finds: stop, count them, or word them.

use std::ops::ControlFlow::{self, Break, Continue};

use foldhash::HashSet;
use qv_core::Violation;
use qv_core::json::Instance;
use qv_core::violation::{Distance, Segment, Sink};

use super::{Validator, Visit, visit};
use crate::schema::graph::Id;

/// `Break` ends the walk: the listener has heard enough, or a limit was passed.
pub type Flow<T = ()> = ControlFlow<(), T>;

/// A verdict that took fewer steps is found again rather than remembered. That costs a constant
/// factor at worst, and keeps the memory small.
const WORTH_REMEMBERING: usize = 24;

#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    Type,
    /// A key is missing or forbidden.
    Key,
    /// A key that a closed object forbids, where that is only a warning.
    Tolerated,
    Value,
}

pub trait Listener: Sized {
    /// Whether it wants to hear of more than that there is a fault.
    const EXPLAINS: bool;

    /// Whether it needs to know what the other branches of a union allow, where they are as close
    /// to a value as the closest.
    const HEARS_TIES: bool = false;

    /// Whether it collects that for the listener of an enclosing union.
    const IS_TIED_BRANCH: bool = false;

    fn fault(&mut self, fault: Fault, build: impl FnOnce() -> Violation) -> Flow;

    /// Hears that a value is none of those that `schemas` list, just before that fault is raised.
    fn unlisted(&mut self, _: &mut Validator<'_>, _schemas: &[Id], _: Instance<'_>) {}

    /// Runs `check` on an item or a member.
    fn inside<'s>(
        &mut self,
        segment: impl FnOnce() -> Segment<'s>,
        check: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow;

    /// Checks a value against a clause that it may have been checked against before.
    fn revisit(&mut self, validator: &mut Validator<'_>, id: Id, instance: Instance<'_>) -> Flow;
}

/// Gives the verdict.
pub struct FirstFault;

impl Listener for FirstFault {
    const EXPLAINS: bool = false;

    #[inline]
    fn fault(&mut self, _: Fault, _: impl FnOnce() -> Violation) -> Flow {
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
        if validator.steps - steps >= WORTH_REMEMBERING {
            validator.verdicts.insert(visit(id, instance), flow.is_continue());
            // For the schemas around it, it is one step from now on.
            validator.steps = steps;
        }
        flow
    }
}

/// Counts the faults, as the typed path counts them for a variant.
impl Listener for Distance {
    const EXPLAINS: bool = true;

    fn fault(&mut self, fault: Fault, _: impl FnOnce() -> Violation) -> Flow {
        self.add(Distance {
            errors: usize::from(fault != Fault::Tolerated),
            warnings: usize::from(fault == Fault::Tolerated),
            wrong_type: fault == Fault::Type,
            wrong_keys: usize::from(fault == Fault::Key),
        });
        Continue(())
    }

    fn inside<'s>(
        &mut self,
        _: impl FnOnce() -> Segment<'s>,
        check: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        let mut inner = Distance::default();
        check(&mut inner)?;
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
            if validator.steps - steps >= WORTH_REMEMBERING {
                validator.distances.insert(visit(id, instance), distance);
                validator.steps = steps;
            }
            self.add(distance);
        }
        Continue(())
    }
}

/// Walks a branch that is as close to a value as the one that is reported, and notes the constants
/// that it would have accepted. Listing only the reported branch's would steer a model to a value
/// that is valid but not meant.
pub struct TiedBranch;

impl Listener for TiedBranch {
    const IS_TIED_BRANCH: bool = true;
    const EXPLAINS: bool = true;
    const HEARS_TIES: bool = true;

    fn fault(&mut self, _: Fault, _: impl FnOnce() -> Violation) -> Flow {
        Continue(())
    }

    fn unlisted(&mut self, validator: &mut Validator<'_>, schemas: &[Id], value: Instance<'_>) {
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

/// Words the violations.
pub struct Reporter<'r> {
    sink: &'r mut Sink,
    reported: HashSet<Visit>,
}

impl<'r> Reporter<'r> {
    pub fn new(sink: &'r mut Sink) -> Self {
        Reporter { sink, reported: HashSet::default() }
    }
}

impl Listener for Reporter<'_> {
    const EXPLAINS: bool = true;
    const HEARS_TIES: bool = true;

    // Not inlined, since a violation would swell every frame of the walk.
    #[inline(never)]
    fn fault(&mut self, fault: Fault, build: impl FnOnce() -> Violation) -> Flow {
        if fault == Fault::Tolerated {
            self.sink.warning(Sink::IN_ORDER, build);
        } else {
            self.sink.error(Sink::IN_ORDER, build);
        }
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
