//! Connects a validation to those that run inside it.
//!
//! A field that serde reads may hold a type with `qv::Deserialize`, which starts a validation of its
//! own. serde's traits have no place for the limits to pass inwards, or for violations to pass
//! outwards, so both go through the thread.

use std::cell::Cell;

use crate::decode::Decoder;
use crate::limits::{Balance, Limits};
use crate::violation::Violations;

/// What a validation passes on to those inside it.
#[derive(Clone, Copy)]
pub struct Outer {
    pub limits: Limits,
    /// They share one budget, or recursion through such a field could take exponential time.
    pub work_left: Balance,
    pub has_rounded_floats: bool,
    /// Whether an outer field is being read again with its whole numbers as integers.
    pub prefers_integers: bool,
}

thread_local! {
    static OUTER: Cell<Option<Outer>> = const { Cell::new(None) };
    static VIOLATIONS: Cell<Option<Violations>> = const { Cell::new(None) };
}

/// Runs the user's code, which must not unwind, and charges `decoder` for the validations in it.
pub(super) fn enter<R>(decoder: &Decoder<'_>, run: impl FnOnce() -> R) -> R {
    let before = OUTER.replace(Some(Outer {
        limits: *decoder.options.limits,
        work_left: decoder.meter.balance(),
        has_rounded_floats: decoder.options.has_rounded_floats,
        prefers_integers: prefers_integers(),
    }));
    let result = run();
    if let Some(after) = OUTER.replace(before) {
        decoder.meter.set_balance(after.work_left);
    }
    result
}

/// The validation that this thread is inside of, if any.
pub fn outer() -> Option<Outer> {
    OUTER.get()
}

pub(super) fn prefers_integers() -> bool {
    OUTER.get().is_some_and(|outer| outer.prefers_integers)
}

/// Holds until the code that was entered returns. Otherwise each level would try twice for each try
/// of the level above it.
pub(super) fn prefer_integers() {
    OUTER.set(OUTER.get().map(|outer| Outer { prefers_integers: true, ..outer }));
}

/// Gives what is left of the budget back to the outer validation.
pub fn leave(outer: Outer, work_left: Balance) {
    OUTER.set(Some(Outer { work_left, ..outer }));
}

/// Attaches violations to the [`Error`](super::Error) that is about to be made.
pub fn attach(violations: Violations) {
    VIOLATIONS.set(Some(violations));
}

pub(super) fn take_violations() -> Option<Violations> {
    VIOLATIONS.take()
}
