//! Decides whether a dash before a number is its sign.
//!
//! A quote must neither drop a minus, nor make one from the dash of a range.

use super::boundary::is_unspaced;

/// The codes of widely used currencies. Any three capitals would include `RAM` in `-RAM 16 GB`.
const CURRENCY_CODES: [&str; 24] = [
    "AED", "AUD", "BRL", "CAD", "CHF", "CNY", "CZK", "DKK", "EUR", "GBP", "HKD", "HUF", "IDR",
    "INR", "JPY", "KRW", "MXN", "NOK", "NZD", "PLN", "SEK", "SGD", "USD", "ZAR",
];

/// What a dash before a number means.
#[derive(Clone, Copy, PartialEq)]
pub enum Dash {
    /// A sign, as in `-5`.
    Minus,
    /// The middle of a range, as in `5-10` and `5 kg-10 kg`.
    Range,
    /// A sign or a hyphen, as in `Discount-5.00` and `COVID-19`. A quote may read it either way.
    Unclear,
}

/// Reads the dash at `offset`, and returns it with the offset of its number. Returns `None` if
/// there is no dash there, or no number follows it.
pub fn read_dash(text: &str, offset: usize) -> Option<(Dash, usize)> {
    let (before, rest) = text.split_at(offset);
    let amount = strip_currency(rest.strip_prefix('-')?);
    let digits = amount.strip_prefix('.').unwrap_or(amount);
    if !digits.starts_with(char::is_numeric) {
        return None;
    }
    Some((meaning(before, amount), text.len() - amount.len()))
}

fn meaning(before: &str, amount: &str) -> Dash {
    if ends_with_a_number(before) || repeats_a_unit(before, amount) {
        return Dash::Range;
    }
    // In a script without spaces, a minus follows a word directly, as in `气温为-5度`. But one
    // letter after a number is more likely its unit, as in `5日-4月`.
    if let Some(earlier) = before.strip_suffix(|c: char| is_unspaced(c) && c.is_alphabetic()) {
        return if earlier.ends_with(char::is_numeric) { Dash::Unclear } else { Dash::Minus };
    }
    if may_precede_a_number(before) && !before.ends_with('-') { Dash::Minus } else { Dash::Unclear }
}

/// Whether a point or a minus after `before` starts a number. Otherwise it ends a sentence or
/// joins a range.
pub fn may_precede_a_number(before: &str) -> bool {
    let is_attached = |c: char| c.is_alphanumeric() || matches!(c, '.' | ')' | '%');
    !before.ends_with(is_attached) && !ends_with_a_number(before)
}

/// Whether `text` ends with a number, which may have a symbol as in `5%` and `5 €`. So the symbol
/// belongs to the first number in `5€-10€`, but to the second in `€-10`.
fn ends_with_a_number(text: &str) -> bool {
    let without_symbol = text.strip_suffix(|c| is_currency(c) || c == '°' || c == '%');
    without_symbol.map_or(text, str::trim_end).ends_with(char::is_numeric)
}

/// Whether the numbers on both sides of a dash have the same unit, as in `10 万元-20 万元`.
fn repeats_a_unit(before: &str, amount: &str) -> bool {
    const MAX_UNIT_CHARACTERS: usize = 8;
    const MAX_NUMBER_BYTES: usize = 24;

    let mut nearby = before.char_indices().rev().take(MAX_UNIT_CHARACTERS + 1);
    let Some((last_digit, _)) = nearby.find(|(_, c)| c.is_ascii_digit()) else { return false };
    let unit = &before[last_digit + 1..];
    let number = amount.bytes().take(MAX_NUMBER_BYTES);
    let length = number.take_while(|byte| matches!(byte, b'0'..=b'9' | b'.' | b',')).count();
    // In `5 kg -10 kg` and `5度、-10度、`, something separates two numbers.
    unit.ends_with(char::is_alphabetic) && amount[length..].starts_with(unit)
}

/// Removes a leading `$`, `US$`, `€ ` or `CHF `, if there is one.
fn strip_currency(text: &str) -> &str {
    let letters = text.bytes().take(3).take_while(u8::is_ascii_uppercase).count();
    let (code, after_code) = text.split_at(letters);
    let rest = match after_code.strip_prefix(is_currency) {
        Some(rest) => rest,
        None if CURRENCY_CODES.contains(&code) => after_code,
        None => return text,
    };
    rest.strip_prefix(' ').unwrap_or(rest)
}

/// Whether `c` is a currency symbol that NFKC keeps.
fn is_currency(c: char) -> bool {
    matches!(c, '$' | '¢'..='¥' | '֏' | '؋' | '৳' | '฿' | '៛' | '\u{20A0}'..='\u{20CF}')
}
