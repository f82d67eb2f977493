//! Checks at compile time that a string literal suits the value beside it.

use std::marker::PhantomData;

use super::collection::Haystack;
use super::moment::{HasForm, Moment};
use super::operand::{Choice, Many, Record};
use super::variant::{Tagged, UnitEnum};
use crate::number::Number;
use crate::rule::compare::Text;

/// A view that may be used together with the string literal whose hash is `HASH`. A unit enum has
/// this trait only for the hashes of its variants, so a misspelled variant is a compile error.
///
/// `Enum` and `Names` are there to be printed. The derive cannot write a message of its own for
/// each enum, because `#[diagnostic]` does not resolve under `no_implicit_prelude`.
#[diagnostic::on_unimplemented(
    message = "this string is no variant of `{Enum}`",
    label = "write a variant as JSON spells it, after `rename` and `rename_all`",
    note = "in JSON they are {Names}"
)]
pub trait Spelling<const HASH: u64, Enum, Names> {}

/// Gives the arguments of [`Spelling`] for a view.
pub trait Spellings {
    type Enum;
    type Names;
}

/// Stands for the names of variants that are not all identifiers, so that no types can spell them.
pub enum AsListedInTheSchema {}

/// Marks an enum that has a variant with this hash. The derive implements it for each variant.
pub trait HasVariant<const HASH: u64> {}

impl<T: UnitEnum> Spellings for Choice<'_, T> {
    type Enum = T;
    type Names = T::Names;
}

#[diagnostic::do_not_recommend]
impl<const HASH: u64, T: HasVariant<HASH>, Names> Spelling<HASH, T, Names> for Choice<'_, T> {}

#[diagnostic::do_not_recommend]
impl<const FORM: u8, T> HasForm<FORM> for Choice<'_, T> {}

/// Lets views accept a literal of any spelling, and with `any_form` also of any form. If such a
/// view cannot be compared with a string at all, that is reported elsewhere.
macro_rules! accept_literals {
    (any_form $([$($generics:tt)*] $view:ty;)*) => {$(
        accept_literals!([$($generics)*] $view);

        #[diagnostic::do_not_recommend]
        impl<const FORM: u8, $($generics)*> HasForm<FORM> for $view {}
    )*};
    ([$($generics:tt)*] $view:ty) => {
        impl<$($generics)*> Spellings for $view {
            type Enum = ();
            type Names = ();
        }

        #[diagnostic::do_not_recommend]
        impl<const HASH: u64, $($generics)*> Spelling<HASH, (), ()> for $view {}
    };
}

accept_literals!([const FORM: u8] Moment<'_, FORM>);

accept_literals! {
    any_form
    [] Number;
    [] bool;
    [] Text<'_>;
    [] Haystack<'_>;
    [T] Record<'_, T>;
    [T] Tagged<T>;
    [K, I] Many<K, I>;
}

/// Compiles only if the view `V` accepts the string literal that has this hash and this form.
#[inline]
pub fn literal<const HASH: u64, const FORM: u8, V>(_beside: PhantomData<V>)
where
    V: HasForm<FORM> + Spellings + Spelling<HASH, V::Enum, V::Names>,
{
}

/// Returns the type of a view, for [`literal`].
#[inline]
pub fn type_of<V>(_: &V) -> PhantomData<V> {
    PhantomData
}
