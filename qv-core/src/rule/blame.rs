//! Walks the items that break a rule, through the nested calls that its options name.
//!
//! For `all(groups, |g| all(g.items, |i| i.price > 0))` with `at = i.price`, it visits each
//! offending `i` of each offending `g`, and knows where each of them is in the document.

use std::ops::ControlFlow::{self, Break, Continue};

use qv_syntax::rule::{Blamable, Step, binder};

use super::eval::{Evaluator, Scope};
use super::explain::{Explanation, is_to_blame};
use super::function::Eval;
use super::note::{Expr, Note, Path};
use super::offenders::{ListCheck, Offender};
use crate::json::Instance;

/// An offending item, and the offending items around it.
pub struct Blamed<'b, 'v> {
    check: &'b ListCheck<'b, 'v>,
    offender: &'b Offender<'v>,
    /// The calls from the outermost to this item's own.
    chain: &'b [Blamable<'v, Note>],
    outer: Option<&'b Blamed<'b, 'v>>,
    /// The parameters of all those calls.
    pub scope: Scope<'b, 'v>,
}

/// A place in the value that a rule is on, and what is there.
pub struct Place<'v> {
    pub keys: Vec<String>,
    pub value: Option<Instance<'v>>,
}

type Visit<'f, 'v> = &'f mut dyn FnMut(&Blamed<'_, 'v>) -> ControlFlow<()>;

/// Calls `visit` for each item that is to blame for the failure of `rule`, as deep in `chain` as
/// the failure lies. If the budget runs out, the visits end.
pub fn visit_blamed<'v>(
    evaluator: &Evaluator<'v>,
    rule: &'v Expr,
    chain: &[Blamable<'v, Note>],
    visit: Visit<'_, 'v>,
) {
    _ = visit_level(evaluator, rule, chain, None, visit);
}

/// Visits the offenders of the next call in `chain` after `outer`. Returns whether there were any.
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
    pub fn explain(&self) -> Eval<Explanation> {
        self.check.explain(self.offender)
    }

    /// Returns the place that `path` names. If it starts from a call that is deeper than this item,
    /// the result is the place of this item.
    pub fn place(&self, path: &Path, this: Instance<'v>) -> Place<'v> {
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
