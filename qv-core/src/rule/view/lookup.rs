//! The traits that the steps of a path require: of a struct, a list or a map.

use std::marker::PhantomData;
use std::ops::Deref;

use super::moment::{Moment, form};
use super::operand::{List, Many, Map, Operand, Record, Set};
use super::text::Spelled;
use super::value::{Comparable, Numeric};
use crate::limits::Meter;
use crate::number::Number;
use crate::rule::compare::Text;
use crate::rule::function::{self, Eval};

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
    label = "not a struct or an enum; for the items of a list, write `sum(list, |item| item.field)`"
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
pub fn readable<const HASH: u64, R: Deref<Target: Readable<HASH>>>(record: R) -> R {
    record
}

/// A Rust map.
pub trait Lookup {
    type Key;
    type Value;
    type Keys<'a>: ExactSizeIterator<Item = &'a Self::Key> + Clone
    where
        Self: 'a;

    fn all_keys(&self) -> Self::Keys<'_>;

    /// Returns the value whose key can be written as `text` in JSON.
    fn find(&self, text: &str) -> Option<&Self::Value>;
}

/// A view that `keys` accepts.
#[diagnostic::on_unimplemented(message = "`keys` needs a map", label = "not a map")]
pub trait HasKeys {
    type Keys;
    fn keys(self) -> Self::Keys;
}

#[diagnostic::do_not_recommend]
impl<'a, M: Lookup, I> HasKeys for Many<Map<'a, M>, I> {
    type Keys = Many<Set, M::Keys<'a>>;

    #[inline]
    fn keys(self) -> Self::Keys {
        Many(Set, self.0.0.all_keys())
    }
}

/// A view that brackets can follow. `Key` is the view of its keys, or `Number` for a list.
#[diagnostic::on_unimplemented(
    message = "brackets need a list, or a map whose keys a rule can read",
    label = "has no positions and no keys"
)]
pub trait Indexed<Key>: Sized {
    /// Always `Self`. Naming it through the trait stops a failed bound from causing more errors.
    type View;

    /// Returns the view, and the type of the keys, against which a literal is checked.
    fn indexed(self) -> (Self::View, PhantomData<Key>);
}

#[diagnostic::do_not_recommend]
impl<I> Indexed<Number> for Many<List, I> {
    type View = Self;

    #[inline]
    fn indexed(self) -> (Self, PhantomData<Number>) {
        (self, PhantomData)
    }
}

#[diagnostic::do_not_recommend]
impl<'a, M: Lookup<Key: Operand<'a, Key>>, Key, I> Indexed<Key> for Many<Map<'a, M>, I> {
    type View = Self;

    #[inline]
    fn indexed(self) -> (Self, PhantomData<Key>) {
        (self, PhantomData)
    }
}

/// A view in which a `Wanted` selects an item. `Key` is as in [`Indexed`].
#[diagnostic::on_unimplemented(
    message = "this cannot select an item here",
    label = "a list takes a number, and a map takes a value of the type of its keys"
)]
pub trait Select<Key, Wanted> {
    type Item;
    fn select(self, wanted: Wanted, meter: &Meter) -> Eval<Option<Self::Item>>;
}

#[diagnostic::do_not_recommend]
impl<I: Iterator, Wanted: Numeric> Select<Number, Wanted> for Many<List, I> {
    type Item = I::Item;

    #[inline]
    fn select(mut self, position: Wanted, _: &Meter) -> Eval<Option<I::Item>> {
        let Some(index) = function::position(position.number())? else { return Ok(None) };
        Ok(self.1.nth(index))
    }
}

#[diagnostic::do_not_recommend]
impl<'a, M, I, Key, Wanted> Select<Key, Wanted> for Many<Map<'a, M>, I>
where
    M: Lookup<Key: Operand<'a, Key>>,
    Key: Comparable,
    Wanted: Comparable<Value: KeyFor<Key::Value>>,
{
    type Item = &'a M::Value;

    #[inline]
    fn select(self, wanted: Wanted, meter: &Meter) -> Eval<Option<&'a M::Value>> {
        let wanted = wanted.plain();
        let Some(text) = wanted.key_text(meter)? else { return Ok(None) };
        meter.spend_on_text(text.len())?;
        Ok(self.0.0.find(&text))
    }
}

/// Returns the item that `wanted` selects, if there is one.
#[inline]
pub fn select<C: Select<Key, Wanted>, Key, Wanted>(
    collection: C,
    _: PhantomData<Key>,
    wanted: Wanted,
    meter: &Meter,
) -> Eval<Option<C::Item>> {
    collection.select(wanted, meter)
}

/// A value that can be looked up among keys whose view is `Key`.
///
/// A time cannot be looked up among plain strings, because it no longer has the spelling that it
/// had in JSON. A date has only one spelling.
pub trait KeyFor<Key> {
    /// Returns the value as a key, or `None` if it is a number that no key has.
    fn key_text(&self, meter: &Meter) -> Eval<Option<Text<'_>>>;
}

impl KeyFor<Number> for Number {
    fn key_text(&self, meter: &Meter) -> Eval<Option<Text<'_>>> {
        function::integer_key(meter, self.clone())
    }
}

macro_rules! text_keys {
    ($([$($generics:tt)*] $view:ty => $key:ty;)*) => {$(
        impl<$($generics)*> KeyFor<$key> for $view {
            #[inline]
            fn key_text(&self, _: &Meter) -> Eval<Option<Text<'_>>> {
                Ok(Some(Text::Borrowed(self.written())))
            }
        }
    )*};
}

text_keys! {
    [] Text<'_> => Text<'_>;
    [const FORM: u8] Text<'_> => Moment<'_, FORM>;
    [const FORM: u8] Moment<'_, FORM> => Moment<'_, FORM>;
    [] Moment<'_, { form::DATE }> => Text<'_>;
}

/// Returns the last item, if there is one.
#[inline]
pub fn last<I: ExactSizeIterator>(mut items: I) -> Option<I::Item> {
    items.nth(items.len().checked_sub(1)?)
}

/// The result of [`Many::negative_position`] on a list. Dropping it makes the compiler warn.
#[must_use = "a position counts from the start, so this item is never there; write `last(list)`"]
pub struct NegativePosition;

impl<I> Many<List, I> {
    pub fn negative_position(&self) -> NegativePosition {
        NegativePosition
    }
}

impl<M, I> Many<Map<'_, M>, I> {
    /// Gives no warning, because the key of a map may be negative.
    pub fn negative_position(&self) {}
}
