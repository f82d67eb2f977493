//! Defines the views, and the trait that converts a Rust value to its view.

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

/// The view of a unit enum `T`. It holds the variant's JSON name.
pub struct Choice<'a, T>(pub(super) Text<'a>, pub(super) PhantomData<T>);

/// The view of a struct with named fields.
pub struct Record<'a, T>(pub &'a T);

/// The view of an `Option`.
pub struct Optional<V>(pub Option<V>);

/// The view of a collection. `K` is [`List`], [`Set`] or [`Map`], and `I` iterates over the items.
pub struct Many<K, I>(PhantomData<K>, pub(super) I);

/// Marks a [`Many`] as a list, which keeps the document's order.
pub enum List {}

/// Marks a [`Many`] as a set.
pub enum Set {}

/// Marks a [`Many`] as the values of a map.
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
    pub fn new(json_name: &'static str) -> Self {
        Choice(text(json_name), PhantomData)
    }
}

impl<K, I> Many<K, I> {
    #[inline]
    pub(crate) fn new(items: I) -> Eval<Self> {
        Ok(Many(PhantomData, items))
    }
}

/// Returns its argument. The derive wraps an expression in this call to give it the span of the
/// user's tokens.
#[inline]
pub fn at<T>(value: T) -> T {
    value
}

/// Returns the view of a string literal.
#[inline]
pub fn text(literal: &str) -> Text<'_> {
    Text::Borrowed(literal)
}

/// Converts a value to its view.
#[inline]
pub fn view<'a, T: Operand<'a, V> + ?Sized, V>(value: &'a T) -> Eval<V> {
    value.view()
}
