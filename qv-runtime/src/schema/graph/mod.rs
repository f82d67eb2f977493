//! A schema compiled into a graph of its subschemas.
//!
//! The graph is the only interpretation of a schema, for typed and loaded contracts alike. The
//! validator walks it, and all other code asks it for a schema's types, members, aliases or
//! nullability.

#[cfg(feature = "dynamic")]
mod backtracking;
mod build;
mod clause;
mod collation;
mod facts;
mod format;
mod pattern;
mod record;
mod rule_plan;
mod rules;
pub mod sieve;
mod subschemas;
mod types;
mod variants;

use std::ops::Range;

use foldhash::HashSet;
use qv_core::json::Instance;
use qv_core::rule::Rule;
use serde_json::Value;

pub use self::clause::{Choices, Clause, Conditional, Id, Property, Union};
pub use self::pattern::Pattern;
pub use self::record::RootKeys;
pub use self::rule_plan::{PlannedRule, RulePlan};
use self::subschemas::Ids;
pub use self::types::Types;
use super::document;

/// The most references that [`Graph::resolved`] follows. The limit also ends a cycle.
const MAX_RESOLVED_REFERENCES: usize = 8;

/// A compiled schema, with one [`Clause`] for each subschema.
pub struct Graph {
    /// The schema in normal form.
    pub document: Value,
    /// The subschemas, indexed by [`Id`].
    pub clauses: Vec<Clause>,
    /// Whether the root is one kind of object, rather than another type or a union.
    pub has_object_root: bool,
    /// The keys that the root declares, if all of its objects consist of named properties.
    pub record: Option<RootKeys>,
}

impl Graph {
    /// The schema `true`.
    pub const ANYTHING: Id = 0;
    /// The root of the schema.
    pub const ROOT: Id = 1;

    /// Returns the JSON that a clause was compiled from, for reading annotations such as `title`.
    pub fn source(&self, id: Id) -> &Value {
        if id == Graph::ANYTHING {
            &Value::Bool(true)
        } else {
            document::target(&self.document, &self[id].location)
        }
    }

    /// Returns `starts` and every schema that is reachable from them through `next`.
    ///
    /// Each schema appears once, in post-order: after the schemas that it reaches. If `a` leads to
    /// `b` and `b` leads to `c`, the closure of `a` is `[c, b, a]`.
    pub fn closure<'g, I: Iterator<Item = Id>>(
        &'g self,
        starts: impl AsRef<[Id]>,
        next: impl Fn(&'g Clause) -> I,
    ) -> Vec<Id> {
        closure_by_id(starts.as_ref(), &|id| next(&self[id]))
    }

    /// Returns `starts` and every schema that they include by `$ref` or `allOf`, outermost first.
    pub fn parts(&self, starts: &[Id]) -> Vec<Id> {
        closure_outermost_first(starts, &|id| self[id].all.iter().copied())
    }

    /// Returns `starts`, and every schema that they reach through references, `allOf`, unions and
    /// conditions, outermost first.
    pub fn possible_parts(&self, starts: &[Id]) -> Vec<Id> {
        closure_outermost_first(starts, &|id| self[id].alternatives_and_conditional())
    }

    /// Returns every schema, each after those that it reaches through `next`.
    pub fn in_post_order(&self, next: fn(&Clause) -> Ids<'_>) -> Vec<Id> {
        let all: Vec<Id> = (0..self.clauses.len()).collect();
        self.closure(all, next)
    }

    /// Iterates over the entries of `$defs`, which are the clauses right after the root.
    pub fn definitions(&self) -> Range<Id> {
        let first = Graph::ROOT + 1;
        first..first + document::entries(&self.document["$defs"]).len()
    }

    /// Returns the name of an entry of `$defs`, or `None` for the root.
    pub fn definition_name(&self, id: Id) -> Option<&str> {
        self[id].location.strip_prefix("#/$defs/")
    }

    /// Returns the schemas of the item at `index`, given the schemas that apply to its array.
    pub fn schemas_of_item(&self, applying: &[Id], index: usize) -> Vec<Id> {
        let mut schemas = Vec::new();
        for &id in applying {
            if let Some(schema) = self[id].for_item(index) {
                schemas.push(schema);
            }
        }
        schemas
    }

    /// Returns the schema of `additionalProperties`, unless it is just `true` or `false`.
    pub fn map_values(&self, id: Id) -> Option<Id> {
        self[id].additional.filter(|&values| self.source(values).is_object())
    }

    /// Whether `is_wanted` holds for a rule of any clause.
    pub fn any_rule(&self, is_wanted: &dyn Fn(&Rule) -> bool) -> bool {
        self.clauses.iter().any(|clause| clause.rules.iter().any(is_wanted))
    }

    /// Returns the types that a valid value may have.
    pub fn types(&self, id: Id) -> Types {
        self[id].facts.types
    }

    /// Returns the default value of a missing key that has this schema.
    pub fn default_of(&self, id: Id) -> Option<Instance<'_>> {
        let default = self[id].default.as_ref().or(self.resolved(id).default.as_ref())?;
        Some(default.root())
    }

    /// Follows schemas that only refer to one other schema, and have no type or properties of
    /// their own. Returns the clause at the end of that chain.
    pub fn resolved(&self, mut id: Id) -> &Clause {
        for _ in 0..MAX_RESOLVED_REFERENCES {
            let clause = &self[id];
            let [target] = clause.all[..] else { break };
            if clause.types != Types::ANY || !clause.properties.is_empty() {
                break;
            }
            id = target;
        }
        &self[id]
    }
}

/// Returns every id that is reachable from `starts` through `next`, each once and in post-order.
fn closure_by_id<I: Iterator<Item = Id>>(starts: &[Id], next: &dyn Fn(Id) -> I) -> Vec<Id> {
    post_order(starts.iter().copied(), next)
}

/// Like [`closure_by_id`], but lists an id before those that it reaches. The walk goes backwards,
/// so that siblings are in their declared order once the result is reversed.
fn closure_outermost_first<'g>(starts: &[Id], next: &dyn Fn(Id) -> Ids<'g>) -> Vec<Id> {
    let mut order = post_order(starts.iter().copied().rev(), &|id| next(id).rev());
    order.reverse();
    order
}

fn post_order<I: Iterator<Item = Id>>(
    starts: impl Iterator<Item = Id>,
    next: &dyn Fn(Id) -> I,
) -> Vec<Id> {
    let mut order = Vec::new();
    let mut seen = HashSet::default();
    let mut stack = Vec::new();
    for start in starts {
        if seen.insert(start) {
            stack.push((start, next(start)));
        }
        while let Some((current, children)) = stack.last_mut() {
            let Some(child) = children.next() else {
                order.push(*current);
                stack.pop();
                continue;
            };
            if seen.insert(child) {
                stack.push((child, next(child)));
            }
        }
    }
    order
}

/// Keeps the ids for which `keep` holds. Unlike [`Vec::retain`], this is compiled only once.
pub fn retain_ids(ids: &mut Vec<Id>, keep: &dyn Fn(Id) -> bool) {
    ids.retain(|&id| keep(id));
}

impl std::ops::Index<Id> for Graph {
    type Output = Clause;

    #[inline]
    fn index(&self, id: Id) -> &Clause {
        &self.clauses[id]
    }
}
