//! Checks a rule on a value of which only a part has arrived.
//!
//! `total > 0 && all(lines, |l| l.qty > 0)` fails if either side does. So it is split into two
//! rules, each of which can run as soon as its own inputs are known. The second can even run on
//! each line as it arrives.

use std::mem;

use foldhash::HashSet;
use qv_syntax::rule::{ExprKind, Function, Operator};

use super::check::{At, Rule};
use super::compare::{Identity, Scalar, Text};
use super::context::Fitted;
use super::eval::Evaluator;
use super::function::Eval;
use super::note::{Expr, Note, Path};
use super::value::Value;
use crate::json::Instance;
use crate::limits::Meter;
use crate::number::Number;

/// The keys that lead from the value that a rule is on to a part of that value.
pub type KeyPath = Vec<String>;

/// What `unique` and `sorted` remember of the items that have been checked.
#[derive(Default)]
pub struct ItemState {
    /// How many items have been checked.
    pub count: usize,
    seen: HashSet<Identity<'static>>,
    /// The previous item's value, for `sorted`.
    previous: Option<OwnedValue>,
}

/// A number or a string. Unlike a [`Value`], it borrows nothing and can move to another thread.
enum OwnedValue {
    Number(Number),
    Text(String),
}

impl OwnedValue {
    fn of(value: &Value<'_>) -> Option<OwnedValue> {
        match value {
            Value::Number(number) => Some(OwnedValue::Number(number.clone())),
            Value::Text(text) => Some(OwnedValue::Text(text.to_string())),
            Value::Bool(_) | Value::Other(_) | Value::Keys(_) => None,
        }
    }

    fn as_value(&self) -> Value<'_> {
        match self {
            OwnedValue::Number(number) => Value::Number(number.clone()),
            OwnedValue::Text(text) => Value::Text(Text::Borrowed(text)),
        }
    }
}

impl Rule {
    /// Splits the rule at each `&&`. If any of the parts fails, so does the rule.
    pub fn parts(&self) -> Vec<Rule> {
        let conjuncts = conjuncts(&self.expr);
        if conjuncts.len() == 1 {
            return vec![self.clone()];
        }
        let mut parts = Vec::new();
        for conjunct in conjuncts {
            parts.push(Rule {
                name: self.name.clone(),
                // Without this, a part that is a comparison would be reported at its own field.
                at: Some(self.at.clone().unwrap_or(At::Keys(Vec::new()))),
                message: self.message.clone(),
                is_warning: self.is_warning,
                ..Rule::new(conjunct, self.text.clone())
            });
        }
        parts
    }

    /// Returns the parts of its own value that the rule and its message read, once for each use.
    pub fn inputs(&self) -> Vec<KeyPath> {
        let mut paths = Vec::new();
        for (_, path) in self.expr.paths() {
            paths.push(path);
        }
        paths.extend(self.message_paths());
        let mut inputs = Vec::new();
        for path in paths {
            if path.is_own() {
                inputs.push(key_path(path));
            }
        }
        inputs
    }

    /// Returns the path of a list, if the rule is about the items of that list one at a time.
    pub fn streamed_list(&self) -> Option<KeyPath> {
        let ExprKind::Call(Function::All | Function::Unique | Function::Sorted, arguments) =
            &conclusion(&self.expr).kind
        else {
            return None;
        };
        let path = arguments[0].as_collection()?;
        if !path.is_own() || !path.has_only_keys() {
            return None;
        }
        // A rule that reads the list in a second place needs all of it.
        let list = key_path(path);
        let overlaps = |input: &&KeyPath| input.starts_with(&list) || list.starts_with(input);
        if self.inputs().iter().filter(overlaps).count() == 1 { Some(list) } else { None }
    }

    /// Whether the rule holds on `this`.
    pub fn holds(&self, this: Instance<'_>, context: Option<&Fitted<'_>>, meter: &Meter) -> bool {
        Evaluator::new(this, context, meter).condition(&self.expr, None) == Ok(true)
    }

    /// Whether the rule holds for more items of its [`Rule::streamed_list`]. In `this`, that list
    /// has only the new items.
    pub fn holds_for_new_items(
        &self,
        this: Instance<'_>,
        state: &mut ItemState,
        context: Option<&Fitted<'_>>,
        meter: &Meter,
    ) -> bool {
        check_new_items(&Evaluator::new(this, context, meter), &self.expr, state) == Ok(true)
    }
}

fn key_path(path: &Path) -> KeyPath {
    path.keys().map(str::to_owned).collect()
}

/// Splits a condition at each `&&`. `implies(a, b && c)` gives `implies(a, b)` and `implies(a, c)`.
fn conjuncts(expr: &Expr) -> Vec<Expr> {
    match &expr.ungrouped().kind {
        ExprKind::Binary(Operator::And, sides) => {
            let mut both = conjuncts(&sides[0]);
            both.append(&mut conjuncts(&sides[1]));
            both
        }
        ExprKind::Call(Function::Implies, arguments) => {
            let mut implications = Vec::new();
            for conjunct in conjuncts(&arguments[1]) {
                let kind = ExprKind::Call(Function::Implies, vec![arguments[0].clone(), conjunct]);
                implications.push(Expr { kind, note: Note::default() });
            }
            implications
        }
        _ => vec![expr.clone()],
    }
}

/// Returns the `c` of `implies(a, implies(b, c))`.
fn conclusion(expr: &Expr) -> &Expr {
    match &expr.ungrouped().kind {
        ExprKind::Call(Function::Implies, arguments) => conclusion(&arguments[1]),
        _ => expr.ungrouped(),
    }
}

fn check_new_items<'v>(
    evaluator: &Evaluator<'v>,
    expr: &'v Expr,
    state: &mut ItemState,
) -> Eval<bool> {
    let ExprKind::Call(function, arguments) = &expr.ungrouped().kind else { return Ok(true) };
    if *function == Function::Implies {
        let applies = evaluator.condition(&arguments[0], None)?;
        return Ok(!applies || check_new_items(evaluator, &arguments[1], state)?);
    }
    let by = evaluator.comparer(expr);
    let closure = arguments.get(1).and_then(Expr::as_closure);
    for (_, item) in evaluator.items(&arguments[0], None)? {
        let value = evaluator.item((state.count, item), closure, None)?;
        state.count += 1;
        let holds = match function {
            Function::Unique => state.seen.insert(value.identity(by)?.into_owned()),
            Function::Sorted => match mem::replace(&mut state.previous, OwnedValue::of(&value)) {
                Some(previous) => previous.as_value().compare(&value, by)?.is_le(),
                None => true,
            },
            _ => evaluator.as_condition(expr, value)?,
        };
        if !holds {
            return Ok(false);
        }
    }
    Ok(true)
}
