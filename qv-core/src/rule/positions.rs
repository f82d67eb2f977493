//! Finds a member or an item on a tape, which can only be read in order, without reading it each time.

use std::cell::RefCell;
use std::collections::hash_map::Entry;
use std::ptr;

use foldhash::HashMap;

use super::function::Eval;
use crate::json::Instance;
use crate::limits::Meter;

/// Up to this many children are passed faster than one is looked up.
const FEW: usize = 16;

/// What has been found on one tape.
#[derive(Default)]
pub struct Positions {
    /// By the position of an array, those of its items.
    items: RefCell<HashMap<u32, Vec<u32>>>,
    /// By the position of an object and the address of a key in the rule, that of its value.
    members: RefCell<HashMap<(u32, usize), Option<u32>>>,
}

impl Positions {
    pub fn item<'v>(
        &self,
        array: Instance<'v>,
        index: usize,
        meter: &Meter,
    ) -> Eval<Option<Instance<'v>>> {
        if let Some(item) = array.flat_item(index) {
            return Ok(Some(item));
        }
        if index < FEW {
            return Ok(array.items().nth(index));
        }
        let mut known = self.items.borrow_mut();
        if let Entry::Vacant(vacant) = known.entry(array.position()) {
            meter.spend(array.items().len() as u64)?;
            vacant.insert(array.items().map(Instance::position).collect());
        }
        let position = known[&array.position()].get(index);
        Ok(position.map(|&position| array.tape().at(position as usize)))
    }

    #[inline]
    pub fn member<'v>(
        &self,
        object: Instance<'v>,
        key: &str,
        meter: &Meter,
    ) -> Eval<Option<Instance<'v>>> {
        let count = object.members().len();
        if count <= 4 * FEW {
            return Ok(object.get(key));
        }
        let mut known = self.members.borrow_mut();
        let entry = (object.position(), ptr::from_ref(key).addr());
        if let Entry::Vacant(vacant) = known.entry(entry) {
            meter.spend((count / FEW) as u64)?;
            vacant.insert(object.get(key).map(Instance::position));
        }
        Ok(known[&entry].map(|position| object.tape().at(position as usize)))
    }
}
