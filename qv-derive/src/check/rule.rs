//! Checks that a rule reads only what the JSON holds, and is a condition.

use qv_syntax::rule::Root;

use crate::errors::Errors;
use crate::model::{Expr, Rule, Shape, Style, Template, TypeOptions, start};

// Well within what the parser in `qv-core` takes, which leaves room for JSON names and `number(…)`.
const MAX_BYTES: usize = 2000;
const MAX_DEPTH: usize = 80;

pub fn check(rule: &Rule, shape: &Shape<'_>, options: &TypeOptions, errors: &mut Errors) {
    let expr = &rule.expr;
    if matches!(shape.style, Style::Tuple | Style::Unit) {
        return errors.add(
            &expr.note,
            "a rule needs named fields or a newtype; here, use an `#[invariant]` method",
        );
    }
    if expr.height() > MAX_DEPTH || expr.to_string().len() > MAX_BYTES {
        return errors.add(
            &expr.note,
            format!("a rule has at most {MAX_BYTES} bytes and {MAX_DEPTH} levels; split it"),
        );
    }
    if !expr.may_be_condition() {
        errors.add(
            &expr.note,
            "a rule is a condition; compare this with something, as in `… == total`",
        );
    }
    let context = rule.reads().find(|(_, path)| path.root == Root::Context);
    if let Some((read, _)) = context.filter(|_| options.context.is_none()) {
        errors.add(
            &read.note,
            "this type has no context; name its type above, as in `#[qv(context = Given)]`",
        );
    }
    for (read, _) in rule.reads().filter(|(_, path)| path.is_own()) {
        readable(read, shape, errors);
    }
    place(rule, shape, errors);
}

fn readable(read: &Expr, shape: &Shape<'_>, errors: &mut Errors) {
    let Some((field, rest)) = errors.keep(shape.resolve(read)) else { return };
    let why = if field.skipped {
        "it is skipped; use an `#[invariant]` method"
    } else if field.is_opaque() {
        "its value may differ from its JSON; use an `#[invariant]` method"
    } else if field.flattened && rest.is_empty() {
        "it is flattened; name one of its fields"
    } else {
        return;
    };
    errors.at(
        start(&read.note),
        format!("a rule cannot read `{}`, because {why}", field.rust_name()),
    );
}

/// Checks `at`, and that it agrees with the message.
fn place(Rule { expr, options, .. }: &Rule, shape: &Shape<'_>, errors: &mut Errors) {
    let mut from_an_item = None;
    if let Some((at, path)) = options.at.as_ref().and_then(|at| Some((at, at.as_path()?))) {
        match path.root {
            _ if !path.has_only_keys() => {
                return errors.add(&at.note, "`at` takes fields, not positions");
            }
            Root::Context => {
                return errors.add(&at.note, "`at` is a place in the document, not in the context");
            }
            Root::Parameter(_) => from_an_item = Some(path),
            _ if errors.keep(shape.resolve(at)).is_some_and(|(field, _)| field.skipped) => {
                errors.at(start(&at.note), "this field is skipped, so it has no place in the JSON");
            }
            _ => {}
        }
    }
    let told = options.template.as_ref().map(Template::paths).unwrap_or_default();
    match (expr.check_options(from_an_item, &[]), expr.check_options(from_an_item, &told)) {
        (Err(why), _) => errors.add(options.at.as_ref().map(|at| &at.note), why),
        (_, Err(why)) => errors.add(&options.message, why),
        _ => {}
    }
}
