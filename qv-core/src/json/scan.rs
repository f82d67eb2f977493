//! Searches the inside of a string, many bytes at a time.

/// How many bytes are looked at in one step.
pub const BLOCK: usize = 32;

/// How many bytes come before the first quote, backslash or control character.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn plain_prefix(bytes: &[u8]) -> usize {
    let (mut length, mut rest) = (0, bytes);
    while let Some((block, after)) = rest.split_first_chunk() {
        let found = special(block);
        if found != 0 {
            return length + found.trailing_zeros() as usize;
        }
        (length, rest) = (length + BLOCK, after);
    }
    match bytes.last_chunk() {
        // The last block overlaps those before it.
        Some(block) => {
            let found = special(block).unbounded_shr((BLOCK - rest.len()) as u32);
            length + (found.trailing_zeros() as usize).min(rest.len())
        }
        None => rest.iter().take_while(|&&byte| !is_special(byte)).count(),
    }
}

/// No fewer bytes than come before the quote that ends a string, and most often no more: those
/// before the first quote that follows no backslash.
pub fn before_bare_quote(bytes: &[u8]) -> usize {
    for (index, block) in bytes.as_chunks().0.iter().enumerate() {
        let (quotes, start) = (equal(block, b'"'), index * BLOCK);
        if quotes != 0 {
            let carry = u32::from(bytes[..start].ends_with(b"\\"));
            let bare = quotes & !(equal(block, b'\\') << 1 | carry);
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

use self::masks::equal;
pub use self::masks::special;

/// Each function gives a bit for each byte of a block. SSE2 is part of x86-64, so this needs neither
/// flags nor detection.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod masks {
    use safe_arch::{
        cmp_eq_mask_i8_m128i as compare, load_unaligned_m128i, m128i, min_u8_m128i,
        move_mask_i8_m128i, set_splat_i8_m128i as splat,
    };

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mask(block: &[u8; super::BLOCK], test: impl Fn(m128i) -> m128i) -> u32 {
        let half = |index: usize| {
            move_mask_i8_m128i(test(load_unaligned_m128i(&block.as_chunks().0[index]))) as u32
        };
        half(0) | half(1) << 16
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn special(block: &[u8; super::BLOCK]) -> u32 {
        mask(block, |bytes| {
            compare(bytes, splat(b'"' as i8))
                | compare(bytes, splat(b'\\' as i8))
                | compare(bytes, min_u8_m128i(bytes, splat(0x1F)))
        })
    }

    #[inline]
    pub fn equal(block: &[u8; super::BLOCK], byte: u8) -> u32 {
        mask(block, |bytes| compare(bytes, splat(byte as i8)))
    }
}

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
use self::in_words as masks;

/// The same, eight bytes at a time.
#[cfg(any(test, not(all(target_arch = "x86_64", target_feature = "sse2"))))]
mod in_words {
    const ONES: u64 = u64::MAX / 0xFF;

    /// Sets the top bit of each byte that is below `limit`, which is at most 128.
    #[inline]
    fn below(word: u64, limit: u8) -> u64 {
        !(((word & (ONES * 0x7F)) + ONES * u64::from(0x80 - limit)) | word) & (ONES * 0x80)
    }

    #[inline]
    fn same(word: u64, byte: u8) -> u64 {
        below(word ^ (ONES * u64::from(byte)), 1)
    }

    #[inline]
    fn mask(block: &[u8; super::BLOCK], test: impl Fn(u64) -> u64) -> u32 {
        // The product gathers the top bits of the bytes in the highest one.
        let bits = |word: &[u8; 8]| {
            (test(u64::from_le_bytes(*word)).wrapping_mul(0x0002_0408_1020_4081) >> 56) as u32
        };
        block.as_chunks().0.iter().rfold(0, |mask, word| mask << 8 | bits(word))
    }

    #[inline]
    pub fn special(block: &[u8; super::BLOCK]) -> u32 {
        mask(block, |word| same(word, b'"') | same(word, b'\\') | below(word, b' '))
    }

    #[inline]
    pub fn equal(block: &[u8; super::BLOCK], byte: u8) -> u32 {
        mask(block, |word| same(word, byte))
    }

    #[test]
    fn each_byte_is_flagged_alone_in_each_place() {
        for (byte, place) in
            (0..=u8::MAX).flat_map(|byte| (0..super::BLOCK).map(move |place| (byte, place)))
        {
            let mut block = [b'#'; super::BLOCK];
            block[place] = byte;
            let expected = u32::from(super::is_special(byte)) << place;
            assert_eq!([special(&block), super::special(&block)], [expected; 2]);
            assert_eq!(equal(&block, b'"'), u32::from(byte == b'"') << place);
        }
    }
}
