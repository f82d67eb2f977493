//! Works out what follows for each clause from the whole graph.

use std::mem;

use foldhash::HashSet;

use super::clause::{Clause, Facts, Id};
use super::sieve::Sieve;
use super::{Graph, RootKeys, Types};

/// A chain of references is shortened by this many, which also ends one that is a cycle.
const MAX_HOPS: usize = 8;

impl Facts {
    /// What is true of any clause.
    pub(super) fn unknown(id: Id) -> Facts {
        Facts {
            types: Types::ANY,
            stands_for: id,
            is_revisited: false,
            matters_to_invariants: false,
            changes_reading: false,
            constrained: Types::ANY,
            has_in_place: true,
        }
    }
}

pub(super) fn work_out(graph: &mut Graph) {
    for id in graph.closure(0..graph.clauses.len(), Clause::alternatives) {
        let clause = &graph[id];
        let facts = Facts {
            types: possible_types(graph, clause),
            constrained: constrained_types(clause),
            has_in_place: clause.in_place().next().is_some(),
            ..clause.facts
        };
        graph.clauses[id].facts = facts;
    }
    for id in 0..graph.clauses.len() {
        let chain = std::iter::successors(Some(id), |&id| only_target(&graph[id]));
        graph.clauses[id].facts.stands_for = chain.take(MAX_HOPS).last().unwrap_or(id);
    }
    for id in 0..graph.clauses.len() {
        for position in 0..graph[id].unions.len() {
            graph.clauses[id].unions[position].sieve =
                Sieve::of(graph, &graph[id].unions[position].branches);
        }
    }
    mark_revisited(graph);
    mark_ways_to_invariants(graph);
    graph.has_object_root = has_object_root(graph);
    graph.record = RootKeys::of(graph);
}

fn has_object_root(graph: &Graph) -> bool {
    let parts = graph.parts(&[Graph::ROOT]);
    let clauses = || parts.iter().map(|&id| &graph[id]);
    let declared = clauses().fold(Types::ANY, |types, clause| types & clause.types);
    if clauses().any(|clause| clause.lists_properties) {
        declared == Types::OBJECT || declared == Types::ANY
    } else {
        declared == Types::OBJECT && clauses().all(|clause| clause.unions.is_empty())
    }
}

fn possible_types(graph: &Graph, clause: &Clause) -> Types {
    let mut types = if clause.never { Types::NONE } else { clause.types };
    for &id in &clause.all {
        types = types & graph.types(id);
    }
    for union in &clause.unions {
        types = types & union.branches.iter().fold(Types::NONE, |any, &id| any | graph.types(id));
    }
    for choices in &clause.choices {
        types = types & choices.values().fold(Types::NONE, |any, value| any | Types::of(value));
    }
    types
}

fn constrained_types(clause: &Clause) -> Types {
    let number = !clause.bounds.is_empty() || clause.integers_are_digits;
    let string = clause.length.is_set() || clause.pattern.is_some() || clause.format.is_some();
    let array = !clause.prefix.is_empty()
        || clause.item_count.is_set()
        || clause.unique
        || clause.contains.is_some()
        || clause.items.or(clause.unevaluated_items).is_some();
    // Even an empty `properties` makes the validator look for unknown keys.
    let object = clause.lists_properties
        || !clause.properties.is_empty()
        || !clause.pattern_properties.is_empty()
        || !clause.required.is_empty()
        || !clause.dependent_keys.is_empty()
        || !clause.aliases.is_empty()
        || clause.property_count.is_set()
        || clause.additional.or(clause.names).or(clause.unevaluated_properties).is_some();
    let any = !clause.choices.is_empty();
    [
        (number, Types::NUMBER),
        (string, Types::STRING),
        (array, Types::ARRAY),
        (object, Types::OBJECT),
        (any, Types::ANY),
    ]
    .into_iter()
    .filter(|&(is_constrained, _)| is_constrained)
    .fold(Types::NONE, |all, (_, types)| all | types)
}

/// The one schema that a clause leaves everything to.
fn only_target(clause: &Clause) -> Option<Id> {
    clause
        .all
        .first()
        .copied()
        .filter(|_| clause.asks_nothing_itself() && clause.in_place().count() == 1)
}

/// A clause is reached twice if two others lead to it, or if it is a branch or a test: the verdict
/// of those is asked for again, to find what was evaluated and where rules apply.
fn mark_revisited(graph: &mut Graph) {
    let mut visits = vec![0usize; graph.clauses.len()];
    visits[graph[Graph::ROOT].facts.stands_for] = 1;
    for clause in &graph.clauses {
        let branches = clause.unions.iter().flat_map(|union| &union.branches).copied();
        let tests = clause
            .condition
            .map(|condition| condition.test)
            .into_iter()
            .chain(clause.contains.map(|(test, _)| test));
        for id in clause.in_place().chain(clause.inside()).chain(branches).chain(tests) {
            visits[graph[id].facts.stands_for] += 1;
        }
    }
    for (clause, visits) in graph.clauses.iter_mut().zip(visits) {
        // One that leads to no other is checked as quickly as it is looked up.
        let leads_on = clause.facts.has_in_place || clause.inside().next().is_some();
        clause.facts.is_revisited = visits > 1 && leads_on;
    }
}

impl Graph {
    /// The schema of the context that a clause's rules read: its own, or else the root's.
    pub fn context_of(&self, id: Id) -> Option<Id> {
        self[id].context.or(self[Graph::ROOT].context)
    }

    /// The schemas that say something of a context, and nothing of the document.
    pub fn only_in_contexts(&self) -> HashSet<Id> {
        let next = |clause: &Clause| {
            Vec::from_iter(clause.in_place().chain(clause.inside()).chain(clause.not)).into_iter()
        };
        let contexts = self.clauses.iter().filter_map(|clause| clause.context);
        let mut found = HashSet::from_iter(self.closure(contexts, next));
        if !found.is_empty() {
            self.closure([Graph::ROOT], next).iter().for_each(|id| _ = found.remove(id));
        }
        found
    }
}

fn mark_ways_to_invariants(graph: &mut Graph) {
    let changes_reading = |clause: &Clause| {
        clause.default.is_some() || !clause.aliases.is_empty() || clause.other.is_some()
    };
    let has_invariants =
        |clause: &Clause| !clause.rules.is_empty() || !clause.methods.is_empty() || clause.is_root;
    let (changed, checked) = (leads_to(graph, changes_reading), leads_to(graph, has_invariants));
    for (id, clause) in graph.clauses.iter_mut().enumerate() {
        clause.facts.changes_reading = changed[id];
        clause.facts.matters_to_invariants = changed[id] || checked[id];
    }
}

/// For each clause, whether it or one that it leads to is `wanted`.
fn leads_to(graph: &Graph, wanted: impl Fn(&Clause) -> bool) -> Vec<bool> {
    let mut parents = vec![Vec::new(); graph.clauses.len()];
    let mut queue = Vec::new();
    for (id, clause) in graph.clauses.iter().enumerate() {
        clause.in_place().chain(clause.inside()).for_each(|child| parents[child].push(id));
        queue.extend(wanted(clause).then_some(id));
    }
    let mut leads = vec![false; graph.clauses.len()];
    while let Some(id) = queue.pop() {
        if !mem::replace(&mut leads[id], true) {
            queue.append(&mut parents[id]);
        }
    }
    leads
}
