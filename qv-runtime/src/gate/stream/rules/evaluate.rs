//! Interprets a rule on a part of a streamed reply.
//!
//! The rule first runs on the most likely reading of the JSON. If it fails there, the reply is
//! stopped only if the rule certainly applies, and fails in every way that the gate or the Rust
//! type might read that JSON.

use qv_core::decode::Options;
use qv_core::json::{Instance, Reader, Spare, Tape};
use qv_core::limits::Meter;
use qv_core::rule::{Fitted, ItemState, Rule};
use qv_core::violation::Sink;
use qv_core::{IssueType, Limits, Violation};

use super::Position;
use crate::gate::repair::values::Repairer;
use crate::gate::stream::input::{Input, Tolerance};
use crate::schema::graph::Id;
use crate::schema::validate::{Leniency, Nulls, Validator, as_rules_read, prepare_context};

/// A rule, and the open value that it is on.
pub struct Subject<'s> {
    pub at: &'s Position<'s>,
    pub schema: Id,
    /// How many containers are around the value.
    pub depth: usize,
    pub rule: &'s Rule,
}

impl Subject<'_> {
    /// Returns the schemas that apply to the value, if it is certain that the rule's schema does.
    pub fn certain_schemas(&self) -> Option<Vec<Id>> {
        let certain = self.at.relaxed.certain_schemas(self.at.cx.graph, self.depth)?;
        if certain.contains(&self.schema) { Some(certain) } else { None }
    }
}

pub enum Verdict {
    Broken(Vec<Violation>),
    /// The rule holds, or only the final validation can tell.
    NotBroken,
    /// The rule fails, but the value may yet prove to be of another variant.
    Undecided,
}

/// One way in which the final validation may read a value.
#[derive(Clone, Copy)]
struct Reading {
    /// How the gate rewrites the value. With [`Nulls::AreValues`] it does not.
    nulls: Nulls,
    rounds_floats: bool,
}

/// Returns whether a rule holds for a value, given the rule's context and the budget.
type RuleTest<'t> = dyn FnMut(Instance<'_>, Option<&Fitted<'_>>, &Meter) -> bool + 't;

pub struct Evaluator {
    tolerance: Tolerance,
    /// The budget for the rules of the whole reply. When it runs out, no rule is found broken.
    meter: Meter,
    /// The buffers of the last tape, for the next one to reuse.
    spare: Spare,
}

impl Evaluator {
    pub fn new(tolerance: Tolerance, limits: &Limits) -> Self {
        Evaluator { tolerance, meter: Meter::new(limits), spare: Spare::default() }
    }

    /// Checks a rule on `json`, which has at least the values that the rule reads.
    pub fn check(&mut self, subject: &Subject<'_>, json: &[u8]) -> Verdict {
        let holds = self.try_likely_reading(subject, json, &mut |this, context, meter| {
            subject.rule.holds(this, context, meter)
        });
        if holds { Verdict::NotBroken } else { self.confirm(subject, json) }
    }

    /// Whether a rule seems to hold for the new items of its list, which are those in `json`.
    pub fn holds_for_new_items(
        &mut self,
        subject: &Subject<'_>,
        json: &[u8],
        state: &mut ItemState,
    ) -> bool {
        self.try_likely_reading(subject, json, &mut |this, context, meter| {
            subject.rule.holds_for_new_items(this, state, context, meter)
        })
    }

    /// Returns the result of `holds` on the most likely reading of `json`, or true if there is no
    /// such reading, no context for the rule, or no budget left.
    fn try_likely_reading(
        &mut self,
        subject: &Subject<'_>,
        json: &[u8],
        holds: &mut RuleTest<'_>,
    ) -> bool {
        let cx = subject.at.cx;
        if self.meter.spend_on_text(json.len()).is_err() || self.meter.left() == 0 {
            return true;
        }
        let spare = std::mem::take(&mut self.spare);
        let Some(tape) = Reader::new(json, cx.limits()).unchecked_tape(spare) else { return true };
        let mut copy = None;
        if self.tolerance.repairs || cx.graph[subject.schema].facts.changes_reading {
            let nulls = if self.tolerance.drops_nulls {
                Nulls::DeclaredAreAbsent
            } else {
                Nulls::AreValues
            };
            let schemas = cx.graph.parts(&[subject.schema]);
            copy = self.read(cx, &schemas, tape.root(), Reading { nulls, rounds_floats: false });
        }
        let this = copy.as_ref().unwrap_or(&tape).root();
        let result = if subject.rule.expr.note.reads_context() {
            cx.settings.with_options(|options| {
                match prepare_context(cx.graph, options, cx.graph.context_of(subject.schema)) {
                    Ok(context) => holds(this, Some(&context), &self.meter),
                    Err(_) => true,
                }
            })
        } else {
            holds(this, None, &self.meter)
        };
        self.spare = tape.into_spare();
        result
    }

    /// Decides whether a rule that seems to fail makes the reply invalid.
    #[cold]
    fn confirm(&self, subject: &Subject<'_>, json: &[u8]) -> Verdict {
        let Some(schemas) = subject.certain_schemas() else { return Verdict::Undecided };
        let cx = subject.at.cx;
        let Ok(tape) = Tape::parse(json, cx.limits()) else { return Verdict::NotBroken };
        let mut violations = None;
        for reading in self.possible_readings() {
            let Some(copy) = self.read(cx, &schemas, tape.root(), reading) else {
                return Verdict::NotBroken;
            };
            match cx.settings.with_options(|options| self.failures(subject, copy.root(), options)) {
                Some(found) => violations.get_or_insert(found),
                None => return Verdict::NotBroken,
            };
        }
        violations.map_or(Verdict::NotBroken, Verdict::Broken)
    }

    /// Lists the readings, with the one whose violations are reported first.
    fn possible_readings(&self) -> Vec<Reading> {
        let rewrites: &[Nulls] = if self.tolerance.drops_nulls {
            &[Nulls::DeclaredAreAbsent, Nulls::AreValues, Nulls::AreAbsent]
        } else {
            &[Nulls::AreValues]
        };
        let mut readings = Vec::new();
        for &nulls in rewrites {
            readings.push(Reading { nulls, rounds_floats: false });
            if self.tolerance.rounds_floats {
                readings.push(Reading { nulls, rounds_floats: true });
            }
        }
        readings
    }

    /// Returns the violations of a rule, or `None` unless it is in force and is sure to fail.
    fn failures(
        &self,
        subject: &Subject<'_>,
        this: Instance<'_>,
        options: Options<'_>,
    ) -> Option<Vec<Violation>> {
        let Subject { at, rule, schema, .. } = *subject;
        let graph = at.cx.graph;
        let context = || prepare_context(graph, options, graph.context_of(schema));
        let is_removed = options.changes.0.iter().any(|edits| edits.removes(rule.name()));
        if is_removed || rule.reads_invalid_value(this, context, &self.meter) {
            return None;
        }
        let mut sink = Sink::new(options.limits);
        rule.check(this, context, &self.meter, &mut sink, options.limits);
        let violations = sink.finish().err()?;
        if violations.iter().any(|violation| violation.issue_type == IssueType::LimitExceeded) {
            return None;
        }
        Some(violations.into_iter().collect())
    }

    /// Returns a value as rules would read it. `schemas` are all those that apply to it.
    fn read(
        &self,
        cx: &Input<'_>,
        schemas: &[Id],
        value: Instance<'_>,
        Reading { nulls, rounds_floats }: Reading,
    ) -> Option<Tape<'static>> {
        let Tolerance { leniency, repairs, .. } = self.tolerance;
        let validator = |leniency| Validator::new(cx.graph, cx.limits(), &self.meter, leniency);
        if nulls == Nulls::AreValues && !rounds_floats {
            return Some(as_rules_read(validator(leniency), schemas, value));
        }
        let repair = repairs && nulls != Nulls::AreValues;
        let mut json = String::new();
        let mut repairer = Repairer {
            validator: validator(Leniency { nulls, tag_case: repair, ..leniency }),
            repair,
            undoes_nulls: true,
            rounds_floats,
            warnings: &mut Sink::new(cx.limits()),
            out: &mut json,
            changes: &mut 0,
        };
        repairer.rewrite_part(schemas, value);
        let rewritten = Tape::parse(json.as_bytes(), cx.limits()).ok()?;
        Some(as_rules_read(validator(leniency), schemas, rewritten.root()))
    }
}
