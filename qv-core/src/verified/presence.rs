//! Implements `present(…)` for the value at the end of a path.

use super::Verified;
use crate::rule::view::{BesideTag, Borrowed, Case, Empty, Table};

/// A value that `present` accepts.
#[diagnostic::on_unimplemented(
    message = "a rule cannot read a value of type `{Self}`",
    label = "its type does not implement `Verified`"
)]
pub trait Presence {
    fn is_present(&self) -> bool;
}

#[diagnostic::do_not_recommend]
impl<T: Verified> Presence for T {
    #[inline]
    fn is_present(&self) -> bool {
        !self.__is_null()
    }
}

impl<T: Presence> Presence for Borrowed<'_, T> {
    #[inline]
    fn is_present(&self) -> bool {
        self.0.is_present()
    }
}

impl<T: Presence> Presence for Case<T> {
    #[inline]
    fn is_present(&self) -> bool {
        self.0.as_ref().is_some_and(T::is_present)
    }
}

impl<T> Presence for BesideTag<'_, T> {
    #[inline]
    fn is_present(&self) -> bool {
        true
    }
}

impl<T> Presence for Table<T> {
    #[inline]
    fn is_present(&self) -> bool {
        true
    }
}

impl Presence for Empty {
    #[inline]
    fn is_present(&self) -> bool {
        true
    }
}
