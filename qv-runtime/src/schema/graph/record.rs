//! The keys that the root of a schema knows.

use foldhash::HashSet;

use super::{Clause, Graph, Id, Types};

/// A root whose objects are made of named properties, in every branch: none is a map or free-form.
pub struct RootKeys {
    names: HashSet<String>,
    /// The schemas with `patternProperties`.
    patterned: Vec<Id>,
    /// Whether it is one kind of object, which forbids every other key.
    pub is_closed: bool,
}

impl RootKeys {
    pub(super) fn of(graph: &Graph) -> Option<RootKeys> {
        let reached = graph
            .closure([Graph::ROOT], |clause| clause.alternatives().chain(clause.conditional()));
        // Whether each schema names the keys of every object that it takes, if it takes any.
        let mut names_keys = vec![false; graph.clauses.len()];
        for &id in &reached {
            let clause = &graph[id];
            let takes_any_key =
                clause.additional.into_iter().chain(clause.unevaluated_properties).any(|rest| {
                    !graph[rest].never
                        && (clause.properties.is_empty() || graph.source(rest).is_object())
                });
            if takes_any_key || (clause.names.is_some() && clause.properties.is_empty()) {
                return None;
            }
            names_keys[id] = !graph.types(id).has(Types::OBJECT)
                || clause.lists_properties
                || clause.all.iter().any(|&part| names_keys[part])
                || clause
                    .unions
                    .iter()
                    .any(|union| union.branches.iter().all(|&branch| names_keys[branch]));
        }
        let clauses = || reached.iter().map(|&id| &graph[id]);
        let named = |clause: &Clause| {
            Vec::from_iter(
                clause
                    .properties
                    .iter()
                    .map(|property| &property.name)
                    .chain(&clause.required)
                    .cloned(),
            )
        };
        let is_closed = |&id: &Id| graph[id].additional.is_some_and(|rest| graph[rest].never);
        (names_keys[Graph::ROOT] && graph.types(Graph::ROOT).has(Types::OBJECT)).then(|| RootKeys {
            names: clauses().flat_map(named).collect(),
            patterned: reached
                .iter()
                .copied()
                .filter(|&id| !graph[id].pattern_properties.is_empty())
                .collect(),
            is_closed: graph.parts(&[Graph::ROOT]).iter().any(is_closed),
        })
    }

    pub fn knows(&self, graph: &Graph, key: &str) -> bool {
        let mut patterns = self.patterned.iter().flat_map(|&id| &graph[id].pattern_properties);
        self.names.contains(key) || patterns.any(|(pattern, _)| pattern.may_match(key))
    }
}
