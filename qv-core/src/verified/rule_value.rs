//! What a compiled rule asks of the value at the end of a path, without taking its view.

use super::Verified;
use crate::number::Fixed;
use crate::rule::view::{BesideTag, Borrowed, Case, Empty, Table};

/// A value of a `Verified` type, or a part of the table of an enum.
#[diagnostic::on_unimplemented(
    message = "a rule cannot read a value of type `{Self}`",
    label = "its type does not implement `Verified`"
)]
pub trait RuleValue {
    /// Implements `present`.
    fn is_present(&self) -> bool;

    #[inline]
    fn hundredths(&self) -> Fixed {
        Fixed::UNKNOWN
    }
}

#[diagnostic::do_not_recommend]
impl<T: Verified> RuleValue for T {
    #[inline]
    fn is_present(&self) -> bool {
        !self.__is_null()
    }

    #[inline]
    fn hundredths(&self) -> Fixed {
        self.__hundredths()
    }
}

impl<T: RuleValue> RuleValue for Borrowed<'_, T> {
    #[inline]
    fn is_present(&self) -> bool {
        self.0.is_present()
    }
}

impl<T: RuleValue> RuleValue for Case<T> {
    #[inline]
    fn is_present(&self) -> bool {
        self.0.as_ref().is_some_and(T::is_present)
    }
}

impl<T> RuleValue for BesideTag<'_, T> {
    #[inline]
    fn is_present(&self) -> bool {
        true
    }
}

impl<T> RuleValue for Table<T> {
    #[inline]
    fn is_present(&self) -> bool {
        true
    }
}

impl RuleValue for Empty {
    #[inline]
    fn is_present(&self) -> bool {
        true
    }
}
