//! What operators and functions ask of a single value.

use std::cmp::Ordering;
use std::marker::PhantomData;
use std::ops::Deref;

use super::collection::Haystack;
use super::moment::{HasForm, Moment};
use super::operand::{Choice, Many, Optional, Record};
use crate::limits::Meter;
use crate::number::{Number, Undefined};
use crate::rule::compare::{Comparer, Scalar, Text};
use crate::rule::function::{self, Eval};

#[diagnostic::on_unimplemented(
    message = "this value is optional, so the rule must say what happens when it is absent",
    label = "write `default(x, fallback)`, or guard it as in `implies(present(x), …)`"
)]
pub trait Present: Sized {
    /// Always `Self`. Naming it through the trait stops a failed bound from causing more errors.
    type View;
    fn given(self) -> Self::View;
}

/// Any view, with its layers of `Option` made into one.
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

macro_rules! given {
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

given! {
    [] Number;
    [] bool;
    ['a] Text<'a>;
    ['a, T] Choice<'a, T>;
    ['a, const FORM: u8] Moment<'a, FORM>;
    ['a, T] Record<'a, T>;
    [K, I] Many<K, I>;
    ['a] Haystack<'a>;
}

/// Reads a value that an enclosing `present` has vouched for.
#[inline]
pub fn guarded<V: Lift>(view: V) -> Eval<V::View> {
    view.lift().ok_or(Undefined::Explained)
}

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

/// A view that can be compared; a unit enum becomes its spelling.
#[diagnostic::on_unimplemented(
    message = "a rule cannot compare this value",
    label = "not a number, string, boolean or unit enum",
    note = "compare one of its fields, as in `unique(items, |item| item.id)`"
)]
pub trait Comparable {
    type Value: Scalar;
    fn plain(self) -> Self::Value;
}

#[diagnostic::do_not_recommend]
impl<S: Scalar> Comparable for S {
    type Value = S;

    #[inline]
    fn plain(self) -> S {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<'a, T> Comparable for Choice<'a, T> {
    type Value = Text<'a>;

    #[inline]
    fn plain(self) -> Text<'a> {
        self.0
    }
}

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

/// A value of the same type as `Other`.
#[diagnostic::on_unimplemented(
    message = "this rule compares values of different types",
    label = "not of the same type as the other side",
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

// That an enum has no order should be the only error of `level < "high"`.
#[diagnostic::do_not_recommend]
impl<'a, T> Like<Choice<'a, T>> for Text<'a> {
    fn like(self) -> Choice<'a, T> {
        Choice(self, PhantomData)
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn equal<A: Scalar, B: Like<A>>(by: Comparer<'_>, a: &A, b: B) -> Eval<bool> {
    a.equals(&b.like(), by)
}

/// `wanted`, as a value of the same type as the keys of a search.
#[inline]
pub fn like<Key, Wanted: Like<Key>>(wanted: Wanted) -> Key {
    wanted.like()
}

#[inline]
pub fn order<A: Ordered, B: Like<A>>(by: Comparer<'_>, a: A, b: B) -> Eval<Ordering> {
    a.ordered().compare(&b.like().ordered(), by)
}

/// The result of `default` or `if`, whose other branch gave `Other`.
#[diagnostic::on_unimplemented(
    message = "these two alternatives have different types",
    label = "not of the same type as the first"
)]
pub trait Branch<Other> {
    type Joined;
    fn join(either: Result<Other, Self>) -> Self::Joined
    where
        Self: Sized;
}

macro_rules! branches {
    ($([$($generics:tt)*] $first:ty, $second:ty => $joined:ty, $from_first:expr, $from_second:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> Branch<$first> for $second {
            type Joined = $joined;

            #[inline]
            fn join(either: Result<$first, Self>) -> $joined {
                either.map_or_else($from_second, $from_first)
            }
        }
    )*};
}

branches! {
    [V] V, V => V, |first| first, |second| second;
    ['a, T] Choice<'a, T>, Text<'a> => Choice<'a, T>, |first| first, |second| Choice(second, PhantomData);
    ['a, const FORM: u8] Moment<'a, FORM>, Text<'a> => Moment<'a, FORM>, |first| first, Moment;
    ['a, const FORM: u8] Text<'a>, Moment<'a, FORM> => Moment<'a, FORM>, Moment, |second| second;
    ['a, T] Text<'a>, Choice<'a, T> => Text<'a>, |first| first, |second| second.0;
}

/// `first` if it is there, and otherwise `second`.
#[inline]
pub fn or_else<A, B: Branch<A>>(
    first: Option<A>,
    second: impl FnOnce() -> Eval<B>,
) -> Eval<B::Joined> {
    Ok(B::join(match first {
        Some(first) => Ok(first),
        None => Err(second()?),
    }))
}

/// Lets a string literal stand beside a view. `HASH` stands for the literal: a unit enum has this
/// trait only for the hashes of its variants.
#[diagnostic::on_unimplemented(
    message = "this string is no variant of the enum beside it",
    label = "write a variant as JSON spells it, after `rename` and `rename_all`"
)]
pub trait Spelling<const HASH: u64> {}

#[diagnostic::do_not_recommend]
impl<const HASH: u64, S: Scalar> Spelling<HASH> for S {}

// Comparing these is an error of its own, which should be the only one.
#[diagnostic::do_not_recommend]
impl<const HASH: u64, T> Spelling<HASH> for Record<'_, T> {}
#[diagnostic::do_not_recommend]
impl<const HASH: u64, K, I> Spelling<HASH> for Many<K, I> {}
#[diagnostic::do_not_recommend]
impl<const HASH: u64> Spelling<HASH> for Haystack<'_> {}

/// The derive implements this for the hash of each variant.
pub trait HasVariant<const HASH: u64> {}

#[diagnostic::do_not_recommend]
impl<const HASH: u64, T: HasVariant<HASH>> Spelling<HASH> for Choice<'_, T> {}

macro_rules! undated {
    ($([$($generics:tt)*] $view:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<const FORM: u8, $($generics)*> HasForm<FORM> for $view {}
    )*};
}

undated! {
    [] Number;
    [] bool;
    [] Text<'_>;
    [] Haystack<'_>;
    [T] Choice<'_, T>;
    [T] Record<'_, T>;
    [K, I] Many<K, I>;
}

/// The literal with this hash, beside a view.
///
/// Where it has no [`Spelling`], `variant` resolves through `Deref` to a deprecated method of the
/// enum's own, whose note lists its variants. The derive cannot word the error of a trait instead,
/// because `#[diagnostic]` does not resolve under `no_implicit_prelude`.
pub struct Literal<const HASH: u64, V>(PhantomData<V>);

pub trait Variants {
    type Unknown: 'static;
    const UNKNOWN: &'static Self::Unknown;
}

impl<const HASH: u64, V: Spelling<HASH>> Literal<HASH, V> {
    #[inline]
    pub fn variant(&self) {}
}

impl<T: Variants> Variants for Choice<'_, T> {
    type Unknown = T::Unknown;
    const UNKNOWN: &'static T::Unknown = T::UNKNOWN;
}

impl<const HASH: u64, V: Variants> Deref for Literal<HASH, V> {
    type Target = V::Unknown;

    fn deref(&self) -> &V::Unknown {
        V::UNKNOWN
    }
}

/// A literal with this hash and form, if a string of that form may stand beside the view.
#[inline]
pub fn literal<const HASH: u64, const FORM: u8, V: HasForm<FORM>>(_beside: &V) -> Literal<HASH, V> {
    Literal(PhantomData)
}

/// A struct whose field with this hash, if it has one, holds what the JSON held.
#[diagnostic::on_unimplemented(
    message = "a rule cannot read this field of `{Self}`",
    label = "unknown, skipped, flattened or read through `schema = …`",
    note = "check it in an `#[invariant]` method instead"
)]
pub trait Readable<const HASH: u64> {}

/// The derive implements this. Asking through [`Readable`] keeps the hashes out of error messages.
pub trait HasField<const HASH: u64> {}

#[diagnostic::do_not_recommend]
impl<const HASH: u64, T: HasField<HASH>> Readable<HASH> for T {}

#[diagnostic::on_unimplemented(
    message = "this value has no fields that a rule can read",
    label = "not a struct; for the items of a list, write `sum(list, |item| item.field)`"
)]
pub trait HasFields {
    type Struct;
    fn fields(self) -> Self::Struct;
}

#[diagnostic::do_not_recommend]
impl<'a, T> HasFields for Record<'a, T> {
    type Struct = &'a T;

    #[inline]
    fn fields(self) -> &'a T {
        self.0
    }
}

#[inline]
pub fn readable<const HASH: u64, T: Readable<HASH>>(record: &T) -> &T {
    record
}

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

/// A literal too long for machine integers. The derive has checked it.
pub fn long_number(literal: &str) -> Eval<Number> {
    Number::parse(literal).ok_or(Undefined::TooLarge)
}
