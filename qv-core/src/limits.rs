//! The limits that bound the cost of hostile input, and the meter that enforces the work budget.

use std::cell::Cell;

/// How many bytes of text can be read again for one step of work.
const BYTES_PER_STEP: u64 = 32;

/// Limits on the size of a document and on the work of checking it.
///
/// Exceeding a limit produces a `limit` violation that names it. To change a limit, start from the
/// default and set its field:
///
/// ```
/// # use qv_core::Limits;
/// let mut limits = Limits::default();
/// limits.input_bytes = 1 << 20;
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The maximum length of the input in bytes. Default: 64 MiB.
    pub input_bytes: usize,
    /// How deep arrays and objects may nest. Default: 128, which fits a 2 MiB stack in a debug
    /// build. Give the thread more stack before raising it.
    pub nesting: usize,
    /// The maximum number of digits in a number, which is also the maximum magnitude of its
    /// exponent. Default: 1,000.
    pub number_digits: usize,
    /// How many violations are kept. Further violations are only counted, and at least one is
    /// always kept. Default: 100.
    pub violations: usize,
    /// The budget of steps for rules, untagged unions and uniqueness checks. A step is about one
    /// list element, or 32 bytes that are read again. Default: 50,000,000.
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

/// The error when the work budget is used up.
#[derive(Clone, Copy, Debug)]
pub struct Exhausted;

/// Tracks the remaining work budget of one validation.
///
/// Rules that only warn and the explanation of failures each have a separate budget of the same
/// size, so that they cannot change a verdict by using up the main one.
pub struct Meter {
    /// The budget that is being charged. The other budgets are swapped into this field for use.
    left: Cell<u64>,
    for_warnings: Cell<u64>,
    for_explanations: Cell<u64>,
}

/// A snapshot of a [`Meter`], which carries its budgets into a nested validation.
#[derive(Clone, Copy)]
pub struct Balance {
    left: u64,
    for_warnings: u64,
    for_explanations: u64,
}

impl Meter {
    #[inline]
    pub fn new(limits: &Limits) -> Self {
        let steps = limits.work;
        Meter {
            left: Cell::new(steps),
            for_warnings: Cell::new(steps),
            for_explanations: Cell::new(steps),
        }
    }

    /// Returns how many steps remain in the current budget.
    pub fn left(&self) -> u64 {
        self.left.get()
    }

    pub fn balance(&self) -> Balance {
        Balance {
            left: self.left.get(),
            for_warnings: self.for_warnings.get(),
            for_explanations: self.for_explanations.get(),
        }
    }

    pub fn set_balance(&self, balance: Balance) {
        self.left.set(balance.left);
        self.for_warnings.set(balance.for_warnings);
        self.for_explanations.set(balance.for_explanations);
    }

    /// Runs a rule, on the budget for warnings if the rule only warns.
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

    /// Runs code that explains a failure, on the budget for explanations.
    pub fn for_explanation(&self, run: impl FnOnce(&Meter)) {
        self.left.swap(&self.for_explanations);
        run(self);
        self.left.swap(&self.for_explanations);
    }

    /// Deducts `steps` from the current budget. If too few remain, it empties the budget and fails.
    #[inline]
    pub fn spend(&self, steps: u64) -> Result<(), Exhausted> {
        let left = self.left.get().checked_sub(steps);
        self.left.set(left.unwrap_or(0));
        if left.is_some() { Ok(()) } else { Err(Exhausted) }
    }

    /// Charges for another pass over text that has already been read.
    #[inline]
    pub fn spend_on_text(&self, bytes: usize) -> Result<(), Exhausted> {
        self.spend(bytes as u64 / BYTES_PER_STEP)
    }
}
