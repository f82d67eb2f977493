//! Compares the keywords of two schemas, except for the keywords that hold subschemas.

use qv_core::json::{Instance, Tape};
use qv_core::keyword::{Bound, Count};
use qv_core::number::Number;
use qv_core::violation::message::list;

use super::report::Effect;
use crate::schema::graph::{Choices, Clause};

/// The effect and the message of each change.
pub type KeywordChanges = Vec<(Effect, String)>;

pub const DEFAULT_CHANGED: &str = "the default changed, and a rule may read it";

fn effect(narrows: bool) -> Effect {
    if narrows { Effect::Narrowing } else { Effect::Widening }
}

/// Returns the changes to the assertions, invariants, default and aliases of a schema.
///
/// `has_rules` says that the contract has a rule somewhere, which may read a default.
pub fn all_changes(old: &Clause, new: &Clause, has_rules: bool) -> KeywordChanges {
    let mut out = assertion_changes(old, new);
    compare_requirements(&methods(old), &methods(new), &mut out);
    compare_rules(old, new, &mut out);

    if has_rules && old.default.as_ref().map(Tape::root) != new.default.as_ref().map(Tape::root) {
        out.push((Effect::Unknown, DEFAULT_CHANGED.to_owned()));
    }
    let has_new_target = |alias: &String| {
        old.canonical(alias) != new.canonical(alias) && declares(old, alias) && declares(new, alias)
    };
    if old.aliases.keys().any(has_new_target) || new.aliases.keys().any(has_new_target) {
        out.push((Effect::Unknown, "an alias stands for something else".to_owned()));
    }
    // With `#[serde(other)]` every string stays valid, but rules may see a different variant.
    let variants_changed = old.other != new.other || old.aliases != new.aliases;
    if has_rules && old.other.is_some() && variants_changed {
        let message = "unknown strings read differently, and a rule may read them";
        out.push((Effect::Unknown, message.to_owned()));
    }
    out
}

/// Returns the changes to JSON Schema's own assertions, such as `enum`, `minimum` and `pattern`.
pub fn assertion_changes(old: &Clause, new: &Clause) -> KeywordChanges {
    let mut out = KeywordChanges::new();
    compare_choices(old, new, &mut out);
    compare_range_end(old, new, Bound::Minimum, Bound::ExclusiveMinimum, &mut out);
    compare_range_end(old, new, Bound::Maximum, Bound::ExclusiveMaximum, &mut out);
    compare_multiple_of(old, new, &mut out);
    compare_counts(old.length, new.length, &mut out);
    compare_counts(old.item_count, new.item_count, &mut out);
    compare_counts(old.property_count, new.property_count, &mut out);
    compare_string_checks(pattern(old), pattern(new), &mut out);
    compare_string_checks(format(old), format(new), &mut out);
    if new.unique && !old.unique {
        out.push(added("`uniqueItems`"));
    } else if old.unique && !new.unique {
        out.push(removed("`uniqueItems`"));
    }
    compare_requirements(&dependencies(old), &dependencies(new), &mut out);
    out
}

/// Whether `name` is one of a schema's properties or listed values.
fn declares(clause: &Clause, name: &str) -> bool {
    let lists_name = |choices: &Choices| choices.values().any(|value| value.as_str() == Some(name));
    clause.property(name).is_some() || clause.choices.iter().any(lists_name)
}

// The next four functions describe a schema's requirements for use in messages.

fn pattern(clause: &Clause) -> Option<String> {
    clause.pattern.as_ref().map(|pattern| format!("the pattern `{}`", pattern.source))
}

fn format(clause: &Clause) -> Option<String> {
    clause.format.as_ref().map(|format| format!("the format `{}`", format.name))
}

fn methods(clause: &Clause) -> Vec<String> {
    let mut methods = Vec::new();
    for name in &clause.methods {
        methods.push(format!("the method `{name}`"));
    }
    methods
}

fn dependencies(clause: &Clause) -> Vec<String> {
    let mut dependencies = Vec::new();
    for (key, needed_keys) in &clause.dependent_keys {
        for needed in needed_keys {
            dependencies.push(format!("the need for `{needed}` beside `{key}`"));
        }
    }
    dependencies
}

fn added(requirement: &str) -> (Effect, String) {
    (Effect::Narrowing, format!("{requirement} was added"))
}

fn removed(requirement: &str) -> (Effect, String) {
    (Effect::Widening, format!("{requirement} was removed"))
}

fn replaced(old: &str, new: &str) -> (Effect, String) {
    (Effect::Unknown, format!("{old} became {new}"))
}

/// Compares two sets of requirements. Adding one narrows the schema, and removing one widens it.
fn compare_requirements(old: &[String], new: &[String], out: &mut KeywordChanges) {
    for requirement in new {
        if !old.contains(requirement) {
            out.push(added(requirement));
        }
    }
    for requirement in old {
        if !new.contains(requirement) {
            out.push(removed(requirement));
        }
    }
}

/// Compares two patterns or two formats. Replacing one with another has an unknown effect.
fn compare_string_checks(old: Option<String>, new: Option<String>, out: &mut KeywordChanges) {
    match (old, new) {
        (Some(old), Some(new)) if old != new => out.push(replaced(&old, &new)),
        (None, Some(new)) => out.push(added(&new)),
        (Some(old), None) => out.push(removed(&old)),
        _ => {}
    }
}

/// A rule in the form in which it is compared.
#[derive(Clone)]
struct ComparedRule<'c> {
    name: Option<&'c str>,
    /// The rule is printed from its syntax tree, so that spacing makes no difference.
    text: String,
}

/// Returns the rules of a schema without the warnings, which reject nothing.
fn enforced_rules(clause: &Clause) -> Vec<ComparedRule<'_>> {
    let mut rules = Vec::new();
    for rule in &clause.rules {
        if !rule.is_warning {
            let text = format!("the rule `{}`", rule.expr.ungrouped());
            rules.push(ComparedRule { name: rule.name.as_deref(), text });
        }
    }
    rules
}

/// Returns those of `rules` whose text does not occur in `others`.
fn rules_not_in<'c>(
    rules: &[ComparedRule<'c>],
    others: &[ComparedRule<'_>],
) -> Vec<ComparedRule<'c>> {
    let mut missing = Vec::new();
    for rule in rules {
        if others.iter().all(|other| other.text != rule.text) {
            missing.push(rule.clone());
        }
    }
    missing
}

/// Reports the rules that were replaced, added or removed.
///
/// A new rule replaces an old one if they have the same name, or if both are unnamed and are the
/// only rules that differ.
fn compare_rules(old: &Clause, new: &Clause, out: &mut KeywordChanges) {
    let old_rules = enforced_rules(old);
    let new_rules = enforced_rules(new);
    let only_old = rules_not_in(&old_rules, &new_rules);
    let mut only_new = rules_not_in(&new_rules, &old_rules);

    let is_only_pair = only_old.len() == 1 && only_new.len() == 1;
    let mut removed_rules = Vec::new();
    for rule in only_old {
        let can_be_matched = rule.name.is_some() || is_only_pair;
        if can_be_matched && let Some(index) = only_new.iter().position(|new| new.name == rule.name)
        {
            let successor = only_new.remove(index);
            out.push(replaced(&rule.text, &successor.text));
        } else {
            removed_rules.push(rule.text);
        }
    }
    let mut added_rules = Vec::new();
    for rule in only_new {
        added_rules.push(rule.text);
    }
    compare_requirements(&removed_rules, &added_rules, out);
}

/// Compares the values of `enum` and `const`.
fn compare_choices(old: &Clause, new: &Clause, out: &mut KeywordChanges) {
    match (old.choices.first(), new.choices.first()) {
        (None, Some(choices)) => {
            let message = format!("only {} are allowed now", list(choices.values()));
            out.push((Effect::Narrowing, message));
        }
        (Some(_), None) => {
            out.push((Effect::Widening, "the values are no longer listed".to_owned()));
        }
        (Some(old_choices), Some(new_choices)) => {
            let lost = allowed_only_by(old, new, old_choices);
            if !lost.is_empty() {
                out.push((Effect::Narrowing, format!("no longer allowed: {}", list(lost.iter()))));
            }
            let gained = allowed_only_by(new, old, new_choices);
            if !gained.is_empty() {
                out.push((Effect::Widening, format!("now allowed: {}", list(gained.iter()))));
            }
        }
        (None, None) => {}
    }
}

/// Returns those of `choices` that `clause` allows and `other` does not.
fn allowed_only_by<'c>(clause: &Clause, other: &Clause, choices: &'c Choices) -> Vec<Instance<'c>> {
    let mut values = Vec::new();
    for value in choices.values() {
        if allows(clause, value) && !allows(other, value) {
            values.push(value);
        }
    }
    values
}

/// Whether every `enum` and `const` of a schema allows a value.
fn allows(clause: &Clause, value: Instance<'_>) -> bool {
    clause.choices.iter().all(|choices| choices.contains(value))
}

/// Compares the lower or the upper end of two ranges. Either end has two keywords that can set it.
fn compare_range_end(
    old: &Clause,
    new: &Clause,
    inclusive: Bound,
    exclusive: Bound,
    out: &mut KeywordChanges,
) {
    let old_bounds = bounds_of_kinds(old, [inclusive, exclusive]);
    let new_bounds = bounds_of_kinds(new, [inclusive, exclusive]);
    let narrows = !implies_all(&old_bounds, &new_bounds);
    let widens = !implies_all(&new_bounds, &old_bounds);
    if narrows || widens {
        let from = describe_bounds(&old_bounds);
        let to = describe_bounds(&new_bounds);
        out.push(limit_change(inclusive.keyword(), effect(narrows), &from, &to));
    }
}

/// Whether every value that satisfies the `given` bounds also satisfies the `wanted` bounds.
fn implies_all(given: &[&(Bound, Number)], wanted: &[&(Bound, Number)]) -> bool {
    wanted.iter().all(|wanted| given.iter().any(|given| implies(given, wanted)))
}

/// Whether every value that satisfies `a` satisfies `b`, for two bounds on the same end of a range.
fn implies((a, a_limit): &(Bound, Number), (b, b_limit): &(Bound, Number)) -> bool {
    // An exclusive bound does not allow its own limit, but it still implies itself.
    b.allows(a_limit, b_limit) || (a == b && a_limit == b_limit)
}

fn describe_bounds(bounds: &[&(Bound, Number)]) -> String {
    if bounds.is_empty() {
        return "unbounded".to_owned();
    }
    let mut phrases = Vec::new();
    for (bound, limit) in bounds {
        phrases.push(format!("{} {limit}", bound.phrase()));
    }
    list(phrases.iter())
}

fn bounds_of_kinds(clause: &Clause, kinds: [Bound; 2]) -> Vec<&(Bound, Number)> {
    clause.bounds.iter().filter(|(bound, _)| kinds.contains(bound)).collect()
}

fn limit_change(keyword: &str, effect: Effect, from: &str, to: &str) -> (Effect, String) {
    (effect, format!("`{keyword}` went from {from} to {to}"))
}

fn compare_multiple_of(old: &Clause, new: &Clause, out: &mut KeywordChanges) {
    let old = multiple_of(old);
    let new = multiple_of(new);
    if old == new {
        return;
    }
    let narrows = match (old, new) {
        (_, None) => false,
        (None, Some(_)) => true,
        (Some(old), Some(new)) => !old.is_multiple_of(new),
    };
    let show = |step: Option<&Number>| step.map_or("none".to_owned(), Number::to_string);
    out.push(limit_change("multipleOf", effect(narrows), &show(old), &show(new)));
}

fn multiple_of(clause: &Clause) -> Option<&Number> {
    clause.bounds.iter().find(|(bound, _)| *bound == Bound::MultipleOf).map(|(_, step)| step)
}

/// Compares a pair of keywords such as `minItems` and `maxItems`.
fn compare_counts(old: Count, new: Count, out: &mut KeywordChanges) {
    let show =
        |limit: usize| if limit == usize::MAX { "none".to_owned() } else { limit.to_string() };
    let [min_keyword, max_keyword] = old.keywords();
    if old.min != new.min {
        let narrows = new.min > old.min;
        out.push(limit_change(min_keyword, effect(narrows), &show(old.min), &show(new.min)));
    }
    if old.max != new.max {
        let narrows = new.max < old.max;
        out.push(limit_change(max_keyword, effect(narrows), &show(old.max), &show(new.max)));
    }
}
