//! Remembers the two numbers of a compiled rule that is a comparison.
//!
//! For `total == sum(lines, |l| l.amount)`, they are all that the message needs. So the lines need
//! not be encoded and added up again.

use std::cell::Cell;

use crate::number::Number;

/// The numbers that were compared, each as its units and its scale.
#[derive(Default)]
pub struct Sides(Cell<Option<[(i128, u32); 2]>>);

impl Sides {
    #[inline]
    pub fn new() -> Sides {
        Sides::default()
    }

    /// Remembers both numbers, unless either is too large for a machine integer.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn set(&self, left: &Number, right: &Number) {
        if let (Some(left), Some(right)) = (left.as_scaled(), right.as_scaled()) {
            self.0.set(Some([left, right]));
        }
    }

    pub(crate) fn get(&self) -> Option<[Number; 2]> {
        Some(self.0.get()?.map(|(units, scale)| Number::scaled(units, scale)))
    }
}
