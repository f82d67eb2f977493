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
pub struct Meter(Cell<u64>);

impl Meter {
    #[inline]
    pub fn new(limits: &Limits) -> Self {
        Meter(Cell::new(limits.work))
    }

    pub fn left(&self) -> u64 {
        self.0.get()
    }

    pub fn set_left(&self, steps: u64) {
        self.0.set(steps);
    }

    #[inline]
    pub fn spend(&self, steps: u64) -> Result<(), Exhausted> {
        let left = self.0.get().checked_sub(steps);
        self.0.set(left.unwrap_or(0));
        left.map(drop).ok_or(Exhausted)
    }

    /// Pays for another pass over text that was read before.
    #[inline]
    pub fn spend_on_text(&self, bytes: usize) -> Result<(), Exhausted> {
        self.spend(bytes as u64 / 32)
    }
}
