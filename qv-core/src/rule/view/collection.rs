//! The traits that functions require of a collection.

use super::operand::{List, Many, Map, Operand, Set};
use super::text::Spelled;
use super::value::{Branch, Comparable, Like};
use crate::limits::Meter;
use crate::number::{Number, Undefined};
use crate::rule::cache::{Cache, Find};
use crate::rule::compare::{Comparer, Identity, Scalar, Text};
use crate::rule::cycle::Links;
use crate::rule::function::{self, Eval};

/// A view that functions such as `sum` and `all` can iterate over.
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

/// A collection whose items are in the document's order.
#[diagnostic::on_unimplemented(
    message = "`sorted`, `last` and positions need a list",
    label = "sets and maps do not keep the document's order"
)]
pub trait Sequence {
    type Iter: ExactSizeIterator;
    fn in_order(self) -> Self::Iter;
}

#[diagnostic::do_not_recommend]
impl<I: ExactSizeIterator> Sequence for Many<List, I> {
    type Iter = I;

    #[inline]
    fn in_order(self) -> I {
        self.1
    }
}

/// A view that `contains` can search.
#[diagnostic::on_unimplemented(
    message = "`contains` needs a string, a list or a set",
    label = "for a map, write `contains(keys(map), x)` or `any(map, |value| value == x)`"
)]
pub trait Searchable<'m> {
    type Iter: Iterator;
    fn members(&'m self) -> Self::Iter;
}

macro_rules! impl_searchable {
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

impl_searchable!(List, Set);

/// A view whose items `offer` can list.
#[diagnostic::on_unimplemented(
    message = "`offer` needs a list of values",
    label = "not a list, a set or the keys of a map"
)]
pub trait Offered {
    #[inline]
    fn check(&self) {}
}

#[diagnostic::do_not_recommend]
impl<K, I> Offered for Many<K, I> {}

/// A string that `contains` searches for a substring. A string is treated as a collection whose
/// only member is this view of the whole string.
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
    /// Whether this member equals `wanted`, or for a [`Haystack`], has it as a substring.
    fn holds(self, wanted: &Wanted, by: Comparer<'_>) -> Eval<bool>;

    /// Returns this member's key in a search index. `_like` only selects the type.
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

    /// Always fails. A string has only one member, so it is never indexed.
    fn key<'k>(self, _: &Part, _: Comparer<'_>) -> Eval<Identity<'k>>
    where
        Part: 'k,
    {
        Err(Undefined::Incomparable)
    }
}

/// Returns the address of an item, for use as a cache key.
#[inline]
pub fn address<T>(item: &T) -> usize {
    std::ptr::from_ref(item).addr()
}

/// Returns the address of a list's first item, which distinguishes the list from others of its
/// type. An empty list gives zero.
#[inline]
pub fn first_address<'a, T: 'a>(mut items: impl Iterator<Item = &'a T>) -> usize {
    items.next().map_or(0, address)
}

/// Implements `contains`, using the index in `cache` where possible. Each call of `members` must
/// start a new pass over the collection.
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

/// The `[]` of `default(list, [])`.
pub struct EmptyList;

/// The items of a collection that may be absent.
#[derive(Clone)]
pub struct OrEmpty<I>(Option<I>);

impl<I: Iterator> Iterator for OrEmpty<I> {
    type Item = I::Item;

    #[inline]
    fn next(&mut self) -> Option<I::Item> {
        self.0.as_mut()?.next()
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.as_ref().map_or((0, Some(0)), I::size_hint)
    }
}

impl<I: ExactSizeIterator> ExactSizeIterator for OrEmpty<I> {}

/// Marks a [`Many`] as the values of a map that may be absent.
pub struct Values;

/// Implements [`Branch`] for a kind of collection and `[]`. The result is of the second kind.
macro_rules! or_empty {
    ($([$($generics:tt)*] $kind:ty => $joined:ident;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<I, $($generics)*> Branch<Many<$kind, I>> for EmptyList {
            type Joined = Many<$joined, OrEmpty<I>>;

            #[inline]
            fn join(either: Result<Many<$kind, I>, EmptyList>) -> Self::Joined {
                Many($joined, OrEmpty(either.ok().map(|many| many.1)))
            }
        }
    )*};
}

or_empty! {
    [] List => List;
    [] Set => Set;
    [M] Map<'_, M> => Values;
}

/// The result of the last closure of `acyclic`: one `Id` that an item comes after, or a collection
/// of them. `Which` differs between the two impls so that they do not overlap.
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

/// A view that `len` accepts.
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

/// Implements `count` without a closure.
#[inline]
pub fn count(items: impl ExactSizeIterator) -> Number {
    items.len().into()
}
