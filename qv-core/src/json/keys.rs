//! Finds repeated keys.

use std::borrow::Cow;

use foldhash::HashSet;

/// The keys seen in one object. A few plain keys take no allocation.
#[derive(Default)]
pub struct KeySet<'a> {
    few: [&'a str; 16],
    count: usize,
    /// The [`fingerprint`]s of `few`. Most new keys have a new one, and need no search.
    fingerprints: u128,
    more: Option<HashSet<Cow<'a, str>>>,
}

#[inline]
fn fingerprint(key: &str) -> u128 {
    let byte = |byte: Option<&u8>| byte.map_or(0, |&byte| usize::from(byte));
    let bytes = key.as_bytes();
    1 << ((bytes.len() * 13 + byte(bytes.first()) * 5 + byte(bytes.last())) % 128)
}

impl<'a> KeySet<'a> {
    /// Returns whether the key is new.
    #[inline]
    pub fn insert(&mut self, key: Cow<'a, str>) -> bool {
        let fingerprint = fingerprint(&key);
        if self.fingerprints & fingerprint != 0 && self.few[..self.count].contains(&&*key) {
            return false;
        }
        match key {
            Cow::Borrowed(key) if self.count < self.few.len() && self.more.is_none() => {
                self.few[self.count] = key;
                self.count += 1;
                self.fingerprints |= fingerprint;
                true
            }
            key => self.insert_among_more(key),
        }
    }

    #[inline(never)]
    fn insert_among_more(&mut self, key: Cow<'a, str>) -> bool {
        self.more
            .get_or_insert_with(|| HashSet::with_capacity_and_hasher(28, Default::default()))
            .insert(key)
    }
}
