//! The `uniqueItems` keyword, which compares items by JSON equality.

use std::hash::{Hash, Hasher};

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashMapExt};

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
    let length = array.items().len();
    if length < 2 {
        return Ok(None);
    }
    meter.spend(array.size() as u64)?;
    for (position, item) in array.items().enumerate() {
        if let Some(what) = item.find_opaque() {
            return Ok(Some(NotUnique::Incomparable { position, what }));
        }
    }
    if length <= MAX_PAIRWISE_ITEMS {
        Ok(first_repeat_pairwise(array))
    } else {
        Ok(first_repeat_by_hash(array))
    }
}

/// Finds the first repeated item by comparing each item with all earlier ones.
fn first_repeat_pairwise(array: Instance<'_>) -> Option<NotUnique<'_>> {
    for (position, item) in array.items().enumerate() {
        for (earlier, other) in array.items().take(position).enumerate() {
            if other == item {
                return Some(NotUnique::Repeat { item, position, earlier });
            }
        }
    }
    None
}

/// An item with its hash. It has no opaque part, so it is equal to itself.
#[derive(PartialEq)]
struct HashedItem<'t> {
    hash: u64,
    item: Instance<'t>,
}

impl Eq for HashedItem<'_> {}

impl Hash for HashedItem<'_> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.hash);
    }
}

/// Finds the first repeated item by looking each item up among the earlier ones.
fn first_repeat_by_hash(array: Instance<'_>) -> Option<NotUnique<'_>> {
    let state = RandomState::default();
    let mut positions = HashMap::with_capacity(array.items().len());
    for (position, item) in array.items().enumerate() {
        let hash = item.hash_with(&state);
        if let Some(earlier) = positions.insert(HashedItem { hash, item }, position) {
            return Some(NotUnique::Repeat { item, position, earlier });
        }
    }
    None
}
