//! Checks the values of keywords.

use crate::errors::Errors;
use crate::model::{Assertion, Keyword, KeywordId, Keywords};

/// The pairs of a lower bound and an upper bound that it must not exceed.
const RANGES: [(KeywordId, KeywordId); 7] = [
    (KeywordId::Minimum, KeywordId::Maximum),
    (KeywordId::Minimum, KeywordId::ExclusiveMaximum),
    (KeywordId::ExclusiveMinimum, KeywordId::Maximum),
    (KeywordId::ExclusiveMinimum, KeywordId::ExclusiveMaximum),
    (KeywordId::MinLength, KeywordId::MaxLength),
    (KeywordId::MinItems, KeywordId::MaxItems),
    (KeywordId::MinProperties, KeywordId::MaxProperties),
];

/// Checks the keywords of `#[qv(…)]`. `level` counts the `items(…)` and `values(…)` around them.
pub fn check(keywords: &Keywords, level: usize, errors: &mut Errors) {
    for keyword in keywords.own() {
        check_value(keyword, level, errors);
    }
    let find = |id| keywords.own().find(|keyword| keyword.id == id);
    for (lower, upper) in RANGES {
        if let Some(low) = find(lower)
            && let Some(high) = find(upper)
        {
            check_range(low, high, errors);
        }
    }
}

fn check_value(keyword: &Keyword, level: usize, errors: &mut Errors) {
    match &keyword.assertion {
        Assertion::Bound(limit) => {
            if keyword.id == KeywordId::MultipleOf && limit.nearest <= 0.0 {
                errors.add(&limit.tokens, "`multiple_of` must be above zero");
            } else if !limit.is_exact_in_schema() {
                let why = "a schema cannot hold this number exactly; \
                           use at most 15 digits, or an `#[invariant]`";
                errors.add(&limit.tokens, why);
            }
        }
        Assertion::Pattern(pattern) => {
            if let Err(cause) = qv_syntax::pattern::translate(&pattern.value()) {
                errors.add(pattern, format!("bad pattern: {cause}"));
            }
        }
        Assertion::Inner(_) if level == Keywords::MAX_LEVEL => {
            let why = "keywords reach three levels down; use a newtype for the items";
            errors.add(&keyword.name, why);
        }
        Assertion::Inner(inner) => check(inner, level + 1, errors),
        _ => {}
    }
}

/// Reports a lower and an upper bound that no value can satisfy together, if both are literals.
fn check_range(low: &Keyword, high: &Keyword, errors: &mut Errors) {
    let is_exclusive =
        low.id == KeywordId::ExclusiveMinimum || high.id == KeywordId::ExclusiveMaximum;
    let (tokens, is_empty) = match (&low.assertion, &high.assertion) {
        (Assertion::Bound(min), Assertion::Bound(max)) => {
            let is_empty = min.nearest > max.nearest || (is_exclusive && min.text == max.text);
            (&min.tokens, is_empty)
        }
        (Assertion::Count(tokens, Some(min)), Assertion::Count(_, Some(max))) => {
            (tokens, min > max)
        }
        _ => return,
    };
    if is_empty {
        let clash = format!("no value can meet both this `{}` and the `{}`", low.name, high.name);
        errors.add(tokens, format!("{clash}; lower the one or raise the other"));
    }
}
