//! The `uniqueItems` keyword, which compares items by JSON equality.

use foldhash::fast::RandomState;

use crate::json::Instance;
use crate::limits::{Exhausted, Meter};
use crate::violation::{Violation, message};

/// Arrays of up to this many items are compared pair by pair, which needs no allocation.
const MAX_PAIRWISE_ITEMS: usize = 8;

/// Why the items of an array are not known to be unique.
pub enum NotUnique<'t> {
    /// The `item` at `position` is equal to the item at `earlier`.
    Repeat { item: Instance<'t>, position: usize, earlier: usize },
    /// The item at `position` contains `what`, which is not a JSON value.
    Incomparable { position: usize, what: &'t str },
}

impl NotUnique<'_> {
    pub fn violation(&self) -> Violation {
        match self {
            NotUnique::Repeat { item, position, earlier } => {
                message::not_unique(&format_args!("{item} at positions {earlier} and {position}"))
            }
            NotUnique::Incomparable { position, what } => message::not_comparable(*position, what),
        }
    }
}

/// Checks that the items of `array` are unique.
///
/// Returns the first item that cannot be compared if there is one, and otherwise the first item
/// that repeats an earlier one.
pub fn find_repeat<'t>(
    array: Instance<'t>,
    meter: &Meter,
) -> Result<Option<NotUnique<'t>>, Exhausted> {
    let items = || array.items().enumerate();
    if items().len() < 2 {
        return Ok(None);
    }
    meter.spend(array.size() as u64)?;
    for (position, item) in items() {
        if let Some(what) = item.find_opaque() {
            return Ok(Some(NotUnique::Incomparable { position, what }));
        }
    }
    let repeat = if items().len() <= MAX_PAIRWISE_ITEMS {
        first_repeat_pairwise(items())
    } else {
        first_repeat_by_hash(array)
    };
    let Some(RepeatedItem { item, position, earlier }) = repeat else { return Ok(None) };
    Ok(Some(NotUnique::Repeat { item, position, earlier }))
}

/// An `item` at `position` that is equal to the item at `earlier`.
struct RepeatedItem<'t> {
    item: Instance<'t>,
    position: usize,
    earlier: usize,
}

struct HashedItem<'t> {
    hash: u64,
    position: usize,
    item: Instance<'t>,
}

/// Finds the first repeated item by comparing only the items that have the same hash.
fn first_repeat_by_hash(array: Instance<'_>) -> Option<RepeatedItem<'_>> {
    let state = RandomState::default();
    let mut hashed: Vec<_> = array
        .items()
        .enumerate()
        .map(|(position, item)| HashedItem { hash: item.hash_with(&state), position, item })
        .collect();
    hashed.sort_unstable_by_key(|entry| (entry.hash, entry.position));
    hashed
        .chunk_by(|a, b| a.hash == b.hash)
        .filter_map(|group| {
            first_repeat_pairwise(group.iter().map(|entry| (entry.position, entry.item)))
        })
        .min_by_key(|repeat| repeat.position)
}

/// Finds the first repeated item by comparing each item with all earlier ones. `items` yields each
/// item with its position in the array.
fn first_repeat_pairwise<'t>(
    items: impl Iterator<Item = (usize, Instance<'t>)> + Clone,
) -> Option<RepeatedItem<'t>> {
    for (preceding_count, (position, item)) in items.clone().enumerate() {
        for (earlier, other) in items.clone().take(preceding_count) {
            if other == item {
                return Some(RepeatedItem { item, position, earlier });
            }
        }
    }
    None
}
