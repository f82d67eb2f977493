//! A schema compiled into a graph of its subschemas.
//!
//! This is the one meaning of a schema. The validator walks it, and whatever else needs to know a
//! schema's types, members, aliases or nullability asks it, for typed and loaded contracts alike.

#[cfg(feature = "dynamic")]
mod backtracking;
mod build;
mod clause;
mod collation;
mod facts;
mod format;
mod pattern;
mod record;
mod rules;
pub mod sieve;
mod types;
mod variants;

use foldhash::HashSet;
use qv_core::json::Instance;
use serde_json::Value;

pub use self::clause::{Choices, Clause, Conditional, Id, Property, Union};
pub use self::pattern::Pattern;
pub use self::record::RootKeys;
pub use self::types::Types;
use super::document;

pub struct Graph {
    /// The schema in normal form.
    pub document: Value,
    pub clauses: Vec<Clause>,
    /// Whether the root is one kind of object, rather than another type or a union.
    pub has_object_root: bool,
    pub record: Option<RootKeys>,
}

impl Graph {
    /// The schema `true`.
    pub const ANYTHING: Id = 0;
    pub const ROOT: Id = 1;

    /// A clause as it was written, for passing on what only tells about a value, such as its title.
    pub fn source(&self, id: Id) -> &Value {
        if id == Graph::ANYTHING {
            &Value::Bool(true)
        } else {
            document::target(&self.document, &self[id].location)
        }
    }

    /// `starts`, and the schemas that they reach by `next`, each once and after those that it reaches.
    pub fn closure<'g, I: Iterator<Item = Id>>(
        &'g self,
        starts: impl IntoIterator<Item = Id>,
        next: impl Fn(&'g Clause) -> I,
    ) -> Vec<Id> {
        closure_by_id(starts, |id| next(&self[id]))
    }

    /// `starts`, and all that they stand for through `$ref` and `allOf`, outermost first.
    pub fn parts(&self, starts: &[Id]) -> Vec<Id> {
        let mut parts =
            self.closure(starts.iter().rev().copied(), |clause| clause.all.iter().rev().copied());
        parts.reverse();
        parts
    }

    /// The entries of `$defs`, which are the clauses right after the root.
    pub fn definitions(&self) -> impl Iterator<Item = Id> + use<> {
        (Graph::ROOT + 1..).take(document::entries(&self.document["$defs"]).count())
    }

    /// The name of an entry of `$defs`; `None` for the root.
    pub fn definition_name(&self, id: Id) -> Option<&str> {
        self[id].location.strip_prefix("#/$defs/")
    }

    /// The schema that `additionalProperties` gives, unless it only says `true` or `false`.
    pub fn map_values(&self, id: Id) -> Option<Id> {
        self[id].additional.filter(|&values| self.source(values).is_object())
    }

    /// The types that a valid value may have.
    pub fn types(&self, id: Id) -> Types {
        self[id].facts.types
    }

    /// What a missing key with this schema reads as.
    pub fn default_of(&self, id: Id) -> Option<Instance<'_>> {
        Some(self[id].default.as_ref().or(self.resolved(id).default.as_ref())?.root())
    }

    /// Follows schemas that have no type of their own and only stand for another.
    pub fn resolved(&self, mut id: Id) -> &Clause {
        for _ in 0..8 {
            match (&self[id], &self[id].all[..]) {
                (clause, &[only]) if clause.types == Types::ANY && clause.properties.is_empty() => {
                    id = only
                }
                _ => break,
            }
        }
        &self[id]
    }
}

/// As [`Graph::closure`].
fn closure_by_id<I: Iterator<Item = Id>>(
    starts: impl IntoIterator<Item = Id>,
    next: impl Fn(Id) -> I,
) -> Vec<Id> {
    let mut order = Vec::new();
    let mut seen = HashSet::default();
    let mut stack = Vec::new();
    for start in starts {
        if seen.insert(start) {
            stack.push((start, next(start)));
        }
        while let Some((current, rest)) = stack.last_mut() {
            if let Some(child) = rest.find(|&child| seen.insert(child)) {
                stack.push((child, next(child)));
            } else {
                order.push(*current);
                stack.pop();
            }
        }
    }
    order
}

impl std::ops::Index<Id> for Graph {
    type Output = Clause;

    #[inline]
    fn index(&self, id: Id) -> &Clause {
        &self.clauses[id]
    }
}
