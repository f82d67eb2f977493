//! A rule with its options, and the violation that explains its failure.

use serde_json::{Map, Value as Json};

use super::ast::{Expr, Function, ListFunction, Operator};
use super::eval::{Binding, Evaluator, Scope, Value};
use super::function::Eval;
use crate::json::Node;
use crate::limits::{Limits, Meter};
use crate::number::Undefined;
use crate::text::excerpt;
use crate::violation::message::{self, Limit};
use crate::violation::{IssueType, Segment, Sink, Violation, to_pointer};

/// A rule in JSON names.
#[derive(Clone, Debug)]
pub struct Rule {
    pub expr: Expr,
    pub text: String,
    pub name: Option<String>,
    /// The keys of the place to report at.
    pub at: Option<Vec<String>>,
    pub message: Option<String>,
}

/// Reports the outcome of a rule. `explain` runs only if its violation is kept.
#[inline]
pub fn settle(
    outcome: Eval<bool>,
    sink: &mut Sink,
    limits: &Limits,
    explain: impl FnOnce() -> Violation,
) {
    match outcome {
        Ok(true) => {}
        Err(Undefined::Exhausted) => sink.halt(|| message::limit(Limit::Work, limits)),
        Ok(false) | Err(_) => sink.rule(explain),
    }
}

/// Moves a violation down `keys`. Digits are an index, unless `value` has an object there.
pub fn place(mut violation: Violation, keys: &[String], mut value: Option<&Node<'_>>) -> Violation {
    let mut segments = Vec::new();
    for key in keys {
        let index = key.parse().ok().filter(|_| !matches!(value, Some(Node::Object(_))));
        segments.push(index.map_or_else(|| Segment::from(key.as_str()), Segment::Index));
        value = value.and_then(|value| value.get(key));
    }
    segments.iter().rev().for_each(|segment| segment.enclose(&mut violation));
    violation
}

impl Rule {
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.text)
    }

    /// The entry in `qwed:constraints`.
    pub fn to_json(&self) -> Json {
        let options = [
            ("name", self.name.clone()),
            ("pointer", self.at.as_ref().map(to_pointer)),
            ("message", self.message.clone()),
        ];
        let mut entry = Map::from_iter([("rule".to_owned(), self.text.clone().into())]);
        entry.extend(
            options.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?.into()))),
        );
        if entry.len() == 1 { self.text.clone().into() } else { entry.into() }
    }

    pub fn check(&self, this: &Node<'_>, meter: &Meter, sink: &mut Sink, limits: &Limits) {
        let outcome = Evaluator::new(this, meter).condition(&self.expr, None);
        settle(outcome, sink, limits, || self.violation(this, meter));
    }

    /// Says why this rule, which is known to have failed on `this`, did so.
    pub fn violation(&self, this: &Node<'_>, meter: &Meter) -> Violation {
        let evaluator = Evaluator::new(this, meter);
        let explained = evaluator
            .condition(&self.expr, None)
            .and_then(|_| explain(&evaluator, &self.expr, None));
        let (issue_type, received, text) = match explained {
            Ok(Failure { received, message }) => {
                (IssueType::MathVerificationFailed, received, message)
            }
            Err(undefined) => {
                let text =
                    format!("{} could not be evaluated: {}", self.text, evaluator.cause(undefined));
                (IssueType::InvariantEvaluationError, String::new(), text)
            }
        };
        let mut violation =
            message::invariant(issue_type, self.name(), &self.text, received, &text);
        if let Some(own) =
            self.message.as_ref().filter(|_| issue_type == IssueType::MathVerificationFailed)
        {
            violation = message::authored(violation, own);
        }
        place(violation, self.at.as_deref().unwrap_or_else(|| subject(&self.expr)), Some(this))
    }
}

/// The field on the left of a comparison, if there is one.
fn subject(expr: &Expr) -> &[String] {
    let Expr::Binary(operator, sides) = expr.ungrouped() else { return &[] };
    let left = match sides[0].ungrouped() {
        Expr::Call(Function::Number, arguments) => &arguments[0],
        left => left,
    };
    match left {
        Expr::Path(path) if operator.opposite().is_some() => &path.keys,
        _ => &[],
    }
}

struct Failure {
    received: String,
    message: String,
}

/// Narrows a false condition down to the part that is to blame.
fn explain<'v>(evaluator: &Evaluator<'v>, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Failure> {
    let holds = |expr| evaluator.condition(expr, scope);
    match expr.ungrouped() {
        Expr::Binary(Operator::And, sides) => {
            explain(evaluator, &sides[usize::from(holds(&sides[0])?)], scope)
        }
        Expr::If(parts) => explain(evaluator, &parts[if holds(&parts[0])? { 1 } else { 2 }], scope),
        Expr::Call(Function::Implies, sides) => {
            let failure = explain(evaluator, &sides[1], scope)?;
            Ok(Failure { message: format!("{}, but {}", sides[0], failure.message), ..failure })
        }
        Expr::Call(Function::Approx, arguments) => {
            let [a, b, tolerance] =
                [0, 1, 2].map(|index| shown(evaluator, &arguments[index], scope));
            let a = a?;
            let message =
                format!("{} is not within {} of {}", a.message, tolerance?.message, b?.message);
            Ok(Failure { message, ..a })
        }
        Expr::Binary(operator, sides) if let Some(opposite) = operator.opposite() => {
            let (left, right) =
                (shown(evaluator, &sides[0], scope)?, shown(evaluator, &sides[1], scope)?);
            Ok(Failure {
                message: format!("{} {} {}", left.message, opposite.text(), right.message),
                ..left
            })
        }
        Expr::Each(ListFunction::All, list, closure) => {
            for (index, item) in evaluator.items(list, scope)?.enumerate() {
                let failure = match closure.as_deref() {
                    Some(closure) => {
                        let binding = Binding { parameter: &closure.parameter, item, outer: scope };
                        if evaluator.condition(&closure.body, Some(&binding))? {
                            continue;
                        }
                        explain(evaluator, &closure.body, Some(&binding))?
                    }
                    None if matches!(item, Node::Bool(true)) => continue,
                    None => is_false(&"it"),
                };
                let step = match evaluator.value(list, scope)? {
                    Value::Other(Node::Object(members)) => {
                        excerpt(Node::String(members[index].0.clone()))
                    }
                    _ => index.to_string(),
                };
                return Ok(Failure {
                    message: format!("{list}[{step}] fails: {}", failure.message),
                    ..failure
                });
            }
            Ok(is_false(expr))
        }
        other => Ok(is_false(other)),
    }
}

fn is_false(what: &dyn std::fmt::Display) -> Failure {
    Failure { received: "false".to_owned(), message: format!("{what} is false") }
}

/// An operand with its value, as in `total (300)`. A literal stands alone.
fn shown<'v>(evaluator: &Evaluator<'v>, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Failure> {
    let received = excerpt(evaluator.value(expr, scope)?);
    let literal = if let Expr::Negate(inner) = expr { inner } else { expr };
    let is_literal = matches!(literal, Expr::Number(..) | Expr::Text(_) | Expr::Bool(_));
    Ok(Failure {
        message: if is_literal { expr.to_string() } else { format!("{expr} ({received})") },
        received,
    })
}
