//! Caches lookups in large arrays and objects.
//!
//! A tape can only be read in order, so finding an item or a member takes linear time. Without this
//! cache, a rule that indexes a list inside a closure would scan that list again for each item.

use std::cell::RefCell;
use std::collections::hash_map::Entry;
use std::ptr;

use foldhash::HashMap;

use super::function::Eval;
use crate::json::Instance;
use crate::limits::Meter;

/// Skipping up to this many children is faster than one lookup in a hash map.
const SHORT_SCAN: usize = 16;

/// The tape positions that have been found so far on one tape.
#[derive(Default)]
pub struct Positions {
    /// The positions of an array's items, keyed by the position of the array.
    items: RefCell<HashMap<u32, Vec<u32>>>,
    /// The position of a member's value, keyed by the position of the object and the address of the
    /// key in the rule.
    members: RefCell<HashMap<(u32, usize), Option<u32>>>,
    /// The positions of all the values of a map, keyed by the position of the map.
    maps: RefCell<HashMap<u32, HashMap<String, u32>>>,
}

impl Positions {
    /// Returns the item of `array` at `index`, if there is one.
    pub fn item<'v>(
        &self,
        array: Instance<'v>,
        index: usize,
        meter: &Meter,
    ) -> Eval<Option<Instance<'v>>> {
        if let Some(item) = array.flat_item(index) {
            return Ok(Some(item));
        }
        if index < SHORT_SCAN {
            return Ok(array.items().nth(index));
        }
        let mut cached = self.items.borrow_mut();
        if let Entry::Vacant(vacant) = cached.entry(array.position()) {
            meter.spend(array.items().len() as u64)?;
            vacant.insert(array.items().map(Instance::position).collect());
        }
        let position = cached[&array.position()].get(index);
        Ok(position.map(|&position| array.tape().at(position as usize)))
    }

    /// Returns the value of `map` at a key that the rule has computed, if there is one.
    pub fn computed_member<'v>(
        &self,
        map: Instance<'v>,
        key: &str,
        meter: &Meter,
    ) -> Eval<Option<Instance<'v>>> {
        meter.spend_on_text(key.len())?;
        if map.members().len() <= SHORT_SCAN {
            return Ok(map.get(key));
        }
        let mut cached = self.maps.borrow_mut();
        if let Entry::Vacant(vacant) = cached.entry(map.position()) {
            meter.spend(map.members().len() as u64)?;
            let members = map.members().map(|(key, value)| (key.to_owned(), value.position()));
            vacant.insert(members.collect());
        }
        let position = cached[&map.position()].get(key);
        Ok(position.map(|&position| map.tape().at(position as usize)))
    }

    /// Returns the value of `object` at `key`, if there is one. `key` must be borrowed from the
    /// rule, because its address identifies it.
    #[inline]
    pub fn member<'v>(
        &self,
        object: Instance<'v>,
        key: &str,
        meter: &Meter,
    ) -> Eval<Option<Instance<'v>>> {
        let count = object.members().len();
        if count <= 4 * SHORT_SCAN {
            return Ok(object.get(key));
        }
        let mut cached = self.members.borrow_mut();
        let cache_key = (object.position(), ptr::from_ref(key).addr());
        if let Entry::Vacant(vacant) = cached.entry(cache_key) {
            meter.spend((count / SHORT_SCAN) as u64)?;
            vacant.insert(object.get(key).map(Instance::position));
        }
        Ok(cached[&cache_key].map(|position| object.tape().at(position as usize)))
    }
}
