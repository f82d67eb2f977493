//! Turns the failure of a rule into violations.
//!
//! The verdict is decided before this code runs, and nothing here can change it. The interpreter
//! evaluates the rule again only to find the messages and their paths, with a separate work budget.

use qv_syntax::rule::{Blamable, ExprKind, Function, Piece, Root, Step};

use super::check::{At, Message, Rule};
use super::context::Fit;
use super::eval::{Evaluator, Scope, find_binding};
use super::explain::{Explanation, explain, explain_comparison, is_false};
use super::function::Eval;
use super::note::{Expr, Note, Template};
use super::parse::is_comparison;
use super::value::Value;
use crate::json::{Instance, Tape};
use crate::limits::{Limits, Meter};
use crate::number::{Number, Undefined};
use crate::text::excerpt;
use crate::violation::{IssueType, Segment, Sink, Violation, message};

/// The value that a rule has failed on.
#[derive(Clone, Copy)]
pub enum Operands<'o> {
    /// JSON that is already on a tape.
    Read(Instance<'o>),
    /// A function that encodes the fields that the rule reads, from a Rust value.
    ToEncode(&'o dyn Fn() -> Tape<'static>),
}

/// The work that is charged for each encoded value. Encoding allocates, so it costs several steps.
const STEPS_TO_ENCODE: u64 = 16;

/// Prefixes the path of a violation with `keys`. A key of digits is treated as an array index,
/// unless `value` has an object at that point.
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
    /// Reports the violations of a failed rule. `undefined` says why the rule could not be
    /// evaluated, and is `None` if the rule is simply false.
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
            if self.is_warning {
                sink.invariant(self.is_warning, violation);
            } else {
                sink.halt(violation);
            }
            return;
        }
        // Offending items are counted even when there is no room to keep their violations.
        let counts_items = self.item_path().is_some() && !sink.in_trial() && !sink.is_halted();
        let needs_details = counts_items || sink.keeps_invariant(self.is_warning);
        meter.for_explanation(|meter| {
            if needs_details && meter.left() > 0 {
                self.report_in_detail(undefined, operands, fit, meter, sink);
            } else {
                sink.invariant(self.is_warning, || {
                    self.locate(self.plain_violation(undefined), None)
                });
            }
        });
    }

    /// Reports a false comparison of two numbers without interpreting it. Returns false, and
    /// reports nothing, if the violation needs more than those numbers.
    pub fn report_comparison(&self, numbers: [Number; 2], sink: &mut Sink) -> bool {
        let ExprKind::Binary(operator, sides) = &self.expr.ungrouped().kind else { return false };
        let Some(opposite) = operator.opposite() else { return false };
        let keys = self.reported_keys();
        // Only the value can show whether digits are a key or an index.
        let has_digits = keys.iter().any(|key| key.parse::<usize>().is_ok());
        if has_digits || matches!(self.message, Some(Message::Template(_))) {
            return false;
        }
        sink.invariant(self.is_warning, || {
            let explanation = explain_comparison(sides, opposite, &numbers.map(Value::Number));
            place(self.false_violation(explanation), &keys, None)
        });
        true
    }

    /// Interprets the rule again, and reports either each offending item or the rule as a whole.
    fn report_in_detail<'c>(
        &self,
        undefined: Option<Undefined>,
        operands: Operands<'_>,
        fit: &dyn Fn() -> Fit<'c>,
        meter: &Meter,
        sink: &mut Sink,
    ) {
        let encoded;
        let this = match operands {
            Operands::Read(this) => this,
            Operands::ToEncode(encode) => {
                encoded = encode();
                encoded.root()
            }
        };
        let context = if self.reads_context() { fit().ok() } else { None };
        let evaluator = Evaluator::new(this, context.as_ref(), meter);
        let has_reported = match self.blamable_calls() {
            Some(chain) if let Some(report) = chain[0].call.note.engine().report_items => {
                report(self, undefined, &chain, &evaluator, sink)
            }
            _ => false,
        };
        if !has_reported {
            sink.invariant(self.is_warning, || {
                self.whole_rule_violation(undefined, &evaluator, None)
            });
        }
        // Encoding is charged last, so its cost can only cut short the explanations that follow.
        if let Operands::ToEncode(_) = operands {
            _ = meter.spend(this.size() as u64 * STEPS_TO_ENCODE);
            _ = meter.spend_on_text(this.tape().copied_bytes());
        }
    }

    /// Reports that the context is missing or does not fit. That is an error even if the rule only
    /// warns.
    pub fn report_invalid_context(&self, cause: &str, sink: &mut Sink) {
        sink.rule(|| message::into_not_retryable(self.cannot_evaluate(cause)));
    }

    /// Returns the nested calls over lists whose parameters the options name, outermost first.
    fn blamable_calls(&self) -> Option<Vec<Blamable<'_, Note>>> {
        let mut paths = self.message_paths();
        if let Some(at) = self.item_path() {
            paths.push(at);
        }
        self.expr.binders(&paths)
    }

    /// Builds one violation that explains why the rule failed. `scope` has the parameters that its
    /// message names.
    pub(super) fn whole_rule_violation<'v>(
        &'v self,
        undefined: Option<Undefined>,
        evaluator: &Evaluator<'v>,
        scope: Scope<'_, 'v>,
    ) -> Violation {
        let violation = self.interpret_failure(undefined, evaluator, scope);
        self.locate(self.with_offer(violation, evaluator), Some(evaluator.this))
    }

    /// Explains the failure of the whole rule. If the interpreter does not reproduce it, the
    /// violation only says that the rule failed. `scope` is for the message.
    fn interpret_failure<'v>(
        &'v self,
        undefined: Option<Undefined>,
        evaluator: &Evaluator<'v>,
        scope: Scope<'_, 'v>,
    ) -> Violation {
        match (evaluator.condition(&self.expr, None), undefined) {
            (Ok(false), None) => match explain(evaluator, &self.expr, None) {
                Ok(explanation) => self.explained_violation(Ok(explanation), evaluator, scope),
                Err(_) => self.plain_violation(undefined),
            },
            (Err(found), Some(_)) if found != Undefined::Exhausted => {
                self.explained_violation(Err(found), evaluator, scope)
            }
            _ => self.plain_violation(undefined),
        }
    }

    /// Builds a violation without interpreting the rule, so it shows no values.
    fn plain_violation(&self, undefined: Option<Undefined>) -> Violation {
        match undefined {
            Some(undefined) => self.cannot_evaluate(undefined.cause()),
            None => self.false_violation(is_false(&self.text)),
        }
    }

    /// Moves a violation to the rule's fixed `at` path, or else to the field that the rule
    /// compares.
    fn locate(&self, violation: Violation, this: Option<Instance<'_>>) -> Violation {
        place(violation, &self.reported_keys(), this)
    }

    fn reported_keys(&self) -> Vec<String> {
        match &self.at {
            Some(At::Keys(keys)) => keys.clone(),
            _ => compared_field(&self.expr),
        }
    }

    /// Builds the violation of a rule that is false. If the author wrote a fixed message, it
    /// replaces the explanation's message.
    fn false_violation(&self, explanation: Explanation) -> Violation {
        let Explanation { received, message: text, culprit, hint } = explanation;
        let issue_type = IssueType::MathVerificationFailed;
        let violation = message::invariant(issue_type, self.name(), &self.text, received, &text);
        let mut violation = message::with_culprit(violation, culprit);
        if let Some(hint) = hint {
            violation = violation.with_hint(hint);
        }
        match &self.message {
            Some(Message::Text(own)) => message::authored(violation, own),
            _ => violation,
        }
    }

    /// Builds a violation from an explanation or an evaluation error. The author's template is
    /// filled in if all the values that it names are available.
    pub(super) fn explained_violation<'v>(
        &'v self,
        failure: Eval<Explanation>,
        evaluator: &Evaluator<'v>,
        scope: Scope<'_, 'v>,
    ) -> Violation {
        let violation = match failure {
            Ok(failure) => self.false_violation(failure),
            // The verdict is known, and only its explanation ran out of steps.
            Err(Undefined::Exhausted) => return self.plain_violation(None),
            Err(undefined) => {
                let violation = self.cannot_evaluate(&evaluator.cause(undefined));
                let is_caused_by_context = evaluator.blames_the_context.take();
                if is_caused_by_context {
                    return message::into_not_retryable(violation);
                }
                return violation;
            }
        };
        let Some(Message::Template(template)) = &self.message else { return violation };
        let can_fill = template.paths().iter().all(|path| match &path.root {
            Root::Parameter(name) => find_binding(scope, name).is_some(),
            Root::Context => evaluator.context.is_some(),
            Root::Implied | Root::SelfValue => true,
        });
        if can_fill {
            message::filled(violation, &fill_template(template, evaluator, scope))
        } else {
            violation
        }
    }

    /// Builds the violation of a rule that could not be evaluated.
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

/// Replaces each placeholder with its value. Strings are inserted without quotes.
fn fill_template<'v>(
    template: &'v Template,
    evaluator: &Evaluator<'v>,
    scope: Scope<'_, 'v>,
) -> String {
    let mut filled = String::new();
    for piece in &template.0 {
        match piece {
            Piece::Text(text) => filled += text,
            Piece::Value(path) => match evaluator.optional(path, scope) {
                Ok(Some(Value::Text(text))) => filled += &excerpt(&*text),
                Ok(Some(value)) => filled += &excerpt(value),
                Ok(None) => filled += "null",
                Err(_) => filled += "?",
            },
        }
    }
    filled
}

/// Returns the path of the field on the left of a comparison, up to its first computed position.
/// The path is empty if `expr` is not such a comparison.
///
/// For example, `lines[0].amount > 0` gives `lines`, `0` and `amount`, but `lines[n].amount > 0`
/// gives only `lines`.
fn compared_field(expr: &Expr) -> Vec<String> {
    let ExprKind::Binary(operator, sides) = &expr.ungrouped().kind else { return Vec::new() };
    let left = match &sides[0].ungrouped().kind {
        ExprKind::Call(Function::Number, arguments) => &arguments[0],
        _ => sides[0].ungrouped(),
    };
    let ExprKind::Path(path) = &left.kind else { return Vec::new() };
    if !path.is_own() || !is_comparison(*operator) {
        return Vec::new();
    }
    let mut keys = Vec::new();
    for step in &path.steps {
        match step {
            Step::Key(key, _) => keys.push(key.clone()),
            Step::Position(position) => {
                let Ok(index) = position.to_string().parse::<usize>() else { break };
                keys.push(index.to_string());
            }
            Step::Last(_) | Step::Content => break,
        }
    }
    keys
}
