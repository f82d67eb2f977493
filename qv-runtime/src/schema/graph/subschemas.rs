//! Lists the subschemas of a clause, by how they apply to its value.

use std::iter::Copied;
use std::slice;
use std::sync::Arc;

use super::{Clause, Id, Pattern};

/// An iterator over some of the subschemas of a clause.
pub type Ids<'c> = Copied<slice::Iter<'c, Id>>;

/// The subschemas of a clause in one list, so that each walk over the graph reads a slice of it.
///
/// The alternatives come first, then the conditional schemas, then the schemas of `not` and `if`,
/// and last those of the items, members and keys.
#[derive(Default)]
pub(super) struct Subschemas {
    ids: Vec<Id>,
    alternatives_end: usize,
    conditional_end: usize,
    in_place_end: usize,
}

impl Subschemas {
    pub(super) fn of(clause: &Clause) -> Subschemas {
        let mut ids = clause.all.clone();
        for union in &clause.unions {
            ids.extend_from_slice(&union.branches);
        }
        let alternatives_end = ids.len();

        if let Some(condition) = clause.condition {
            ids.extend(condition.then);
            ids.extend(condition.otherwise);
        }
        for (_, schema) in &clause.dependent_schemas {
            ids.push(*schema);
        }
        let conditional_end = ids.len();

        ids.extend(clause.not);
        if let Some(condition) = clause.condition {
            ids.push(condition.test);
        }
        let in_place_end = ids.len();

        ids.extend_from_slice(&clause.prefix);
        ids.extend(clause.items);
        if let Some((schema, _)) = clause.contains {
            ids.push(schema);
        }
        ids.extend(clause.unevaluated_items);
        ids.extend(clause.additional);
        ids.extend(clause.names);
        ids.extend(clause.unevaluated_properties);
        for property in &clause.properties {
            ids.push(property.schema);
        }
        for (_, schema) in &clause.pattern_properties {
            ids.push(*schema);
        }
        Subschemas { ids, alternatives_end, conditional_end, in_place_end }
    }

    fn between(&self, start: usize, end: usize) -> Ids<'_> {
        self.ids[start..end].iter().copied()
    }
}

impl Clause {
    /// Iterates over the schemas of `$ref`, `allOf`, `anyOf` and `oneOf`.
    pub fn alternatives(&self) -> Ids<'_> {
        self.subschemas.between(0, self.subschemas.alternatives_end)
    }

    /// Iterates over the schemas of `then`, `else` and `dependentSchemas`.
    pub fn conditional(&self) -> Ids<'_> {
        self.subschemas.between(self.subschemas.alternatives_end, self.subschemas.conditional_end)
    }

    /// Iterates over [`Clause::alternatives`], and then over [`Clause::conditional`].
    pub fn alternatives_and_conditional(&self) -> Ids<'_> {
        self.subschemas.between(0, self.subschemas.conditional_end)
    }

    /// Iterates over every subschema that may apply to the same value as this clause.
    pub fn in_place(&self) -> Ids<'_> {
        self.subschemas.between(0, self.subschemas.in_place_end)
    }

    /// Iterates over every subschema that may apply to an item, a member or a key of the value.
    pub fn inside(&self) -> Ids<'_> {
        self.subschemas.between(self.subschemas.in_place_end, self.subschemas.ids.len())
    }

    /// Iterates over [`Clause::in_place`], and then over [`Clause::inside`].
    pub fn in_place_and_inside(&self) -> Ids<'_> {
        self.subschemas.ids.iter().copied()
    }

    /// Iterates over the schemas that apply to the member `key`, for a key that comes from the
    /// schema and not from a document. Each pattern match has a work budget of its own.
    pub fn for_member<'c>(&'c self, key: &'c str) -> MemberSchemas<'c> {
        MemberSchemas {
            key,
            property: self.property(key),
            patterns: self.pattern_properties.iter(),
            additional: self.additional,
        }
    }
}

/// The iterator of [`Clause::for_member`].
pub struct MemberSchemas<'c> {
    key: &'c str,
    property: Option<Id>,
    patterns: slice::Iter<'c, (Arc<Pattern>, Id)>,
    /// The schema of `additionalProperties`, until another schema is found to apply.
    additional: Option<Id>,
}

impl Iterator for MemberSchemas<'_> {
    type Item = Id;

    fn next(&mut self) -> Option<Id> {
        if self.property.is_some() {
            self.additional = None;
            return self.property.take();
        }
        for (pattern, schema) in &mut self.patterns {
            if pattern.surely_matches(self.key) {
                self.additional = None;
                return Some(*schema);
            }
        }
        self.additional.take()
    }
}
