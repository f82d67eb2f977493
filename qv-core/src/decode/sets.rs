//! Where the items of a set stood in the document, for the paths of violations.
//!
//! A set has an order of its own. Decoding only notes where each set came from. If an item is ever to be
//! named, that array is read again, and its items are matched with those of the set.

use std::cell::{OnceCell, RefCell};
use std::ptr;
use std::rc::Rc;

use foldhash::HashMap;

use super::{Decoder, Options};
use crate::describe::encode::Encoding;
use crate::keyword::Keywords;
use crate::verified::Verified;

#[derive(Default)]
pub struct Sets<'a> {
    /// The address of a set's first item, which does not move with the set, and its array.
    noted: Vec<(usize, &'a str)>,
    by_address: OnceCell<HashMap<usize, usize>>,
    /// By that address: for each item of the set, in its own order, the position in the document.
    orders: RefCell<HashMap<usize, Option<Rc<[usize]>>>>,
}

fn address<'i, T: 'i>(mut items: impl Iterator<Item = &'i T>) -> Option<usize> {
    items.next().map(|first| ptr::from_ref(first).addr())
}

impl<'a> Sets<'a> {
    pub(crate) fn note<'i, T: 'i>(
        &mut self,
        items: impl ExactSizeIterator<Item = &'i T>,
        array: &'a str,
    ) {
        if items.len() > 1
            && let Some(address) = address(items)
        {
            // A set that a trial made may have had the same address.
            if let Some(by_address) = self.by_address.get_mut() {
                by_address.insert(address, self.noted.len());
                self.orders.get_mut().remove(&address);
            }
            self.noted.push((address, array));
        }
    }

    /// The position in the document of each of a set's items, if it came from there.
    pub(crate) fn positions<'i, T: Verified>(
        &self,
        items: impl ExactSizeIterator<Item = &'i T> + Clone,
        options: Options<'_>,
    ) -> Option<Rc<[usize]>> {
        let address = address(items.clone())?;
        if let Some(known) = self.orders.borrow().get(&address) {
            return known.clone();
        }
        let by_address = self
            .by_address
            .get_or_init(|| self.noted.iter().map(|&(address, _)| address).zip(0..).collect());
        let (_, array) = self.noted[*by_address.get(&address)?];
        let order = match_items(items, array, options);
        self.orders.borrow_mut().insert(address, order.clone());
        order
    }
}

fn match_items<'i, T: Verified>(
    items: impl ExactSizeIterator<Item = &'i T>,
    array: &str,
    options: Options<'_>,
) -> Option<Rc<[usize]>> {
    let spelling = |item: &T| item.__encode(Encoding::Whole).to_string();
    let written = Decoder::over(array, options).list(&Keywords::NONE, T::__decode)?;
    if written.len() != items.len() {
        return None;
    }
    let mut positions = HashMap::<String, Vec<usize>>::default();
    for (position, item) in written.iter().enumerate().rev() {
        positions.entry(spelling(item)).or_default().push(position);
    }
    items.map(|item| positions.get_mut(&spelling(item))?.pop()).collect()
}
