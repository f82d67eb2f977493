//! Finds repeated keys.

use std::borrow::Cow;

use foldhash::HashSet;

/// So many plain keys take no allocation.
const FEW: usize = 24;

/// The keys seen in one object.
pub struct KeySet<'a> {
    few: [Option<&'a str>; FEW],
    count: usize,
    /// A bit for the [`fingerprint`] of each of `few`. Most new keys have a new one, and need no search.
    fingerprints: [u64; 8],
    more: Option<HashSet<Cow<'a, str>>>,
}

/// Nine bits that depend on the length of a key, and on its first and last bytes.
#[inline]
fn fingerprint(key: &str) -> usize {
    let bytes = key.as_bytes();
    let sample = match (bytes.first_chunk(), bytes.last_chunk()) {
        (Some(first), Some(last)) => {
            u64::from(u32::from_le_bytes(*first)) << 32 | u64::from(u32::from_le_bytes(*last))
        }
        _ => bytes.iter().fold(0, |sample, &byte| sample << 8 | u64::from(byte)),
    };
    ((sample ^ (bytes.len() as u64) << 24).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 55) as usize
}

impl Default for KeySet<'_> {
    #[inline]
    fn default() -> Self {
        KeySet { few: [None; FEW], count: 0, fingerprints: [0; 8], more: None }
    }
}

impl<'a> KeySet<'a> {
    /// Returns whether the key is new.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn insert(&mut self, key: Cow<'a, str>) -> bool {
        let fingerprint = fingerprint(&key);
        let (word, bit) = (fingerprint / 64, 1 << (fingerprint % 64));
        if self.fingerprints[word] & bit != 0 && self.is_among_few(&key) {
            return false;
        }
        match key {
            Cow::Borrowed(key) if self.count < FEW && self.more.is_none() => {
                self.few[self.count] = Some(key);
                self.count += 1;
                self.fingerprints[word] |= bit;
                true
            }
            key => self.insert_among_more(key),
        }
    }

    #[inline(never)]
    fn is_among_few(&self, key: &str) -> bool {
        self.few[..self.count].contains(&Some(key))
    }

    #[inline(never)]
    fn insert_among_more(&mut self, key: Cow<'a, str>) -> bool {
        self.more
            .get_or_insert_with(|| HashSet::with_capacity_and_hasher(56, Default::default()))
            .insert(key)
    }
}
