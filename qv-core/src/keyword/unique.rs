//! `uniqueItems`, by JSON's equality.

use foldhash::fast::RandomState;

use crate::json::Instance;
use crate::limits::{Exhausted, Meter};
use crate::violation::{Violation, message};

/// Up to this many items are compared pair by pair, which takes no allocation.
const FEW: usize = 8;

/// Why the items of an array are not known to be unique.
pub enum NotUnique<'t> {
    /// An item, its position, and that of the earlier item that it equals.
    Repeat { item: Instance<'t>, position: usize, earlier: usize },
    /// The item at this position holds something that is not JSON.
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

/// The first item that cannot be compared, or else the first that repeats an earlier one.
pub fn find_repeat<'t>(
    array: Instance<'t>,
    meter: &Meter,
) -> Result<Option<NotUnique<'t>>, Exhausted> {
    let items = || array.items().enumerate();
    if items().len() < 2 {
        return Ok(None);
    }
    meter.spend(array.size() as u64)?;
    if let Some((position, what)) =
        items().find_map(|(position, item)| Some((position, item.find_opaque()?)))
    {
        return Ok(Some(NotUnique::Incomparable { position, what }));
    }
    let repeat = if items().len() <= FEW {
        first_repeat(items())
    } else {
        let state = RandomState::default();
        let mut hashed: Vec<_> =
            items().map(|(position, item)| (item.hash_with(&state), position, item)).collect();
        hashed.sort_unstable_by_key(|&(hash, position, _)| (hash, position));
        let alike = hashed.chunk_by(|a, b| a.0 == b.0);
        alike
            .filter_map(|alike| {
                first_repeat(alike.iter().map(|&(_, position, item)| (position, item)))
            })
            .min_by_key(|&(_, position, _)| position)
    };
    Ok(repeat.map(|(item, position, earlier)| NotUnique::Repeat { item, position, earlier }))
}

/// The first item that equals an earlier one, with both positions.
fn first_repeat<'t>(
    items: impl Iterator<Item = (usize, Instance<'t>)> + Clone,
) -> Option<(Instance<'t>, usize, usize)> {
    items.clone().enumerate().find_map(|(before, (position, item))| {
        let (earlier, _) = items.clone().take(before).find(|(_, other)| *other == item)?;
        Some((item, position, earlier))
    })
}
