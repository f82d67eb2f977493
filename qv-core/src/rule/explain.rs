//! Says why a condition is false. It tells no value that comes from the context.

use std::ops::ControlFlow;

use qv_syntax::rule::{ExprKind, Function, Operator, Plain};

use super::eval::{Evaluator, Scope};
use super::function::Eval;
use super::note::Expr;
use super::offenders::ListCheck;
use super::value::Value;
use crate::text::excerpt;
use crate::violation::Culprit;

/// A longer cycle is told by its start.
const MOST_IN_A_CYCLE: usize = 8;

#[derive(Default)]
pub struct Explanation {
    pub received: String,
    pub message: String,
    /// The item of a list, or the cycle, that is to blame.
    pub culprit: Option<Culprit>,
}

/// Narrows a false condition down to the part that is to blame.
pub fn explain<'v>(
    evaluator: &Evaluator<'v>,
    expr: &'v Expr,
    scope: Scope<'_, 'v>,
) -> Eval<Explanation> {
    let holds = |expr| evaluator.condition(expr, scope);
    if let Some(check) = ListCheck::of(evaluator, expr, scope) {
        let first = check.visit(|offender| ControlFlow::Break(check.explain(&offender)))?;
        return first.unwrap_or_else(|| Ok(is_false(expr)));
    }
    match &expr.ungrouped().kind {
        ExprKind::Binary(Operator::And, sides) => {
            explain(evaluator, &sides[usize::from(holds(&sides[0])?)], scope)
        }
        ExprKind::If(parts) => {
            explain(evaluator, &parts[if holds(&parts[0])? { 1 } else { 2 }], scope)
        }
        ExprKind::Call(Function::Implies, sides) => {
            let failure = explain(evaluator, &sides[1], scope)?;
            Ok(Explanation { message: format!("{}, but {}", sides[0], failure.message), ..failure })
        }
        ExprKind::Call(Function::Plain(Plain::Approx), arguments) => {
            let [a, b, tolerance] =
                [0, 1, 2].map(|index| shown(evaluator, &arguments[index], scope));
            let a = a?;
            let message =
                format!("{} is not within {} of {}", a.message, tolerance?.message, b?.message);
            Ok(Explanation { message, ..a })
        }
        ExprKind::Call(Function::Acyclic, arguments) if !expr.note.reads_context() => {
            let cycle = name_cycle(&evaluator.cycle(expr, arguments, scope)?.unwrap_or_default());
            Ok(Explanation {
                message: format!("{} has {cycle}", arguments[0]),
                received: String::new(),
                culprit: Some(Culprit::Cycle(cycle)),
            })
        }
        ExprKind::Binary(operator, sides) if let Some(opposite) = operator.opposite() => {
            let (left, right) =
                (shown(evaluator, &sides[0], scope)?, shown(evaluator, &sides[1], scope)?);
            Ok(Explanation {
                message: format!("{} {} {}", left.message, opposite.text(), right.message),
                ..left
            })
        }
        _ => Ok(is_false(expr.ungrouped())),
    }
}

/// Whether `part` is why the false condition `expr` is so.
pub fn is_to_blame<'v>(evaluator: &Evaluator<'v>, expr: &'v Expr, part: &Expr) -> Eval<bool> {
    let holds = |expr| evaluator.condition(expr, None);
    let blames = |expr| is_to_blame(evaluator, expr, part);
    match &expr.ungrouped().kind {
        _ if std::ptr::eq(expr.ungrouped(), part) => Ok(true),
        // The items may be what cannot be evaluated, so they are looked at before their verdict.
        ExprKind::Binary(Operator::And, sides)
            if blames(&sides[0])? && holds(&sides[0]) != Ok(true) =>
        {
            Ok(true)
        }
        ExprKind::Binary(Operator::And, sides) => Ok(holds(&sides[0])? && blames(&sides[1])?),
        ExprKind::Binary(Operator::Or, sides) => {
            Ok(blames(&sides[0])? || (!holds(&sides[0])? && blames(&sides[1])?))
        }
        ExprKind::Call(Function::Implies, sides) => Ok(holds(&sides[0])? && blames(&sides[1])?),
        ExprKind::If(parts) => blames(&parts[if holds(&parts[0])? { 1 } else { 2 }]),
        _ => Ok(false),
    }
}

fn name_cycle(cycle: &[Value<'_>]) -> String {
    let mut names: Vec<_> = cycle.iter().take(MOST_IN_A_CYCLE).map(excerpt).collect();
    if cycle.len() > names.len() {
        names.push(format!("{} more", cycle.len() - names.len()));
    }
    names.extend(names.first().cloned());
    format!("the cycle {}", names.join(" → "))
}

pub fn is_false(what: &dyn std::fmt::Display) -> Explanation {
    Explanation { received: "false".to_owned(), message: format!("{what} is false"), culprit: None }
}

/// The value of `expr` for a violation, or nothing if it tells of the context.
pub fn received(expr: &Expr, value: &Value<'_>) -> String {
    if expr.note.reads_context() { String::new() } else { excerpt(value) }
}

/// An operand with its value, as in `total (300)`. A literal stands alone.
fn shown<'v>(evaluator: &Evaluator<'v>, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Explanation> {
    let received = received(expr, &evaluator.value(expr, scope)?);
    let stands_alone = expr.is_literal() || received.is_empty();
    let message = if stands_alone { expr.to_string() } else { format!("{expr} ({received})") };
    Ok(Explanation { message, received, culprit: None })
}
