//! Checks the values of keywords.

use crate::errors::Errors;
use crate::model::{Assertion, Keyword, Keywords};

/// Each lower bound with an upper bound that it must not pass.
const RANGES: [(&str, &str); 7] = [
    ("minimum", "maximum"),
    ("minimum", "exclusive_maximum"),
    ("exclusive_minimum", "maximum"),
    ("exclusive_minimum", "exclusive_maximum"),
    ("min_length", "max_length"),
    ("min_items", "max_items"),
    ("min_properties", "max_properties"),
];

pub fn check(keywords: &Keywords, level: usize, errors: &mut Errors) {
    for Keyword { name, assertion, .. } in keywords.own() {
        match assertion {
            Assertion::Bound("MultipleOf", limit) if limit.nearest <= 0.0 => {
                errors.add(&limit.tokens, "`multiple_of` must be above zero")
            }
            Assertion::Bound(_, limit) if !limit.survives_export() => {
                errors.add(&limit.tokens, "a schema cannot hold this number exactly; use at most 15 digits, or an `#[invariant]`");
            }
            Assertion::Pattern(pattern)
                if let Err(cause) = qv_syntax::pattern::translate(&pattern.value()) =>
            {
                errors.add(pattern, format!("bad pattern: {cause}"));
            }
            Assertion::Inner(_) if level == Keywords::MAX_LEVEL => {
                errors.add(name, "keywords reach three levels down; use a newtype for the items")
            }
            Assertion::Inner(inner) => check(inner, level + 1, errors),
            _ => {}
        }
    }
    for (lower, upper) in RANGES {
        let own = |name| keywords.own().find(|keyword| keyword.name == name);
        let Some((low, high)) = own(lower).zip(own(upper)) else { continue };
        let is_open = lower.starts_with("exclusive") || upper.starts_with("exclusive");
        let tokens = match (&low.assertion, &high.assertion) {
            (Assertion::Bound(_, a), Assertion::Bound(_, b))
                if a.nearest > b.nearest || (is_open && a.text == b.text) =>
            {
                a.tokens.clone()
            }
            (Assertion::Count(tokens, Some(a)), Assertion::Count(_, Some(b))) if a > b => {
                tokens.clone()
            }
            _ => continue,
        };
        errors.add(tokens, format!("no value can meet both this `{lower}` and the `{upper}`; lower the one or raise the other"));
    }
}
