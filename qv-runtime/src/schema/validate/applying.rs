//! Finds the schemas that apply to a value, and the parts of it that none of them evaluates.

use foldhash::HashSet;
use qv_core::json::{Content, Instance};

use super::{Validator, dependent_schemas};
use crate::schema::graph::{Clause, Id};

/// The schemas that apply to one value.
#[derive(Default)]
pub struct Applying {
    /// Each after those that it brings in.
    pub schemas: Vec<Id>,
    /// Those that have a union of which no branch could be chosen.
    pub undecided: Vec<Id>,
}

impl Validator<'_> {
    /// `starts`, and the schemas that they bring in for this value. Of a union that is the first
    /// branch that fits, or else the closest. Only what is `wanted` is followed.
    pub fn applying(
        &mut self,
        starts: &[Id],
        instance: Instance<'_>,
        wanted: impl Fn(&Clause) -> bool,
    ) -> Applying {
        enum Task {
            Open(Id),
            Add(Id),
        }

        let graph = self.graph;
        let mut applying = Applying::default();
        let mut opened = Seen::default();
        let mut tasks: Vec<_> = starts.iter().rev().map(|&id| Task::Open(id)).collect();
        while let Some(task) = tasks.pop() {
            match task {
                Task::Add(id) => applying.schemas.push(id),
                Task::Open(id) if wanted(&graph[id]) && opened.insert(id) => {
                    let mut next = self.implied(&graph[id], instance);
                    for union in graph[id]
                        .unions
                        .iter()
                        .filter(|union| union.branches.iter().any(|&id| wanted(&graph[id])))
                    {
                        match self.choose(&graph[id], union, instance) {
                            Some(branch) => next.push(branch),
                            None => applying.undecided.push(id),
                        }
                    }
                    tasks.push(Task::Add(id));
                    tasks.extend(next.into_iter().rev().map(Task::Open));
                }
                Task::Open(_) => {}
            }
        }
        applying
    }

    /// `starts`, and every schema that they may bring in for this value. Of a union, that is each
    /// branch that the value's tag does not rule out.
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
            queue.extend(graph[id].all.iter().copied().chain(graph[id].conditional()));
            queue.extend(graph[id].not);
            queue.extend(graph[id].condition.map(|condition| condition.test));
            for union in &graph[id].unions {
                match self.candidates(union, instance) {
                    Ok(branches) => queue.extend(branches),
                    Err(_) => queue.extend(&union.branches),
                }
            }
        }
        possible
    }

    /// The schemas, apart from the branches of unions, that this value meets or must meet as well.
    fn implied(&mut self, clause: &Clause, instance: Instance<'_>) -> Vec<Id> {
        let mut implied = clause.all.clone();
        implied.extend(dependent_schemas(clause, instance, self.leniency.nulls));
        match clause.condition {
            Some(condition) if self.fits(condition.test, instance) => {
                implied.extend([condition.test].into_iter().chain(condition.then))
            }
            Some(condition) => implied.extend(condition.otherwise),
            None => {}
        }
        implied
    }

    /// For each member or item, whether it is left for the `unevaluated…` keyword of `id`.
    ///
    /// With `or_closest`, a union that nothing fits evaluates what its closest branch does, so that
    /// one fault does not bring a violation for every key.
    #[inline(never)]
    pub(super) fn unevaluated(
        &mut self,
        id: Id,
        instance: Instance<'_>,
        or_closest: bool,
    ) -> Vec<bool> {
        let mut left = vec![true; instance.items().len() + instance.members().len()];
        let mut seen = Seen::default();
        let mut queue = vec![id];
        while let Some(current) = queue.pop() {
            let clause = &self.graph[current];
            let rest = match instance.content() {
                Content::Array(_) => clause.unevaluated_items,
                _ => clause.unevaluated_properties,
            };
            if rest.is_some() && current != id {
                left.fill(false);
                break;
            }
            self.strike_evaluated(clause, instance, &mut left);
            let mut next = self.implied(clause, instance);
            for union in &clause.unions {
                let before = next.len();
                next.extend(union.branches.iter().filter(|&&branch| self.fits(branch, instance)));
                if or_closest && next.len() == before {
                    next.extend(self.choose(clause, union, instance));
                }
            }
            queue.extend(next.into_iter().filter(|&id| seen.insert(id)));
        }
        left
    }

    fn strike_evaluated(&mut self, clause: &Clause, instance: Instance<'_>, left: &mut [bool]) {
        for ((index, item), is_left) in instance.items().enumerate().zip(&mut *left) {
            let is_contained = |(test, _)| clause.contains_evaluates && self.fits(test, item);
            *is_left = *is_left
                && clause.for_item(index).is_none()
                && !clause.contains.is_some_and(is_contained);
        }
        for ((key, _), is_left) in instance.members().zip(left) {
            *is_left = *is_left && self.member_schemas(clause, key).is_empty();
        }
    }

    /// The schemas that the item at `index` must meet, given those of its array.
    pub fn schemas_of_item(&self, applying: &[Id], index: usize) -> Vec<Id> {
        applying.iter().filter_map(|&id| self.graph[id].for_item(index)).collect()
    }

    /// The schemas that the member `key` must meet, given those of its object.
    pub fn schemas_of_member(&mut self, applying: &[Id], key: &str) -> Vec<Id> {
        let graph = self.graph;
        let mut own = Vec::new();
        for &id in applying {
            own.extend(self.member_schemas(&graph[id], key));
        }
        own
    }

    /// The schemas of the value under `key`. A match that cannot be finished halts the validator.
    pub(super) fn member_schemas(&mut self, clause: &Clause, key: &str) -> Vec<Id> {
        if self.is_halted() {
            return Vec::new();
        }
        clause.metered_for_member(key, self.meter, self.limits).unwrap_or_else(|exceeded| {
            _ = self.halt::<()>(exceeded);
            Vec::new()
        })
    }
}

/// A set of schemas that takes no allocation while it has only one, which is the usual case.
#[derive(Default)]
struct Seen {
    first: Option<Id>,
    others: HashSet<Id>,
}

impl Seen {
    fn insert(&mut self, id: Id) -> bool {
        match self.first {
            Some(first) => id != first && self.others.insert(id),
            None => self.first.replace(id).is_none(),
        }
    }
}
