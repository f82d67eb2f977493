//! Rules out the branches of a union by an object's tag, without going into them.

use super::{Clause, Graph, Id, Types};

/// For one key: which strings under it each branch of a union may take.
pub struct Sieve {
    pub key: String,
    /// For each branch, the [`bit`] of every string that it may take, and perhaps others.
    pub strings: Vec<u128>,
}

/// Stands for a string, and for about one in 128 of all others.
#[inline]
pub fn bit(text: &str) -> u128 {
    1 << (text.bytes().fold(0u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x9E37_79B1))
        >> 25)
}

/// Only so many levels of references and unions are looked into, and so many clauses for each branch.
const DEPTH: usize = 8;
const CLAUSES: usize = 64;

struct TagSearch<'s> {
    graph: &'s Graph,
    left: usize,
}

impl TagSearch<'_> {
    /// What `own` allows, narrowed by the schemas that a clause brings in.
    fn allowed(&mut self, id: Id, depth: usize, own: &dyn Fn(&mut Self, &Clause) -> u128) -> u128 {
        if depth == 0 || self.left == 0 {
            return u128::MAX;
        }
        self.left -= 1;
        let clause = &self.graph[id];
        let mut allowed = own(self, clause);
        for &part in &clause.all {
            allowed &= self.allowed(part, depth - 1, own);
        }
        for union in &clause.unions {
            allowed &= union
                .branches
                .iter()
                .fold(0, |any, &branch| any | self.allowed(branch, depth - 1, own));
        }
        allowed
    }

    fn strings(&mut self, id: Id) -> u128 {
        self.allowed(id, DEPTH, &|_, clause| match clause.choices.first() {
            _ if !clause.facts.types.has(Types::STRING) => 0,
            Some(choices) => choices
                .values()
                .filter_map(|value| value.as_str())
                .fold(0, |any, text| any | bit(text)),
            None => u128::MAX,
        })
    }

    fn strings_under(&mut self, id: Id, key: &str) -> u128 {
        self.allowed(id, DEPTH, &|search, clause| match clause.property(key) {
            _ if !clause.facts.types.has(Types::OBJECT) => 0,
            Some(schema) => search.strings(schema),
            None => u128::MAX,
        })
    }
}

impl Sieve {
    /// By the first key that lists its strings in one of the first branches.
    pub(super) fn of(graph: &Graph, branches: &[Id]) -> Option<Sieve> {
        let mut reached = Vec::from_iter(branches.iter().take(DEPTH).copied());
        for position in 0..CLAUSES {
            let clause = &graph[*reached.get(position)?];
            let mut listed = clause.properties.iter().take(CLAUSES);
            if let Some(tag) =
                listed.find(|property| !graph.resolved(property.schema).choices.is_empty())
            {
                let under = |&branch: &Id| {
                    TagSearch { graph, left: CLAUSES }.strings_under(branch, &tag.name)
                };
                return Some(Sieve {
                    key: tag.name.clone(),
                    strings: branches.iter().map(under).collect(),
                });
            }
            reached.extend(clause.alternatives().take(DEPTH));
        }
        None
    }
}
