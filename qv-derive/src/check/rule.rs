//! Checks that a rule reads only what the JSON holds, and is a condition.

use proc_macro2::TokenTree;
use qv_syntax::rule::Root;
use syn::Generics;

use crate::errors::Errors;
use crate::model::{
    Container, Expr, Path, Rule, Shape, Style, Template, first_span, is_type_parameter,
};

// These limits are well below those of the parser in `qv-core`. That leaves room for the rule to
// grow when it is rewritten with JSON names and `number(…)`.
const MAX_BYTES: usize = 2000;
const MAX_DEPTH: usize = 80;

pub fn check(rule: &Rule, shape: &Shape<'_>, container: &Container<'_>, errors: &mut Errors) {
    let expr = &rule.expr;
    if matches!(shape.style, Style::Tuple | Style::Unit) {
        let why = "a rule needs named fields or a newtype; here, use an `#[invariant]` method";
        errors.add(&expr.note, why);
        return;
    }
    if expr.height() > MAX_DEPTH || expr.to_string().len() > MAX_BYTES {
        let why = format!("a rule has at most {MAX_BYTES} bytes and {MAX_DEPTH} levels; split it");
        errors.add(&expr.note, why);
        return;
    }
    if !expr.may_be_condition() {
        errors.add(
            &expr.note,
            "a rule is a condition; compare this with something, as in `… == total`",
        );
    }
    if container.options.context.is_none()
        && let Some(read) = rule.first_context_read()
    {
        errors.add(
            &read.note,
            "this type has no context; name its type above, as in `#[qv(context = Given)]`",
        );
    }
    for read in rule.reads() {
        if read.as_path().is_some_and(Path::is_own) {
            check_readable(read, shape, errors);
        }
    }
    for constant in rule.constants() {
        check_constant(constant, container.generics, errors);
    }
    if let Some(offer) = &rule.options.offer
        && let Err(why) = expr.check_offer(rule.options.is_warning)
    {
        errors.add(offer, why);
    }
    check_options(rule, shape, errors);
    check_plain_message(rule, shape, errors);
}

/// Checks that a constant has the same value in every instance of a generic type.
fn check_constant(constant: &Expr, generics: &Generics, errors: &mut Errors) {
    for token in constant.note.clone() {
        let TokenTree::Ident(name) = token else { continue };
        let is_generic = (name == "Self" && !generics.params.is_empty())
            || is_type_parameter(&name, generics)
            || generics.const_params().any(|parameter| parameter.ident == name);
        if is_generic {
            let why = "a constant in a rule cannot depend on the type's parameters; \
                       use an `#[invariant]` method";
            errors.add(&constant.note, why);
            return;
        }
    }
}

/// Warns if a message without `format!` has a field in braces, since it is shown as it stands.
fn check_plain_message(rule: &Rule, shape: &Shape<'_>, errors: &mut Errors) {
    let Some(message) = &rule.options.message else { return };
    if rule.options.template.is_some() {
        return;
    }
    let parameters = rule.expr.option_parameters(&|_| false);
    let text = message.value();
    for after_brace in text.split('{').skip(1) {
        let Some((path, _)) = after_brace.split_once('}') else { continue };
        let start = path.split(['.', ':']).next().unwrap_or(path);
        let is_field = shape.fields.iter().any(|field| field.rust_name() == start);
        if is_field
            || parameters.contains(&start)
            || start == "self"
            || path.starts_with("context::")
        {
            let why = format!(
                "this message shows `{{{path}}}` as it stands; \
                 to insert the value, write `message = format!(\"…\")`"
            );
            errors.warn(message.span(), why);
            return;
        }
    }
}

/// Checks that the path `read` starts at a field that a rule may read.
fn check_readable(read: &Expr, shape: &Shape<'_>, errors: &mut Errors) {
    let Some((field, rest)) = errors.ok_or_report(shape.resolve(read)) else { return };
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
        first_span(&read.note),
        format!("a rule cannot read `{}`, because {why}", field.rust_name()),
    );
}

/// Checks `at` and the paths in the message, and that the two agree.
fn check_options(rule: &Rule, shape: &Shape<'_>, errors: &mut Errors) {
    let Rule { expr, options, .. } = rule;
    // The path of `at`, if it starts at a closure's parameter.
    let mut at_item = None;
    if let Some(at) = &options.at
        && let Some(path) = at.as_path()
    {
        if !path.has_only_keys() {
            errors.add(&at.note, "`at` takes fields, not positions");
            return;
        }
        match path.root {
            Root::Context => {
                errors.add(&at.note, "`at` is a place in the document, not in the context");
                return;
            }
            Root::Parameter(_) => at_item = Some(path),
            Root::Implied | Root::SelfValue => {
                let resolved = errors.ok_or_report(shape.resolve(at));
                if resolved.is_some_and(|(field, _)| field.skipped) {
                    let why = "this field is skipped, so it has no place in the JSON";
                    errors.at(first_span(&at.note), why);
                }
            }
        }
    }
    // `at` is checked alone first, so that the error underlines the option that is wrong.
    let message_paths = options.template.as_ref().map(Template::paths).unwrap_or_default();
    if let Err(why) = expr.check_options(at_item, &[]) {
        errors.add(&options.at.as_ref().map(|at| &at.note), why);
    } else if let Err(why) = expr.check_options(at_item, &message_paths) {
        errors.add(&options.message, why);
    }
}
