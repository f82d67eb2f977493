//! Where the items of a set stood in the document, for the paths of violations.
//!
//! A set has an order of its own. Decoding only notes where each set came from. If an item is ever to be
//! named, that array is read again, and its items are matched with those of the set.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use foldhash::HashMap;

use crate::rule::view::first_address;

#[derive(Default)]
pub struct Sets<'a> {
    /// The address of a set's first item, which does not move with the set, and its array.
    noted: Vec<(usize, &'a str)>,
    by_address: OnceCell<HashMap<usize, usize>>,
    /// By that address: for each item of the set, in its own order, the position in the document.
    orders: RefCell<HashMap<usize, Option<Rc<[usize]>>>>,
}

impl<'a> Sets<'a> {
    pub(crate) fn note<'i, T: 'i>(
        &mut self,
        items: impl ExactSizeIterator<Item = &'i T>,
        array: &'a str,
    ) {
        if items.len() > 1 {
            let address = first_address(items);
            // A set that a trial made may have had the same address.
            if let Some(by_address) = self.by_address.get_mut() {
                by_address.insert(address, self.noted.len());
                self.orders.get_mut().remove(&address);
            }
            self.noted.push((address, array));
        }
    }

    /// The position in the document of each of a set's items, if it came from there. `find` works
    /// that out from the text of the array.
    pub(crate) fn positions<'i, T: 'i>(
        &self,
        items: impl Iterator<Item = &'i T>,
        find: impl FnOnce(&str) -> Option<Rc<[usize]>>,
    ) -> Option<Rc<[usize]>> {
        let address = first_address(items);
        if let Some(known) = self.orders.borrow().get(&address) {
            return known.clone();
        }
        let by_address = self
            .by_address
            .get_or_init(|| self.noted.iter().map(|&(address, _)| address).zip(0..).collect());
        let (_, array) = self.noted[*by_address.get(&address)?];
        let order = find(array);
        self.orders.borrow_mut().insert(address, order.clone());
        order
    }
}
