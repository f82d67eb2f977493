//! Searches the inside of a string, many bytes at a time.

/// How many bytes come before the first quote, backslash or control character.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn plain_prefix(bytes: &[u8]) -> usize {
    find::<true>(bytes)
}

/// How many bytes come before the first quote.
#[inline]
pub fn before_quote(bytes: &[u8]) -> usize {
    find::<false>(bytes)
}

/// SSE2 is part of x86-64, so this needs neither flags nor detection.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[cfg_attr(not(debug_assertions), inline(always))]
fn find<const ESCAPES: bool>(bytes: &[u8]) -> usize {
    use safe_arch::{
        cmp_eq_mask_i8_m128i as equal, load_unaligned_m128i, min_u8_m128i, move_mask_i8_m128i,
        set_splat_i8_m128i as splat,
    };

    let flags = |block: &[u8; 16]| {
        let block = load_unaligned_m128i(block);
        let mut found = equal(block, splat(b'"' as i8));
        if ESCAPES {
            found |=
                equal(block, splat(b'\\' as i8)) | equal(block, min_u8_m128i(block, splat(0x1F)));
        }
        move_mask_i8_m128i(found) as u32
    };
    let (mut length, mut rest) = (0, bytes);
    while let Some((low, after)) = rest.split_first_chunk()
        && let Some((high, after)) = after.split_first_chunk()
    {
        let found = flags(low) | flags(high) << 16;
        if found != 0 {
            return length + found.trailing_zeros() as usize;
        }
        (length, rest) = (length + 32, after);
    }
    length + find_in_words::<ESCAPES>(rest)
}

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
use find_in_words as find;

fn find_in_words<const ESCAPES: bool>(bytes: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 0xFF;
    // Flags the bytes below `limit`. A borrow may flag others, but only after a true one.
    let below =
        |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit)) & !word & (ONES << 7);
    let equal = |word: u64, byte: u8| below(word ^ (ONES * u64::from(byte)), 1);

    let (words, tail) = bytes.as_chunks();
    for (index, word) in words.iter().map(|word| u64::from_le_bytes(*word)).enumerate() {
        let found =
            equal(word, b'"') | if ESCAPES { equal(word, b'\\') | below(word, b' ') } else { 0 };
        if found != 0 {
            return index * 8 + found.trailing_zeros() as usize / 8;
        }
    }
    words.len() * 8
        + tail
            .iter()
            .take_while(|&&byte| byte != b'"' && !(ESCAPES && (byte == b'\\' || byte < b' ')))
            .count()
}
