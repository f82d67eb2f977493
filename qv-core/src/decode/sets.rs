//! Remembers where the items of a set were in the document, for the paths of violations.
//!
//! A set has an order of its own. If `[30, 10]` is decoded into a `BTreeSet`, then 10 is the set's
//! first item, but a violation in it must have the path `/1`.
//!
//! To keep valid input cheap, decoding only records which array each set came from. When a path is
//! needed, that array is decoded again, and its items are matched with those of the set.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use foldhash::HashMap;

use crate::rule::view::first_address;

/// The sets that were decoded from one document.
///
/// A set is identified by the address of its first item, which does not change when the set moves.
#[derive(Default)]
pub struct Sets<'a> {
    sources: Vec<SetSource<'a>>,
    /// Maps a set's address to its index in `sources`. This is built on first use.
    by_address: OnceCell<HashMap<usize, usize>>,
    /// Caches the results of [`Sets::positions`] by the set's address.
    orders: RefCell<HashMap<usize, Option<Rc<[usize]>>>>,
}

/// A set's address, and the text of the array that it was decoded from.
struct SetSource<'a> {
    address: usize,
    array: &'a str,
}

impl<'a> Sets<'a> {
    /// Records that the set with these items was decoded from `array`. A set of fewer than two
    /// items cannot be reordered, so it is not recorded.
    pub(crate) fn note<'i, T: 'i>(
        &mut self,
        items: impl ExactSizeIterator<Item = &'i T>,
        array: &'a str,
    ) {
        if items.len() > 1 {
            let address = first_address(items);
            // A set that a trial built and dropped may have had the same address.
            if let Some(by_address) = self.by_address.get_mut() {
                by_address.insert(address, self.sources.len());
                self.orders.get_mut().remove(&address);
            }
            self.sources.push(SetSource { address, array });
        }
    }

    /// Returns the position in the document of each item of a set, in the set's own order, or
    /// `None` if the set was not recorded. `find` computes the positions from the text of the
    /// array.
    pub(crate) fn positions<'i, T: 'i>(
        &self,
        items: impl Iterator<Item = &'i T>,
        find: impl FnOnce(&str) -> Option<Rc<[usize]>>,
    ) -> Option<Rc<[usize]>> {
        let address = first_address(items);
        if let Some(known) = self.orders.borrow().get(&address) {
            return known.clone();
        }
        let by_address = self.by_address.get_or_init(|| {
            self.sources.iter().enumerate().map(|(index, source)| (source.address, index)).collect()
        });
        let source = &self.sources[*by_address.get(&address)?];
        let order = find(source.array);
        self.orders.borrow_mut().insert(address, order.clone());
        order
    }
}
