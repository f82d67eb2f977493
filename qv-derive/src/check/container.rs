//! Checks a struct or an enum as a whole.

use std::collections::HashSet;

use syn::{Ident, LitStr};

use super::{keyword, rule};
use crate::errors::Errors;
use crate::model::{Body, Container, Field, Key, KeywordId, Shape, Style, Tagging, Variant};

pub fn container(container: &Container<'_>, errors: &mut Errors) {
    if let Some(id) = &container.options.id {
        check_id(id, errors);
    }
    if let Body::Enum(tagging, variants) = &container.body {
        check_enum(container.ident, tagging, variants, errors);
    }
    let mut rule_names = HashSet::new();
    for shape in container.shapes() {
        check_shape(shape, errors);
        // An unnamed rule must be unique only within its shape, since variants may repeat a rule.
        let mut rule_texts = HashSet::new();
        for rule in &shape.rules {
            rule::check(rule, shape, container, errors);
            if let Some(name) = &rule.options.name {
                let is_new = rule_names.insert(name.value());
                if !is_new {
                    let why = format!("two invariants are named `{}`; rename one", name.value());
                    errors.add(name, why);
                }
            } else {
                let is_new = rule_texts.insert(rule.name());
                if !is_new {
                    errors.add(&rule.expr.note, "this rule is given twice; remove one");
                }
            }
        }
    }
}

fn check_enum(ident: &Ident, tagging: &Tagging, variants: &[Variant<'_>], errors: &mut Errors) {
    if variants.iter().all(|variant| variant.skipped) {
        errors.add(ident, "no JSON can give this enum, since it has no variant to read");
    }
    let mut tagged = Vec::new();
    let mut spellings = HashSet::new();
    for variant in variants {
        if !variant.skipped && !variant.untagged {
            check_distinct_key(&variant.key, &mut spellings, "variants", errors);
            tagged.push(variant);
        }
    }
    for variant in variants {
        if variant.skipped {
            for rule in &variant.shape.rules {
                errors.add(&rule.expr.note, "this variant is skipped, so its rule would not run");
            }
        }
    }
    if let Tagging::Internal { .. } = tagging {
        for variant in &tagged {
            if let Some(field) = variant.shape.newtype_field() {
                check_sharing_field(field, "shares its object with the tag", errors);
            }
        }
    }
}

/// Checks that an `id` is an absolute URI that ends in a semantic version.
fn check_id(literal: &LitStr, errors: &mut Errors) {
    let id = literal.value();
    let has_version = id.rsplit_once('/').is_some_and(|(_, last)| is_semantic_version(last));
    if !is_plain_absolute_uri(&id) {
        errors.add(
            literal,
            "an `id` is an absolute URI with no query or fragment, \
             as in `https://example.com/schemas/order/1.0.0`",
        );
    } else if !has_version {
        errors.add(
            literal,
            "an `id` ends in a semantic version, as in `https://example.com/schemas/order/1.0.0`",
        );
    }
}

/// Whether `text` has a scheme, and only the characters of a URI without a query or a fragment.
fn is_plain_absolute_uri(text: &str) -> bool {
    let Some((scheme, _)) = text.split_once(':') else { return false };
    let is_scheme_byte = |b: u8| b.is_ascii_alphanumeric() || b"+-.".contains(&b);
    let is_uri_byte = |b: u8| b.is_ascii_alphanumeric() || b"-._~:/@!$&'()*+,;=%".contains(&b);
    scheme.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme.bytes().all(is_scheme_byte)
        && text.bytes().all(is_uri_byte)
}

fn is_semantic_version(text: &str) -> bool {
    let (core, suffix) = text.split_at(text.find(['-', '+']).unwrap_or(text.len()));
    let is_number = |part: &str| part.parse::<u64>().is_ok_and(|number| number.to_string() == part);
    let is_label = |part: &str| {
        !part.is_empty() && part.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-')
    };
    let has_three_numbers = core.split('.').count() == 3 && core.split('.').all(is_number);
    let has_valid_suffix = suffix.is_empty() || suffix[1..].split(['.', '+']).all(is_label);
    has_three_numbers && has_valid_suffix
}

/// Adds the name and aliases of `key` to `seen`, and stops with an error at one that is already
/// there. `what` is "fields" or "variants".
fn check_distinct_key(key: &Key, seen: &mut HashSet<String>, what: &str, errors: &mut Errors) {
    for name in key.names() {
        let is_new = seen.insert(name.clone());
        if !is_new {
            errors.at(key.span, format!("two {what} are spelled `{name}` in JSON; rename one"));
            return;
        }
    }
}

fn check_shape(shape: &Shape<'_>, errors: &mut Errors) {
    let mut spellings = HashSet::new();
    for field in shape.keyed_fields() {
        check_distinct_key(&field.key, &mut spellings, "fields", errors);
    }
    if matches!(shape.style, Style::Newtype)
        && shape.newtype_field().is_none()
        && let Some(field) = shape.fields.first()
    {
        errors.add(
            field.ty,
            "the only field of a newtype cannot be skipped; skip the variant, or use a unit",
        );
    }
    for field in &shape.fields {
        check_field(field, errors);
    }
}

fn check_field(field: &Field<'_>, errors: &mut Errors) {
    keyword::check(&field.keywords, 0, errors);
    if field.skipped {
        for keyword in field.keywords.own() {
            errors.add(&keyword.name, "this field is skipped, so the keyword would not run");
        }
        return;
    }
    if let syn::Type::Reference(_) = serde_derive_internals::ungroup(field.ty) {
        errors.add(field.ty, "a verified value owns its data; use `String`, `Vec` or `Cow`");
    }
    if field.flattened {
        check_sharing_field(field, "is flattened", errors);
    }
}

/// Checks a field whose keys share one JSON object with other keys. `why` says why they do.
fn check_sharing_field(field: &Field<'_>, why: &str, errors: &mut Errors) {
    for keyword in field.keywords.own() {
        if keyword.id != KeywordId::Values {
            let message = format!("this field {why}, so only `values(…)` can apply to it");
            errors.add(&keyword.name, message);
        }
    }
    if let Some(ty) = &field.checked_as {
        errors.add(ty, format!("this field {why}, so its own type must be `Verified`"));
    }
}
