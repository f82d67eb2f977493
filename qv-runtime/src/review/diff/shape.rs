//! What a comparison needs to know of one schema alone.

use std::collections::{BTreeSet, HashMap};

use qv_core::Limits;
use qv_core::json::Node;

use super::keywords;
use crate::schema::outline::{Clause, Id, Outline, Types, Walk};

/// Whether a schema says nothing of its own about structure.
pub fn is_hollow(outline: &Outline, clause: &Clause) -> bool {
    let is_conditional = clause.in_place().count() > clause.alternatives().count();
    clause.types == Types::ANY
        && !clause.never
        && !is_conditional
        && clause.required.is_empty()
        && clause.inside().next().is_none()
        && keywords::assertions(&outline[Outline::ANYTHING], clause).is_empty()
}

/// A value as the hollow schemas around it, and the alternatives other than null that those lead to.
pub struct Shape {
    pub wrappers: Vec<Id>,
    pub alternatives: Vec<Id>,
    pub is_exclusive: bool,
}

pub fn shape(outline: &Outline, mut id: Id) -> Shape {
    let mut shape = Shape { wrappers: Vec::new(), alternatives: Vec::new(), is_exclusive: false };
    loop {
        let clause = &outline[id];
        let is_wrapper = is_hollow(outline, clause)
            && clause.all.len() + clause.unions.len() == 1
            && !shape.wrappers.contains(&id);
        shape.alternatives = if is_wrapper { clause.alternatives().collect() } else { vec![id] };
        shape.alternatives.retain(|&id| outline.types(id).without(Types::NULL) != Types(0));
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
pub fn signature(outline: &Outline, branch: Id) -> (bool, String) {
    let tags: Vec<_> = outline
        .tags(branch)
        .map(|(key, schema)| {
            format!("{key} {}", outline.allowed(&[schema]).first().map_or("other", String::as_str))
        })
        .collect();
    match &outline.resolved(branch).required[..] {
        _ if !tags.is_empty() => (true, tags.join(", ")),
        [key] if outline.is_keyed(branch) => (true, key.clone()),
        _ => (false, outline.types(branch).without(Types::NULL).phrase()),
    }
}

pub fn takes_null(outline: &Outline, id: Id) -> bool {
    let mut known = HashMap::new();
    for id in outline.closure(id, |id| outline[id].in_place()) {
        let (clause, takes) = (&outline[id], |id: &Id| known.get(id) != Some(&false));
        let meets_unions = clause.unions.iter().all(|union| {
            let count = union.branches.iter().filter(|branch| takes(branch)).count();
            count == 1 || (count > 1 && !union.exclusive)
        });
        let outcome =
            clause.condition.and_then(|(test, outcomes)| outcomes[usize::from(!takes(&test))]);
        let verdict = !clause.never
            && clause.types.has(Types::NULL)
            && clause.choices.iter().all(|choices| choices.contains(&Node::Null))
            && clause.all.iter().chain(&outcome).all(takes)
            && !clause.not.iter().any(takes)
            && meets_unions;
        known.insert(id, verdict);
    }
    known[&id]
}

/// Whether a value other than null could meet two of these branches.
pub fn may_overlap(outline: &Outline, branches: &[Id]) -> bool {
    let limits = Limits::default();
    let mut walk = Walk::new(outline, &limits, true);
    // Whether `a` needs a key, or values of that key, which `b` does not take.
    let mut rules_out = |a: &Clause, b: &Clause| {
        a.types.without(Types::NULL) == Types::OBJECT
            && a.required.iter().any(|key| {
                let tag = a.property(key).and_then(|own| outline[own].choices.first());
                b.for_member(key).any(|schema| {
                    let refuses = |value| !walk.fits(schema, value);
                    outline[schema].never || tag.is_some_and(|tag| tag.values.iter().all(refuses))
                })
            })
    };
    let branches = Vec::from_iter(
        branches.iter().map(|&id| (outline.types(id).without(Types::NULL), outline.resolved(id))),
    );
    let overlaps = branches.iter().enumerate().any(|(index, &(types, a))| {
        branches[..index]
            .iter()
            .any(|&(others, b)| types.0 & others.0 != 0 && !rules_out(a, b) && !rules_out(b, a))
    });
    overlaps || walk.sink.is_halted()
}

/// The keys and items that a schema takes away from `unevaluatedProperties` and `unevaluatedItems`.
pub fn evaluated(clause: &Clause) -> impl PartialEq {
    let keys = BTreeSet::from_iter(clause.properties.iter().map(|(key, _)| key));
    let rest =
        [clause.additional, clause.items, clause.unevaluated_items, clause.unevaluated_properties];
    (keys, clause.prefix.len(), rest.map(|schema| schema.is_some()))
}
