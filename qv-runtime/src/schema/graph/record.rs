//! Finds the keys that the root of a schema declares.

use foldhash::HashSet;

use super::{Clause, Graph, Id, Types, Union};

/// The keys of a root whose objects consist of named properties in every branch, so that none is a
/// map or a free-form object.
pub struct RootKeys {
    names: HashSet<String>,
    /// The schemas with `patternProperties`.
    patterned: Vec<Id>,
    /// Whether the root is one kind of object, and forbids every other key.
    pub is_closed: bool,
}

impl RootKeys {
    /// Returns `None` if the root cannot be an object, or may be a map or a free-form object.
    pub(super) fn of(graph: &Graph) -> Option<RootKeys> {
        let reached = graph.closure([Graph::ROOT], Clause::alternatives_and_conditional);
        // The closure lists a schema after its alternatives, so their entries are already set.
        let mut is_record = vec![false; graph.clauses.len()];
        for &id in &reached {
            if accepts_arbitrary_keys(graph, &graph[id]) {
                return None;
            }
            is_record[id] = accepts_only_records(graph, id, &is_record);
        }
        if !is_record[Graph::ROOT] || !graph.types(Graph::ROOT).has(Types::OBJECT) {
            return None;
        }

        let mut names = HashSet::default();
        let mut patterned = Vec::new();
        for id in reached {
            let clause = &graph[id];
            for property in &clause.properties {
                names.insert(property.name.clone());
            }
            for key in &clause.required {
                names.insert(key.clone());
            }
            if !clause.pattern_properties.is_empty() {
                patterned.push(id);
            }
        }
        let forbids_other_keys =
            |&id: &Id| graph[id].additional.is_some_and(|rest| graph[rest].never);
        let is_closed = graph.parts(&[Graph::ROOT]).iter().any(forbids_other_keys);
        Some(RootKeys { names, patterned, is_closed })
    }

    /// Returns the keys that the root declares by name.
    pub fn names(&self) -> &HashSet<String> {
        &self.names
    }

    /// Whether the root declares `key`, by name or by a pattern that may match it.
    pub fn knows(&self, graph: &Graph, key: &str) -> bool {
        if self.names.contains(key) {
            return true;
        }
        for &id in &self.patterned {
            for (pattern, _) in &graph[id].pattern_properties {
                if pattern.may_match(key) {
                    return true;
                }
            }
        }
        false
    }
}

/// Whether a clause describes a map: it expects keys that `properties` does not name.
fn accepts_arbitrary_keys(graph: &Graph, clause: &Clause) -> bool {
    let has_no_properties = clause.properties.is_empty();
    let describes_map_values =
        |rest: Id| !graph[rest].never && (has_no_properties || graph.source(rest).is_object());
    clause.additional.is_some_and(describes_map_values)
        || clause.unevaluated_properties.is_some_and(describes_map_values)
        || (clause.names.is_some() && has_no_properties)
}

/// Whether a schema names the keys of every object that it accepts, which is also true if it
/// accepts none. `is_record` has the answer for the schema's alternatives.
fn accepts_only_records(graph: &Graph, id: Id, is_record: &[bool]) -> bool {
    let clause = &graph[id];
    if !graph.types(id).has(Types::OBJECT) || clause.lists_properties {
        return true;
    }
    let has_only_records = |union: &Union| union.branches.iter().all(|&branch| is_record[branch]);
    clause.all.iter().any(|&part| is_record[part]) || clause.unions.iter().any(has_only_records)
}
