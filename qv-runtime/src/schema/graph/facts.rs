//! Computes the [`Facts`] of each clause, and whatever else depends on the whole graph.

use foldhash::HashSet;

use super::clause::{Clause, Facts, Id};
use super::sieve::Sieve;
use super::{Graph, RootKeys, Types};

/// At most this many references of a chain are followed. The limit also ends a cycle.
const MAX_HOPS: usize = 7;

impl Facts {
    /// Returns the facts that a clause starts with, before the graph is analysed.
    pub(super) fn unknown(id: Id) -> Facts {
        Facts {
            types: Types::ANY,
            delegates_to: id,
            stands_for: id,
            is_revisited: false,
            matters_to_invariants: false,
            changes_reading: false,
            constrained: Types::ANY,
            has_in_place: true,
            max_length: usize::MAX,
            may_have_rules: false,
        }
    }
}

/// Fills in everything that is derived from the clauses. Later steps read the results of earlier
/// ones.
pub(super) fn analyze(graph: &mut Graph) {
    infer_types(graph);
    shorten_references(graph);
    build_sieves(graph);
    mark_revisited(graph);
    mark_paths_to_invariants(graph);
    graph.has_object_root = has_object_root(graph);
    graph.record = RootKeys::of(graph);
}

/// Sets the facts that depend only on a clause and its alternatives.
fn infer_types(graph: &mut Graph) {
    // In this order, the types of a clause's alternatives are known before its own.
    for id in graph.in_post_order(Clause::alternatives) {
        let clause = &graph[id];
        let facts = Facts {
            types: possible_types(graph, clause),
            constrained: constrained_types(clause),
            has_in_place: clause.in_place().next().is_some(),
            max_length: max_length(graph, clause),
            may_have_rules: !clause.rules.is_empty()
                || clause.alternatives().any(|id| graph[id].facts.may_have_rules),
            ..clause.facts
        };
        graph.clauses[id].facts = facts;
    }
}

/// Sets [`Facts::delegates_to`] and [`Facts::stands_for`], which skip clauses that are only
/// references.
fn shorten_references(graph: &mut Graph) {
    for id in 0..graph.clauses.len() {
        let mut last = id;
        let mut first_with_rules = None;
        for _ in 0..MAX_HOPS {
            let Some(target) = only_target(&graph[last]) else { break };
            if first_with_rules.is_none() && !graph[last].rules.is_empty() {
                first_with_rules = Some(last);
            }
            last = target;
        }
        graph.clauses[id].facts.delegates_to = last;
        graph.clauses[id].facts.stands_for = first_with_rules.unwrap_or(last);
    }
}

fn build_sieves(graph: &mut Graph) {
    for id in 0..graph.clauses.len() {
        for position in 0..graph[id].unions.len() {
            let sieve = Sieve::of(graph, &graph[id].unions[position].branches);
            graph.clauses[id].unions[position].sieve = sieve;
        }
    }
}

fn has_object_root(graph: &Graph) -> bool {
    let mut declared = Types::ANY;
    let mut lists_properties = false;
    let mut has_unions = false;
    for id in graph.parts(&[Graph::ROOT]) {
        declared = declared & graph[id].types;
        lists_properties |= graph[id].lists_properties;
        has_unions |= !graph[id].unions.is_empty();
    }
    if lists_properties {
        declared == Types::OBJECT || declared == Types::ANY
    } else {
        declared == Types::OBJECT && !has_unions
    }
}

/// Returns the types that a clause allows, narrowed by its alternatives, `enum` and `const`.
fn possible_types(graph: &Graph, clause: &Clause) -> Types {
    let mut types = if clause.never { Types::NONE } else { clause.types };
    for &id in &clause.all {
        types = types & graph.types(id);
    }
    for union in &clause.unions {
        let mut any_branch = Types::NONE;
        for &id in &union.branches {
            any_branch = any_branch | graph.types(id);
        }
        types = types & any_branch;
    }
    for choices in &clause.choices {
        let mut any_value = Types::NONE;
        for value in choices.values() {
            any_value = any_value | Types::of(value);
        }
        types = types & any_value;
    }
    types
}

/// Computes [`Facts::max_length`].
fn max_length(graph: &Graph, clause: &Clause) -> usize {
    let mut max = clause.length.max;
    for &id in &clause.all {
        max = max.min(graph[id].facts.max_length);
    }
    for union in &clause.unions {
        let mut longest = None;
        for &id in &union.branches {
            if graph.types(id).has(Types::STRING) {
                longest = longest.max(Some(graph[id].facts.max_length));
            }
        }
        if let Some(longest) = longest {
            max = max.min(longest);
        }
    }
    max
}

/// Computes [`Facts::constrained`].
fn constrained_types(clause: &Clause) -> Types {
    if !clause.choices.is_empty() {
        return Types::ANY;
    }
    let mut types = Types::NONE;
    if !clause.bounds.is_empty() || clause.integers_are_digits {
        types = types | Types::NUMBER;
    }
    if clause.length.is_set() || clause.pattern.is_some() || clause.format.is_some() {
        types = types | Types::STRING;
    }
    if has_array_keywords(clause) {
        types = types | Types::ARRAY;
    }
    if has_object_keywords(clause) {
        types = types | Types::OBJECT;
    }
    types
}

fn has_array_keywords(clause: &Clause) -> bool {
    !clause.prefix.is_empty()
        || clause.item_count.is_set()
        || clause.unique
        || clause.contains.is_some()
        || clause.items.is_some()
        || clause.unevaluated_items.is_some()
}

fn has_object_keywords(clause: &Clause) -> bool {
    // Even an empty `properties` makes the validator look for unknown keys.
    clause.lists_properties
        || !clause.properties.is_empty()
        || !clause.pattern_properties.is_empty()
        || !clause.required.is_empty()
        || !clause.dependent_keys.is_empty()
        || !clause.aliases.is_empty()
        || clause.property_count.is_set()
        || clause.additional.is_some()
        || clause.names.is_some()
        || clause.unevaluated_properties.is_some()
}

/// If a clause does nothing but refer to one other schema, returns that schema.
fn only_target(clause: &Clause) -> Option<Id> {
    let target = *clause.all.first()?;
    let is_only_a_reference = clause.has_no_own_constraints() && clause.in_place().len() == 1;
    is_only_a_reference.then_some(target)
}

/// Sets [`Facts::is_revisited`].
///
/// A clause is reached twice if two others lead to it. So is a branch of a union, or the schema of
/// `if` or `contains`: the validator asks for its verdict again, to find which parts of the value
/// were evaluated and where rules apply.
fn mark_revisited(graph: &mut Graph) {
    let mut visits = vec![0usize; graph.clauses.len()];
    visits[graph[Graph::ROOT].facts.delegates_to] = 1;
    for clause in &graph.clauses {
        let mut count_visit = |id: Id| visits[graph[id].facts.delegates_to] += 1;
        for id in clause.in_place_and_inside() {
            count_visit(id);
        }
        // These are counted a second time.
        for union in &clause.unions {
            for &branch in &union.branches {
                count_visit(branch);
            }
        }
        if let Some(condition) = clause.condition {
            count_visit(condition.test);
        }
        if let Some((schema, _)) = clause.contains {
            count_visit(schema);
        }
    }
    for (id, clause) in graph.clauses.iter_mut().enumerate() {
        // A clause without subschemas is as quick to check again as to look up in a cache.
        let has_subschemas = clause.facts.has_in_place || clause.inside().next().is_some();
        clause.facts.is_revisited = visits[id] > 1 && has_subschemas;
    }
}

impl Graph {
    /// Returns the schema of the context that a clause's rules read: its own, or else the root's.
    pub fn context_of(&self, id: Id) -> Option<Id> {
        self[id].context.or(self[Graph::ROOT].context)
    }

    /// Returns the schemas that describe a context and no part of the document.
    pub fn only_in_contexts(&self) -> HashSet<Id> {
        let mut contexts = Vec::new();
        for clause in &self.clauses {
            contexts.extend(clause.context);
        }
        let mut found = HashSet::default();
        for id in self.closure(contexts, Clause::in_place_and_inside) {
            found.insert(id);
        }
        if !found.is_empty() {
            for id in self.closure([Graph::ROOT], Clause::in_place_and_inside) {
                found.remove(&id);
            }
        }
        found
    }
}

/// Sets [`Facts::changes_reading`] and [`Facts::matters_to_invariants`].
fn mark_paths_to_invariants(graph: &mut Graph) {
    let changes_reading = |clause: &Clause| {
        clause.default.is_some() || !clause.aliases.is_empty() || clause.other.is_some()
    };
    let has_invariants =
        |clause: &Clause| !clause.rules.is_empty() || !clause.methods.is_empty() || clause.is_root;
    let leads_to_change = leads_to(graph, changes_reading);
    let leads_to_invariant = leads_to(graph, has_invariants);
    for (id, clause) in graph.clauses.iter_mut().enumerate() {
        clause.facts.changes_reading = leads_to_change[id];
        clause.facts.matters_to_invariants = leads_to_change[id] || leads_to_invariant[id];
    }
}

/// Returns, for each clause, whether it is `wanted` or leads to a clause that is.
fn leads_to(graph: &Graph, wanted: fn(&Clause) -> bool) -> Vec<bool> {
    let mut parents = vec![Vec::new(); graph.clauses.len()];
    let mut queue = Vec::new();
    for (id, clause) in graph.clauses.iter().enumerate() {
        for child in clause.in_place_and_inside() {
            parents[child].push(id);
        }
        if wanted(clause) {
            queue.push(id);
        }
    }
    let mut leads = vec![false; graph.clauses.len()];
    while let Some(id) = queue.pop() {
        if !leads[id] {
            leads[id] = true;
            queue.append(&mut parents[id]);
        }
    }
    leads
}
