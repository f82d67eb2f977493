//! What functions ask of a collection.

use super::operand::{List, Many, Operand, Set};
use super::text::Spelled;
use super::value::{Comparable, Like};
use crate::limits::Meter;
use crate::number::{Number, Undefined};
use crate::rule::cache::{Cache, Find};
use crate::rule::compare::{Comparer, Identity, Scalar, Text};
use crate::rule::cycle::Links;
use crate::rule::function::{self, Eval};

#[diagnostic::on_unimplemented(
    message = "expected a list in this rule",
    label = "not a list, a set or a map"
)]
pub trait HasItems {
    type Iter: ExactSizeIterator;
    fn items(self) -> Self::Iter;
}

#[diagnostic::do_not_recommend]
impl<K, I: ExactSizeIterator> HasItems for Many<K, I> {
    type Iter = I;

    #[inline]
    fn items(self) -> I {
        self.1
    }
}

#[diagnostic::on_unimplemented(
    message = "`sorted` and positions need a list",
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
    message = "`contains` needs a string, a list or a set",
    label = "for the values of a map, write `any(map, |value| value == x)`; its keys need a method"
)]
pub trait Searchable<'m> {
    type Iter: Iterator;
    fn members(&'m self) -> Self::Iter;
}

macro_rules! members {
    ($($kind:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<I: Iterator + Clone> Searchable<'_> for Many<$kind, I> {
            type Iter = I;

            #[inline]
            fn members(&self) -> I {
                self.1.clone()
            }
        }
    )*};
}

members!(List, Set);

/// A string that `contains` searches. It is its own one member.
pub struct Haystack<'a>(&'a str);

#[diagnostic::do_not_recommend]
impl<'m, 'a: 'm> Searchable<'m> for Text<'a> {
    type Iter = std::iter::Once<&'m Text<'a>>;

    #[inline]
    fn members(&'m self) -> Self::Iter {
        std::iter::once(self)
    }
}

impl<'a> Operand<'a, Haystack<'a>> for Text<'_> {
    #[inline]
    fn view(&'a self) -> Eval<Haystack<'a>> {
        Ok(Haystack(self))
    }
}

/// A member in which `contains` may find a `Wanted`.
#[diagnostic::on_unimplemented(
    message = "`contains` cannot find this value there",
    label = "not of the same type as the items, or as the string",
    note = "for a list of structs, write `any(list, |item| item.id == x)`"
)]
pub trait CanHold<Wanted> {
    fn holds(self, wanted: &Wanted, by: Comparer<'_>) -> Eval<bool>;

    /// What it is known by in an index.
    fn key<'k>(self, _like: &Wanted, by: Comparer<'_>) -> Eval<Identity<'k>>
    where
        Wanted: 'k;
}

#[diagnostic::do_not_recommend]
impl<Wanted: Scalar, V: Comparable<Value: Like<Wanted>>> CanHold<Wanted> for V {
    #[inline]
    fn holds(self, wanted: &Wanted, by: Comparer<'_>) -> Eval<bool> {
        wanted.equals(&self.plain().like(), by)
    }

    #[inline]
    fn key<'k>(self, _: &Wanted, by: Comparer<'_>) -> Eval<Identity<'k>>
    where
        Wanted: 'k,
    {
        self.plain().like().identity(by)
    }
}

#[diagnostic::do_not_recommend]
impl<Part: Spelled> CanHold<Part> for Haystack<'_> {
    fn holds(self, part: &Part, by: Comparer<'_>) -> Eval<bool> {
        function::has_part(by.meter, self.0, part.written())
    }

    /// A string is a list of one member, which is never indexed.
    fn key<'k>(self, _: &Part, _: Comparer<'_>) -> Eval<Identity<'k>>
    where
        Part: 'k,
    {
        Err(Undefined::Incomparable)
    }
}

#[inline]
pub fn address<T>(item: &T) -> usize {
    std::ptr::from_ref(item).addr()
}

/// What tells a list from the others of its type.
#[inline]
pub fn first_address<'a, T: 'a>(mut items: impl Iterator<Item = &'a T>) -> usize {
    items.next().map_or(0, address)
}

/// `contains`. `members` goes through them anew with each call.
#[inline]
pub fn contains<Wanted: Scalar, M: CanHold<Wanted>, I: Iterator<Item = Eval<M>>>(
    by: Comparer<'_>,
    cache: Option<&Cache>,
    members: impl Fn() -> I,
    wanted: &Wanted,
) -> Eval<bool> {
    if let Some(cache) = cache {
        let keys = members().map(|member| member?.key(wanted, by));
        if let Some(count) = cache.count(Find::First, keys, || wanted.clone().identity(by))? {
            return Ok(count > 0);
        }
    }
    function::any(by.meter, members().map(|member| member?.holds(wanted, by)))
}

/// The item at a position, if the list has one.
#[inline]
pub fn nth<I: Iterator>(mut items: I, position: Number) -> Eval<Option<I::Item>> {
    Ok(function::position(position)?.and_then(|position| items.nth(position)))
}

/// What an item of `acyclic` comes after: one `Id`, or a collection of them. `Which` tells those apart.
#[diagnostic::on_unimplemented(
    message = "`acyclic` needs an id here, or a list of ids",
    label = "not of the same type as the id before it"
)]
pub trait After<'l, Id, Which> {
    /// Adds the links of the item at `position`.
    fn after(self, links: &mut Links<'l, Id>, position: usize) -> Eval<()>;
}

#[diagnostic::do_not_recommend]
impl<'l, Id: Scalar + 'l, V: Comparable<Value: Like<Id>>> After<'l, Id, ()> for V {
    #[inline]
    fn after(self, links: &mut Links<'l, Id>, position: usize) -> Eval<()> {
        links.add(position, self.plain().like())
    }
}

#[diagnostic::do_not_recommend]
impl<'a, 'l, Id: Scalar + 'l, K, I, T, V> After<'l, Id, (V,)> for Many<K, I>
where
    I: Iterator<Item = &'a T>,
    T: Operand<'a, V> + 'a,
    V: Comparable<Value: Like<Id>>,
{
    #[inline]
    fn after(self, links: &mut Links<'l, Id>, position: usize) -> Eval<()> {
        for id in self.1 {
            links.add(position, id.view()?.plain().like())?;
        }
        Ok(())
    }
}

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
        function::text_length(meter, &self)
    }
}

#[inline]
pub fn count(items: impl ExactSizeIterator) -> Number {
    items.len().into()
}
