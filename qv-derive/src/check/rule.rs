//! Checks that a rule reads only what the JSON holds, and is a condition.

use crate::errors::Errors;
use crate::model::{Expr, ExprKind, Rule, Shape, Style};

// Well within what the parser in `qv-core` takes, which leaves room for JSON names and `number(…)`.
const MAX_BYTES: usize = 2000;
const MAX_DEPTH: usize = 80;

pub fn check(rule: &Rule, shape: &Shape<'_>, errors: &mut Errors) {
    let expr = &rule.expr;
    if matches!(shape.style, Style::Tuple | Style::Unit) {
        return errors.add(
            &expr.tokens,
            "a rule needs named fields or a newtype; here, use an `#[invariant]` method",
        );
    }
    if height(expr) > MAX_DEPTH || expr.to_string().len() > MAX_BYTES {
        return errors.add(
            &expr.tokens,
            format!("a rule has at most {MAX_BYTES} bytes and {MAX_DEPTH} levels; split it"),
        );
    }
    if !may_be_condition(expr) {
        errors.add(
            &expr.tokens,
            "a rule is a condition; compare this with something, as in `… == total`",
        );
    }
    for path in expr.own_paths() {
        let Some((field, rest)) = errors.keep(shape.resolve(path)) else { continue };
        let why = if field.skipped {
            "it is skipped; use an `#[invariant]` method"
        } else if field.is_opaque() {
            "its value may differ from its JSON; use an `#[invariant]` method"
        } else if field.flattened && rest.is_empty() {
            "it is flattened; name one of its fields"
        } else {
            continue;
        };
        errors.keep::<()>(Err(syn::Error::new(
            path.span(),
            format!("a rule cannot read `{}`, because {why}", field.rust_name()),
        )));
    }
    if let Some(at) = &rule.options.at
        && errors.keep(shape.resolve(at)).is_some_and(|(field, _)| field.skipped)
    {
        errors.keep::<()>(Err(syn::Error::new(
            at.span(),
            "this field is skipped, so it has no place in the JSON",
        )));
    }
}

fn height(expr: &Expr) -> usize {
    1 + expr.children().into_iter().map(height).max().unwrap_or(0)
}

fn may_be_condition(expr: &Expr) -> bool {
    match &expr.ungrouped().kind {
        ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Unary('-', _) => false,
        ExprKind::Binary(operator, _) => !matches!(operator.as_str(), "+" | "-" | "*" | "/" | "%"),
        ExprKind::Call(name, _) | ExprKind::Each(name, ..) => !matches!(
            name.as_str(),
            "len" | "abs" | "round" | "round_even" | "number" | "sum" | "min" | "max" | "count"
        ),
        _ => true,
    }
}
