//! Finds repeated keys in an object, usually without allocating.

use std::borrow::Cow;

use foldhash::HashSet;

/// How many keys without escapes a [`KeySet`] holds before it allocates.
const INLINE_CAPACITY: usize = 24;

/// The initial capacity of the hash set that holds the remaining keys.
const OVERFLOW_CAPACITY: usize = 56;

/// The keys seen in one object.
pub struct KeySet<'a> {
    /// The first keys of the object, borrowed from the document.
    inline: [Option<&'a str>; INLINE_CAPACITY],
    inline_len: usize,
    /// A set of 512 bits, in which the [`fingerprint`] of each inline key is set. Most new keys
    /// have a new fingerprint, so they need no search.
    fingerprints: [u64; 8],
    /// The keys from the first one that was owned or did not fit in `inline`.
    overflow: Option<HashSet<Cow<'a, str>>>,
}

/// Returns a nine-bit hash of a key's length and of its first and last four bytes.
#[inline]
fn fingerprint(key: &str) -> usize {
    let bytes = key.as_bytes();
    let sample = match (bytes.first_chunk(), bytes.last_chunk()) {
        (Some(first), Some(last)) => {
            u64::from(u32::from_le_bytes(*first)) << 32 | u64::from(u32::from_le_bytes(*last))
        }
        _ => bytes.iter().fold(0, |sample, &byte| sample << 8 | u64::from(byte)),
    };
    // Fibonacci hashing: multiply by 2⁶⁴ over the golden ratio, and keep the top nine bits.
    let mixed = (sample ^ ((bytes.len() as u64) << 24)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed >> (64 - 9)) as usize
}

impl Default for KeySet<'_> {
    #[inline]
    fn default() -> Self {
        KeySet {
            inline: [None; INLINE_CAPACITY],
            inline_len: 0,
            fingerprints: [0; 8],
            overflow: None,
        }
    }
}

impl<'a> KeySet<'a> {
    /// Adds a key, and returns whether it is new.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn insert(&mut self, key: Cow<'a, str>) -> bool {
        let fingerprint = fingerprint(&key);
        let word = fingerprint / 64;
        let bit = 1 << (fingerprint % 64);
        if self.fingerprints[word] & bit != 0 && self.contains_inline(&key) {
            return false;
        }
        match key {
            Cow::Borrowed(key) if self.inline_len < INLINE_CAPACITY && self.overflow.is_none() => {
                self.inline[self.inline_len] = Some(key);
                self.inline_len += 1;
                self.fingerprints[word] |= bit;
                true
            }
            key => self.insert_overflow(key),
        }
    }

    #[inline(never)]
    fn contains_inline(&self, key: &str) -> bool {
        self.inline[..self.inline_len].contains(&Some(key))
    }

    #[inline(never)]
    fn insert_overflow(&mut self, key: Cow<'a, str>) -> bool {
        self.overflow
            .get_or_insert_with(|| {
                HashSet::with_capacity_and_hasher(OVERFLOW_CAPACITY, Default::default())
            })
            .insert(key)
    }
}

/// Whether two keys or names are equal. They are short, so this is faster than `==`, which calls
/// `memcmp`.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn is_same_key(a: &[u8], b: &[u8]) -> bool {
    if a.len() != b.len() {
        return false;
    }
    // The first and the last chunk may overlap, and together they cover the key.
    match a.len() {
        0..4 => a.iter().eq(b),
        4..8 => a.first_chunk::<4>() == b.first_chunk() && a.last_chunk::<4>() == b.last_chunk(),
        8..=16 => a.first_chunk::<8>() == b.first_chunk() && a.last_chunk::<8>() == b.last_chunk(),
        _ => a == b,
    }
}

#[test]
fn keys_that_differ_in_any_byte_are_not_the_same() {
    let letters: Vec<u8> = (b'a'..=b'z').collect();
    for length in 0..letters.len() {
        let key = &letters[..length];
        assert!(is_same_key(key, key));
        assert!(!is_same_key(key, &letters[..=length]));
        for place in 0..length {
            let mut other = key.to_vec();
            other[place] = b'_';
            assert!(!is_same_key(key, &other));
        }
    }
}
