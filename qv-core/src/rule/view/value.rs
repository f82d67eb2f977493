//! The traits that operators and functions require of a single value.

use std::array;
use std::cmp::Ordering;
use std::marker::PhantomData;

use super::collection::Haystack;
use super::moment::Moment;
use super::operand::{Choice, Many, Optional, Record};
use super::variant::Tagged;
use crate::limits::Meter;
use crate::number::{Number, Undefined};
use crate::rule::compare::{Comparer, Scalar, Text};
use crate::rule::function::{self, Eval};

/// A view that is not optional.
#[diagnostic::on_unimplemented(
    message = "this value is optional, so the rule must say what happens when it is absent",
    label = "write `default(x, fallback)`, or guard it as in `implies(present(x), …)`"
)]
pub trait Present: Sized {
    /// Always `Self`. Naming it through the trait stops a failed bound from causing more errors.
    type View;
    fn given(self) -> Self::View;
}

/// Converts any view to an `Option`, flattening nested [`Optional`]s.
pub trait Lift {
    type View;
    fn lift(self) -> Option<Self::View>;
}

impl<V: Lift> Lift for Optional<V> {
    type View = V::View;

    #[inline]
    fn lift(self) -> Option<V::View> {
        self.0?.lift()
    }
}

/// Implements [`Present`] and [`Lift`] for the views that are not optional.
macro_rules! impl_present {
    ($([$($generics:tt)*] $view:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Present for $view {
            type View = Self;

            #[inline]
            fn given(self) -> Self {
                self
            }
        }

        impl<$($generics)*> Lift for $view {
            type View = Self;

            #[inline]
            fn lift(self) -> Option<Self> {
                Some(self)
            }
        }
    )*};
}

impl_present! {
    [] Number;
    [] bool;
    ['a] Text<'a>;
    ['a, T] Choice<'a, T>;
    ['a, const FORM: u8] Moment<'a, FORM>;
    ['a, T] Record<'a, T>;
    [T] Tagged<T>;
    [K, I] Many<K, I>;
    ['a] Haystack<'a>;
}

/// Unwraps an optional value that an enclosing `present` has already checked.
#[inline]
pub fn guarded<V: Lift>(view: V) -> Eval<V::View> {
    view.lift().ok_or(Undefined::Explained)
}

/// A view that arithmetic accepts.
#[diagnostic::on_unimplemented(
    message = "expected a number in this rule",
    label = "not a number; for one in a string, write `number(x)`",
    note = "for a date or a duration, write `days(x)` or `seconds(x)`"
)]
pub trait Numeric {
    fn number(self) -> Number;
}

#[diagnostic::do_not_recommend]
impl Numeric for Number {
    #[inline]
    fn number(self) -> Number {
        self
    }
}

/// A view that is true or false.
#[diagnostic::on_unimplemented(
    message = "expected a condition in this rule",
    label = "compare it with something, as in `x > 0`"
)]
pub trait Condition {
    fn holds(self) -> bool;
}

#[diagnostic::do_not_recommend]
impl Condition for bool {
    #[inline]
    fn holds(self) -> bool {
        self
    }
}

/// A view that can be tested for equality. A unit enum is compared by its JSON name.
#[diagnostic::on_unimplemented(
    message = "a rule cannot compare this value",
    label = "not a number, string, boolean or unit enum",
    note = "for a struct, compare a field, as in `unique(items, |item| item.id)`",
    note = "for an enum with data, test a variant, as in `present(step.Fetch)`",
    note = "for two lists, write `len(a) == len(b) && all(a, |x, i| x == b[i])`"
)]
pub trait Comparable {
    type Value: Scalar;
    fn plain(self) -> Self::Value;
}

/// Implements [`Comparable`] for the views that are compared as they are. With one impl for every
/// [`Scalar`], rustc would report a view that is none a second time, for that trait.
macro_rules! impl_comparable {
    ($([$($generics:tt)*] $view:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Comparable for $view {
            type Value = Self;

            #[inline]
            fn plain(self) -> Self {
                self
            }
        }
    )*};
}

impl_comparable! {
    [] Number;
    [] bool;
    [] Text<'_>;
    [const FORM: u8] Moment<'_, FORM>;
}

#[diagnostic::do_not_recommend]
impl<'a, T> Comparable for Choice<'a, T> {
    type Value = Text<'a>;

    #[inline]
    fn plain(self) -> Text<'a> {
        self.0
    }
}

/// A view that has an order, as operators such as `<` require.
#[diagnostic::on_unimplemented(
    message = "this value has no order",
    label = "not a number or a string"
)]
pub trait Ordered {
    type Value: Scalar;
    fn ordered(self) -> Self::Value;
}

#[diagnostic::do_not_recommend]
impl Ordered for Number {
    type Value = Number;

    #[inline]
    fn ordered(self) -> Number {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<'a> Ordered for Text<'a> {
    type Value = Text<'a>;

    #[inline]
    fn ordered(self) -> Text<'a> {
        self
    }
}

/// A view that counts as the same type as `Other`, and converts to it for a comparison.
#[diagnostic::on_unimplemented(
    message = "this rule compares values of different types",
    label = "not of the same type as the other side",
    note = "to compare a date with a date-time, write `days(x)` on both sides",
    note = "to read a string as a number, write `number(x)`"
)]
pub trait Like<Other> {
    fn like(self) -> Other;
}

#[diagnostic::do_not_recommend]
impl<V> Like<V> for V {
    #[inline]
    fn like(self) -> V {
        self
    }
}

// With this impl, `level < "high"` gives only one error, which says that an enum has no order.
#[diagnostic::do_not_recommend]
impl<'a, T> Like<Choice<'a, T>> for Text<'a> {
    fn like(self) -> Choice<'a, T> {
        Choice(self, PhantomData)
    }
}

/// Whether two views of the same type are equal.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn equal<A: Scalar, B: Like<A>>(by: Comparer<'_>, a: &A, b: B) -> Eval<bool> {
    a.equals(&b.like(), by)
}

/// Converts `wanted` to the type of the keys of a search.
#[inline]
pub fn like<Key, Wanted: Like<Key>>(wanted: Wanted) -> Key {
    wanted.like()
}

/// Orders two views of the same type.
#[inline]
pub fn order<A: Ordered, B: Like<A>>(by: Comparer<'_>, a: A, b: B) -> Eval<Ordering> {
    a.ordered().compare(&b.like().ordered(), by)
}

/// Returns the two arguments of `min(a, b)` or `max(a, b)` as a list.
#[inline]
pub fn pair<A: Ordered, B: Like<A>>(a: A, b: B) -> array::IntoIter<Eval<A::Value>, 2> {
    [Ok(a.ordered()), Ok(b.like().ordered())].into_iter()
}

/// The second alternative of `default` or `if`, where the first alternative has the type `Other`.
#[diagnostic::on_unimplemented(
    message = "these two alternatives have different types",
    label = "not of the same type as the first"
)]
pub trait Branch<Other> {
    /// The type of the whole expression.
    type Joined;

    /// Converts the chosen alternative. `Ok` holds the first alternative, and `Err` the second.
    fn join(either: Result<Other, Self>) -> Self::Joined
    where
        Self: Sized;
}

/// Implements [`Branch`] for pairs of views. Each entry gives the two alternatives, the joined
/// type, and how each alternative converts to that type.
macro_rules! branches {
    ($(
        [$($generics:tt)*] $first:ty, $second:ty => $joined:ty {
            $first_value:ident => $from_first:expr,
            $second_value:ident => $from_second:expr,
        }
    )*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Branch<$first> for $second {
            type Joined = $joined;

            #[inline]
            fn join(either: Result<$first, Self>) -> $joined {
                match either {
                    Ok($first_value) => $from_first,
                    Err($second_value) => $from_second,
                }
            }
        }
    )*};
}

branches! {
    [V] V, V => V {
        first => first,
        second => second,
    }
    ['a, T] Choice<'a, T>, Text<'a> => Choice<'a, T> {
        choice => choice,
        text => Choice(text, PhantomData),
    }
    ['a, const FORM: u8] Moment<'a, FORM>, Text<'a> => Moment<'a, FORM> {
        moment => moment,
        text => Moment(text),
    }
    ['a, const FORM: u8] Text<'a>, Moment<'a, FORM> => Moment<'a, FORM> {
        text => Moment(text),
        moment => moment,
    }
    ['a, T] Text<'a>, Choice<'a, T> => Text<'a> {
        text => text,
        choice => choice.0,
    }
}

/// Returns `first` if it is present, and otherwise evaluates `second`.
#[inline]
pub fn or_else<A, B: Branch<A>>(
    first: Option<A>,
    second: impl FnOnce() -> Eval<B>,
) -> Eval<B::Joined> {
    let either = match first {
        Some(first) => Ok(first),
        None => Err(second()?),
    };
    Ok(B::join(either))
}

/// A view that `number` accepts.
#[diagnostic::on_unimplemented(
    message = "`number` needs a string or a number",
    label = "cannot be read as a number"
)]
pub trait Parse {
    fn parse(self, meter: &Meter) -> Eval<Number>;
}

#[diagnostic::do_not_recommend]
impl Parse for Number {
    #[inline]
    fn parse(self, _: &Meter) -> Eval<Number> {
        Ok(self)
    }
}

#[diagnostic::do_not_recommend]
impl Parse for Text<'_> {
    fn parse(self, meter: &Meter) -> Eval<Number> {
        function::number(meter, &self)
    }
}

/// Parses a number literal that is too long for a machine integer. The derive has checked that it
/// is valid.
pub fn long_number(literal: &str) -> Eval<Number> {
    Number::parse(literal).ok_or(Undefined::TooLarge)
}
