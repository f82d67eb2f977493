//! What functions ask of a collection.

use super::operand::{List, Many, Set};
use crate::limits::Meter;
use crate::number::Number;
use crate::rule::function::{self, Eval, Text};

#[diagnostic::on_unimplemented(
    message = "expected a list in this rule",
    label = "not a list, a set or a map"
)]
pub trait Items {
    type Iter: ExactSizeIterator;
    fn items(self) -> Self::Iter;
}

#[diagnostic::do_not_recommend]
impl<K, I: ExactSizeIterator> Items for Many<K, I> {
    type Iter = I;

    #[inline]
    fn items(self) -> I {
        self.1
    }
}

#[diagnostic::on_unimplemented(
    message = "`sorted` needs a list",
    label = "sets and maps do not keep the document's order"
)]
pub trait Sequence {
    type Iter: Iterator;
    fn in_order(self) -> Self::Iter;
}

#[diagnostic::do_not_recommend]
impl<I: Iterator> Sequence for Many<List, I> {
    type Iter = I;

    #[inline]
    fn in_order(self) -> I {
        self.1
    }
}

#[diagnostic::on_unimplemented(
    message = "`contains` needs a list or a set",
    label = "for the values of a map, write `any(map, |value| value == x)`; its keys need a method"
)]
pub trait Members {
    type Iter: Iterator;
    fn members(self) -> Self::Iter;
}

macro_rules! members {
    ($($kind:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<I: Iterator> Members for Many<$kind, I> {
            type Iter = I;

            #[inline]
            fn members(self) -> I {
                self.1
            }
        }
    )*};
}

members!(List, Set);

#[diagnostic::on_unimplemented(
    message = "`len` needs a string, a list or a map",
    label = "has no length"
)]
pub trait Length {
    fn length(self, meter: &Meter) -> Eval<Number>;
}

#[diagnostic::do_not_recommend]
impl<K, I: ExactSizeIterator> Length for Many<K, I> {
    #[inline]
    fn length(self, _: &Meter) -> Eval<Number> {
        Ok(self.1.len().into())
    }
}

#[diagnostic::do_not_recommend]
impl Length for Text<'_> {
    #[inline]
    fn length(self, meter: &Meter) -> Eval<Number> {
        function::text_length(meter, &self.0)
    }
}

#[inline]
pub fn count(items: impl ExactSizeIterator) -> Number {
    items.len().into()
}
