//! `Verified` for lists, arrays and sets.

use std::borrow::Cow;
use std::collections::{BTreeSet, BinaryHeap, HashSet, LinkedList, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::rc::Rc;
use std::sync::Arc;

use super::prelude::*;
use crate::decode::{Options, Sets};
use crate::describe::RustType;
use crate::rule::ContextValue;
use crate::rule::view::{List, Many, Reorders, Set};
use crate::sort;
use crate::violation::Segment;

const UNIQUE: Keywords = Keywords::NONE.unique_items();

/// Implements `Verified` and `Operand` for collections of `T`. Each row has:
///
/// - in brackets, further bounds on `T` and further generic parameters;
/// - the type;
/// - `List` if the type keeps the document's order, or `Set` if it has an order of its own;
/// - its iterator;
/// - the keywords that the type itself imposes;
/// - a function that builds it from a `Vec<T>`.
macro_rules! lists {
    ($([$($generics:tt)*] $type:ty, $view:ty, $iter:ty, $own:expr, $collect:expr;)*) => {$(
        impl<T: Verified $($generics)*> Verified for $type {
            const __KIND_0: Kind = kind::LIST;
            const __KIND_1: Kind = T::__KIND_0;
            const __KIND_2: Kind = T::__KIND_1;
            const __KIND_3: Kind = T::__KIND_2;

            #[inline]
            fn __decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self> {
                let errors_before = decoder.json.sink.tally().errors;
                let start = decoder.json.offset();
                let items = const { &$own }
                    .with(keywords, |combined| decoder.list(combined, T::__decode))?;
                let count = items.len();
                let collected: Option<Self> = $collect(items);
                if <$view>::REORDERS && let Some(set) = &collected {
                    decoder.sets.note(set.iter(), decoder.json.since(start));
                }
                match collected {
                    Some(collected) if collected.len() == count => Some(collected),
                    _ => reject_merged_items(decoder, errors_before),
                }
            }

            #[inline]
            fn __walk<P: Pass>(&self, walker: &mut Walker<'_>, keywords: &Keywords) {
                walk::<P, $view, T>(self.iter(), walker, keywords);
            }

            fn __encode(&self, encoder: &mut Encoder<'_>) {
                encode::<$view, T>(self.iter(), encoder);
            }

            fn __describe() -> Type {
                Type::List { item: T::__describe, item_type: RustType::of::<T>(), own: $own }
            }
        }

        impl<'a, T: 'a $($generics)*> Operand<'a, Many<$view, $iter>> for $type {
            #[inline]
            fn view(&'a self) -> Eval<Many<$view, $iter>> {
                Ok(Many(<$view>::default(), self.iter()))
            }
        }
    )*};
}

#[inline]
fn convert<T, C: From<Vec<T>>>(items: Vec<T>) -> Option<C> {
    Some(items.into())
}

fn collect<T, C: FromIterator<T>>(items: Vec<T>) -> Option<C> {
    Some(items.into_iter().collect())
}

lists! {
    [] Vec<T>, List, std::slice::Iter<'a, T>, Keywords::NONE, convert;
    [] Box<[T]>, List, std::slice::Iter<'a, T>, Keywords::NONE, convert;
    [] Rc<[T]>, List, std::slice::Iter<'a, T>, Keywords::NONE, convert;
    [] Arc<[T]>, List, std::slice::Iter<'a, T>, Keywords::NONE, convert;
    [+ Clone] Cow<'static, [T]>, List, std::slice::Iter<'a, T>, Keywords::NONE, convert;
    [] VecDeque<T>, List, std::collections::vec_deque::Iter<'a, T>, Keywords::NONE, convert;
    [] LinkedList<T>, List, std::collections::linked_list::Iter<'a, T>, Keywords::NONE, collect;
    [, const N: usize] [T; N], List, std::slice::Iter<'a, T>,
        Keywords::NONE.item_count(N, N), |items: Vec<T>| items.try_into().ok();
    [+ Ord] BinaryHeap<T>, Set, std::collections::binary_heap::Iter<'a, T>, Keywords::NONE, convert;
    [+ Ord] BTreeSet<T>, Set, std::collections::btree_set::Iter<'a, T>, UNIQUE, collect;
    [+ Eq + Hash, S: BuildHasher + Default + 'static] HashSet<T, S>, Set,
        std::collections::hash_set::Iter<'a, T>, UNIQUE, collect;
}

#[cfg(feature = "indexmap")]
lists! {
    [+ Eq + Hash, S: BuildHasher + Default + 'static] indexmap::IndexSet<T, S>, List,
        indexmap::set::Iter<'a, T>, UNIQUE, collect;
}

/// Fails a collection that does not hold as many items as its array had.
///
/// Items that differ in JSON may be equal in Rust, and a set must not drop one silently. Nothing is
/// added if the array already has an error, such as a repeated item or a wrong length.
#[cold]
fn reject_merged_items<C>(decoder: &mut Decoder<'_>, errors_before: usize) -> Option<C> {
    if decoder.json.sink.tally().errors == errors_before {
        decoder.json.reject(|| message::not_unique(&"two spellings of one value"));
    }
    None
}

/// Walks the items of a collection. If `V` reorders them, paths use each item's position in the
/// document, where that is known.
#[inline]
fn walk<'a, P: Pass, V: Reorders, T: Verified>(
    items: impl ExactSizeIterator<Item = &'a T> + Clone,
    walker: &mut Walker<'_>,
    keywords: &Keywords,
) {
    let sets = walker.sets;
    for (index, item) in items.clone().enumerate() {
        let segment = || {
            if V::REORDERS
                && let Some((sets, options)) = sets
                && let Some(positions) = positions_as_read(items.clone(), sets, options)
            {
                return Segment::Index(positions[index]);
            }
            Segment::Index(index)
        };
        walker.child::<P>(segment, |walker| item.__walk::<P>(walker, keywords.inner()));
    }
    if P::KEYWORDS {
        keywords.item_count.check(items.len(), walker.sink, Sink::IN_ORDER);
        if keywords.unique_items {
            // The items are encoded in the collection's own order, whatever its type.
            walker.unique(&|encoder| encode::<List, T>(items.clone(), encoder));
        }
    }
}

/// Writes the items as an array. If `V` reorders them and the encoder asks for values as they were
/// read, the items are put back in the document's order.
fn encode<'a, V: Reorders, T: Verified>(
    items: impl ExactSizeIterator<Item = &'a T> + Clone,
    encoder: &mut Encoder<'_>,
) {
    let array = encoder.tape.open_array();
    if V::REORDERS
        && let Encoding::AsRead(sets, options) = encoder.encoding
        && let Some(positions) = positions_as_read(items.clone(), sets, options)
    {
        let mut placed: Vec<_> = positions.iter().zip(items).collect();
        sort::by_key(&mut placed, |(position, _)| **position);
        for (_, item) in placed {
            item.__encode(encoder);
        }
    } else {
        for item in items {
            item.__encode(encoder);
        }
    }
    encoder.tape.close(array);
}

/// Returns the position of each item of a set in the array that the set was decoded from.
///
/// The array is decoded again as a list, and items are matched by their serialization.
fn positions_as_read<'a, T: Verified>(
    items: impl ExactSizeIterator<Item = &'a T> + Clone,
    sets: &Sets<'_>,
    options: &Options<'_>,
) -> Option<Rc<[usize]>> {
    sets.positions(items.clone(), |array| {
        let to_json = |item: &T| item.to_tape().root().to_string();
        let written = Decoder::over(array, *options).list(&Keywords::NONE, T::__decode)?;
        if written.len() != items.len() {
            return None;
        }
        // A heap may hold equal items. Their positions are pushed in reverse, so that `pop` hands
        // them out in the document's order.
        let mut positions = foldhash::HashMap::<String, Vec<usize>>::default();
        for (position, item) in written.iter().enumerate().rev() {
            positions.entry(to_json(item)).or_default().push(position);
        }
        items.map(|item| positions.get_mut(&to_json(item))?.pop()).collect()
    })
}
