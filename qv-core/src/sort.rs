//! A stable sort whose code is compiled only once.
//!
//! The standard library compiles its sort again for each type and each closure, and each copy adds
//! about 5 KB to a user's program. These functions share one copy, which sorts positions.

use std::cmp::Ordering;

/// Sorts `items` as [`slice::sort_by`] does.
pub fn by<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    let order = sorted_positions(items.len(), &|a, b| compare(&items[a], &items[b]));
    rearrange(order, &mut |a, b| items.swap(a, b));
}

/// Sorts `items` as [`slice::sort_by_key`] does.
pub fn by_key<T, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    by(items, |a, b| key(a).cmp(&key(b)));
}

/// Sorts `items` and removes the duplicates.
pub fn distinct<T: Ord>(items: &mut Vec<T>) {
    by(items, T::cmp);
    items.dedup();
}

fn sorted_positions(length: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    // Most lists have one item or are in order already, and they need no allocation.
    if (1..length).all(|position| compare(position - 1, position).is_le()) {
        return Vec::new();
    }
    let mut positions: Vec<usize> = (0..length).collect();
    // Equal items stay in the order of their positions, so the smaller unstable sort will do.
    positions.sort_unstable_by(|&a, &b| compare(a, b).then(a.cmp(&b)));
    positions
}

/// Moves the item at `order[position]` to `position`, for each position in `order`.
fn rearrange(mut order: Vec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    for start in 0..order.len() {
        // Follow one cycle of the permutation. Each step puts one item in its place.
        let mut position = start;
        while order[position] != start {
            let source = order[position];
            swap(position, source);
            order[position] = position;
            position = source;
        }
        order[position] = position;
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_short_list_sorts_as_in_the_standard_library() {
        const KEYS: usize = 4;
        for length in 0..8 {
            for number in 0..KEYS.pow(length) {
                // Each item is a digit of the number, and its position, which shows stability.
                let mut items = Vec::new();
                for position in 0..length {
                    items.push((number / KEYS.pow(position) % KEYS, position));
                }
                let mut expected = items.clone();
                expected.sort_by_key(|item| item.0);
                super::by_key(&mut items, |item| item.0);
                assert_eq!(items, expected);
            }
        }
    }
}
