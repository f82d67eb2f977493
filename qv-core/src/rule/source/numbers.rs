//! Reads the numbers in a text, in the notation of any locale.
//!
//! A *token* is a run of digits that single separators join, such as `1,200.00`. It may have
//! several readings: `1.200` is both 1200 and 1.2. No part of a token counts, so `150` does not
//! have 50.

use foldhash::HashSet;

use super::normal::{is_a_fraction, is_invisible};
use crate::number::Digits;

/// The zeros of the scripts whose digits are read: Arabic, Persian, Devanagari, Bengali, Thai and
/// full-width Latin.
const ZEROS: [char; 6] = ['٠', '۰', '०', '০', '๐', '０'];

/// Stands for the spaces that typesetters put between thousands.
const THIN_SPACE: u8 = b'_';

/// Stands for a fraction that is one character, such as `½`.
const FRACTION: u8 = b'/';

/// How many tokens plain spaces may join into one number. Seven groups reach 10²¹.
const MAX_SPACED_GROUPS: usize = 7;

/// Returns the value of every reading of every token, in the canonical form of [`Digits`].
pub fn in_text(text: &str) -> HashSet<String> {
    let text: Vec<u8> = text.chars().filter(|&c| !is_invisible(c)).map(to_ascii).collect();
    let mut values = HashSet::default();
    let mut at = 0;
    while let Some(skipped) = text[at..].iter().position(u8::is_ascii_digit) {
        let start = at + skipped;
        at = token_end(&text, start);
        let token = &text[start..at];
        if has_leading_point(&text[..start]) && token.iter().all(u8::is_ascii_digit) {
            add_value(b"", token, &mut values);
            continue;
        }
        // The digits of `1½` are only a part of its number.
        if text.get(at) == Some(&FRACTION) {
            continue;
        }
        add_readings(token, &mut values);
        // A plain space may separate thousands or two numbers, so `2 150` is 2150, and 2 and 150.
        let mut end = at;
        for _ in 1..MAX_SPACED_GROUPS {
            if !matches!(text[end..], [b' ', b'0'..=b'9', ..]) {
                break;
            }
            end = token_end(&text, end + 1);
            if text.get(end) != Some(&FRACTION) {
                add_readings(&text[start..end], &mut values);
            }
        }
    }
    values
}

/// Reduces a character to what matters for numbers. Any other letter becomes `a`.
fn to_ascii(c: char) -> u8 {
    match c {
        '0'..='9' | '.' | ',' | '\'' | ' ' => c as u8,
        '．' | '٫' => b'.',
        '٬' => b',',
        // Like a space, a full-width comma may separate thousands or two numbers.
        '，' => b' ',
        '’' | 'ʼ' => b'\'',
        '\u{A0}' | '\u{2007}' | '\u{2009}' | '\u{202F}' => THIN_SPACE,
        _ if is_a_fraction(c) => FRACTION,
        _ if c.is_alphabetic() => b'a',
        _ => {
            let mut digits = ZEROS.iter().map(|&zero| u32::from(c).wrapping_sub(u32::from(zero)));
            digits.find(|&digit| digit < 10).map_or(b'?', |digit| b'0' + digit as u8)
        }
    }
}

fn token_end(text: &[u8], start: usize) -> usize {
    let mut end = start;
    loop {
        end += match text[end..] {
            [b'0'..=b'9', ..] => 1,
            [b'.' | b',' | b'\'', b'0'..=b'9', ..] => 2,
            [THIN_SPACE, ..] if joins_groups(&text[start..end], &text[end + 1..]) => 1,
            _ => return end,
        };
    }
}

/// Whether a thin space between `token` and `after` separates groups of three digits. In
/// `12 2024` and `12.50 100` it separates two numbers.
fn joins_groups(token: &[u8], after: &[u8]) -> bool {
    let digits_before = token.iter().rev().take(4).take_while(|byte| byte.is_ascii_digit()).count();
    let digits_after = after.iter().take(4).take_while(|byte| byte.is_ascii_digit()).count();
    let is_a_first_group = token.len() <= 3 && digits_before == token.len() && token[0] != b'0';
    let is_a_later_group =
        token.len() > 3 && digits_before == 3 && token[token.len() - 4] == THIN_SPACE;
    (is_a_first_group || is_a_later_group) && digits_after == 3
}

/// Whether a token after `before` is a fraction, as in `$.50`. In `Rs.50` and `....50` it is not.
fn has_leading_point(before: &[u8]) -> bool {
    matches!(before, [.., b'.']) && !matches!(before, [.., b'a' | b'.', b'.'])
}

/// Adds a token's value as an integer, and its value if its last separator is the decimal mark.
fn add_readings(token: &[u8], values: &mut HashSet<String>) {
    if is_an_integer(token) {
        add_value(token, b"", values);
    }
    if let Some(mark) = token.iter().rposition(|byte| !byte.is_ascii_digit())
        && matches!(token[mark], b'.' | b',')
        && !token[..mark].contains(&token[mark])
        && is_an_integer(&token[..mark])
    {
        add_value(&token[..mark], &token[mark + 1..], values);
    }
}

/// Whether a token is only digits, or has one kind of separator between thousands. India's groups
/// of two, as in `1,20,000`, count too.
fn is_an_integer(token: &[u8]) -> bool {
    let Some(&separator) = token.iter().find(|byte| !byte.is_ascii_digit()) else { return true };
    let groups: Vec<&[u8]> = token.split(|&byte| byte == separator).collect();
    let [first, middle @ .., last] = &groups[..] else { return false };
    let has_groups_of =
        |size| first.len() <= size && middle.iter().all(|group| group.len() == size);
    groups.iter().all(|group| group.iter().all(u8::is_ascii_digit))
        && !first.starts_with(b"0")
        && last.len() == 3
        && (has_groups_of(3) || (separator == b',' && has_groups_of(2)))
}

fn add_value(whole: &[u8], fraction: &[u8], values: &mut HashSet<String>) {
    let digits = whole.iter().chain(fraction).filter(|byte| byte.is_ascii_digit());
    let significant: String =
        digits.skip_while(|&&digit| digit == b'0').map(|&digit| char::from(digit)).collect();
    let number = if significant.is_empty() {
        "0".to_owned()
    } else {
        format!("{significant}e-{}", fraction.len())
    };
    if let Some(value) = Digits::parse(&number) {
        values.insert(value.to_string());
    }
}
