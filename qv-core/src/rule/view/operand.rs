//! The views, and how a value becomes one.

use std::marker::PhantomData;

use crate::rule::compare::Text;
use crate::rule::function::Eval;

/// A type that a rule can read, as the view `V`.
///
/// The view is a parameter rather than an associated type so that a public newtype may wrap a
/// private type. Each type has one impl, from which rustc infers it.
#[diagnostic::on_unimplemented(
    message = "a rule cannot read a value of type `{Self}`",
    label = "not a number, string, boolean, unit enum, list, map or struct",
    note = "check it in an `#[invariant]` method instead"
)]
pub trait Operand<'a, V> {
    fn view(&'a self) -> Eval<V>;
}

/// A unit enum, which reads as its JSON spelling.
pub struct Choice<'a, T>(pub(super) Text<'a>, pub(super) PhantomData<T>);

/// A struct with named fields.
pub struct Record<'a, T>(pub &'a T);

/// An `Option`.
pub struct Optional<V>(pub Option<V>);

/// A collection; `K` is [`List`], [`Set`] or [`Map`].
pub struct Many<K, I>(PhantomData<K>, pub(super) I);

pub enum List {}
pub enum Set {}
pub enum Map {}

/// Whether a kind of collection has an order of its own, rather than the document's.
pub trait Reorders {
    const REORDERS: bool;
}

impl Reorders for List {
    const REORDERS: bool = false;
}

impl Reorders for Set {
    const REORDERS: bool = true;
}

impl<T> Choice<'_, T> {
    #[inline]
    pub fn new(spelling: &'static str) -> Self {
        Choice(text(spelling), PhantomData)
    }
}

impl<K, I> Many<K, I> {
    #[inline]
    pub(crate) fn new(items: I) -> Eval<Self> {
        Ok(Many(PhantomData, items))
    }
}

/// Gives an expression the extent of the user's tokens.
#[inline]
pub fn at<T>(value: T) -> T {
    value
}

#[inline]
pub fn text(literal: &str) -> Text<'_> {
    Text::Borrowed(literal)
}

#[inline]
pub fn view<'a, T: Operand<'a, V> + ?Sized, V>(value: &'a T) -> Eval<V> {
    value.view()
}
