//! Chooses how each rule compares strings, from the formats that the schema declares for them.
//!
//! For example, if `start` and `end` have `"format": "date-time"`, the rule `start < end` compares
//! them as points in time and not as text.

use foldhash::HashMap;
use qv_core::json::Tape;
use qv_core::keyword::Format;
use qv_core::rule::{self, Collation, Route, RouteStep};

use super::{Clause, Graph, Id, Types, closure_by_id};

/// What a schema declares about the string at the end of a route.
#[derive(Clone, Copy, PartialEq)]
enum Claim {
    /// No valid document has a string there.
    Absent,
    /// There may be a string, and it is compared as plain text.
    Plain,
    /// There may be a string, and its format determines how it is compared.
    Declared(Collation),
}

/// The hosts of each schema, by id. They are the schemas that apply it in place.
type Hosts = Vec<Vec<Id>>;

impl Claim {
    /// Combines the claims of two schemas that both apply.
    fn and(self, other: Claim) -> Claim {
        match (self, other) {
            (Claim::Plain, _) | (_, Claim::Absent) => other,
            _ => self,
        }
    }

    /// Combines the claims of two schemas of which at least one applies.
    fn or(self, other: Claim) -> Claim {
        match (self, other) {
            (Claim::Absent, _) => other,
            (_, Claim::Absent) => self,
            (Claim::Declared(left), Claim::Declared(right)) if left == right => self,
            _ => Claim::Plain,
        }
    }
}

/// Sets the collation of every comparison in every rule of the graph.
pub(super) fn collate_rules(graph: &mut Graph) {
    let has_formats = graph.clauses.iter().any(|clause| own_collation(clause).is_some());
    let hosts = if has_formats { find_hosts(graph) } else { Hosts::default() };
    for id in 0..graph.clauses.len() {
        // The rules are moved out so that they can be changed while the graph is read.
        let mut rules = std::mem::take(&mut graph.clauses[id].rules);
        let mut cache = HashMap::default();
        let mut declared_collation = |route: &Route| {
            if !has_formats {
                return None;
            }
            let claim = match cache.get(route) {
                Some(&claim) => claim,
                None => {
                    let claim = claim_for_rule(graph, &hosts, id, route);
                    cache.insert(route.clone(), claim);
                    claim
                }
            };
            if let Claim::Declared(collation) = claim { Some(collation) } else { None }
        };
        for rule in &mut rules {
            rule::collate(&mut rule.expr, &mut declared_collation);
        }
        graph.clauses[id].rules = rules;
    }
}

fn find_hosts(graph: &Graph) -> Hosts {
    let mut hosts = vec![Vec::new(); graph.clauses.len()];
    for (id, clause) in graph.clauses.iter().enumerate() {
        for part in clause.in_place() {
            hosts[part].push(id);
        }
    }
    hosts
}

/// Returns the claim for a route that a rule of the clause `id` reads.
fn claim_for_rule(graph: &Graph, hosts: &Hosts, id: Id, route: &Route) -> Claim {
    if !route.is_in_context {
        return claim_with_hosts(graph, hosts, id, route);
    }
    match graph.context_of(id) {
        Some(context) => claims(graph, vec![context], route)[&context],
        None => Claim::Plain,
    }
}

/// Returns the collation that a clause's own `format` or `pattern` implies.
fn own_collation(clause: &Clause) -> Option<Collation> {
    let format = clause.format.as_ref().and_then(|format| Format::from_name(format.name));
    format
        .and_then(Collation::of_format)
        .or_else(|| Collation::of_pattern(&clause.pattern.as_ref()?.source))
}

/// Returns the claim of the clause `id`, or else the claim that it inherits from its hosts.
///
/// A rule may be inside an `allOf` or a `then`, while the enclosing schema declares the fields.
fn claim_with_hosts(graph: &Graph, hosts: &Hosts, id: Id, route: &Route) -> Claim {
    let own = claims(graph, vec![id], route)[&id];
    if own != Claim::Plain {
        return own;
    }
    let outermost_first = closure_by_id(&[id], &|id| hosts[id].iter().copied());
    let mut found = claims(graph, outermost_first.clone(), route);
    for part in outermost_first {
        // The root inherits nothing, because it also applies to the document without any host.
        if part == Graph::ROOT || hosts[part].is_empty() {
            continue;
        }
        let mut inherited = Claim::Absent;
        for host in &hosts[part] {
            inherited = inherited.or(found[host]);
        }
        found.insert(part, found[&part].and(inherited));
    }
    found[&id]
}

/// Returns a map that holds the claim of each of `starts` for `route`.
fn claims(graph: &Graph, starts: Vec<Id>, route: &Route) -> HashMap<Id, Claim> {
    // Going forwards, find the schemas that each step of the route may lead to.
    let mut levels = vec![graph.closure(starts, Clause::alternatives)];
    for step in &route.steps {
        let mut next = Vec::new();
        for &id in &levels[levels.len() - 1] {
            next.extend(children(id, &graph[id], step));
        }
        levels.push(graph.closure(next, Clause::alternatives));
    }

    // Going backwards, compute the claims of each level from those of the level below.
    let mut below = HashMap::default();
    while let Some(level) = levels.pop() {
        let depth = levels.len();
        let mut current = HashMap::default();
        for id in level {
            let clause = &graph[id];
            let own = match route.steps.get(depth) {
                Some(RouteStep::Tagged { tag, names })
                    if excludes_tag(graph, clause, tag, names) =>
                {
                    Claim::Absent
                }
                Some(step) => claim_below(id, clause, step, &below),
                None => claim_at_end(clause),
            };
            let claim = combine_with_alternatives(own, clause, &current);
            current.insert(id, claim);
        }
        below = current;
    }
    below
}

/// Combines a clause's `own` claim with the `known` claims of its [`Clause::alternatives`].
fn combine_with_alternatives(own: Claim, clause: &Clause, known: &HashMap<Id, Claim>) -> Claim {
    // A schema that refers back to itself in place has no claim yet. Loading rejects such a schema.
    let claim_of = |id: &Id| known.get(id).copied().unwrap_or(Claim::Plain);
    let mut claim = own;
    for part in &clause.all {
        claim = claim.and(claim_of(part));
    }
    for union in &clause.unions {
        let mut any_branch = Claim::Absent;
        for branch in &union.branches {
            any_branch = any_branch.or(claim_of(branch));
        }
        claim = claim.and(any_branch);
    }
    claim
}

/// Returns the claim of a clause about the value itself.
fn claim_at_end(clause: &Clause) -> Claim {
    if clause.never || !clause.types.has(Types::STRING) {
        return Claim::Absent;
    }
    own_collation(clause).map_or(Claim::Plain, Claim::Declared)
}

/// Whether no object that has one of these `names` as its `tag` matches the clause.
fn excludes_tag(graph: &Graph, clause: &Clause, tag: &str, names: &[String]) -> bool {
    let Some(schema) = clause.property(tag) else { return false };
    let rejects = |name: &String| {
        graph.definitely_rejects(schema, Tape::build(|tape| tape.push_string(name)).root())
    };
    names.iter().all(rejects)
}

/// Returns the claim of the clause `id` about the value that `step` leads to.
fn claim_below(id: Id, clause: &Clause, step: &RouteStep, below: &HashMap<Id, Claim>) -> Claim {
    let claims = children(id, clause, step).into_iter().map(|child| below[&child]);
    if clause.never {
        return Claim::Absent;
    }
    match step {
        RouteStep::Item => claims.fold(Claim::Absent, Claim::or),
        _ if clause.types.has(Types::OBJECT) => claims.fold(Claim::Plain, Claim::and),
        _ => Claim::Absent,
    }
}

/// For an item, returns the schemas of which one applies to it. For any other step, returns schemas
/// that all apply.
fn children(id: Id, clause: &Clause, step: &RouteStep) -> Vec<Id> {
    match step {
        RouteStep::Member(key) => return clause.for_member(key).collect(),
        RouteStep::Key => return clause.names.as_slice().to_vec(),
        RouteStep::Tagged { .. } => return vec![id],
        RouteStep::Item => {}
    }
    let has_items = clause.items.is_some() || !clause.prefix.is_empty();
    let mut children = Vec::new();
    if clause.types.has(Types::ARRAY) && (has_items || clause.additional.is_none()) {
        children.extend(&clause.prefix);
        if clause.items.is_some() || clause.item_count.allows(clause.prefix.len() + 1) {
            children.push(clause.items.unwrap_or(Graph::ANYTHING));
        }
    }
    if clause.types.has(Types::OBJECT) && !has_items {
        for property in &clause.properties {
            children.push(property.schema);
        }
        for (_, schema) in &clause.pattern_properties {
            children.push(*schema);
        }
        children.push(clause.additional.unwrap_or(Graph::ANYTHING));
    }
    children
}
