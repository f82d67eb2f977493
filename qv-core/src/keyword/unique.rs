//! `uniqueItems`, by JSON's equality: `1` equals `1.0`, and the order of keys does not matter.

use std::collections::HashMap;

use crate::json::Node;
use crate::limits::{Exhausted, Meter};
use crate::violation::{Sink, message};

/// Raises a violation for the first two equal items, or the first that cannot be compared.
pub fn check_unique(
    items: &[Node<'_>],
    meter: &Meter,
    sink: &mut Sink,
    rank: usize,
) -> Result<(), Exhausted> {
    if items.len() < 2 {
        return Ok(());
    }
    let mut seen = HashMap::with_capacity(items.len());
    for (index, item) in items.iter().enumerate() {
        let spelling = match item.canonical() {
            Ok(spelling) => spelling,
            Err(what) => {
                sink.error(rank, || message::not_comparable(index, what));
                break;
            }
        };
        meter.spend(1 + spelling.len() as u64 / 8)?;
        if let Some(first) = seen.insert(spelling, index) {
            sink.error(rank, || {
                message::not_unique(&format_args!("{item} at positions {first} and {index}"))
            });
            break;
        }
    }
    Ok(())
}
