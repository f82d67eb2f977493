//! Decides where a quote may start and end: not inside a word, and not inside a number.
//!
//! Otherwise "safe" would be found in "unsafe", and "200 euros" in "1,200 euros".

use std::ops::Range;

use unicode_normalization::char::is_combining_mark;

use super::dash::{Dash, may_precede_a_number, read_dash};
use super::normal::NormalText;

/// The characters that may join the digits of one number.
const NUMBER_SEPARATORS: [char; 7] = ['/', '^', '.', ',', '\'', '٫', '٬'];

/// The starts of an exponent that has a sign, in normal form.
const SIGNED_POWERS: [&str; 6] = ["^-", "^+", "e-", "e+", "E-", "E+"];

/// The most characters between a minus and its digits, as in `-MOP$ 150`.
const MAX_CURRENCY_LENGTH: usize = 5;

/// Whether `c` belongs to a script that is written without spaces, in which a word may end
/// anywhere.
pub fn is_unspaced(c: char) -> bool {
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
        if self.breaks.binary_search(&offset).is_ok() {
            return true;
        }
        let (start, text) = self.segment_at(offset);
        let at = offset - start;
        let is_at_a_gap = |space: usize| self.gaps.binary_search(&(start + space)).is_ok();
        !splits_word(&text[..at], &text[at..])
            && !splits_number(text, at)
            && joint_in_a_number(text, at).is_none_or(is_at_a_gap)
    }

    /// Returns the meaning of the dash at this offset, if there is one and a number follows it.
    pub fn dash_at(&self, offset: usize) -> Option<Dash> {
        let (start, text) = self.segment_at(offset);
        read_dash(text, offset - start).map(|(dash, _)| dash)
    }

    /// Returns the text between the breaks around `offset`, and where it starts. Nothing joins
    /// across a break, so `2019.¹` has no decimal point.
    fn segment_at(&self, offset: usize) -> (usize, &str) {
        let next_break = self.breaks.partition_point(|&place| place <= offset);
        let start = self.breaks[..next_break].last().copied().unwrap_or(0);
        let end = self.breaks.get(next_break).copied().unwrap_or(self.text.len());
        (start, &self.text[start..end])
    }
}

/// Returns the offset of the space or hyphen beside `offset`, if that is inside a number, as in
/// `1 200`, `1 1/2` and `1-1/2`.
fn joint_in_a_number(text: &str, offset: usize) -> Option<usize> {
    const JOINTS: [char; 2] = [' ', '-'];

    let joint = if text[..offset].ends_with(JOINTS) { offset - 1 } else { offset };
    let (before, rest) = text.split_at(joint);
    let after = rest.strip_prefix(JOINTS)?;
    let digits_before = before.bytes().rev().take(4).take_while(u8::is_ascii_digit).count();
    let digits_after = after.bytes().take(4).take_while(u8::is_ascii_digit).count();
    // The digits before it may be the end of another number or word, as in `1.50 200`.
    let (outside, group) = before.split_at(before.len() - digits_before);
    let is_a_tail = splits_word(outside, group) || splits_separator(outside, group);
    let continues = (rest.starts_with(' ') && digits_after == 3) || starts_with_a_fraction(after);
    let may_lead = (1..=3).contains(&digits_before) && group != "0";
    if may_lead && continues && !is_a_tail { Some(joint) } else { None }
}

pub fn splits_word(before: &str, after: &str) -> bool {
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

/// Whether `offset` is between a minus and its digits.
fn splits_minus(text: &str, offset: usize) -> bool {
    let mut nearby = text[..offset].char_indices().rev().take(MAX_CURRENCY_LENGTH + 1);
    let Some((dash, _)) = nearby.find(|&(_, c)| c == '-') else { return false };
    matches!(read_dash(text, dash), Some((Dash::Minus, number)) if offset <= number)
}

/// Whether `text` starts with a proper fraction such as `1/2` or `3/16`, and not with a date.
fn starts_with_a_fraction(text: &str) -> bool {
    let end =
        text.bytes().take(6).take_while(|&byte| byte.is_ascii_digit() || byte == b'/').count();
    let Some((above, below)) = text[..end].split_once('/') else { return false };
    let (Ok(numerator), Ok(denominator)) = (above.parse::<u8>(), below.parse::<u8>()) else {
        return false;
    };
    // With two digits above the line, all but the fractions of an inch are more likely dates.
    let is_usual = numerator < 10 || matches!(denominator, 16 | 32 | 64);
    let has_a_leading_zero = above.starts_with('0') || below.starts_with('0');
    numerator < denominator && denominator < 100 && is_usual && !has_a_leading_zero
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
