//! Rewrites a rule from Rust names to JSON names, by following the types of its paths.
//!
//! With `rename_all = "camelCase"`, the rule `unit_price > 0` becomes `unitPrice > 0`. If that
//! field is a decimal, which may be sent as a string, the rule becomes `number(unitPrice) > 0`.
//! And `present(step.Fetch)` may become `step.type == "fetch"`.
//!
//! `place` looks names up in types. `rewrite` rewrites expressions, `path` their paths, and `build`
//! makes the new nodes.

mod build;
mod path;
mod place;
mod rewrite;

use std::fmt::Display;

use self::rewrite::Resolver;
use super::declared::{Declared, Resolved, RuleAttribute};
use super::types::{Describe, Slot};
use crate::rule::{self, At, Engine, Expr, Function, Message, Path, Piece, Root, Rule};

/// Stands for a constant that is infinite or NaN. A compiled rule fails when it reads one.
const NOT_FINITE: &str = "1e400";

/// Returns the rule in JSON names. `owner` describes the type that declares it.
pub fn resolve(declared: &'static Declared, owner: Describe) -> &'static Rule {
    &resolved(declared, owner).rule
}

/// Resolves a rule on first use, and returns the cached result.
#[inline]
pub(super) fn resolved(declared: &'static Declared, owner: Describe) -> &'static Resolved {
    declared.resolved.get_or_init(|| resolve_attribute(declared.attribute, owner))
}

/// Whether a loaded schema can enforce the rule, given that it shows the values that the rule
/// reads.
pub(super) fn has_json_form(declared: &'static Declared, owner: Describe) -> bool {
    let resolved = resolved(declared, owner);
    // Constants and the tests of tags may have taken the rule beyond the limits of a loaded one.
    resolved.is_faithful && rule::is_within_limits(&resolved.rule.text)
}

/// Returns the slot of every field and newtype that the paths of a rule go through.
pub(super) fn slots_read(declared: &Declared, owner: Describe) -> Vec<Slot> {
    let mut resolver = Resolver::new(owner, declared.attribute.variant);
    resolver.value(&mut parse_source(declared.attribute));
    resolver.slots
}

/// Converts a path of Rust field names into JSON keys. Flattened and transparent fields add no key.
pub fn json_keys(owner: Describe, names: &[&str]) -> Vec<String> {
    let steps = names.iter().map(|name| build::key(name)).collect();
    let mut path = Path { root: Root::Implied, steps };
    Resolver::new(owner, None).path(&mut path);
    path.keys().map(str::to_owned).collect()
}

/// Unwraps the result of parsing text that the derive has already checked.
fn expect_parsed<T>(parsed: Result<T, impl Display>) -> T {
    parsed.unwrap_or_else(|error| unreachable!("the derive wrote a bad rule: {error}"))
}

/// Parses the rule as the user wrote it, with the value of each constant in place of its name.
fn parse_source(attribute: RuleAttribute) -> Expr {
    let mut text = String::new();
    for (index, piece) in attribute.source.split('\0').enumerate() {
        text += piece;
        if let Some(constant) = attribute.constants.get(index) {
            text += constant().as_deref().unwrap_or(NOT_FINITE);
        }
    }
    expect_parsed(rule::parse_any_length(&text))
}

fn resolve_attribute(attribute: RuleAttribute, owner: Describe) -> Resolved {
    let mut resolver = Resolver::new(owner, attribute.variant);
    let mut source = parse_source(attribute);
    rule::collate(&mut source, &mut |route| {
        let start = if route.is_in_context { resolver.context } else { resolver.this };
        start.collation(&route.steps)
    });
    let collations = source.comparisons().iter().map(|expr| expr.note.collation).collect();

    let mut expr = source.clone();
    resolver.value(&mut expr);
    let are_finite = attribute.constants.iter().all(|constant| constant().is_some());
    // Even a branch that never runs lends its format to a comparison around it. But there the tests
    // of tags no longer show which variant a path means.
    let hides_a_variant = resolver.has_dropped_a_variant && rule::has_a_dead_branch(&expr);
    let is_faithful = resolver.is_faithful && are_finite && !hides_a_variant;
    let reads_a_map = resolver.reads_a_map;

    let (at, message) = options_in_json_names(attribute, &source, resolver);
    let text = expr.to_string();
    let rule = Rule {
        name: attribute.name.map(str::to_owned),
        at,
        message,
        is_warning: attribute.is_warning,
        offering: attribute.offering,
        reads_a_map,
        ..Rule::with_engines(expr, text, &|function| find_engine(attribute, function))
    };
    Resolved { rule, collations, is_faithful }
}

/// Returns the engine of a function that a rule calls after it has been rewritten.
fn find_engine(attribute: RuleAttribute, function: Function) -> Engine {
    // The rule's own engines come first, because its `contains` can search any list.
    let mut engines = attribute.engines.iter().chain(&build::ENGINES);
    match engines.find(|engine| engine.function == function) {
        Some(engine) => *engine,
        None => unreachable!("neither the derive nor the rewriting lists {function:?}"),
    }
}

/// Returns the `at` and `message` options of the rule whose parsed expression is `source`.
fn options_in_json_names(
    attribute: RuleAttribute,
    source: &Expr,
    mut resolver: Resolver,
) -> (Option<At>, Option<Message>) {
    let mut at = attribute.at.map(|at| expect_parsed(rule::parse_at(source, at)));
    let mut template = match attribute.message {
        // The derive has put `self` before any field that has the name of a parameter.
        Some(message) if attribute.is_template => {
            Some(expect_parsed(rule::parse_template(source, message, &|_| false)))
        }
        _ => None,
    };

    let mut option_paths = Vec::new();
    if let Some(path) = at.as_ref().and_then(Expr::as_path) {
        option_paths.push(path);
    }
    if let Some(template) = &template {
        option_paths.extend(template.paths());
    }
    resolver.bind_for_options(source, &option_paths);

    if let Some(at) = &mut at {
        resolver.rename(at);
    }
    if let Some(template) = &mut template {
        for piece in &mut template.0 {
            if let Piece::Value(value) = piece {
                resolver.rename(value);
            }
        }
    }

    let message = match template {
        Some(template) => Some(Message::Template(template)),
        None => attribute.message.map(|text| Message::Text(text.to_owned())),
    };
    (at.as_ref().and_then(Expr::as_path).map(report_location), message)
}

/// Converts the path in a rule's `at` option into the place where the rule reports.
fn report_location(path: &Path) -> At {
    if path.is_own() {
        At::Keys(path.keys().map(str::to_owned).collect())
    } else {
        At::Item(path.clone())
    }
}
