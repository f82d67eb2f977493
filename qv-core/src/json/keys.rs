//! Finds repeated keys.

use std::borrow::Cow;
use std::collections::HashSet;

/// The keys seen in one object. A few plain keys take no allocation.
#[derive(Default)]
pub struct KeySet<'a> {
    few: [&'a str; 12],
    count: usize,
    more: Option<HashSet<Cow<'a, str>>>,
}

impl<'a> KeySet<'a> {
    /// Returns whether the key is new.
    pub fn insert(&mut self, key: Cow<'a, str>) -> bool {
        if self.few[..self.count].contains(&&*key) {
            return false;
        }
        match key {
            Cow::Borrowed(key) if self.count < self.few.len() && self.more.is_none() => {
                self.few[self.count] = key;
                self.count += 1;
                true
            }
            key => self.more.get_or_insert_default().insert(key),
        }
    }
}
