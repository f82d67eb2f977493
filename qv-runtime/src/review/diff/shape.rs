//! What a comparison needs to know of one schema alone.

use std::collections::BTreeSet;

use super::keywords;
use crate::schema::graph::{Clause, Graph, Id, Types};

/// Whether a schema says nothing of its own about structure.
pub fn is_hollow(graph: &Graph, clause: &Clause) -> bool {
    let is_conditional = clause.in_place().count() > clause.alternatives().count();
    clause.types == Types::ANY
        && !clause.never
        && !is_conditional
        && clause.required.is_empty()
        && clause.inside().next().is_none()
        && keywords::assertions(&graph[Graph::ANYTHING], clause).is_empty()
}

/// A value as the hollow schemas around it, and the alternatives other than null that those lead to.
pub struct Layers {
    pub wrappers: Vec<Id>,
    pub alternatives: Vec<Id>,
    pub is_exclusive: bool,
}

pub fn shape(graph: &Graph, mut id: Id) -> Layers {
    let mut shape = Layers { wrappers: Vec::new(), alternatives: Vec::new(), is_exclusive: false };
    loop {
        let clause = &graph[id];
        let is_wrapper = is_hollow(graph, clause)
            && clause.all.len() + clause.unions.len() == 1
            && !shape.wrappers.contains(&id);
        shape.alternatives = if is_wrapper { clause.alternatives().collect() } else { vec![id] };
        shape.alternatives.retain(|&id| graph.types(id).without(Types::NULL) != Types::NONE);
        if !is_wrapper {
            return shape;
        }
        shape.wrappers.push(id);
        shape.is_exclusive = clause.unions.first().is_some_and(|union| union.exclusive);
        let [only] = shape.alternatives[..] else { return shape };
        id = only;
    }
}

/// What tells a branch of a union from the others: its tag, its one key, or else its types.
pub fn signature(graph: &Graph, branch: Id) -> (bool, String) {
    let tags: Vec<_> = graph
        .tags(branch)
        .map(|(key, schema)| {
            format!("{key} {}", graph.allowed(&[schema]).first().map_or("other", String::as_str))
        })
        .collect();
    match &graph.resolved(branch).required[..] {
        _ if !tags.is_empty() => (true, tags.join(", ")),
        [key] if graph.is_keyed(branch) => (true, key.clone()),
        _ => (false, graph.types(branch).without(Types::NULL).phrase()),
    }
}

/// Whether a value other than null could meet two of these branches.
pub fn may_overlap(graph: &Graph, branches: &[Id]) -> bool {
    // Whether `a` needs a key, or values of that key, which `b` does not take.
    let rules_out = |a: &Clause, b: &Clause| {
        a.types.without(Types::NULL) == Types::OBJECT
            && a.required.iter().any(|key| {
                let tag = a.property(key).and_then(|own| graph[own].choices.first());
                b.for_member(key).any(|schema| {
                    let refuses = |value| graph.surely_refuses(schema, value);
                    graph[schema].never || tag.is_some_and(|tag| tag.values().all(refuses))
                })
            })
    };
    let branches = Vec::from_iter(
        branches.iter().map(|&id| (graph.types(id).without(Types::NULL), graph.resolved(id))),
    );
    branches.iter().enumerate().any(|(index, &(types, a))| {
        branches[..index].iter().any(|&(others, b)| {
            types & others != Types::NONE && !rules_out(a, b) && !rules_out(b, a)
        })
    })
}

/// The keys and items that a schema takes away from `unevaluatedProperties` and `unevaluatedItems`.
pub fn evaluated(clause: &Clause) -> impl PartialEq {
    let keys = BTreeSet::from_iter(clause.properties.iter().map(|property| &property.name));
    let rest =
        [clause.additional, clause.items, clause.unevaluated_items, clause.unevaluated_properties];
    (keys, clause.prefix.len(), rest.map(|schema| schema.is_some()))
}
