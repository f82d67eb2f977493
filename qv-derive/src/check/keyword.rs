//! Checks the values of keywords.

use crate::errors::Errors;
use crate::model::{Assertion, Keyword, KeywordId, Keywords};

/// Each lower bound with an upper bound that it must not pass.
const RANGES: [(KeywordId, KeywordId); 7] = [
    (KeywordId::Minimum, KeywordId::Maximum),
    (KeywordId::Minimum, KeywordId::ExclusiveMaximum),
    (KeywordId::ExclusiveMinimum, KeywordId::Maximum),
    (KeywordId::ExclusiveMinimum, KeywordId::ExclusiveMaximum),
    (KeywordId::MinLength, KeywordId::MaxLength),
    (KeywordId::MinItems, KeywordId::MaxItems),
    (KeywordId::MinProperties, KeywordId::MaxProperties),
];

pub fn check(keywords: &Keywords, level: usize, errors: &mut Errors) {
    for Keyword { id, name, assertion, .. } in keywords.own() {
        match assertion {
            Assertion::Bound(limit) if *id == KeywordId::MultipleOf && limit.nearest <= 0.0 => {
                errors.add(&limit.tokens, "`multiple_of` must be above zero")
            }
            Assertion::Bound(limit) if !limit.survives_export() => {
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
        let own = |id| keywords.own().find(|keyword| keyword.id == id);
        let Some((low, high)) = own(lower).zip(own(upper)) else { continue };
        let is_open = lower == KeywordId::ExclusiveMinimum || upper == KeywordId::ExclusiveMaximum;
        let tokens = match (&low.assertion, &high.assertion) {
            (Assertion::Bound(a), Assertion::Bound(b))
                if a.nearest > b.nearest || (is_open && a.text == b.text) =>
            {
                a.tokens.clone()
            }
            (Assertion::Count(tokens, Some(a)), Assertion::Count(_, Some(b))) if a > b => {
                tokens.clone()
            }
            _ => continue,
        };
        let clash = format!("no value can meet both this `{}` and the `{}`", low.name, high.name);
        errors.add(tokens, format!("{clash}; lower the one or raise the other"));
    }
}
