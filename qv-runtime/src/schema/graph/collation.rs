//! Tells each rule the formats of the strings that it compares.

use foldhash::HashMap;
use qv_core::keyword::Format;
use qv_core::rule::{self, Collation, Route};

use super::{Clause, Graph, Id, Types, closure_by_id};

/// What a schema says of the string at the end of a route.
#[derive(Clone, Copy, PartialEq)]
enum Claim {
    /// No valid document has a string there.
    Absent,
    Plain,
    Declared(Collation),
}

impl Claim {
    fn and(self, other: Claim) -> Claim {
        match (self, other) {
            (Claim::Plain, _) | (_, Claim::Absent) => other,
            _ => self,
        }
    }

    fn or(self, other: Claim) -> Claim {
        match (self, other) {
            (Claim::Absent, _) => other,
            (_, Claim::Absent) => self,
            _ if self == other => self,
            _ => Claim::Plain,
        }
    }
}

pub(super) fn collate_rules(graph: &mut Graph) {
    let has_formats = graph.clauses.iter().any(|clause| own_collation(clause).is_some());
    let mut hosts = HashMap::<Id, Vec<Id>>::default();
    if has_formats {
        for (id, clause) in graph.clauses.iter().enumerate() {
            for part in clause.in_place() {
                hosts.entry(part).or_default().push(id);
            }
        }
    }
    for id in 0..graph.clauses.len() {
        let mut rules = std::mem::take(&mut graph.clauses[id].rules);
        let mut known = HashMap::default();
        let mut declared = |route: &Route| {
            if !has_formats {
                return None;
            }
            let claim = *known.entry(route.clone()).or_insert_with(|| {
                if !route.is_in_context {
                    return claim_with_hosts(graph, &hosts, id, route);
                }
                graph
                    .context_of(id)
                    .map_or(Claim::Plain, |context| claims(graph, vec![context], route)[&context])
            });
            if let Claim::Declared(collation) = claim { Some(collation) } else { None }
        };
        for rule in &mut rules {
            rule::collate(&mut rule.expr, &mut declared);
        }
        graph.clauses[id].rules = rules;
    }
}

fn own_collation(clause: &Clause) -> Option<Collation> {
    let format = clause.format.as_ref().and_then(|format| Format::from_name(format.name));
    format
        .and_then(Collation::of_format)
        .or_else(|| Collation::of_pattern(&clause.pattern.as_ref()?.source))
}

/// A rule may stand in an `allOf` or a `then`, while the schema that hosts it declares the fields.
fn claim_with_hosts(graph: &Graph, hosts: &HashMap<Id, Vec<Id>>, id: Id, route: &Route) -> Claim {
    let own = claims(graph, vec![id], route)[&id];
    if own != Claim::Plain {
        return own;
    }
    let hosts_of = |id: Id| hosts.get(&id).into_iter().flatten().copied();
    let outermost_first = closure_by_id([id], hosts_of);
    let mut found = claims(graph, outermost_first.clone(), route);
    for part in outermost_first {
        // The root also applies with no host at all.
        if part != Graph::ROOT
            && let Some(inherited) = hosts_of(part).map(|host| found[&host]).reduce(Claim::or)
        {
            found.insert(part, found[&part].and(inherited));
        }
    }
    found[&id]
}

/// The claim of each of `starts`.
fn claims(graph: &Graph, starts: Vec<Id>, route: &Route) -> HashMap<Id, Claim> {
    // First the schemas that each step may lead to, and then their claims from the last step back.
    let mut levels = vec![graph.closure(starts, Clause::alternatives)];
    for step in &route.steps {
        let next =
            levels[levels.len() - 1].iter().flat_map(|&id| children(&graph[id], step.as_deref()));
        levels.push(graph.closure(Vec::from_iter(next), Clause::alternatives));
    }
    let mut below = HashMap::default();
    for (depth, level) in levels.iter().enumerate().rev() {
        let mut here = HashMap::default();
        for &id in level {
            let clause = &graph[id];
            let mut claim = match route.steps.get(depth) {
                Some(step) => claim_below(clause, step.as_deref(), &below),
                None if clause.never || !clause.types.has(Types::STRING) => Claim::Absent,
                None => own_collation(clause).map_or(Claim::Plain, Claim::Declared),
            };
            // A schema that refers back to itself in place has no claim yet. Loading refuses it.
            let of = |id: &Id| here.get(id).copied().unwrap_or(Claim::Plain);
            claim = clause.all.iter().map(of).fold(claim, Claim::and);
            for union in &clause.unions {
                claim = claim.and(union.branches.iter().map(of).fold(Claim::Absent, Claim::or));
            }
            here.insert(id, claim);
        }
        below = here;
    }
    below
}

fn claim_below(clause: &Clause, key: Option<&str>, below: &HashMap<Id, Claim>) -> Claim {
    let claims = children(clause, key).into_iter().map(|child| below[&child]);
    match key {
        _ if clause.never => Claim::Absent,
        Some(_) if !clause.types.has(Types::OBJECT) => Claim::Absent,
        Some(_) => claims.fold(Claim::Plain, Claim::and),
        None => claims.fold(Claim::Absent, Claim::or),
    }
}

/// The schemas that all hold for the value under `key`, or of which one holds for each item.
fn children(clause: &Clause, key: Option<&str>) -> Vec<Id> {
    if let Some(key) = key {
        return clause.for_member(key).collect();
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
        children.extend(clause.properties.iter().map(|property| property.schema));
        children.extend(clause.pattern_properties.iter().map(|&(_, id)| id));
        children.push(clause.additional.unwrap_or(Graph::ANYTHING));
    }
    children
}
