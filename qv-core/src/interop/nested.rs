//! Connects a validation to the validations that run inside it.
//!
//! A field that serde reads may hold a type with `qv::Deserialize`, which starts a validation of
//! its own. serde's traits offer no way to pass the limits inwards or the violations outwards, so
//! both travel through thread-locals.

use std::cell::Cell;

use crate::decode::Decoder;
use crate::limits::{Balance, Limits};
use crate::violation::Violations;

/// The state that a validation passes to the validations inside it.
#[derive(Clone, Copy)]
pub struct Outer {
    pub limits: Limits,
    /// The remaining work budget. All levels share one budget, since otherwise recursion through
    /// such a field could take exponential time.
    pub work_left: Balance,
    pub has_rounded_floats: bool,
    /// Whether an outer field is being read again with its whole numbers as integers.
    pub prefers_integers: bool,
}

thread_local! {
    static OUTER: Cell<Option<Outer>> = const { Cell::new(None) };
    static VIOLATIONS: Cell<Option<Violations>> = const { Cell::new(None) };
}

/// Runs the user's code, and charges `decoder` for the validations that it starts. `run` must not
/// unwind, or the previous state would not be restored.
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

/// Returns the state of the validation that is running on this thread, if any.
pub fn outer() -> Option<Outer> {
    OUTER.get()
}

pub(super) fn prefers_integers() -> bool {
    OUTER.get().is_some_and(|outer| outer.prefers_integers)
}

/// Makes nested validations read whole floats as integers, until the current [`enter`] returns.
/// Otherwise each level would make two attempts for each attempt of the level above it.
pub(super) fn prefer_integers() {
    if let Some(outer) = OUTER.get() {
        OUTER.set(Some(Outer { prefers_integers: true, ..outer }));
    }
}

/// Gives what is left of the budget back to the outer validation.
pub fn leave(outer: Outer, work_left: Balance) {
    OUTER.set(Some(Outer { work_left, ..outer }));
}

/// Stores violations for the next [`Error`](super::Error) that is created on this thread.
pub fn attach(violations: Violations) {
    VIOLATIONS.set(Some(violations));
}

/// Removes and returns the violations that [`attach`] stored.
pub(super) fn take_violations() -> Option<Violations> {
    VIOLATIONS.take()
}
