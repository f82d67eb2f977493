//! Checks the watcher's keys, arrays and objects against the relaxed schema, and runs the rules.
//!
//! A check may fail only if no continuation of the reply can be valid. So each check skips whatever
//! repair, or undoing the dialect, could still change.

use qv_core::json::is_same_key;
use qv_core::violation::{Violation, message};

use super::Watcher;
use super::report::ReportAt;
use crate::export::profile::WRAPPER_KEY;
use crate::gate::stream::input::{Input, OpenContainer};
use crate::gate::stream::relaxed::TrackedSchema;
use crate::gate::stream::rules::{Broken, Position, RuleChecker};
use crate::schema::graph::{Clause, Graph, Id, Types};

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
        if self.is_checking {
            self.relaxed.expect(|schema, goals| {
                if let Some(goal) = cx.graph[schema.id].for_item(count - 1) {
                    goals.add(cx.graph[goal].facts.stands_for);
                }
            });
        }
    }

    /// Checks the type of the object or array that has just opened.
    pub(super) fn check_container_start(&mut self, cx: &Input<'_>, is_object: bool) {
        if !self.is_checking {
            return;
        }
        let types = if is_object { Types::OBJECT } else { Types::ARRAY };
        self.relaxed.open(cx.graph);
        // The goal itself comes last in the frame.
        let goal = self.relaxed.innermost_frame().last().map_or(Graph::ANYTHING, |goal| goal.id);
        self.eliminate(
            cx,
            ReportAt::CurrentValue,
            |clause| clause.never || !clause.types.has(types),
            |_| message::wrong_type(&cx.graph.types(goal).phrase(), &types.phrase(), &""),
        );
        self.open_rules(cx);
    }

    /// Checks the object or array that has just closed, and has been removed from `containers`.
    pub(super) fn check_container_end(&mut self, cx: &Input<'_>, container: &OpenContainer) {
        if !self.is_checking {
            return;
        }
        self.keep_schemas(cx, self.containers.len());
        if self.rules.is_some() {
            if self.may_precede_the_answer(container) {
                self.is_reporting = false;
            }
            if container.is_object {
                self.check_required(cx, container.count);
            } else {
                self.eliminate(
                    cx,
                    ReportAt::CurrentValue,
                    |clause| container.count < clause.item_count.min,
                    |clause| clause.item_count.violation(container.count),
                );
            }
            self.close_rules(cx, container.start);
        }
        self.relaxed.close();
    }

    /// Whether this is the reply's whole value, and so unlike an answer that unwrapping may look
    /// for another one after it.
    fn may_precede_the_answer(&self, container: &OpenContainer) -> bool {
        let is_whole_value = self.containers.is_empty();
        let is_like_an_answer =
            if container.is_object { self.has_declared_key } else { container.count > 0 };
        self.root.is_some() && is_whole_value && !is_like_an_answer
    }

    /// Checks that an object, which has closed after `count` keys, has the keys that it needs.
    fn check_required(&mut self, cx: &Input<'_>, count: usize) {
        let first_key = self.keys.len() - count;
        let keys = &self.keys[first_key..];
        let missing = |id: Id| {
            let clause = &cx.graph[id];
            let mut given = Vec::new();
            for key in keys {
                if let Some(key) = cx.string(key.clone()) {
                    given.push(key);
                }
            }
            let has = |name: &str| given.iter().any(|key| clause.canonical(key) == name);
            let mut violations = Vec::new();
            for name in &clause.required {
                if !has(name) {
                    violations.push(message::required(name));
                }
            }
            violations
        };
        let lacks_a_key = |schema: &TrackedSchema| {
            schema.required_keys < cx.graph[schema.id].required.len()
                && !missing(schema.id).is_empty()
        };
        if let Some(failed) = self.relaxed.eliminate(cx.graph, lacks_a_key)
            && self.is_reporting
        {
            self.report_all(cx, self.containers.len(), missing(failed));
        }
        self.keys.truncate(first_key);
    }

    /// Checks key number `count` of an object, which has just been read, and sets the goals for its
    /// value.
    #[inline]
    pub(super) fn check_key(&mut self, cx: &Input<'_>, count: usize) {
        let place = self.token_start..self.at;
        if self.rules.is_some() && self.is_checking {
            self.keys.push(place.clone());
        }
        let is_in_wrapper = self.is_wrapped && self.containers.len() == 1;
        if self.is_checking && !is_in_wrapper && self.expect_declared_key(cx, count) {
            self.has_declared_key |= self.containers.len() == 1;
            return;
        }
        let Some(key) = cx.string(place) else {
            self.stop_at_syntax_error(cx, self.at);
            return;
        };
        if is_in_wrapper && self.follow_wrapper(cx, &key, count) {
            return;
        }
        // Dropping nulls may bring the count back under the limit.
        if !self.tolerance.drops_nulls {
            self.eliminate(
                cx,
                ReportAt::Container,
                |clause| count > clause.property_count.max,
                |clause| clause.property_count.violation(count),
            );
        }
        if self.is_checking {
            self.expect_any_key(cx, &key);
        }
    }

    /// The fast path for a key that the only schema of its object declares. Sets the goals for its
    /// value, or returns false if the key needs the full check.
    #[inline]
    fn expect_declared_key(&mut self, cx: &Input<'_>, count: usize) -> bool {
        let Some(schema) = self.relaxed.only_schema() else { return false };
        let clause = &cx.graph[schema.id];
        // Keys usually come in the order in which they are declared.
        let Some(property) = clause.properties.get(count - 1) else { return false };
        let key = &cx.text[self.token_start + 1..self.at - 1];
        let is_simple = !self.has_escapes
            && clause.pattern_properties.is_empty()
            && count <= clause.property_count.max
            && !cx.graph[property.schema].never;
        if !is_simple || !is_same_key(property.name.as_bytes(), key) {
            return false;
        }
        schema.required_keys += usize::from(property.is_required);
        self.relaxed.expect_of_only_schema(cx.graph[property.schema].facts.stands_for);
        true
    }

    /// Checks that `key` is allowed, and sets the goals for its value.
    fn expect_any_key(&mut self, cx: &Input<'_>, key: &str) {
        let graph = cx.graph;
        let is_strict = cx.settings.strict;
        let mut exceeds_a_limit = false;
        let mut is_declared = false;
        let mut forbidding = Vec::new();
        // One lookup of the key gives both a clause's goals and whether it forbids the key. A
        // second lookup would be charged to the meter again, so this closure records both.
        self.relaxed.expect(|schema, goals| {
            let clause = &graph[schema.id];
            if !clause.facts.constrained.has(Types::OBJECT) {
                return;
            }
            let property = clause.find_property(key);
            is_declared |= property.is_some();
            schema.required_keys += usize::from(property.is_some_and(|found| found.is_required));
            let found = clause.metered_for_member(key, &self.meter, cx.limits());
            exceeds_a_limit |= found.is_err();
            for goal in found.unwrap_or_default() {
                if !graph[goal].never {
                    goals.add(graph[goal].facts.stands_for);
                } else if is_strict && property.is_some() {
                    // A key that is declared only to be forbidden is left to the check of its
                    // value, because repair drops it if that value is null.
                    goals.add(goal);
                } else if is_strict {
                    forbidding.push(schema.id);
                }
            }
        });
        self.has_declared_key |= is_declared && self.containers.len() == 1;
        if exceeds_a_limit {
            self.stop_checking(cx);
        } else if self.relaxed.eliminate(graph, |schema| forbidding.contains(&schema.id)).is_some()
        {
            self.report(cx, ReportAt::CurrentValue, &|| message::additional_property(key, &""));
        }
    }

    /// Handles key number `count` of the object that should be the dialect's wrapper. Returns false
    /// if the model left the wrapper out, so that the key is one of the value's own.
    fn follow_wrapper(&mut self, cx: &Input<'_>, key: &str, count: usize) -> bool {
        if count > 1 {
            self.stop_checking(cx);
        } else if key == WRAPPER_KEY {
            self.relaxed.expect_root();
        } else {
            self.is_wrapped = false;
            self.is_reporting = false;
            self.relaxed.close();
            self.relaxed.expect_root();
            self.check_container_start(cx, true);
            return false;
        }
        true
    }

    /// Eliminates each schema of the innermost open value for which `fails` holds. If the document
    /// can then no longer be valid, reports the `violation` of the first such schema.
    #[inline]
    fn eliminate(
        &mut self,
        cx: &Input<'_>,
        place: ReportAt,
        fails: impl Fn(&Clause) -> bool,
        violation: impl Fn(&Clause) -> Violation,
    ) {
        if self.is_checking
            && let Some(failed) =
                self.relaxed.eliminate(cx.graph, |schema| fails(&cx.graph[schema.id]))
        {
            self.report(cx, place, &|| violation(&cx.graph[failed]));
        }
    }

    /// Ends the checks. The outline keeps what they have shown about the open values.
    pub(super) fn stop_checking(&mut self, cx: &Input<'_>) {
        if self.is_checking {
            for depth in 0..self.containers.len() {
                self.keep_schemas(cx, depth);
            }
        }
        self.is_checking = false;
    }

    /// Copies the schemas of an open container into the outline, if they include a union.
    #[inline]
    fn keep_schemas(&mut self, cx: &Input<'_>, depth: usize) {
        if !self.outline.records(depth) {
            return;
        }
        let frame = self.relaxed.frame(depth);
        if frame.iter().any(|schema| !cx.graph[schema.id].unions.is_empty())
            && let Some(node) = self.outline.latest(depth)
        {
            node.schemas = frame.into();
        }
    }

    /// Starts to follow the rules of the value whose frame has just opened.
    #[inline]
    pub(super) fn open_rules(&mut self, cx: &Input<'_>) {
        self.run_rules(cx, |rules, position| {
            rules.open(position);
            None
        });
    }

    /// Runs the remaining rules of the value that has just closed, whose frame is still open.
    #[inline]
    pub(super) fn close_rules(&mut self, cx: &Input<'_>, start: usize) {
        let value = start..self.at;
        self.run_rules(cx, |rules, position| rules.close(position, value));
    }

    /// Runs the rules of enclosing values that were waiting for the value that has just closed.
    #[inline]
    pub(super) fn check_outer_rules(&mut self, cx: &Input<'_>, start: usize) {
        let depth = self.containers.len();
        if self.rules.as_ref().is_some_and(|rules| rules.waits_at(depth)) {
            let value = start..self.at;
            self.run_rules(cx, |rules, position| rules.receive(position, value));
        }
    }

    #[inline]
    fn run_rules(
        &mut self,
        cx: &Input<'_>,
        run: impl FnOnce(&mut RuleChecker, &Position<'_>) -> Option<Broken>,
    ) {
        let Some(rules) = &mut self.rules else { return };
        if !self.is_checking || !self.is_reporting {
            return;
        }
        let position = Position { cx, containers: &self.containers, relaxed: &self.relaxed };
        if let Some(Broken { depth, violations }) = run(rules, &position) {
            self.report_all(cx, depth, violations);
        }
    }
}
