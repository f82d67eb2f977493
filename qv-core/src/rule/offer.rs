//! Finds the values that a rule with `offer` allows, and the field that must be one of them.

use qv_syntax::rule::{Blamable, ExprKind, Function, Offer, Step, binder};

use super::check::Rule;
use super::compare::Collation;
use super::context::Fitted;
use super::eval::Evaluator;
use super::note::{Note, Path};
use super::value::Value;
use crate::json::{Instance, Tape};
use crate::limits::{Limits, Meter};
use crate::number::Digits;
use crate::violation::{Violation, message};

/// One step from the value that a rule is on towards the field that it constrains.
#[derive(Clone, PartialEq)]
pub enum PlaceStep {
    Member(String),
    /// Every item of a list, or every value of an object.
    Item,
    /// Every key of a map.
    Key,
}

/// Marks a rule that has the option `offer`.
#[derive(Clone, Copy, Debug)]
pub struct Offering {
    /// Always [`Rule::add_offer`]. Behind the pointer, that code is linked only into a program that
    /// has such a rule.
    add: for<'v> fn(&'v Rule, Violation, &Evaluator<'v>) -> Violation,
}

impl Offering {
    pub const ON: Offering = Offering { add: Rule::add_offer };
}

impl Rule {
    /// Whether the context's values that the rule allows may be shown to a model.
    pub fn offers(&self) -> bool {
        self.offering.is_some()
    }

    fn offer(&self) -> Option<Offer<'_, Note>> {
        if self.offers() { self.expr.as_offer().ok() } else { None }
    }

    /// Returns the values that the rule offers, as a JSON array, in the order of the context.
    pub fn offered_values(&self, context: &Fitted<'_>) -> Option<Tape<'static>> {
        let null = Tape::build(Tape::push_null);
        let meter = Meter::new(&Limits::DEFAULT);
        let evaluator = Evaluator::new(null.root(), Some(context), &meter);
        self.evaluate_offer(&evaluator)
    }

    fn evaluate_offer<'v>(&'v self, evaluator: &Evaluator<'v>) -> Option<Tape<'static>> {
        let offer = self.offer()?;
        let list = evaluator.value(offer.values, None).ok()?;
        // `contains` does not search the values of an object.
        if matches!(list, Value::Other(found) if found.type_name() != "array") {
            return None;
        }
        let values = list.items()?;
        evaluator.meter.spend(values.size_hint().0 as u64).ok()?;
        let push = |tape: &mut Tape<'static>, value: Instance<'_>| match value.as_str() {
            Some(text) if offer.are_quoted && Digits::parse(text).is_some() => {
                tape.push_number(text);
            }
            _ => tape.push_instance(value),
        };
        Some(Tape::build(|tape| {
            let array = tape.open_array();
            for value in values {
                push(tape, value);
            }
            tape.close(array);
        }))
    }

    /// Returns the path of the field that must be one of the offered values, as the rule has it.
    pub fn offered_path(&self) -> Option<String> {
        Some(self.offer()?.field.to_string())
    }

    /// Returns the way to the field that must be one of the offered values. Returns `None` if the
    /// field may also spell such a value in another way, as a date-time or a decimal may.
    pub fn offered_field(&self) -> Option<Vec<PlaceStep>> {
        let offer = self.offer()?;
        let comparisons = self.expr.comparisons();
        let is_literal = comparisons
            .iter()
            .all(|expr| matches!(expr.note.collation, Collation::CodePoints | Collation::Dates));
        if offer.is_field_parsed || !is_literal {
            return None;
        }
        steps_to(&offer.chain, offer.field)
    }

    /// Adds the offered values to a violation of the rule, for the feedback.
    pub(super) fn with_offer<'v>(
        &'v self,
        violation: Violation,
        evaluator: &Evaluator<'v>,
    ) -> Violation {
        match self.offering {
            Some(offering) => (offering.add)(self, violation, evaluator),
            None => violation,
        }
    }

    fn add_offer<'v>(&'v self, violation: Violation, evaluator: &Evaluator<'v>) -> Violation {
        let Some(values) = self.evaluate_offer(evaluator) else { return violation };
        let allowed = values.root().items();
        if allowed.len() == 0 {
            return violation.with_hint("there are no values to choose from".to_owned());
        }
        let expected = message::not_in_enum(allowed, &violation.received).expected;
        violation.with_hint(format!("it must be {expected}"))
    }
}

/// Returns the steps to the value at `path`, which may start from an item of a call in `chain`.
fn steps_to(chain: &[Blamable<'_, Note>], path: &Path) -> Option<Vec<PlaceStep>> {
    let mut steps = Vec::new();
    if let Some(level) = binder(chain, &path.root) {
        let list = chain[level].list;
        // A list that is checked only under a condition may otherwise hold anything.
        if let ExprKind::If(_) = list.ungrouped().kind {
            return None;
        }
        steps = steps_to(&chain[..level], list.as_collection()?)?;
        let is_over_keys = matches!(list.ungrouped().kind, ExprKind::Call(Function::Keys, _));
        steps.push(if is_over_keys { PlaceStep::Key } else { PlaceStep::Item });
    }
    for step in &path.steps {
        steps.push(match step {
            Step::Key(key, _) => PlaceStep::Member(key.clone()),
            _ => PlaceStep::Item,
        });
    }
    Some(steps)
}
