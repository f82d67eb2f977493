//! A rule with its options, and the violations that tell of its failure.

use std::ops::ControlFlow;

use qv_syntax::rule::{Function, Kind, Piece, Root, Step};
use serde_json::{Map, Value as Json};

use super::context::{Fit, Fitted};
use super::eval::{Evaluator, Scope};
use super::explain::{Failure, explain, is_to_blame};
use super::function::Eval;
use super::note::{Expr, Path, Template, annotate};
use super::offenders::{ListCheck, Offender};
use super::value::Value;
use crate::json::Instance;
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
    pub at: Option<At>,
    pub message: Option<Message>,
    pub is_warning: bool,
}

/// Where a rule reports.
#[derive(Clone, Debug)]
pub enum At {
    Keys(Vec<String>),
    /// At this path from each offending item.
    Item(Path),
}

#[derive(Clone, Debug)]
pub enum Message {
    Text(String),
    Template(Template),
}

/// Moves a violation down `keys`. Digits are an index, unless `value` has an object there.
pub fn place(
    mut violation: Violation,
    keys: &[String],
    mut value: Option<Instance<'_>>,
) -> Violation {
    let mut segments = Vec::new();
    for key in keys {
        let index =
            key.parse().ok().filter(|_| value.is_none_or(|value| value.type_name() != "object"));
        segments.push(index.map_or_else(|| Segment::from(key.as_str()), Segment::Index));
        value = value.and_then(|value| {
            index.map_or_else(|| value.get(key), |index| value.items().nth(index))
        });
    }
    segments.iter().rev().for_each(|segment| segment.enclose(&mut violation));
    violation
}

impl Rule {
    /// A rule without options.
    pub fn new(mut expr: Expr, text: String) -> Rule {
        annotate(&mut expr);
        Rule { expr, text, name: None, at: None, message: None, is_warning: false }
    }

    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or(&self.text)
    }

    /// The message as it was written.
    pub fn words(&self) -> Option<String> {
        self.message.as_ref().map(|message| match message {
            Message::Text(text) => text.clone(),
            Message::Template(template) => template.to_string(),
        })
    }

    /// The path of `at`, if it starts from an item.
    pub fn item_path(&self) -> Option<&Path> {
        if let Some(At::Item(path)) = &self.at { Some(path) } else { None }
    }

    pub fn message_paths(&self) -> Vec<&Path> {
        if let Some(Message::Template(template)) = &self.message {
            template.paths()
        } else {
            Vec::new()
        }
    }

    pub fn reads_context(&self) -> bool {
        self.expr.note.reads.context
            || self.message_paths().iter().any(|path| path.root == Root::Context)
    }

    /// The entry in `qwed:constraints`.
    pub fn to_json(&self) -> Json {
        let at = self.at.as_ref().map(|at| match at {
            At::Keys(keys) => ("pointer", to_pointer(keys)),
            At::Item(path) => ("at", path.to_string()),
        });
        let is_template = matches!(self.message, Some(Message::Template(_)));
        let options = [
            Some(("rule", self.text.clone())),
            self.name.clone().map(|name| ("name", name)),
            at,
            self.words().map(|words| (if is_template { "template" } else { "message" }, words)),
            self.is_warning.then(|| ("severity", "warning".to_owned())),
        ];
        let entry: Map<_, _> = options
            .into_iter()
            .flatten()
            .map(|(key, value)| (key.to_owned(), value.into()))
            .collect();
        if entry.len() == 1 { self.text.clone().into() } else { entry.into() }
    }

    /// Interprets the rule, and raises its violations. `fit` gives the context, if it is read.
    pub fn check(
        &self,
        this: Instance<'_>,
        fit: impl FnOnce() -> Fit,
        meter: &Meter,
        sink: &mut Sink,
        limits: &Limits,
    ) {
        let context = match self.reads_context().then(fit).transpose() {
            Ok(context) => context,
            Err(cause) => {
                return sink.rule(|| message::beyond_the_reply(self.cannot_evaluate(&cause)));
            }
        };
        let evaluator = Evaluator::new(this, context.as_deref(), meter);
        let outcome = match evaluator.condition(&self.expr, None) {
            Ok(true) => return,
            Err(Undefined::Exhausted) => Err(Undefined::Exhausted),
            // The items tell of it if they are to blame.
            outcome => {
                match self.item_path().map(|at| self.raise_for_items(at, &evaluator, sink)) {
                    Some(told @ (Ok(true) | Err(Undefined::Exhausted))) => told,
                    _ => outcome,
                }
            }
        };
        self.settle(outcome, sink, limits, || self.violation(this, context.as_deref(), meter));
    }

    /// Whether the rule could read a value that has a fault of structure.
    pub fn reads_unsound(
        &self,
        this: Instance<'_>,
        fit: impl FnOnce() -> Fit,
        meter: &Meter,
    ) -> bool {
        let context = self.reads_context().then(fit).and_then(Result::ok);
        Evaluator::new(this, context.as_deref(), meter).reads_unsound(&self.expr, None) != Ok(false)
    }

    /// Reports the outcome of the rule. `explain` runs only if its violation is kept.
    pub fn settle(
        &self,
        outcome: Eval<bool>,
        sink: &mut Sink,
        limits: &Limits,
        explain: impl FnOnce() -> Violation,
    ) {
        match outcome {
            Ok(true) => {}
            Err(Undefined::Exhausted) => sink.halt(|| message::limit(Limit::Work, limits)),
            Ok(false) | Err(_) => sink.invariant(self.is_warning, explain),
        }
    }

    /// The list whose items the options speak of, if that list is why the rule failed.
    fn blamed<'i, 'v>(
        &'v self,
        evaluator: &'i Evaluator<'v>,
    ) -> Eval<Option<(ListCheck<'i, 'v>, &'v Expr)>> {
        let paths: Vec<_> = self.item_path().into_iter().chain(self.message_paths()).collect();
        match self.expr.binder(&paths) {
            Some((call, list, _)) if is_to_blame(evaluator, &self.expr, call)? => {
                Ok(ListCheck::of(evaluator, call, None).map(|check| (check, list)))
            }
            _ => Ok(None),
        }
    }

    /// Raises a violation for each offending item, and returns whether there was one.
    fn raise_for_items<'v>(
        &'v self,
        at: &Path,
        evaluator: &Evaluator<'v>,
        sink: &mut Sink,
    ) -> Eval<bool> {
        let Some((check, list)) = self.blamed(evaluator)? else { return Ok(false) };
        let violation = |offender: &Offender<'v>| {
            let binding = check.binding(offender);
            let violation = self.worded(check.explain(offender), evaluator, binding.as_ref());
            let key = check.key(offender.position).ok().flatten();
            let item = key.map_or(offender.position.to_string(), str::to_owned);
            let list = list.as_path().into_iter().flat_map(Path::keys);
            let keys: Vec<_> =
                list.chain([item.as_str()]).chain(at.keys()).map(str::to_owned).collect();
            place(message::blaming(violation, None), &keys, Some(evaluator.this))
        };
        let mut is_told = false;
        check.visit(|offender| {
            is_told = true;
            sink.invariant(self.is_warning, || violation(&offender));
            ControlFlow::<()>::Continue(())
        })?;
        Ok(is_told)
    }

    /// Says why this rule, which is known to have failed on `this`, did so.
    pub fn violation(
        &self,
        this: Instance<'_>,
        context: Option<&Fitted>,
        meter: &Meter,
    ) -> Violation {
        let evaluator = Evaluator::new(this, context, meter);
        let blamed = self.blamed(&evaluator).ok().flatten();
        let binding = blamed.and_then(|(check, _)| {
            check
                .visit(|offender| ControlFlow::Break(check.binding(&offender)))
                .ok()
                .flatten()
                .flatten()
        });
        let failure = evaluator
            .condition(&self.expr, None)
            .and_then(|_| explain(&evaluator, &self.expr, None));
        let violation = self.worded(failure, &evaluator, binding.as_ref());
        match &self.at {
            Some(At::Keys(keys)) => place(violation, keys, Some(this)),
            _ => place(violation, &subject(&self.expr), Some(this)),
        }
    }

    fn worded<'v>(
        &'v self,
        failure: Eval<Failure>,
        evaluator: &Evaluator<'v>,
        scope: Scope<'_, 'v>,
    ) -> Violation {
        let Failure { received, message: text, culprit } = match failure {
            Ok(failure) => failure,
            Err(undefined) => {
                let violation = self.cannot_evaluate(&evaluator.cause(undefined));
                let is_beyond = evaluator.blames_the_context.take();
                return if is_beyond { message::beyond_the_reply(violation) } else { violation };
            }
        };
        let violation = message::invariant(
            IssueType::MathVerificationFailed,
            self.name(),
            &self.text,
            received,
            &text,
        );
        let violation = message::blaming(violation, culprit);
        let lacks_its_item = || {
            scope.is_none()
                && self.message_paths().iter().any(|path| matches!(path.root, Root::Parameter(_)))
        };
        match &self.message {
            Some(Message::Text(own)) => message::authored(violation, own),
            Some(Message::Template(template)) if !lacks_its_item() => {
                message::filled(violation, &fill(template, evaluator, scope))
            }
            _ => violation,
        }
    }

    fn cannot_evaluate(&self, cause: &str) -> Violation {
        let text = format!("{} could not be evaluated: {cause}", self.text);
        message::invariant(
            IssueType::InvariantEvaluationError,
            self.name(),
            &self.text,
            String::new(),
            &text,
        )
    }
}

fn fill<'v>(template: &'v Template, evaluator: &Evaluator<'v>, scope: Scope<'_, 'v>) -> String {
    let piece = |piece: &'v Piece<_>| match piece {
        Piece::Text(text) => text.clone(),
        Piece::Value(path) => match evaluator.optional(path, scope) {
            Ok(Some(Value::Text(text))) => excerpt(&*text),
            Ok(Some(value)) => excerpt(value),
            Ok(None) => "null".to_owned(),
            Err(_) => "?".to_owned(),
        },
    };
    template.0.iter().map(piece).collect()
}

/// The field on the left of a comparison, if there is one, as far as its path is fixed.
fn subject(expr: &Expr) -> Vec<String> {
    let Kind::Binary(operator, sides) = &expr.ungrouped().kind else { return Vec::new() };
    let left = match &sides[0].ungrouped().kind {
        Kind::Call(Function::Number, arguments) => &arguments[0],
        _ => sides[0].ungrouped(),
    };
    let Kind::Path(path) = &left.kind else { return Vec::new() };
    let fixed = |step: &Step<_>| match step {
        Step::Key(key, _) => Some(key.clone()),
        Step::Position(position) => {
            position.to_string().parse::<usize>().ok().map(|at| at.to_string())
        }
    };
    path.steps
        .iter()
        .map_while(fixed)
        .filter(|_| path.is_own() && operator.opposite().is_some())
        .collect()
}
