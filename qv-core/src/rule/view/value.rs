//! The traits that operators and functions require of a single value.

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

/// A view that may be used together with the string literal whose hash is `HASH`. A unit enum has
/// this trait only for the hashes of its variants, so a misspelled variant is a compile error.
#[diagnostic::on_unimplemented(
    message = "this string is no variant of the enum beside it",
    label = "write a variant as JSON spells it, after `rename` and `rename_all`"
)]
pub trait Spelling<const HASH: u64> {}

#[diagnostic::do_not_recommend]
impl<const HASH: u64, S: Scalar> Spelling<HASH> for S {}

// Comparing these views is already an error. They accept every literal to avoid a second error.
#[diagnostic::do_not_recommend]
impl<const HASH: u64, T> Spelling<HASH> for Record<'_, T> {}
#[diagnostic::do_not_recommend]
impl<const HASH: u64, K, I> Spelling<HASH> for Many<K, I> {}
#[diagnostic::do_not_recommend]
impl<const HASH: u64> Spelling<HASH> for Haystack<'_> {}

/// Marks an enum that has a variant with this hash. The derive implements it for each variant.
pub trait HasVariant<const HASH: u64> {}

#[diagnostic::do_not_recommend]
impl<const HASH: u64, T: HasVariant<HASH>> Spelling<HASH> for Choice<'_, T> {}

/// Implements [`HasForm`] for every form, for the views that are not dates or times.
macro_rules! accept_any_form {
    ($([$($generics:tt)*] $view:ty;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<const FORM: u8, $($generics)*> HasForm<FORM> for $view {}
    )*};
}

accept_any_form! {
    [] Number;
    [] bool;
    [] Text<'_>;
    [] Haystack<'_>;
    [T] Choice<'_, T>;
    [T] Record<'_, T>;
    [K, I] Many<K, I>;
}

/// The string literal with this hash, used together with the view `V`.
///
/// The derive calls `variant` on it. If `V` lacks [`Spelling`] for the hash, that call resolves
/// through `Deref` to a deprecated method that is generated for the enum, whose note lists the
/// variants. The derive cannot put that list in a trait's error message instead, because
/// `#[diagnostic]` does not resolve under `no_implicit_prelude`.
pub struct Literal<const HASH: u64, V>(PhantomData<V>);

/// Gives access to the value that has an enum's deprecated `variant` method. See [`Literal`].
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

/// Returns the [`Literal`] with this hash. It compiles only if the view accepts a string of the
/// form `FORM`.
#[inline]
pub fn literal<const HASH: u64, const FORM: u8, V: HasForm<FORM>>(_beside: &V) -> Literal<HASH, V> {
    Literal(PhantomData)
}

/// A struct in which a rule may read the field with this hash, because that field holds the same
/// value as the JSON did.
#[diagnostic::on_unimplemented(
    message = "a rule cannot read this field of `{Self}`",
    label = "unknown, skipped, flattened or read through `schema = …`",
    note = "check it in an `#[invariant]` method instead"
)]
pub trait Readable<const HASH: u64> {}

/// Marks a readable field. The derive implements it. Rules require [`Readable`] instead, which
/// keeps the hashes out of error messages.
pub trait HasField<const HASH: u64> {}

#[diagnostic::do_not_recommend]
impl<const HASH: u64, T: HasField<HASH>> Readable<HASH> for T {}

/// A view whose fields a path can read.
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

/// Returns its argument. It compiles only if a rule may read the field with this hash.
#[inline]
pub fn readable<const HASH: u64, T: Readable<HASH>>(record: &T) -> &T {
    record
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
