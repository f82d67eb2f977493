//! Defines the views, and the trait that converts a Rust value to its view.
//!
//! A *view* is the form in which a rule, such as `total > 0`, sees a value. Many Rust types share
//! one view: every integer and float is a `Number`, for example.

use std::marker::PhantomData;

use crate::rule::compare::Text;
use crate::rule::function::Eval;

/// A type that a rule can read, as the view `V`.
///
/// `V` is a parameter rather than an associated type so that a public newtype may wrap a private
/// type. Its view may name the private type, which rustc forbids in an associated type (E0446).
/// Each type has only one impl, so rustc can still infer `V`.
#[diagnostic::on_unimplemented(
    message = "a rule cannot read a value of type `{Self}`",
    label = "not a number, string, boolean, list, map, struct or tagged enum",
    note = "check it in an `#[invariant]` method instead",
    note = "an untagged enum may also have rules on its variants"
)]
pub trait Operand<'a, V> {
    /// Returns the view. This fails for a value that has none, such as a float that is NaN.
    fn view(&'a self) -> Eval<V>;
}

/// The view of a unit enum `T`. It holds the variant's JSON name.
///
/// `T` lets rustc check that a string literal which is compared with the enum names a variant.
pub struct Choice<'a, T>(pub(super) Text<'a>, pub(super) PhantomData<T>);

/// The view of a struct with named fields.
pub struct Record<'a, T>(pub &'a T);

/// The view of an `Option`.
pub struct Optional<V>(pub Option<V>);

/// The view of a collection. `K` is [`List`], [`Set`] or [`Map`], and `I` iterates over the items.
pub struct Many<K, I>(pub(crate) K, pub(crate) I);

/// Marks a [`Many`] as a list, which keeps the document's order.
#[derive(Default)]
pub struct List;

/// Marks a [`Many`] as a set, or as the keys of a map.
#[derive(Default)]
pub struct Set;

/// Marks a [`Many`] as the values of a map, and holds that map.
pub struct Map<'a, M>(pub(crate) &'a M);

/// Whether a collection that is decoded from an array iterates in a different order from the array.
///
/// If it does, the decoder records where each item was, so that a violation has the item's index in
/// the document. [`Map`] needs no impl, because its values are located by key.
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

/// Returns its argument.
///
/// The derive wraps an expression in this call so that a type error underlines the user's code.
/// Stable Rust cannot join two spans, but rustc underlines a call from its first token to its last,
/// and the derive can set the span of each.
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
