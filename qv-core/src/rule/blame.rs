//! Reports the items that break a rule, through the nested calls that its options name.
//!
//! For `all(groups, |g| all(g.items, |i| i.price > 0))` with `at = i.price`, it visits each
//! offending `i` of each offending `g`, and knows where each of them is in the document.

use std::ops::ControlFlow::{self, Break, Continue};

use qv_syntax::rule::{Blamable, Step, binder};

use super::check::Rule;
use super::eval::{Evaluator, Scope};
use super::explain::is_to_blame;
use super::note::{Expr, Note, Path};
use super::offenders::{ListCheck, Offender};
use super::report::place;
use super::value::Value;
use crate::json::Instance;
use crate::number::Undefined;
use crate::text::excerpt;
use crate::violation::{IssueType, Sink, Violation, message};

/// An offending item, and the offending items around it.
struct Blamed<'b, 'v> {
    check: &'b ListCheck<'b, 'v>,
    offender: &'b Offender<'v>,
    /// The calls from the outermost to this item's own.
    chain: &'b [Blamable<'v, Note>],
    outer: Option<&'b Blamed<'b, 'v>>,
    /// The parameters of all those calls.
    scope: Scope<'b, 'v>,
}

/// A place in the value that a rule is on, and what is there.
struct Place<'v> {
    keys: Vec<String>,
    value: Option<Instance<'v>>,
}

type Visit<'f, 'v> = &'f mut dyn FnMut(&Blamed<'_, 'v>) -> ControlFlow<()>;

/// Reports a failed rule whose options name the parameters of the calls in `chain`. Returns false,
/// and reports nothing, if no item is to blame.
///
/// With an `at` that starts from an item, each offending item has its own violation. Otherwise
/// there is one, whose message refers to the first of them. If the budget runs out, the reports end.
pub fn report_items<'v>(
    rule: &'v Rule,
    undefined: Option<Undefined>,
    chain: &[Blamable<'v, Note>],
    evaluator: &Evaluator<'v>,
    sink: &mut Sink,
) -> bool {
    let mut has_reported = false;
    _ = visit_level(evaluator, &rule.expr, chain, None, &mut |blamed| {
        let is_first = !has_reported;
        has_reported = true;
        let Some(at) = rule.item_path() else {
            let violation = || rule.whole_rule_violation(undefined, evaluator, blamed.scope);
            sink.invariant(rule.is_warning, violation);
            return Break(());
        };
        sink.invariant(rule.is_warning, || {
            let violation = blamed.violation(rule, at, evaluator);
            // Feedback lists the offered values once, and listing them takes time.
            if is_first { rule.with_offer(violation, evaluator) } else { violation }
        });
        Continue(())
    });
    has_reported
}

/// Visits the offenders of the next call in `chain` after `outer`, as deep in `chain` as the failure
/// lies. Returns whether there were any.
fn visit_level<'v>(
    evaluator: &Evaluator<'v>,
    condition: &'v Expr,
    chain: &[Blamable<'v, Note>],
    outer: Option<&Blamed<'_, 'v>>,
    visit: Visit<'_, 'v>,
) -> ControlFlow<(), bool> {
    let level = outer.map_or(0, |outer| outer.chain.len());
    let scope = outer.and_then(|outer| outer.scope);
    let Some(next) = chain.get(level) else { return Continue(false) };
    if is_to_blame(evaluator, condition, next.call, scope) != Ok(true) {
        return Continue(false);
    }
    let Some(check) = ListCheck::of(evaluator, next.call, scope) else { return Continue(false) };
    let mut has_offenders = false;
    let visited = check.visit(|offender| {
        has_offenders = true;
        let binding = check.binding(&offender);
        let blamed = Blamed {
            check: &check,
            offender: &offender,
            chain: &chain[..=level],
            outer,
            scope: binding.as_ref(),
        };
        if visit_level(evaluator, &next.closure.body, chain, Some(&blamed), visit)? {
            return Continue(());
        }
        visit(&blamed)
    });
    if visited == Ok(Some(())) { Break(()) } else { Continue(has_offenders) }
}

impl<'v> Blamed<'_, 'v> {
    /// Builds the violation for this item, at the place that `at` names in it.
    fn violation(&self, rule: &'v Rule, at: &Path, evaluator: &Evaluator<'v>) -> Violation {
        let explanation = self.check.explain(self.offender);
        let violation = rule.explained_violation(explanation, evaluator, self.scope);
        let Place { keys, value } = self.place(at, evaluator.this);
        let mut violation = place(message::at_culprit_path(violation), &keys, Some(evaluator.this));
        if violation.issue_type == IssueType::MathVerificationFailed {
            violation.received = describe_value(value);
        }
        violation
    }

    /// Returns the place that `path` names. If it starts from a call that is deeper than this item,
    /// the result is the place of this item.
    fn place(&self, path: &Path, this: Instance<'v>) -> Place<'v> {
        if path.is_own() {
            return follow(Place { keys: Vec::new(), value: Some(this) }, path);
        }
        match (binder(self.chain, &path.root), self.outer) {
            (Some(level), Some(outer)) if level + 1 < self.chain.len() => outer.place(path, this),
            (Some(_), _) => follow(self.own_place(this), path),
            (None, _) => self.own_place(this),
        }
    }

    /// Returns the place of this item. For an item that is not in the document, that is the place
    /// of the item around it, or else the whole value.
    fn own_place(&self, this: Instance<'v>) -> Place<'v> {
        let whole = Place { keys: Vec::new(), value: Some(this) };
        let list = self.chain[self.chain.len() - 1].list;
        let path = list.as_collection().filter(|path| path.is_a_place());
        let mut keys = match (path, self.outer) {
            (Some(path), _) if path.is_own() => follow(whole, path).keys,
            (Some(path), Some(outer)) if !list.note.reads_context() => outer.place(path, this).keys,
            (_, Some(outer)) => return outer.own_place(this),
            (_, None) => return whole,
        };
        let position = self.offender.position;
        match self.check.key(position) {
            Ok(Some(key)) => keys.push(key.to_owned()),
            Ok(None) | Err(_) => keys.push(position.to_string()),
        }
        Place { keys, value: Some(self.offender.item) }
    }
}

/// Extends `place` by the steps of `path`.
fn follow<'v>(mut place: Place<'v>, path: &Path) -> Place<'v> {
    for step in &path.steps {
        let key = match step {
            Step::Key(key, _) => Some(key.as_str()),
            _ => place.value.and_then(|value| value.members().next()).map(|(key, _)| key),
        };
        let Some(key) = key else { break };
        place.value = place.value.and_then(|value| value.get(key));
        place.keys.push(key.to_owned());
    }
    place
}

/// Formats a value for `received`. A missing value is shown as `null`.
fn describe_value(value: Option<Instance<'_>>) -> String {
    let Some(found) = value else { return "null".to_owned() };
    match Value::of(found) {
        Ok(value) => excerpt(value),
        Err(_) => String::new(),
    }
}
