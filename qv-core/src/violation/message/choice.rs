//! The violations for a value that is not among the choices of an enum.

use std::cmp::Reverse;
use std::fmt::Display;

use super::{MESSAGE_BYTES, list, must};
use crate::sort;
use crate::text::{Quoted, excerpt};
use crate::violation::{IssueType, KeywordName, Violation};

/// Reports a value that is not one of `allowed`. If the allowed values do not all fit in a message,
/// those most similar to the received value are listed first.
pub fn not_in_enum(
    allowed: impl ExactSizeIterator<Item = impl Display>,
    received: &dyn Display,
) -> Violation {
    not_one_of(allowed.map(excerpt).collect(), received)
}

fn not_one_of(allowed: Vec<String>, received: &dyn Display) -> Violation {
    let mut listed_bytes = 0;
    for value in &allowed {
        listed_bytes += value.len() + ", ".len();
    }
    let mut order: Vec<usize> = (0..allowed.len()).collect();
    if listed_bytes > MESSAGE_BYTES {
        let received_pairs = letter_pairs(&excerpt(received));
        let mut scores = Vec::new();
        for value in &allowed {
            scores.push(similarity(&letter_pairs(value), &received_pairs));
        }
        sort::by_key(&mut order, |&position| Reverse(scores[position]));
    }
    let expected = format!("one of {}", list(order.iter().map(|&position| &allowed[position])));
    must(KeywordName::Enum, IssueType::EnumViolation, "be", expected, received)
}

/// Scores two texts by the share of their letter pairs that they have in common.
///
/// This is the Dice coefficient in thousandths, with one added to the divisor so that it is never
/// zero.
fn similarity(a: &[[u8; 2]], b: &[[u8; 2]]) -> usize {
    let mut shared = 0;
    for pair in a {
        if b.binary_search(pair).is_ok() {
            shared += 1;
        }
    }
    2_000 * shared / (1 + a.len() + b.len())
}

/// Returns each pair of adjacent bytes in `text` once, ignoring case. The pairs are sorted.
fn letter_pairs(text: &str) -> Vec<[u8; 2]> {
    let mut pairs = Vec::new();
    for pair in text.to_lowercase().as_bytes().array_windows() {
        pairs.push(*pair);
    }
    sort::distinct(&mut pairs);
    pairs
}

/// Reports an object whose only key should name a variant, but does not.
pub fn no_variant_key<'a>(keys: impl ExactSizeIterator<Item = &'a str>) -> Violation {
    must(
        KeywordName::Enum,
        IssueType::EnumViolation,
        "have",
        format!("one of the keys {}", list(keys.map(Quoted))),
        &"",
    )
}

/// Adds the keys of an enum's variants with content to the violation for an unknown string. A model
/// that was told only of the strings would choose a wrong variant.
pub fn or_keys<'a>(
    violation: Violation,
    keys: impl ExactSizeIterator<Item = &'a str>,
) -> Violation {
    if keys.len() == 0 {
        return violation;
    }
    or_else(violation, &format!("an object with one of the keys {}", list(keys.map(Quoted))))
}

/// Adds an enum's unit variants to the violation for an object that names no variant.
pub fn or_one_of(
    violation: Violation,
    units: impl ExactSizeIterator<Item = impl Display>,
) -> Violation {
    if units.len() == 0 {
        return violation;
    }
    or_else(violation, &format!("one of the values {}", list(units)))
}

fn or_else(mut violation: Violation, alternative: &str) -> Violation {
    violation.expected = format!("{}, or {alternative}", violation.expected);
    violation.message = format!("{}, or be {alternative}", violation.message);
    violation
}
