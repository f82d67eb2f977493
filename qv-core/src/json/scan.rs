//! Searches the inside of a string, many bytes at a time.
//!
//! A byte is *special* if it is a quote, a backslash or a control character, and *plain* otherwise.
//! A block is tested all at once, which gives a mask with one bit for each byte. The lowest bit is
//! for the first byte, so `trailing_zeros` is the position of the first match.

/// How many bytes are looked at in one step.
pub const BLOCK: usize = 32;

/// Returns how many bytes come before the first quote, backslash or control character.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn plain_prefix(bytes: &[u8]) -> usize {
    plain_prefix_from(bytes, 0)
}

/// Returns the [`plain_prefix`] of `bytes[start..]`. This is faster if few bytes follow `start`,
/// because a block may then begin before it.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn plain_prefix_from(bytes: &[u8], start: usize) -> usize {
    let mut length = 0;
    let mut rest = &bytes[start..];
    while let Some((block, after)) = rest.split_first_chunk() {
        let found = special_mask(block);
        if found != 0 {
            return length + found.trailing_zeros() as usize;
        }
        length += BLOCK;
        rest = after;
    }
    match bytes.last_chunk() {
        // Test the tail with a final block that overlaps the previous one, and shift out the bits
        // of the bytes that were already tested.
        Some(block) => {
            let found = special_mask(block).unbounded_shr((BLOCK - rest.len()) as u32);
            length + (found.trailing_zeros() as usize).min(rest.len())
        }
        None => rest.iter().take_while(|&&byte| !is_special(byte)).count(),
    }
}

/// Returns an upper bound on the number of bytes before the quote that ends a string.
///
/// This finds the first quote that does not follow a backslash, which is usually the closing one.
/// It overshoots if the string ends in an escaped backslash, or in the last partial block.
pub fn before_bare_quote(bytes: &[u8]) -> usize {
    for (index, block) in bytes.as_chunks().0.iter().enumerate() {
        let quotes = equal_mask(block, b'"');
        let start = index * BLOCK;
        if quotes != 0 {
            // A backslash at the end of the previous block escapes the first byte of this one.
            let carry = u32::from(bytes[..start].ends_with(b"\\"));
            let bare = quotes & !(equal_mask(block, b'\\') << 1 | carry);
            if bare != 0 {
                return start + bare.trailing_zeros() as usize;
            }
        }
    }
    bytes.len()
}

#[inline]
fn is_special(byte: u8) -> bool {
    byte == b'"' || byte == b'\\' || byte < b' '
}

use self::masks::equal_mask;
pub use self::masks::special_mask;

/// Computes the masks with SSE2. It is part of x86-64, so it needs neither compiler flags nor
/// detection at run time.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod masks {
    use safe_arch::{
        cmp_eq_mask_i8_m128i as compare, load_unaligned_m128i, m128i, min_u8_m128i,
        move_mask_i8_m128i, set_splat_i8_m128i as splat,
    };

    /// Applies `test` to both 16-byte halves of a block, and joins the results into one mask.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mask(block: &[u8; super::BLOCK], test: impl Fn(m128i) -> m128i) -> u32 {
        let half = |index: usize| {
            move_mask_i8_m128i(test(load_unaligned_m128i(&block.as_chunks().0[index]))) as u32
        };
        half(0) | half(1) << 16
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn special_mask(block: &[u8; super::BLOCK]) -> u32 {
        // SSE2 has no unsigned `<=`, but a byte is at most 0x1F if it equals `min(byte, 0x1F)`.
        mask(block, |bytes| {
            compare(bytes, splat(b'"' as i8))
                | compare(bytes, splat(b'\\' as i8))
                | compare(bytes, min_u8_m128i(bytes, splat(0x1F)))
        })
    }

    #[inline]
    pub fn equal_mask(block: &[u8; super::BLOCK], byte: u8) -> u32 {
        mask(block, |bytes| compare(bytes, splat(byte as i8)))
    }
}

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
use self::portable as masks;

/// Computes the masks on other processors, eight bytes at a time in a `u64`.
#[cfg(any(test, not(all(target_arch = "x86_64", target_feature = "sse2"))))]
mod portable {
    /// A word with 1 in every byte. Multiplying it by a byte repeats that byte eight times.
    const ONES: u64 = u64::MAX / 0xFF;

    /// Sets the top bit of each byte that is below `limit`, which is at most 128.
    #[inline]
    fn bytes_below(word: u64, limit: u8) -> u64 {
        // The sum sets a byte's top bit if its low seven bits reach `limit`. It cannot carry into
        // the next byte. `| word` covers the bytes of 128 and above.
        !(((word & (ONES * 0x7F)) + ONES * u64::from(0x80 - limit)) | word) & (ONES * 0x80)
    }

    /// Sets the top bit of each byte that equals `byte`.
    #[inline]
    fn equal_bytes(word: u64, byte: u8) -> u64 {
        bytes_below(word ^ (ONES * u64::from(byte)), 1)
    }

    #[inline]
    fn mask(block: &[u8; super::BLOCK], test: impl Fn(u64) -> u64) -> u32 {
        // The multiplication gathers the top bits of all eight bytes into the highest byte.
        let bits = |word: &[u8; 8]| {
            (test(u64::from_le_bytes(*word)).wrapping_mul(0x0002_0408_1020_4081) >> 56) as u32
        };
        block.as_chunks().0.iter().rfold(0, |mask, word| mask << 8 | bits(word))
    }

    #[inline]
    pub fn special_mask(block: &[u8; super::BLOCK]) -> u32 {
        mask(block, |word| {
            equal_bytes(word, b'"') | equal_bytes(word, b'\\') | bytes_below(word, b' ')
        })
    }

    #[inline]
    pub fn equal_mask(block: &[u8; super::BLOCK], byte: u8) -> u32 {
        mask(block, |word| equal_bytes(word, byte))
    }

    #[test]
    fn each_byte_is_flagged_alone_in_each_place() {
        for byte in 0..=u8::MAX {
            for place in 0..super::BLOCK {
                let mut block = [b'#'; super::BLOCK];
                block[place] = byte;
                let expected = u32::from(super::is_special(byte)) << place;
                assert_eq!([special_mask(&block), super::special_mask(&block)], [expected; 2]);
                assert_eq!(equal_mask(&block, b'"'), u32::from(byte == b'"') << place);
            }
        }
    }
}
