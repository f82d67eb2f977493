//! Checks a struct or an enum as a whole.

use std::collections::HashSet;

use syn::LitStr;

use super::{keyword, rule};
use crate::errors::Errors;
use crate::model::{Body, Container, Field, Key, KeywordId, Shape, Style, Tagging};

pub fn container(container: &Container<'_>, errors: &mut Errors) {
    if let Some(id) = &container.options.id {
        self::id(id, errors);
    }
    if let Body::Enum(tagging, variants) = &container.body {
        let read = || variants.iter().filter(|variant| !variant.skipped);
        if read().next().is_none() {
            errors.add(
                container.ident,
                "no JSON can give this enum, since it has no variant to read",
            );
        }
        distinct(
            read().filter(|variant| !variant.untagged).map(|variant| &variant.key),
            "variants",
            errors,
        );
        for rule in variants
            .iter()
            .filter(|variant| variant.skipped)
            .flat_map(|variant| &variant.shape.rules)
        {
            errors.add(&rule.expr.note, "this variant is skipped, so its rule would not run");
        }
        if let Tagging::Internal { .. } = tagging {
            let newtypes = read()
                .filter(|variant| !variant.untagged)
                .filter_map(|variant| variant.shape.newtype_field());
            newtypes.for_each(|field| shared(field, "shares its object with the tag", errors));
        }
    }
    let mut names = HashSet::new();
    for shape in container.shapes() {
        self::shape(shape, errors);
        // Variants may repeat a rule, and its text is then the name of each.
        let mut texts = HashSet::new();
        for rule in &shape.rules {
            rule::check(rule, shape, container.options, errors);
            match &rule.options.name {
                Some(name) if !names.insert(name.value()) => errors
                    .add(name, format!("two invariants are named `{}`; rename one", name.value())),
                None if !texts.insert(rule.name()) => {
                    errors.add(&rule.expr.note, "this rule is given twice; remove one")
                }
                _ => {}
            }
        }
    }
}

fn id(literal: &LitStr, errors: &mut Errors) {
    let id = literal.value();
    let has_scheme = id.split_once(':').is_some_and(|(scheme, _)| {
        scheme.starts_with(|c: char| c.is_ascii_alphabetic())
            && scheme.bytes().all(|b| b.is_ascii_alphanumeric() || b"+-.".contains(&b))
    });
    if !has_scheme
        || !id.bytes().all(|b| b.is_ascii_alphanumeric() || b"-._~:/@!$&'()*+,;=%".contains(&b))
    {
        errors.add(literal, "an `id` is an absolute URI with no query or fragment, as in `https://example.com/schemas/order/1.0.0`");
    } else if !id.rsplit_once('/').is_some_and(|(_, version)| is_semantic_version(version)) {
        errors.add(
            literal,
            "an `id` ends in a semantic version, as in `https://example.com/schemas/order/1.0.0`",
        );
    }
}

fn is_semantic_version(text: &str) -> bool {
    let (core, suffix) = text.split_at(text.find(['-', '+']).unwrap_or(text.len()));
    let is_number = |part: &str| part.parse::<u64>().is_ok_and(|number| number.to_string() == part);
    let is_label = |part: &str| {
        !part.is_empty() && part.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-')
    };
    core.split('.').count() == 3
        && core.split('.').all(is_number)
        && (suffix.is_empty() || suffix[1..].split(['.', '+']).all(is_label))
}

fn distinct<'a>(keys: impl Iterator<Item = &'a Key>, what: &str, errors: &mut Errors) {
    let mut seen = HashSet::new();
    for key in keys {
        if let Some(name) = key.spellings().find(|name| !seen.insert(*name)) {
            errors.keep::<()>(Err(syn::Error::new(
                key.span,
                format!("two {what} are spelled `{name}` in JSON; rename one"),
            )));
        }
    }
}

fn shape(shape: &Shape<'_>, errors: &mut Errors) {
    distinct(
        shape.read().filter(|field| !field.flattened).map(|field| &field.key),
        "fields",
        errors,
    );
    if let (Style::Newtype, None, Some(field)) =
        (shape.style, shape.newtype_field(), shape.fields.first())
    {
        errors.add(
            field.ty,
            "the only field of a newtype cannot be skipped; skip the variant, or use a unit",
        );
    }
    for field in &shape.fields {
        keyword::check(&field.keywords, 0, errors);
        if field.skipped {
            field.keywords.own().for_each(|keyword| {
                errors.add(&keyword.name, "this field is skipped, so the keyword would not run")
            });
            continue;
        }
        if let syn::Type::Reference(_) = serde_derive_internals::ungroup(field.ty) {
            errors.add(field.ty, "a verified value owns its data; use `String`, `Vec` or `Cow`");
        }
        if field.flattened {
            shared(field, "is flattened", errors);
        }
    }
}

/// A field whose keys stand among others in one object.
fn shared(field: &Field<'_>, why: &str, errors: &mut Errors) {
    for keyword in field.keywords.own().filter(|keyword| keyword.id != KeywordId::Values) {
        errors.add(&keyword.name, format!("this field {why}, so only `values(…)` can apply to it"));
    }
    if let Some(ty) = &field.checked_as {
        errors.add(ty, format!("this field {why}, so its own type must be `Verified`"));
    }
}
