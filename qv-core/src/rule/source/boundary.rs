//! Decides where a quote may start and end: not inside a word, and not inside a number.
//!
//! Otherwise "safe" would be found in "unsafe", and "200 euros" in "1,200 euros".

use std::ops::Range;

use unicode_normalization::char::is_combining_mark;

use super::normal::NormalText;

/// The characters that may join the digits of one number.
const NUMBER_SEPARATORS: [char; 7] = ['/', '^', '.', ',', '\'', '٫', '٬'];

/// The symbols that may stand between a minus and its digits.
const CURRENCIES: [char; 5] = ['$', '€', '£', '¥', '₹'];

/// Whether `c` belongs to a script that is written without spaces, in which a word may end
/// anywhere.
fn is_unspaced(c: char) -> bool {
    let is_in_such_a_script = matches!(
        c,
        '\u{E00}'..='\u{109F}' // Thai, Lao, Tibetan and Myanmar
            | '\u{1780}'..='\u{17FF}' // Khmer
            | '\u{2E80}'..='\u{312F}' // Radicals, kana and Bopomofo
            | '\u{31A0}'..='\u{A4CF}' // Han and Yi
            | '\u{F900}'..='\u{FAFF}'
            | '\u{20000}'..='\u{3FFFF}'
    );
    // The digits of those scripts form numbers like any others.
    let is_a_digit = c.is_numeric() && !c.is_alphabetic();
    is_in_such_a_script && !is_a_digit
}

/// Whether `c` forms one word with a neighbour of the same kind.
#[inline]
fn joins(c: char) -> bool {
    if c.is_ascii() {
        return c.is_ascii_alphanumeric() || c == '_';
    }
    (c.is_alphanumeric() || is_combining_mark(c)) && !is_unspaced(c)
}

/// Iterates over the runs of letters and digits. In a script without spaces, each letter is a word.
pub fn words(text: &str) -> impl Iterator<Item = Range<usize>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let start = at + text[at..].find(|c: char| joins(c) || c.is_alphabetic())?;
        let run = text[start..].find(|c| !joins(c)).unwrap_or(text.len() - start);
        at = text.ceil_char_boundary(start + run.max(1));
        Some(start..at)
    })
}

impl NormalText {
    /// Whether a quote may start or end at this offset.
    pub fn is_boundary(&self, offset: usize) -> bool {
        let (before, after) = self.text.split_at(offset);
        let splits = splits_word(before, after)
            || splits_number(before, after)
            || self.splits_groups(offset);
        !splits || self.breaks.binary_search(&offset).is_ok()
    }

    /// Whether `offset` is beside a space that separates thousands, as in `1 200`.
    fn splits_groups(&self, offset: usize) -> bool {
        let space = if self.text[..offset].ends_with(' ') { offset - 1 } else { offset };
        let (before, rest) = self.text.split_at(space);
        let Some(after) = rest.strip_prefix(' ') else { return false };
        let digits_before = before.bytes().rev().take(4).take_while(u8::is_ascii_digit).count();
        let digits_after = after.bytes().take(4).take_while(u8::is_ascii_digit).count();
        // The digits before it may be the end of another number or word, as in `1.50 200`.
        let (outside, group) = before.split_at(before.len() - digits_before);
        let is_a_tail = splits_word(outside, group) || splits_separator(outside, group);
        (1..=3).contains(&digits_before)
            && digits_after == 3
            && !is_a_tail
            && self.gaps.binary_search(&space).is_err()
    }
}

fn splits_word(before: &str, after: &str) -> bool {
    let Some(previous) = before.chars().next_back() else { return false };
    let Some(next) = after.chars().next() else { return false };
    if is_combining_mark(next) || (joins(previous) && joins(next)) {
        return true;
    }
    // "can" is not in "can't". But "Acme" is in "Acme's".
    let Some(suffix) = after.strip_prefix('\'') else { return false };
    let is_possessive =
        suffix.strip_prefix(['s', 'S']).is_some_and(|rest| !rest.starts_with(joins));
    joins(previous) && suffix.starts_with(joins) && !is_possessive
}

/// Whether the place is inside a number. "50" is not in "-50", "-$50" or ".50". But it is in
/// "10-50" and in "end.50".
fn splits_number(before: &str, after: &str) -> bool {
    let is_attached = |c: char| c.is_alphanumeric() || matches!(c, '.' | ')' | '%');
    let is_a_prefix = |outside: &str| !outside.ends_with(is_attached);
    let follows_a_point = before.strip_suffix('.').is_some_and(is_a_prefix);
    if follows_a_point && after.starts_with(char::is_numeric) {
        return true;
    }
    let amount = after.strip_prefix(CURRENCIES).unwrap_or(after);
    let is_an_amount = amount.strip_prefix('.').unwrap_or(amount).starts_with(char::is_numeric);
    let before_sign = before.strip_suffix(CURRENCIES).unwrap_or(before).strip_suffix('-');
    let follows_a_minus =
        before_sign.is_some_and(|outside| is_a_prefix(outside) && !outside.ends_with('-'));
    (is_an_amount && follows_a_minus) || splits_separator(before, after)
}

/// Whether the place is beside a separator that has digits on both sides.
fn splits_separator(before: &str, after: &str) -> bool {
    let is_between_digits = |before: &str, after: &str| {
        before.ends_with(char::is_numeric) && after.starts_with(char::is_numeric)
    };
    let follows = before.strip_suffix(NUMBER_SEPARATORS);
    let precedes = after.strip_prefix(NUMBER_SEPARATORS);
    follows.is_some_and(|before| is_between_digits(before, after))
        || precedes.is_some_and(|after| is_between_digits(before, after))
}
