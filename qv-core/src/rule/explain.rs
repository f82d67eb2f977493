//! Explains why a condition is false, without revealing any value from the context.
//!
//! For example, `total > 0 && total <= limit` may be explained as `total (300) > limit (250)`.

use std::ops::ControlFlow;

use qv_syntax::rule::{ExprKind, Function, Operator};

use super::call::Call;
use super::eval::{Evaluator, Scope};
use super::function::Eval;
use super::note::Expr;
use super::offenders::ListCheck;
use super::source::PartialMatch;
use super::value::Value;
use crate::text::excerpt;
use crate::violation::Culprit;

/// The number of ids of a cycle that a message lists. The rest are only counted.
const MAX_IDS_SHOWN: usize = 8;

/// The parts of a violation that say why a condition is false.
#[derive(Default)]
pub struct Explanation {
    /// The offending value. It is empty if there is none that may be shown.
    pub received: String,
    pub message: String,
    /// The item of a list, or the cycle, that is to blame.
    pub culprit: Option<Culprit>,
    /// The part of the message that feedback may show too.
    pub hint: Option<String>,
}

/// Explains the false condition `expr`, by narrowing it down to the part that makes it false.
pub fn explain<'v>(
    evaluator: &Evaluator<'v>,
    expr: &'v Expr,
    scope: Scope<'_, 'v>,
) -> Eval<Explanation> {
    let holds = |expr| evaluator.condition(expr, scope);
    match &expr.ungrouped().kind {
        ExprKind::Binary(Operator::And, sides) => {
            let [left, right] = &**sides;
            let false_side = if holds(left)? { right } else { left };
            explain(evaluator, false_side, scope)
        }
        ExprKind::If(parts) => {
            let [condition, then, otherwise] = &**parts;
            let branch = if holds(condition)? { then } else { otherwise };
            explain(evaluator, branch, scope)
        }
        ExprKind::Call(_, arguments) => {
            let call = Call { evaluator, expr: expr.ungrouped(), arguments, scope };
            (call.expr.note.engine().explain)(&call)
        }
        ExprKind::Binary(operator, sides) if let Some(opposite) = operator.opposite() => {
            let values = [evaluator.value(&sides[0], scope)?, evaluator.value(&sides[1], scope)?];
            Ok(explain_comparison(sides, opposite, &values))
        }
        _ => Ok(is_false(expr.ungrouped())),
    }
}

/// Explains a false comparison, whose sides have these values and satisfy the `opposite` operator.
pub fn explain_comparison(
    sides: &[Expr; 2],
    opposite: Operator,
    values: &[Value<'_>; 2],
) -> Explanation {
    let left = describe_value(&sides[0], &values[0]);
    let right = describe_value(&sides[1], &values[1]);
    let message = [&left.message, opposite.text(), &right.message].join(" ");
    Explanation { message, ..left }
}

/// Explains a false `all`, `unique` or `sorted`, by the first item that offends.
pub fn first_offender(call: &Call<'_, '_>) -> Eval<Explanation> {
    let Some(check) = ListCheck::of(call.evaluator, call.expr, call.scope) else {
        return Ok(is_false(call.expr));
    };
    let first = check.visit(|offender| ControlFlow::Break(check.explain(&offender)))?;
    first.unwrap_or_else(|| Ok(is_false(call.expr)))
}

/// Explains a false `implies(premise, conclusion)`.
pub fn implies(call: &Call<'_, '_>) -> Eval<Explanation> {
    let premise = &call.arguments[0];
    let failure = explain(call.evaluator, &call.arguments[1], call.scope)?;
    Ok(Explanation { message: format!("{premise}, but {}", failure.message), ..failure })
}

/// Explains a false `acyclic(list, id, after)`, by one of its cycles.
pub fn acyclic(call: &Call<'_, '_>) -> Eval<Explanation> {
    if call.expr.note.reads_context() {
        return Ok(is_false(call.expr));
    }
    let cycle = describe_cycle(&call.cycle()?.unwrap_or_default());
    Ok(Explanation {
        message: format!("{} has {cycle}", call.arguments[0]),
        culprit: Some(Culprit::Cycle(cycle)),
        ..Explanation::default()
    })
}

/// Explains a false `has_number(text, number)`.
pub fn has_number(call: &Call<'_, '_>) -> Eval<Explanation> {
    let number = describe_argument(call, 1)?;
    let message = format!("{} is not a number in {}", number.message, call.arguments[0]);
    Ok(Explanation { message, ..number })
}

/// Explains a false `has_quote(text, quote)`, by how much of the quote's start is in the text.
pub fn has_quote(call: &Call<'_, '_>) -> Eval<Explanation> {
    let [text, quote] = call.arguments else { unreachable!("the parser counts the arguments") };
    let described = describe_argument(call, 1)?;
    let message = format!("{} is not in {text}", described.message);
    // Even the length of a value from the context is not revealed.
    if quote.note.reads_context() {
        return Ok(Explanation { message, ..described });
    }
    let source = call.source()?;
    let quote = call.evaluator.text(quote, call.scope)?;
    let PartialMatch { matched, words } = source.partial_match(call.evaluator.meter, &quote)?;
    let hint = match matched {
        _ if words == 0 => "it has no words".to_owned(),
        0 => "not even its first word matches".to_owned(),
        _ if matched == words => "only its last punctuation differs".to_owned(),
        _ => format!("its first {matched} of {words} words match"),
    };
    Ok(Explanation { message: format!("{message}: {hint}"), hint: Some(hint), ..described })
}

/// Explains a false `approx(a, b, tolerance)`.
pub fn approx(call: &Call<'_, '_>) -> Eval<Explanation> {
    let a = describe_argument(call, 0);
    let b = describe_argument(call, 1);
    let tolerance = describe_argument(call, 2);
    let a = a?;
    let message = format!("{} is not within {} of {}", a.message, tolerance?.message, b?.message);
    Ok(Explanation { message, ..a })
}

/// Whether the subexpression `part` is the reason why the condition `expr` failed.
pub fn is_to_blame<'v>(
    evaluator: &Evaluator<'v>,
    expr: &'v Expr,
    part: &Expr,
    scope: Scope<'_, 'v>,
) -> Eval<bool> {
    if std::ptr::eq(expr.ungrouped(), part) {
        return Ok(true);
    }
    let holds = |expr| evaluator.condition(expr, scope);
    let blames = |expr| is_to_blame(evaluator, expr, part, scope);
    match &expr.ungrouped().kind {
        ExprKind::Binary(Operator::And, sides) => {
            let [left, right] = &**sides;
            // The items of `part` may be what cannot be evaluated. So if the left side leads to
            // `part`, an error there counts as its failure and is not propagated.
            if blames(left)? && holds(left) != Ok(true) {
                return Ok(true);
            }
            Ok(holds(left)? && blames(right)?)
        }
        ExprKind::Binary(Operator::Or, sides) => {
            let [left, right] = &**sides;
            if blames(left)? {
                return Ok(true);
            }
            Ok(!holds(left)? && blames(right)?)
        }
        ExprKind::Call(Function::Implies, arguments) => {
            Ok(holds(&arguments[0])? && blames(&arguments[1])?)
        }
        ExprKind::If(parts) => {
            let [condition, then, otherwise] = &**parts;
            let branch = if holds(condition)? { then } else { otherwise };
            blames(branch)
        }
        _ => Ok(false),
    }
}

/// Formats the ids of a cycle, as in `the cycle 1 → 2 → 1`.
fn describe_cycle(cycle: &[Value<'_>]) -> String {
    let mut names: Vec<_> = cycle.iter().take(MAX_IDS_SHOWN).map(excerpt).collect();
    if cycle.len() > names.len() {
        names.push(format!("{} more", cycle.len() - names.len()));
    }
    if let Some(first) = names.first() {
        names.push(first.clone());
    }
    format!("the cycle {}", names.join(" → "))
}

/// Returns the fallback explanation, which only says that `what` is false.
pub fn is_false(what: &dyn std::fmt::Display) -> Explanation {
    let message = format!("{what} is false");
    Explanation { received: "false".to_owned(), message, ..Explanation::default() }
}

/// Formats `value`, the result of `expr`, for a violation. Returns an empty string if `expr` reads
/// the context, whose values must not be revealed.
pub fn received(expr: &Expr, value: &Value<'_>) -> String {
    if expr.note.reads_context() { String::new() } else { excerpt(value) }
}

fn describe_argument(call: &Call<'_, '_>, position: usize) -> Eval<Explanation> {
    Ok(describe_value(&call.arguments[position], &call.value(position)?))
}

/// Formats an operand with its value, as in `total (300)`. The value is left out for a literal, and
/// for an operand that reads the context.
fn describe_value(expr: &Expr, value: &Value<'_>) -> Explanation {
    let received = received(expr, value);
    let omits_value = expr.is_literal() || received.is_empty();
    let message = if omits_value { expr.to_string() } else { format!("{expr} ({received})") };
    Explanation { message, received, ..Explanation::default() }
}
