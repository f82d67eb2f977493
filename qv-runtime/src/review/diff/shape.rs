//! Facts about a single schema that a comparison needs.

use super::keywords;
use crate::schema::graph::{Clause, Graph, Id, Types, retain_ids};

/// Whether a schema has no structural constraints of its own. It may still have invariants, and may
/// lead to other schemas through `$ref`, `allOf`, `anyOf` or `oneOf`.
fn is_only_applicators(graph: &Graph, clause: &Clause) -> bool {
    let is_conditional = clause.in_place().len() > clause.alternatives().len();
    let constrains_type = clause.never || clause.types != Types::ANY;
    let constrains_contents = !clause.required.is_empty() || clause.inside().next().is_some();
    if is_conditional || constrains_type || constrains_contents {
        return false;
    }
    keywords::assertion_changes(&graph[Graph::ANYTHING], clause).is_empty()
}

/// Whether a schema has no constraints or invariants at all.
pub fn accepts_anything(graph: &Graph, id: Id) -> bool {
    let clause = &graph[id];
    let has_invariants = !clause.rules.is_empty() || !clause.methods.is_empty();
    clause.alternatives().next().is_none() && is_only_applicators(graph, clause) && !has_invariants
}

/// Returns the types other than null that a schema allows.
pub fn non_null_types(graph: &Graph, id: Id) -> Types {
    graph.types(id).without(Types::NULL)
}

/// A schema, split into its wrappers and the alternatives that they lead to.
///
/// `{"anyOf": [{"$ref": "#/$defs/Line"}, {"type": "null"}]}` has two wrappers, the `anyOf` and the
/// `$ref`, and one alternative, `Line`.
pub struct Layers {
    /// The schemas that only lead to others, outermost first.
    pub wrappers: Vec<Id>,
    /// The schemas that the wrappers lead to, except those that allow nothing but null.
    pub alternatives: Vec<Id>,
    /// Whether the innermost wrapper is a `oneOf`.
    pub is_exclusive: bool,
}

impl Layers {
    pub fn of(graph: &Graph, mut id: Id) -> Layers {
        let mut layers =
            Layers { wrappers: Vec::new(), alternatives: Vec::new(), is_exclusive: false };
        loop {
            let clause = &graph[id];
            let has_one_applicator = clause.all.len() + clause.unions.len() == 1;
            let is_cycle = layers.wrappers.contains(&id);
            let is_wrapper = is_only_applicators(graph, clause) && has_one_applicator && !is_cycle;
            layers.alternatives =
                if is_wrapper { clause.alternatives().collect() } else { vec![id] };
            retain_ids(&mut layers.alternatives, &|id| non_null_types(graph, id) != Types::NONE);
            if !is_wrapper {
                return layers;
            }
            layers.wrappers.push(id);
            layers.is_exclusive = clause.unions.first().is_some_and(|union| union.exclusive);
            let [only] = layers.alternatives[..] else { return layers };
            id = only;
        }
    }

    /// Returns the wrapper at this depth, or the schema `true` if there are fewer wrappers.
    pub fn wrapper(&self, depth: usize) -> Id {
        self.wrappers.get(depth).copied().unwrap_or(Graph::ANYTHING)
    }
}

/// What distinguishes a branch of a union from the others: its tags, its only key, or else its
/// types.
#[derive(PartialEq)]
pub struct BranchLabel {
    /// Whether the text comes from tags or a key, and not from the types.
    pub is_named: bool,
    pub text: String,
}

impl BranchLabel {
    pub fn of(graph: &Graph, branch: Id) -> BranchLabel {
        let mut tags = Vec::new();
        for (key, schema) in graph.tags(branch) {
            let allowed = graph.allowed(&[schema]);
            let value = allowed.first().map_or("other", String::as_str);
            tags.push(format!("{key} {value}"));
        }
        if !tags.is_empty() {
            return BranchLabel { is_named: true, text: tags.join(", ") };
        }
        if let [key] = &graph.resolved(branch).required[..]
            && graph.is_keyed(branch)
        {
            return BranchLabel { is_named: true, text: key.clone() };
        }
        BranchLabel { is_named: false, text: non_null_types(graph, branch).phrase() }
    }
}

/// Whether a value other than null could match two of these branches.
pub fn may_overlap(graph: &Graph, branches: &[Id]) -> bool {
    let mut resolved = Vec::new();
    for &id in branches {
        resolved.push((non_null_types(graph, id), graph.resolved(id)));
    }
    for (index, &(types, branch)) in resolved.iter().enumerate() {
        for &(other_types, other) in &resolved[..index] {
            let share_a_type = types & other_types != Types::NONE;
            if share_a_type && !excludes(graph, branch, other) && !excludes(graph, other, branch) {
                return true;
            }
        }
    }
    false
}

/// Whether `branch` is an object with a required key that `other` rejects, either outright or for
/// every value that `branch` lists for it.
fn excludes(graph: &Graph, branch: &Clause, other: &Clause) -> bool {
    if branch.types.without(Types::NULL) != Types::OBJECT {
        return false;
    }
    for key in &branch.required {
        let tag = branch.property(key).and_then(|schema| graph[schema].choices.first());
        for schema in other.for_member(key) {
            let rejects = |value| graph.definitely_rejects(schema, value);
            if graph[schema].never || tag.is_some_and(|tag| tag.values().all(rejects)) {
                return true;
            }
        }
    }
    false
}

/// Whether two schemas evaluate the same keys and items, and so hide the same ones from
/// `unevaluatedProperties` and `unevaluatedItems`.
pub fn evaluate_the_same(old: &Clause, new: &Clause) -> bool {
    old.properties.len() == new.properties.len()
        && old.properties.iter().all(|property| new.property(&property.name).is_some())
        && old.prefix.len() == new.prefix.len()
        && old.additional.is_some() == new.additional.is_some()
        && old.items.is_some() == new.items.is_some()
        && old.unevaluated_items.is_some() == new.unevaluated_items.is_some()
        && old.unevaluated_properties.is_some() == new.unevaluated_properties.is_some()
}

/// Whether a schema has `unevaluatedItems` or `unevaluatedProperties`.
pub fn has_unevaluated(clause: &Clause) -> bool {
    clause.unevaluated_items.is_some() || clause.unevaluated_properties.is_some()
}
