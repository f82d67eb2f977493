//! Checks the watcher's tokens against the relaxed schema, and reports the first fatal violation.
//!
//! A check may fail only if no continuation of the reply can be valid. So each check skips whatever
//! repair, or undoing the dialect, could still change.

use std::ptr;

use qv_core::json::{Content, Instance, Reader, Tape};
use qv_core::limits::Meter;
use qv_core::violation::{Segment, Violation, message};
use qv_core::{IssueType, Verified};

use super::{Input, Watcher};
use crate::schema::graph::{Clause, Id, Types};
use crate::schema::validate::{Leniency, Validator};

/// The value whose path a violation gets.
#[derive(Clone, Copy, PartialEq)]
pub enum ReportAt {
    /// The value that is being read, or whose key has just been read.
    CurrentValue,
    /// The array or object that holds the current value.
    Container,
}

impl Watcher {
    /// Checks `maxItems` for an array whose item number `count` has begun, and sets the goals for
    /// that item.
    pub(super) fn check_item(&mut self, cx: &Input<'_>, count: usize) {
        self.eliminate(
            cx,
            ReportAt::Container,
            |clause| count > clause.item_count.max,
            |clause| clause.item_count.violation(count),
        );
        self.relaxed.expect(cx.graph, |clause| clause.for_item(count - 1).into_iter());
    }

    /// Checks the type of the object, array or string that has just opened.
    pub(super) fn check_type(&mut self, cx: &Input<'_>, types: Types, type_name: &str) {
        let goal = self.relaxed.viable_schemas().last();
        let wanted = || goal.map_or(Types::ANY, |goal| cx.graph.types(goal)).phrase();
        self.eliminate(
            cx,
            ReportAt::CurrentValue,
            |clause| clause.never || !clause.types.has(types),
            |_| message::wrong_type(&wanted(), type_name, &""),
        );
    }

    /// Checks `maxLength` for a string that is still open.
    pub(super) fn check_length(&mut self, cx: &Input<'_>) {
        // Repair may replace the string with another value.
        let count = if self.repairs { 0 } else { self.characters };
        self.eliminate(
            cx,
            ReportAt::CurrentValue,
            |clause| count > clause.length.max,
            |clause| clause.length.violation(count),
        );
    }

    /// Checks `maxProperties` for an object whose key number `count` has been read.
    pub(super) fn check_key_count(&mut self, cx: &Input<'_>, count: usize) {
        // Dropping nulls may bring the count back under the limit.
        if self.drops_nulls {
            return;
        }
        self.eliminate(
            cx,
            ReportAt::Container,
            |clause| count > clause.property_count.max,
            |clause| clause.property_count.violation(count),
        );
    }

    /// Checks that `key` is allowed, and sets the goals for its value.
    pub(super) fn check_key(&mut self, cx: &Input<'_>, key: &str) {
        let graph = cx.graph;
        if !self.is_judging {
            self.relaxed.expect(graph, |_| std::iter::empty());
            return;
        }
        let is_strict = self.is_strict;
        let mut exceeds_a_limit = false;
        let mut forbidding = Vec::new();
        // One lookup of the key gives both a clause's goals and whether it forbids the key. A
        // second lookup would be charged to the meter again, so this closure records both.
        self.relaxed.expect(graph, |clause| {
            let found = clause.metered_for_member(key, &self.meter, cx.limits);
            exceeds_a_limit |= found.is_err();
            let mut schemas = found.unwrap_or_default();
            let is_forbidden = schemas.iter().any(|&schema| graph[schema].never);
            if !is_strict {
                schemas.retain(|&schema| !graph[schema].never);
            } else if is_forbidden && clause.property(key).is_none() {
                // A key that is declared only to be forbidden is left to the check of its value,
                // because repair drops it if that value is null.
                forbidding.push(ptr::from_ref(clause));
            }
            schemas.into_iter()
        });
        if exceeds_a_limit {
            self.is_judging = false;
        }
        self.eliminate(
            cx,
            ReportAt::CurrentValue,
            |clause| forbidding.contains(&ptr::from_ref(clause)),
            |_| message::additional_property(key, &""),
        );
    }

    /// Validates a finished string, number, boolean or null against its goals.
    pub(super) fn check_scalar(&mut self, cx: &Input<'_>, scalar: Instance<'_>) {
        let may_change = match scalar.content() {
            Content::String(_) => self.repairs,
            Content::Null => self.drops_nulls,
            _ => false,
        };
        if may_change || !self.is_judging {
            return;
        }
        let mut check = ScalarCheck { cx, meter: &self.meter, exceeds_a_limit: false };
        let failed = self.relaxed.eliminate_by_child(cx.graph, |goal| check.fails(goal, scalar));
        if check.exceeds_a_limit {
            self.is_judging = false;
        }
        if let Some(failed) = failed {
            self.report(cx, ReportAt::CurrentValue, || scalar_violation(cx, &failed, scalar));
        }
    }

    /// Eliminates each schema of the innermost open value for which `fails` holds. If the document
    /// can then no longer be valid, reports the `violation` of the first such schema.
    fn eliminate(
        &mut self,
        cx: &Input<'_>,
        place: ReportAt,
        fails: impl Fn(&Clause) -> bool,
        violation: impl FnOnce(&Clause) -> Violation,
    ) {
        if !self.is_judging {
            return;
        }
        if let Some(failed) = self.relaxed.eliminate(cx.graph, fails) {
            self.report(cx, place, || violation(&cx.graph[failed]));
        }
    }

    /// Records a fatal violation with its path, and ends the checks.
    pub(super) fn report(
        &mut self,
        cx: &Input<'_>,
        place: ReportAt,
        violation: impl FnOnce() -> Violation,
    ) {
        if !self.is_judging {
            return;
        }
        self.is_judging = false;
        let mut violation = violation();
        let mut path = self.containers.iter();
        if self.is_wrapped {
            // The dialect's wrapper is not part of the path.
            path.next();
        }
        if place == ReportAt::Container {
            path.next_back();
        }
        for container in path.rev() {
            let segment = if container.is_object {
                let key = String::validate_json(&cx.text[container.key.clone()]);
                Segment::Key(key.unwrap_or_default().into())
            } else {
                Segment::Index(container.count.saturating_sub(1))
            };
            segment.enclose(&mut violation);
        }
        self.fatal = Some(violation);
    }

    /// Reads the value again with the strict reader, to get an exact message for its syntax error.
    pub(super) fn syntax_error(&self, cx: &Input<'_>) -> Violation {
        // The last chunk may end inside a character, which is no error. Invalid UTF-8 counts only
        // in the part that the watcher has read.
        let valid_prefix = cx.text.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let mut reader = if valid_prefix.len() < self.at {
            Reader::new(cx.text, cx.limits)
        } else {
            Reader::over(valid_prefix, cx.limits)
        };
        reader.seek(self.settled.start);
        reader.skip_without_key_check();
        reader.end();
        if let Err(violations) = reader.sink.finish() {
            for violation in violations {
                if violation.issue_type != IssueType::Truncated {
                    return violation;
                }
            }
        }
        message::syntax("the reply is not JSON".to_owned())
    }
}

/// Validates one scalar against several goals, within the reply's budget of work.
struct ScalarCheck<'c> {
    cx: &'c Input<'c>,
    meter: &'c Meter,
    /// Whether the validator has halted. From then on, the scalar is assumed to fit every goal.
    exceeds_a_limit: bool,
}

impl ScalarCheck<'_> {
    fn fails(&mut self, goal: Id, scalar: Instance<'_>) -> bool {
        if self.may_fit(goal, scalar) {
            return false;
        }
        // A float field is judged by the nearest float, which may fit where the digits do not.
        match nearest_float(scalar) {
            Some(rounded) => !self.may_fit(goal, rounded.root()),
            None => true,
        }
    }

    fn may_fit(&mut self, goal: Id, scalar: Instance<'_>) -> bool {
        if self.exceeds_a_limit {
            return true;
        }
        let mut validator =
            Validator::new(self.cx.graph, self.cx.limits, self.meter, Leniency::default());
        let fits = validator.fits(goal, scalar);
        self.exceeds_a_limit = validator.is_halted();
        fits || self.exceeds_a_limit
    }
}

/// Rounds a number to the nearest `f64`. Returns `None` for another type, or on overflow.
fn nearest_float(scalar: Instance<'_>) -> Option<Tape<'static>> {
    let Content::Number(text) = scalar.content() else { return None };
    let value = text.parse::<f64>().ok()?;
    if !value.is_finite() {
        return None;
    }
    Some(Tape::build(|tape| tape.push_float(value)))
}

/// Returns the violation for a scalar that has failed each of the goals in `failed`.
fn scalar_violation(cx: &Input<'_>, failed: &[Id], scalar: Instance<'_>) -> Violation {
    // A tag that fits no variant eliminates them all at once, so the message lists every tag.
    let is_tag = |&goal: &Id| {
        !cx.graph[goal].choices.is_empty() && cx.graph[goal].types.has(Types::of(scalar))
    };
    if failed.len() > 1 && failed.iter().all(is_tag) {
        return message::not_in_enum(cx.graph.allowed(failed).into_iter(), &scalar);
    }
    cx.graph
        .first_violation(failed[0], scalar)
        .unwrap_or_else(|| message::excluded(&"this", &scalar))
}
