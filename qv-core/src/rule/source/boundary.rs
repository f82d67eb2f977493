//! Decides where a quote may start and end: not inside a word, and not inside a number.
//!
//! Otherwise "safe" would be found in "unsafe", and "200 euros" in "1,200 euros".

use std::ops::Range;

use unicode_normalization::char::is_combining_mark;

use super::normal::NormalText;

/// The characters that may join the digits of one number.
const NUMBER_SEPARATORS: [char; 7] = ['/', '^', '.', ',', '\'', '٫', '٬'];

/// The signs of an exponent, in normal form.
const SIGNED_POWERS: [&str; 2] = ["^-", "^+"];

/// The most characters between a minus and its digits, as in `-MOP$ 150`.
const MAX_CURRENCY_LENGTH: usize = 5;

/// Whether `c` is a currency symbol that NFKC keeps.
fn is_currency(c: char) -> bool {
    matches!(c, '$' | '¢'..='¥' | '֏' | '؋' | '৳' | '฿' | '៛' | '\u{20A0}'..='\u{20CF}')
}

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
            || splits_number(&self.text, offset)
            || self.splits_at_space(offset);
        !splits || self.breaks.binary_search(&offset).is_ok()
    }

    /// Returns those of [`NormalText::breaks`] that are inside a word.
    pub fn breaks_inside_words(&self) -> Vec<usize> {
        let is_inside = |&offset: &usize| splits_word(&self.text[..offset], &self.text[offset..]);
        self.breaks.iter().copied().filter(is_inside).collect()
    }

    /// Whether `offset` is beside a space inside a number, as in `1 200` and `1 1/2`.
    fn splits_at_space(&self, offset: usize) -> bool {
        let space = if self.text[..offset].ends_with(' ') { offset - 1 } else { offset };
        let (before, rest) = self.text.split_at(space);
        let Some(after) = rest.strip_prefix(' ') else { return false };
        let digits_before = before.bytes().rev().take(4).take_while(u8::is_ascii_digit).count();
        let digits_after = after.bytes().take(4).take_while(u8::is_ascii_digit).count();
        // The digits before it may be the end of another number or word, as in `1.50 200`.
        let (outside, group) = before.split_at(before.len() - digits_before);
        let is_a_tail = splits_word(outside, group) || splits_separator(outside, group);
        let continues = digits_after == 3 || starts_with_a_fraction(after);
        (1..=3).contains(&digits_before)
            && continues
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
fn splits_number(text: &str, offset: usize) -> bool {
    let (before, after) = text.split_at(offset);
    let follows_a_point = before.strip_suffix('.').is_some_and(may_precede_a_number);
    (follows_a_point && after.starts_with(char::is_numeric))
        || splits_minus(text, offset)
        || splits_separator(before, after)
        || splits_signed_power(before, after)
}

/// Whether a point or a minus after `before` starts a number. Otherwise it ends a sentence or
/// joins a range.
fn may_precede_a_number(before: &str) -> bool {
    // The symbol belongs to the first number in `5€-10€`, but to the second in `€-10`.
    if let Some(amount) = before.strip_suffix(|c| is_currency(c) || c == '°') {
        return !amount.trim_end().ends_with(char::is_numeric);
    }
    !before.ends_with(|c: char| c.is_alphanumeric() || matches!(c, '.' | ')' | '%'))
}

/// Whether `offset` is between a minus and its digits.
fn splits_minus(text: &str, offset: usize) -> bool {
    let mut nearby = text[..offset].char_indices().rev().take(MAX_CURRENCY_LENGTH + 1);
    let Some((minus, _)) = nearby.find(|&(_, c)| c == '-') else { return false };
    let before = &text[..minus];
    if !may_precede_a_number(before) || before.ends_with('-') {
        return false;
    }
    let amount = strip_currency(&text[minus + 1..]);
    let digits = amount.strip_prefix('.').unwrap_or(amount);
    offset <= text.len() - amount.len() && digits.starts_with(char::is_numeric)
}

/// Removes a leading `$`, `US$` or `€ `, if there is one.
fn strip_currency(text: &str) -> &str {
    let letters = text.bytes().take(3).take_while(u8::is_ascii_uppercase).count();
    match text[letters..].strip_prefix(is_currency) {
        Some(rest) => rest.strip_prefix(' ').unwrap_or(rest),
        None => text,
    }
}

/// Whether `text` starts with a proper fraction such as `1/2` or `3/16`, and not with a date.
fn starts_with_a_fraction(text: &str) -> bool {
    let [numerator @ b'1'..=b'9', b'/', rest @ ..] = text.as_bytes() else { return false };
    let digits = rest.iter().take(3).take_while(|byte| byte.is_ascii_digit()).count();
    let is_proper = digits == 2 || (digits == 1 && rest[0] > *numerator);
    is_proper && rest[0] != b'0' && rest.get(digits) != Some(&b'/')
}

/// Whether the place is beside or inside the `^-` of `10^-3`.
fn splits_signed_power(before: &str, after: &str) -> bool {
    for power in SIGNED_POWERS {
        for cut in 0..=power.len() {
            if let Some(base) = before.strip_suffix(&power[..cut])
                && let Some(exponent) = after.strip_prefix(&power[cut..])
                && is_between_digits(base, exponent)
            {
                return true;
            }
        }
    }
    false
}

fn is_between_digits(before: &str, after: &str) -> bool {
    before.ends_with(char::is_numeric) && after.starts_with(char::is_numeric)
}

/// Whether the place is beside a separator that has digits on both sides.
fn splits_separator(before: &str, after: &str) -> bool {
    let follows = before.strip_suffix(NUMBER_SEPARATORS);
    let precedes = after.strip_prefix(NUMBER_SEPARATORS);
    follows.is_some_and(|before| is_between_digits(before, after))
        || precedes.is_some_and(|after| is_between_digits(before, after))
}
