//! A rule with its options, and the violation that explains its failure.

use serde_json::{Map, Value as Json};

use super::ast::{Expr, Function};
use super::eval::Evaluator;
use super::explain::{Failure, explain};
use super::function::Eval;
use crate::json::Node;
use crate::limits::{Limits, Meter};
use crate::number::Undefined;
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
        let (issue_type, Failure { received, message: text, culprit }) = match explained {
            Ok(failure) => (IssueType::MathVerificationFailed, failure),
            Err(undefined) => {
                let text =
                    format!("{} could not be evaluated: {}", self.text, evaluator.cause(undefined));
                (
                    IssueType::InvariantEvaluationError,
                    Failure { message: text, ..Failure::default() },
                )
            }
        };
        let violation = message::invariant(issue_type, self.name(), &self.text, received, &text);
        let mut violation = message::blaming(violation, culprit);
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
