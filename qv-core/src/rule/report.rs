//! Turns the failure of a rule into violations.
//!
//! The verdict is given before this runs, and nothing here can change it. The interpreter goes over the
//! rule again only to find the words and the places, with a budget of its own.

use std::ops::ControlFlow;

use qv_syntax::rule::{ExprKind, Function, Piece, Root, Step};

use super::check::{At, Message, Rule};
use super::context::Fit;
use super::eval::{Evaluator, Scope};
use super::explain::{Explanation, explain, is_false, is_to_blame};
use super::function::Eval;
use super::note::{Expr, Path, Template};
use super::offenders::{ListCheck, Offender};
use super::value::Value;
use crate::json::{Instance, Tape};
use crate::limits::{Limits, Meter};
use crate::number::Undefined;
use crate::text::excerpt;
use crate::violation::{IssueType, Segment, Sink, Violation, message};

/// The value that a rule has failed on.
#[derive(Clone, Copy)]
pub enum Operands<'o> {
    Read(Instance<'o>),
    /// Writes the fields that the rule reads, from a Rust value.
    ToEncode(&'o dyn Fn() -> Tape<'static>),
}

/// Encoding a value allocates, and so costs several steps.
const STEPS_TO_ENCODE: u64 = 16;

/// Moves a violation down `keys`. Digits are an index, unless `value` has an object there.
pub fn place(
    mut violation: Violation,
    keys: &[String],
    mut value: Option<Instance<'_>>,
) -> Violation {
    let mut segments = Vec::new();
    for key in keys {
        let is_an_object = value.is_some_and(|value| value.type_name() == "object");
        if !is_an_object && let Ok(index) = key.parse() {
            segments.push(Segment::Index(index));
            value = value.and_then(|value| value.items().nth(index));
        } else {
            segments.push(Segment::from(key.as_str()));
            value = value.and_then(|value| value.get(key));
        }
    }
    for segment in segments.iter().rev() {
        segment.enclose(&mut violation);
    }
    violation
}

impl Rule {
    /// Raises the violations of a rule that is false, or else `undefined`.
    pub fn report<'c>(
        &self,
        undefined: Option<Undefined>,
        operands: Operands<'_>,
        fit: &dyn Fn() -> Fit<'c>,
        meter: &Meter,
        sink: &mut Sink,
        limits: &Limits,
    ) {
        if undefined == Some(Undefined::Exhausted) {
            let violation = || message::rule_exceeds_work(self.name(), limits);
            return if self.is_warning {
                sink.invariant(true, violation)
            } else {
                sink.halt(violation)
            };
        }
        // Offending items are counted even when there is no room to keep them.
        let counts_items = self.item_path().is_some() && !sink.in_trial() && !sink.is_halted();
        meter.for_wording(|meter| {
            if meter.left() == 0 || !(counts_items || sink.keeps_invariant(self.is_warning)) {
                return sink
                    .invariant(self.is_warning, || self.placed(self.plain(undefined), None));
            }
            let encoded;
            let this = match operands {
                Operands::Read(this) => this,
                Operands::ToEncode(encode) => {
                    encoded = encode();
                    encoded.root()
                }
            };
            let context = self.reads_context().then(fit).and_then(Result::ok);
            let evaluator = Evaluator::new(this, context.as_ref(), meter);
            if !self.item_path().is_some_and(|at| self.raise_for_items(at, &evaluator, sink)) {
                sink.invariant(self.is_warning, || self.violation(undefined, &evaluator));
            }
            if let Operands::ToEncode(_) = operands {
                _ = meter.spend(this.size() as u64 * STEPS_TO_ENCODE);
                _ = meter.spend_on_text(this.tape().copied_bytes());
            }
        });
    }

    /// Raises that the context is missing or does not fit. That is an error even if the rule only warns.
    pub fn report_misfit(&self, cause: &str, sink: &mut Sink) {
        sink.rule(|| message::beyond_the_reply(self.cannot_evaluate(cause)));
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
    ) -> bool {
        let Ok(Some((check, list))) = self.blamed(evaluator) else { return false };
        let violation = |offender: &Offender<'v>| {
            let binding = check.binding(offender);
            let violation = self.worded(check.explain(offender), evaluator, binding.as_ref());
            let key = check.key(offender.position).ok().flatten();
            let item = key.map_or(offender.position.to_string(), str::to_owned);
            let list = list.as_path().into_iter().flat_map(Path::keys);
            let keys: Vec<_> =
                list.chain([item.as_str()]).chain(at.keys()).map(str::to_owned).collect();
            let mut violation = place(message::at_its_item(violation), &keys, Some(evaluator.this));
            if violation.issue_type == IssueType::MathVerificationFailed {
                violation.received = value_at(offender.item, at);
            }
            violation
        };
        let mut has_raised = false;
        // If the steps run out, the items that were found so far stand.
        _ = check.visit(|offender| {
            has_raised = true;
            sink.invariant(self.is_warning, || violation(&offender));
            ControlFlow::<()>::Continue(())
        });
        has_raised
    }

    /// Says why the rule failed. If the interpreter does not find the same failure, it only says that it did.
    fn violation<'v>(
        &'v self,
        undefined: Option<Undefined>,
        evaluator: &Evaluator<'v>,
    ) -> Violation {
        let blamed = self.blamed(evaluator).ok().flatten();
        let first = blamed.and_then(|(check, _)| {
            check.visit(|offender| ControlFlow::Break(check.binding(&offender))).ok()
        });
        let binding = first.flatten().flatten();
        let failure = match (evaluator.condition(&self.expr, None), undefined) {
            (Ok(false), None) => explain(evaluator, &self.expr, None).ok().map(Ok),
            (Err(found), Some(_)) if found != Undefined::Exhausted => Some(Err(found)),
            _ => None,
        };
        let violation = match failure {
            Some(failure) => self.worded(failure, evaluator, binding.as_ref()),
            None => self.plain(undefined),
        };
        self.placed(violation, Some(evaluator.this))
    }

    fn plain(&self, undefined: Option<Undefined>) -> Violation {
        match undefined {
            Some(undefined) => self.cannot_evaluate(undefined.cause()),
            None => self.failed(is_false(&self.text)),
        }
    }

    fn placed(&self, violation: Violation, this: Option<Instance<'_>>) -> Violation {
        match &self.at {
            Some(At::Keys(keys)) => place(violation, keys, this),
            _ => place(violation, &subject(&self.expr), this),
        }
    }

    fn failed(&self, Explanation { received, message: text, culprit }: Explanation) -> Violation {
        let issue_type = IssueType::MathVerificationFailed;
        let violation = message::invariant(issue_type, self.name(), &self.text, received, &text);
        let violation = message::blaming(violation, culprit);
        match &self.message {
            Some(Message::Text(own)) => message::authored(violation, own),
            _ => violation,
        }
    }

    fn worded<'v>(
        &'v self,
        failure: Eval<Explanation>,
        evaluator: &Evaluator<'v>,
        scope: Scope<'_, 'v>,
    ) -> Violation {
        let violation = match failure {
            Ok(failure) => self.failed(failure),
            // The verdict is known, and only its explanation ran out of steps.
            Err(Undefined::Exhausted) => return self.plain(None),
            Err(undefined) => {
                let violation = self.cannot_evaluate(&evaluator.cause(undefined));
                let is_beyond = evaluator.blames_the_context.take();
                return if is_beyond { message::beyond_the_reply(violation) } else { violation };
            }
        };
        let Some(Message::Template(template)) = &self.message else { return violation };
        let has_its_values = template.paths().iter().all(|path| match path.root {
            Root::Parameter(_) => scope.is_some(),
            Root::Context => evaluator.has_context(),
            Root::Implied | Root::SelfValue => true,
        });
        if has_its_values {
            message::filled(violation, &fill(template, evaluator, scope))
        } else {
            violation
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

fn value_at(item: Instance<'_>, at: &Path) -> String {
    match at.keys().try_fold(item, Instance::get).map(Value::of) {
        Some(Ok(value)) => excerpt(value),
        Some(Err(_)) => String::new(),
        None => "null".to_owned(),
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
    let ExprKind::Binary(operator, sides) = &expr.ungrouped().kind else { return Vec::new() };
    let left = match &sides[0].ungrouped().kind {
        ExprKind::Call(Function::Number, arguments) => &arguments[0],
        _ => sides[0].ungrouped(),
    };
    let ExprKind::Path(path) = &left.kind else { return Vec::new() };
    if !path.is_own() || operator.opposite().is_none() {
        return Vec::new();
    }
    let fixed = |step: &Step<_>| match step {
        Step::Key(key, _) => Some(key.clone()),
        Step::Position(position) => {
            position.to_string().parse::<usize>().ok().map(|at| at.to_string())
        }
    };
    path.steps.iter().map_while(fixed).collect()
}
