//! The bounds that keep hostile input cheap, and the meter that enforces the work budget.

use std::cell::Cell;

/// Bounds on the size of a document and on the work of checking it.
///
/// Passing one gives a `limit` violation that names it. Change a field of the default:
///
/// ```
/// # use qv_core::Limits;
/// let mut limits = Limits::default();
/// limits.input_bytes = 1 << 20;
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The length of the input. Default: 64 MiB.
    pub input_bytes: usize,
    /// How deep arrays and objects may nest. Default: 128, which fits a 2 MiB stack in a debug
    /// build. Give the thread more stack before raising it.
    pub nesting: usize,
    /// The digits of a number, and the size of its exponent. Default: 1,000.
    pub number_digits: usize,
    /// How many violations are kept; the rest are counted. Default: 100. At least one is kept.
    pub violations: usize,
    /// Steps for rules, untagged unions and uniqueness checks. A step is about one list element,
    /// or 32 bytes that are read again. Default: 50,000,000.
    pub work: u64,
}

impl Limits {
    pub(crate) const DEFAULT: Limits = Limits {
        input_bytes: 64 << 20,
        nesting: 128,
        number_digits: 1000,
        violations: 100,
        work: 50_000_000,
    };
}

impl Default for Limits {
    fn default() -> Self {
        Limits::DEFAULT
    }
}

/// The work budget is used up.
#[derive(Clone, Copy, Debug)]
pub struct Exhausted;

/// What is left of the work budget of one validation.
pub struct Meter {
    left: Cell<u64>,
    // These have the same budget again, so that they cannot change a verdict by using it up.
    for_warnings: Cell<u64>,
    for_wording: Cell<u64>,
}

/// The state of a [`Meter`], to carry into a validation that runs inside another.
#[derive(Clone, Copy)]
pub struct Balance([u64; 3]);

impl Meter {
    #[inline]
    pub fn new(limits: &Limits) -> Self {
        let steps = limits.work;
        Meter {
            left: Cell::new(steps),
            for_warnings: Cell::new(steps),
            for_wording: Cell::new(steps),
        }
    }

    pub fn left(&self) -> u64 {
        self.left.get()
    }

    pub fn balance(&self) -> Balance {
        Balance([self.left.get(), self.for_warnings.get(), self.for_wording.get()])
    }

    pub fn set_balance(&self, Balance([left, for_warnings, for_wording]): Balance) {
        self.left.set(left);
        self.for_warnings.set(for_warnings);
        self.for_wording.set(for_wording);
    }

    /// Runs a rule on the budget for its severity.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn for_rule<R>(&self, is_warning: bool, run: impl FnOnce(&Meter) -> R) -> R {
        if is_warning {
            self.left.swap(&self.for_warnings);
        }
        let result = run(self);
        if is_warning {
            self.left.swap(&self.for_warnings);
        }
        result
    }

    /// Runs what explains a failure.
    pub fn for_wording(&self, run: impl FnOnce(&Meter)) {
        self.left.swap(&self.for_wording);
        run(self);
        self.left.swap(&self.for_wording);
    }

    #[inline]
    pub fn spend(&self, steps: u64) -> Result<(), Exhausted> {
        let left = self.left.get().checked_sub(steps);
        self.left.set(left.unwrap_or(0));
        left.map(drop).ok_or(Exhausted)
    }

    /// Pays for another pass over text that was read before.
    #[inline]
    pub fn spend_on_text(&self, bytes: usize) -> Result<(), Exhausted> {
        self.spend(bytes as u64 / 32)
    }
}
