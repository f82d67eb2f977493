//! Walks the graphs of two contracts side by side, and records the changes.
//!
//! Where the structures of the two cannot be matched up, the effect of the change is unknown.

use std::collections::VecDeque;

use foldhash::HashSet;
use qv_core::text::cut;

use super::applicators::applicators;
use super::keywords;
use super::report::{Change, Diff, Effect};
use super::shape::{
    BranchLabel, Layers, accepts_anything, evaluate_the_same, has_unevaluated, may_overlap,
    non_null_types,
};
use crate::render::phrase::key_step;
use crate::schema::document::name_and_major;
use crate::schema::graph::{Clause, Graph, Id, Types};

/// A longer path is truncated.
const MAX_PATH_BYTES: usize = 1000;

/// A change is dropped if it equals one of this many most recent changes.
const DUPLICATE_WINDOW: usize = 100;

/// Compares two contracts, given their graphs and their ids.
pub fn diff(old: &Graph, new: &Graph, old_id: &str, new_id: &str) -> Diff {
    let mut differ = GraphDiffer {
        old,
        new,
        has_rules: new.clauses.iter().any(|clause| !clause.rules.is_empty()),
        has_unevaluated: new.clauses.iter().any(has_unevaluated),
        queue: VecDeque::new(),
        seen: HashSet::default(),
        changes: Vec::new(),
    };
    differ.enqueue(Graph::ROOT, Graph::ROOT, &Position { path: "$".to_owned(), is_monotone: true });
    while let Some((old, new, at)) = differ.queue.pop_front() {
        differ.compare_values(old, new, &at);
        differ.compare_contexts(old, new, &at);
    }
    let major_rose = match (name_and_major(old_id), name_and_major(new_id)) {
        (Some((_, old_major)), Some((_, new_major))) => new_major > old_major,
        _ => false,
    };
    Diff { changes: differ.changes, major_rose }
}

/// The place in a document that two schemas are compared for.
#[derive(Clone)]
struct Position {
    path: String,
    /// Whether accepting more here means that the whole contract accepts more. It is false under
    /// keywords such as `not`, `if` and `oneOf`, where every change has an unknown effect.
    is_monotone: bool,
}

impl Position {
    fn step(&self, step: &str) -> Position {
        let path = format!("{}{step}", self.path);
        Position { path: cut(&path, MAX_PATH_BYTES).into_owned(), ..*self }
    }

    fn key(&self, key: &str) -> Position {
        self.step(&key_step(key))
    }

    /// Returns the position for the subschemas of a keyword that applies to the same value.
    fn under_keyword(&self, is_monotone: bool) -> Position {
        Position { path: self.path.clone(), is_monotone: self.is_monotone && is_monotone }
    }
}

/// The state of a breadth-first walk over pairs of an old and a new schema.
struct GraphDiffer<'c> {
    old: &'c Graph,
    new: &'c Graph,
    /// Whether the new contract has a rule anywhere.
    has_rules: bool,
    /// Whether the new contract has an `unevaluated…` keyword anywhere.
    has_unevaluated: bool,
    /// The pairs that are still to be compared.
    queue: VecDeque<(Id, Id, Position)>,
    /// Every pair that has been queued, with its position's `is_monotone`. This ends the walk of a
    /// recursive schema.
    seen: HashSet<(Id, Id, bool)>,
    changes: Vec<Change>,
}

impl GraphDiffer<'_> {
    fn enqueue(&mut self, old: Id, new: Id, at: &Position) {
        if old == Graph::ANYTHING && new == Graph::ANYTHING {
            return;
        }
        let is_first_visit = self.seen.insert((old, new, at.is_monotone));
        if is_first_visit {
            self.queue.push_back((old, new, at.clone()));
        }
    }

    /// Queues a pair in which a missing schema accepts anything.
    fn enqueue_optional(&mut self, old: Option<Id>, new: Option<Id>, at: &Position) {
        self.enqueue(old.unwrap_or(Graph::ANYTHING), new.unwrap_or(Graph::ANYTHING), at);
    }

    fn report(&mut self, at: &Position, effect: Effect, message: impl Into<String>) {
        let change = Change {
            path: at.path.clone(),
            effect: if at.is_monotone { effect } else { Effect::Unknown },
            message: message.into(),
        };
        let mut recent = self.changes.iter().rev().take(DUPLICATE_WINDOW);
        if !recent.any(|known| *known == change) {
            self.changes.push(change);
        }
    }

    /// Compares the schemas of two contexts. A stricter one breaks the callers that supply a
    /// context.
    fn compare_contexts(&mut self, old: Id, new: Id, at: &Position) {
        match (self.old[old].context, self.new[new].context) {
            (None, Some(_)) => self.report(at, Effect::Narrowing, "a context is needed now"),
            (Some(old), Some(new)) => {
                self.enqueue(old, new, &Position { path: "context".to_owned(), ..*at });
            }
            (_, None) => {}
        }
    }

    /// Compares two schemas of one value, looking through references and nullable wrappers.
    fn compare_values(&mut self, old: Id, new: Id, at: &Position) {
        let was_nullable = self.old.accepts_null(old);
        let is_nullable = self.new.accepts_null(new);
        let old_layers = Layers::of(self.old, old);
        let new_layers = Layers::of(self.new, new);

        let accepted_nothing = old_layers.alternatives.is_empty() && !was_nullable;
        let accepts_nothing = new_layers.alternatives.is_empty() && !is_nullable;
        if accepted_nothing || accepts_nothing {
            if !accepts_nothing {
                self.report(at, Effect::Widening, "a value is allowed here now");
            } else if !accepted_nothing {
                self.report(at, Effect::Narrowing, "a value is no longer allowed here");
            }
            return;
        }

        let was_any = accepts_anything(self.old, old);
        let is_any = accepts_anything(self.new, new);
        if was_any && !is_any && self.new.types(new) != Types::ANY {
            let message = "any value was allowed here, and now it has a schema";
            self.report(at, Effect::Narrowing, message);
            return;
        }
        if !was_any && is_any {
            self.report(at, Effect::Widening, "any value is allowed here now");
            return;
        }

        if was_nullable && !is_nullable {
            self.report(at, Effect::Narrowing, "null is no longer allowed");
        } else if !was_nullable && is_nullable {
            self.report(at, Effect::Widening, "null is now allowed");
        }
        self.compare_layers(&old_layers, &new_layers, at);
    }

    fn compare_layers(&mut self, old: &Layers, new: &Layers, at: &Position) {
        for depth in 0..old.wrappers.len().max(new.wrappers.len()) {
            self.compare_keywords(&self.old[old.wrapper(depth)], &self.new[new.wrapper(depth)], at);
        }
        if let [old_only] = old.alternatives[..]
            && let [new_only] = new.alternatives[..]
        {
            self.compare_clauses(old_only, new_only, at);
            return;
        }
        // `anyOf` and `oneOf` differ only for a value that matches several branches.
        if old.is_exclusive != new.is_exclusive && may_overlap(self.new, &new.alternatives) {
            if new.is_exclusive {
                self.report(at, Effect::Narrowing, "`anyOf` became `oneOf`");
            } else {
                self.report(at, Effect::Widening, "`oneOf` became `anyOf`");
            }
        }
        self.compare_branches(old, new, at);
    }

    fn compare_keywords(&mut self, old: &Clause, new: &Clause, at: &Position) {
        for (effect, message) in keywords::all_changes(old, new, self.has_rules) {
            self.report(at, effect, message);
        }
    }

    /// Pairs each old branch of a union with a new one, and reports the branches that are left
    /// over.
    fn compare_branches(&mut self, old: &Layers, new: &Layers, at: &Position) {
        // If branches overlap, widening one may capture values that used to match only another.
        // That breaks a `oneOf`, and changes which rules run.
        let overlap_matters =
            (new.is_exclusive || self.has_rules) && may_overlap(self.new, &new.alternatives);
        let inside = at.under_keyword(!overlap_matters);

        let mut unmatched = Vec::new();
        for &id in &new.alternatives {
            unmatched.push((id, BranchLabel::of(self.new, id)));
        }
        for &old_branch in &old.alternatives {
            let label = BranchLabel::of(self.old, old_branch);
            let Some(index) = self.find_successor(old_branch, &label, &unmatched) else {
                let message = format!("the alternative `{}` was removed", label.text);
                self.report(at, Effect::Narrowing, message);
                continue;
            };
            if index > 0 && self.has_rules && !inside.is_monotone {
                self.report(at, Effect::Unknown, "alternatives that overlap changed their order");
            }
            let (new_branch, _) = unmatched.remove(index);
            self.enqueue(old_branch, new_branch, &inside);
        }
        for (_, label) in unmatched {
            let message = format!("the alternative `{}` was added", label.text);
            self.report(&inside, Effect::Widening, message);
        }
    }

    /// Returns the index of the new branch that corresponds to an old one. That is the first with
    /// the same label, or else the first unnamed one that allows all of the old branch's types.
    fn find_successor(
        &self,
        old_branch: Id,
        old_label: &BranchLabel,
        candidates: &[(Id, BranchLabel)],
    ) -> Option<usize> {
        if let Some(index) = candidates.iter().position(|(_, label)| label == old_label) {
            return Some(index);
        }
        let old_types = non_null_types(self.old, old_branch);
        candidates
            .iter()
            .position(|(id, label)| !label.is_named && self.new.types(*id).has(old_types))
    }

    /// Compares two schemas that are not wrappers.
    fn compare_clauses(&mut self, old: Id, new: Id, at: &Position) {
        let old_types = non_null_types(self.old, old);
        let new_types = non_null_types(self.new, new);
        if old_types != new_types {
            let effect =
                if new_types.has(old_types) { Effect::Widening } else { Effect::Narrowing };
            let message =
                format!("the type went from {} to {}", old_types.phrase(), new_types.phrase());
            self.report(at, effect, message);
        }
        let shared_types = old_types & new_types;
        if shared_types == Types::NONE {
            return;
        }

        let old = &self.old[old];
        let new = &self.new[new];
        self.compare_keywords(old, new, at);
        if self.has_unevaluated && !evaluate_the_same(old, new) {
            self.report(at, Effect::Unknown, "what is left for an `unevaluated…` keyword changed");
        }
        if shared_types.has(Types::OBJECT) {
            self.compare_objects(old, new, at);
        }
        if shared_types.has(Types::ARRAY) {
            self.compare_arrays(old, new, at);
        }
        self.compare_applicators(old, new, at);
    }

    fn compare_arrays(&mut self, old: &Clause, new: &Clause, at: &Position) {
        for index in 0..old.prefix.len().max(new.prefix.len()) {
            let at_item = at.step(&format!("[{index}]"));
            self.enqueue_optional(old.for_item(index), new.for_item(index), &at_item);
        }
        self.enqueue_optional(old.items, new.items, &at.step("[*]"));
    }

    fn compare_objects(&mut self, old: &Clause, new: &Clause, at: &Position) {
        for property in &old.properties {
            self.compare_members(old, new, &property.name, at);
        }
        for property in &new.properties {
            if old.property(&property.name).is_none() {
                self.compare_members(old, new, &property.name, at);
            }
        }
        for key in &new.required {
            if !old.required.contains(key) {
                self.report(&at.key(key), Effect::Narrowing, "the key is required now");
            }
        }
        for key in &old.required {
            if !new.required.contains(key) {
                self.report(&at.key(key), Effect::Widening, "the key is no longer required");
            }
        }
        self.enqueue_optional(old.additional, new.additional, &at.step(".*"));
        self.enqueue_optional(old.names, new.names, &at.step(" (keys)"));
    }

    fn compare_members(&mut self, old: &Clause, new: &Clause, key: &str, at: &Position) {
        let at_key = at.key(key);
        self.enqueue_optional(schema_of_key(old, key), schema_of_key(new, key), &at_key);
        self.compare_defaults(old, new, key, &at_key);
    }

    /// Reports a change to the default of a property, if a rule may read that default.
    fn compare_defaults(&mut self, old: &Clause, new: &Clause, key: &str, at: &Position) {
        let old_default = old.property(key).and_then(|id| self.old.default_of(id));
        let new_default = new.property(key).and_then(|id| self.new.default_of(id));
        if old_default == new_default {
            return;
        }
        // For an existing property any rule counts. For a new one, a rule must mention its key.
        let may_be_read = if old.property(key).is_some() {
            self.has_rules
        } else {
            self.new.any_rule(&|rule| rule.text.contains(key))
        };
        if may_be_read {
            self.report(at, Effect::Unknown, keywords::DEFAULT_CHANGED);
        }
    }

    /// Compares the keywords that combine schemas. Their subschemas are compared in order, and only
    /// if both versions have the same number of them, with the same labels.
    fn compare_applicators(&mut self, old: &Clause, new: &Clause, at: &Position) {
        let old_graph = self.old;
        let was_allowed = |key: &str| old.for_member(key).all(|schema| !old_graph[schema].never);
        let old_applicators = applicators(old, has_unevaluated(new), &was_allowed);
        let new_applicators = applicators(new, has_unevaluated(new), &was_allowed);

        for (old, new) in old_applicators.iter().zip(&new_applicators) {
            let keyword = new.keyword;
            if old.has_same_labels(new) {
                for (old_schema, new_schema) in old.subschemas.iter().zip(&new.subschemas) {
                    self.enqueue(old_schema.id, new_schema.id, &at.under_keyword(new.is_monotone));
                }
            } else if old.subschemas.is_empty() && new.is_independent {
                self.report(at, Effect::Narrowing, format!("`{keyword}` was added"));
            } else if new.subschemas.is_empty() && new.is_independent {
                self.report(at, Effect::Widening, format!("`{keyword}` was removed"));
            } else {
                self.report(at, Effect::Unknown, format!("`{keyword}` changed"));
            }
        }
    }
}

/// Returns the schema that `properties` or `additionalProperties` gives the value under `key`.
fn schema_of_key(clause: &Clause, key: &str) -> Option<Id> {
    if let Some(schema) = clause.property(key) {
        return Some(schema);
    }
    // `additionalProperties` does not apply to a key that matches a pattern.
    let matches_a_pattern =
        clause.pattern_properties.iter().any(|(pattern, _)| pattern.surely_matches(key));
    if matches_a_pattern { None } else { clause.additional }
}
