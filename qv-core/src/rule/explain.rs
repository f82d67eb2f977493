//! Says why a condition is false.

use std::collections::HashMap;

use super::ast::{Closure, Expr, Function, ListFunction, Operator};
use super::eval::{Binding, Evaluator, Scope, Value};
use super::function::{Eval, Scalar};
use crate::json::Node;
use crate::text::excerpt;

#[derive(Default)]
pub struct Failure {
    pub received: String,
    pub message: String,
    /// The item of a list that is to blame.
    pub culprit: Option<String>,
}

/// Narrows a false condition down to the part that is to blame.
pub fn explain<'v>(
    evaluator: &Evaluator<'v>,
    expr: &'v Expr,
    scope: Scope<'_, 'v>,
) -> Eval<Failure> {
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
        Expr::Each(
            function @ (ListFunction::All | ListFunction::Unique | ListFunction::Sorted),
            list,
            closure,
        ) => {
            let items = Items { evaluator, list, closure: closure.as_deref(), scope };
            let failure = match function {
                ListFunction::All => items.first_false()?,
                ListFunction::Unique => items.first_repeat(expr)?,
                _ => items.first_descent(expr)?,
            };
            Ok(failure.unwrap_or_else(|| is_false(expr)))
        }
        other => Ok(is_false(other)),
    }
}

/// The arguments of a function over a list.
struct Items<'i, 'v> {
    evaluator: &'i Evaluator<'v>,
    list: &'v Expr,
    closure: Option<&'v Closure>,
    scope: Scope<'i, 'v>,
}

impl<'v> Items<'_, 'v> {
    fn values(&self) -> Eval<impl Iterator<Item = Eval<Value<'v>>>> {
        let items = self.evaluator.items(self.list, self.scope)?;
        Ok(items.map(|item| self.evaluator.item(item, self.closure, self.scope)))
    }

    /// As in `lines[1]` or `rates["EUR"]`.
    fn name(&self, index: usize) -> Eval<String> {
        let step = match self.evaluator.value(self.list, self.scope)? {
            Value::Other(Node::Object(members)) => excerpt(Node::String(members[index].0.clone())),
            _ => index.to_string(),
        };
        Ok(format!("{}[{step}]", self.list))
    }

    fn first_false(&self) -> Eval<Option<Failure>> {
        for (index, item) in self.evaluator.items(self.list, self.scope)?.enumerate() {
            if matches!(self.evaluator.item(item, self.closure, self.scope)?, Value::Bool(true)) {
                continue;
            }
            let failure = match self.closure {
                Some(Closure { parameter, body }) => explain(
                    self.evaluator,
                    body,
                    Some(&Binding { parameter, item, outer: self.scope }),
                )?,
                None => is_false(&"it"),
            };
            let name = self.name(index)?;
            let message = format!("{name} fails: {}", failure.message);
            return Ok(Some(Failure { message, culprit: Some(name), ..failure }));
        }
        Ok(None)
    }

    fn first_repeat(&self, call: &Expr) -> Eval<Option<Failure>> {
        let mut seen = HashMap::new();
        for (index, value) in self.values()?.enumerate() {
            let value = value?;
            if let Some(earlier) = seen.insert(value.identity(self.evaluator.meter)?, index) {
                return self.clash(call, (index, &value), "repeats", earlier).map(Some);
            }
        }
        Ok(None)
    }

    fn first_descent(&self, call: &Expr) -> Eval<Option<Failure>> {
        let mut previous: Option<Value<'v>> = None;
        for (index, value) in self.values()?.enumerate() {
            let value = value?;
            if let Some(previous) = &previous
                && previous.compare(&value, self.evaluator.meter)?.is_gt()
            {
                return self.clash(call, (index, &value), "is less than", index - 1).map(Some);
            }
            previous = Some(value);
        }
        Ok(None)
    }

    fn clash(
        &self,
        call: &Expr,
        (index, value): (usize, &Value<'v>),
        verb: &str,
        earlier: usize,
    ) -> Eval<Failure> {
        let (name, received) = (self.name(index)?, excerpt(value));
        let message =
            format!("{call} is false: {name} ({received}) {verb} {}", self.name(earlier)?);
        Ok(Failure { received, message, culprit: Some(name) })
    }
}

fn is_false(what: &dyn std::fmt::Display) -> Failure {
    Failure { received: "false".to_owned(), message: format!("{what} is false"), culprit: None }
}

/// An operand with its value, as in `total (300)`. A literal stands alone.
fn shown<'v>(evaluator: &Evaluator<'v>, expr: &'v Expr, scope: Scope<'_, 'v>) -> Eval<Failure> {
    let received = excerpt(evaluator.value(expr, scope)?);
    let literal = if let Expr::Negate(inner) = expr { inner } else { expr };
    let is_literal = matches!(literal, Expr::Number(..) | Expr::Text(_) | Expr::Bool(_));
    Ok(Failure {
        message: if is_literal { expr.to_string() } else { format!("{expr} ({received})") },
        received,
        culprit: None,
    })
}
