//! Finds the schemas that apply to a value, and the items or members that none of them evaluates.

use foldhash::HashSet;
use qv_core::json::{Content, Instance};

use super::{Validator, triggers_dependency};
use crate::schema::graph::{Clause, Id};

/// The schemas that apply to one value.
#[derive(Default)]
pub struct Applying {
    /// The schemas, each listed after those that it includes.
    pub schemas: Vec<Id>,
    /// The schemas that have a union in which no branch could be chosen.
    pub undecided: Vec<Id>,
}

impl Validator<'_> {
    /// Returns `starts` and the schemas that they apply in place to this value.
    ///
    /// A union contributes the first branch that matches, or else the closest. Only clauses that
    /// are `wanted` are followed.
    pub fn applying(
        &mut self,
        starts: &[Id],
        instance: Instance<'_>,
        wanted: impl Fn(&Clause) -> bool,
    ) -> Applying {
        enum Task {
            /// Find the schemas that this one includes.
            Open(Id),
            /// Add this schema to the result, now that those it includes have been added.
            Add(Id),
        }

        let graph = self.graph;
        let mut applying = Applying::default();
        let mut opened = Seen::default();
        let mut tasks = Vec::new();
        for &id in starts.iter().rev() {
            tasks.push(Task::Open(id));
        }
        while let Some(task) = tasks.pop() {
            match task {
                Task::Add(id) => applying.schemas.push(id),
                Task::Open(id) => {
                    if !wanted(&graph[id]) || !opened.insert(id) {
                        continue;
                    }
                    let mut next = self.implied(&graph[id], instance);
                    for union in &graph[id].unions {
                        if !union.branches.iter().any(|&id| wanted(&graph[id])) {
                            continue;
                        }
                        match self.choose(&graph[id], union, instance) {
                            Some(branch) => next.push(branch),
                            None => applying.undecided.push(id),
                        }
                    }
                    tasks.push(Task::Add(id));
                    for &id in next.iter().rev() {
                        tasks.push(Task::Open(id));
                    }
                }
            }
        }
        applying
    }

    /// Returns [`Validator::applying`] for a caller that wants every clause.
    pub fn all_applying(&mut self, starts: &[Id], instance: Instance<'_>) -> Applying {
        self.applying(starts, instance, |_| true)
    }

    /// Returns `starts` and every schema that they might apply in place to this value. A union
    /// contributes each branch that the value's tag does not rule out.
    pub fn possible(&mut self, starts: &[Id], instance: Instance<'_>) -> Vec<Id> {
        let graph = self.graph;
        let mut possible = Vec::new();
        let mut seen = Seen::default();
        let mut queue = starts.to_vec();
        while let Some(id) = queue.pop() {
            if !seen.insert(id) {
                continue;
            }
            possible.push(id);
            queue.extend(&graph[id].all);
            queue.extend(graph[id].conditional());
            if let Some(not) = graph[id].not {
                queue.push(not);
            }
            if let Some(condition) = &graph[id].condition {
                queue.push(condition.test);
            }
            for union in &graph[id].unions {
                match self.candidates(union, instance) {
                    Ok(branches) => queue.extend(branches),
                    Err(_) => queue.extend(&union.branches),
                }
            }
        }
        possible
    }

    /// Returns the schemas that `clause` applies in place to this value, except the branches of
    /// unions. The schema of `if` is included if the value matches it.
    fn implied(&mut self, clause: &Clause, instance: Instance<'_>) -> Vec<Id> {
        let mut implied = clause.all.clone();
        for (key, schema) in &clause.dependent_schemas {
            if triggers_dependency(clause, instance, key, self.leniency.nulls) {
                implied.push(*schema);
            }
        }
        if let Some(condition) = &clause.condition {
            let outcome = if self.fits(condition.test, instance) {
                implied.push(condition.test);
                condition.then
            } else {
                condition.otherwise
            };
            if let Some(outcome) = outcome {
                implied.push(outcome);
            }
        }
        implied
    }

    /// Returns, for each item or member, whether `unevaluatedItems` or `unevaluatedProperties` of
    /// the clause `id` applies to it.
    ///
    /// With `or_closest`, a union in which no branch matches evaluates what its closest branch
    /// does. That keeps one error from causing a violation for every key.
    #[inline(never)]
    pub(super) fn unevaluated(
        &mut self,
        id: Id,
        instance: Instance<'_>,
        or_closest: bool,
    ) -> Vec<bool> {
        let mut unevaluated = vec![true; instance.items().len() + instance.members().len()];
        let mut seen = Seen::default();
        let mut queue = vec![id];
        while let Some(current) = queue.pop() {
            let clause = &self.graph[current];
            let rest = match instance.content() {
                Content::Array(_) => clause.unevaluated_items,
                _ => clause.unevaluated_properties,
            };
            // A nested `unevaluated…` keyword evaluates everything that remains.
            if rest.is_some() && current != id {
                unevaluated.fill(false);
                break;
            }
            self.clear_evaluated(clause, instance, &mut unevaluated);
            let mut next = self.implied(clause, instance);
            for union in &clause.unions {
                let before = next.len();
                for &branch in &union.branches {
                    if self.fits(branch, instance) {
                        next.push(branch);
                    }
                }
                if or_closest
                    && next.len() == before
                    && let Some(closest) = self.choose(clause, union, instance)
                {
                    next.push(closest);
                }
            }
            seen.enqueue_new(next, &mut queue);
        }
        unevaluated
    }

    /// Clears the flag in `unevaluated` of each item or member that the clause's own keywords
    /// evaluate.
    fn clear_evaluated(
        &mut self,
        clause: &Clause,
        instance: Instance<'_>,
        unevaluated: &mut [bool],
    ) {
        for (index, item) in instance.items().enumerate() {
            if unevaluated[index] && self.evaluates_item(clause, index, item) {
                unevaluated[index] = false;
            }
        }
        for ((key, _), is_unevaluated) in instance.members().zip(unevaluated) {
            if *is_unevaluated && !self.member_schemas(clause, key).is_empty() {
                *is_unevaluated = false;
            }
        }
    }

    /// Whether the clause's `prefixItems`, `items` or `contains` evaluates an item.
    #[inline]
    fn evaluates_item(&mut self, clause: &Clause, index: usize, item: Instance<'_>) -> bool {
        if clause.for_item(index).is_some() {
            return true;
        }
        let Some((schema, _)) = clause.contains else { return false };
        clause.contains_evaluates && self.fits(schema, item)
    }

    /// Returns the schemas of the member `key`, given the schemas that apply to its object.
    pub fn schemas_of_member(&mut self, applying: &[Id], key: &str) -> Vec<Id> {
        let graph = self.graph;
        let mut own = Vec::new();
        for &id in applying {
            own.extend(self.member_schemas(&graph[id], key));
        }
        own
    }

    /// Returns the schemas that one clause has for the member `key`. Halts the validator if
    /// matching a pattern exceeds a limit.
    pub(super) fn member_schemas(&mut self, clause: &Clause, key: &str) -> Vec<Id> {
        if self.is_halted() {
            return Vec::new();
        }
        match clause.metered_for_member(key, self.meter, self.limits) {
            Ok(schemas) => schemas,
            Err(exceeded) => {
                _ = self.halt::<()>(exceeded);
                Vec::new()
            }
        }
    }
}

/// A set of schemas that does not allocate while it has only one, which is the usual case.
#[derive(Default)]
struct Seen {
    first: Option<Id>,
    others: HashSet<Id>,
}

impl Seen {
    /// Adds `id`, and returns whether it is new.
    fn insert(&mut self, id: Id) -> bool {
        match self.first {
            Some(first) => id != first && self.others.insert(id),
            None => {
                self.first = Some(id);
                true
            }
        }
    }

    /// Adds all of `ids`, and pushes those that are new onto `queue`.
    fn enqueue_new(&mut self, ids: Vec<Id>, queue: &mut Vec<Id>) {
        for id in ids {
            if self.insert(id) {
                queue.push(id);
            }
        }
    }
}
