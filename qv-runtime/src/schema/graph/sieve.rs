//! A fast filter that rules out branches of a union by an object's tag, without validating them.
//!
//! If the branches require `"kind": "circle"` and `"kind": "square"`, the sieve has the key `kind`
//! and a mask for each branch. A branch is skipped if its mask lacks the bit of the object's tag.
//! Different strings can share a bit, so a branch that is not skipped must still be validated.

use super::{Clause, Graph, Id, Types};

/// The strings that each branch of a union may accept under one key.
pub struct Sieve {
    pub key: String,
    /// For each branch, a mask with the [`bit`] of every string that it accepts, and perhaps more.
    pub strings: Vec<u128>,
}

/// Hashes a string to one of 128 bits.
#[inline]
pub fn bit(text: &str) -> u128 {
    let hash =
        text.bytes().fold(0u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x9E37_79B1));
    // The top seven bits of the hash choose the bit.
    1 << (hash >> 25)
}

const NO_STRING: u128 = 0;
const ANY_STRING: u128 = u128::MAX;

/// The most levels of references and unions that are searched. It also limits how many branches of
/// a union are searched for the tag's key.
const MAX_DEPTH: usize = 8;
/// The most clauses that one search visits, and the most properties of a clause that it tries as
/// the tag.
const MAX_CLAUSES: usize = 64;

/// Computes the mask of one branch. When it reaches a limit, it assumes that any string is allowed.
struct TagSearch<'s> {
    graph: &'s Graph,
    clauses_left: usize,
}

impl TagSearch<'_> {
    /// Returns the mask that `own` gives for a clause, narrowed by the clause's alternatives.
    fn allowed(&mut self, id: Id, depth: usize, own: &dyn Fn(&mut Self, &Clause) -> u128) -> u128 {
        if depth == 0 || self.clauses_left == 0 {
            return ANY_STRING;
        }
        self.clauses_left -= 1;
        let clause = &self.graph[id];
        let mut allowed = own(self, clause);
        for &part in &clause.all {
            allowed &= self.allowed(part, depth - 1, own);
        }
        for union in &clause.unions {
            let mut any_branch = NO_STRING;
            for &branch in &union.branches {
                any_branch |= self.allowed(branch, depth - 1, own);
            }
            allowed &= any_branch;
        }
        allowed
    }

    /// Returns the mask of the strings that a schema accepts.
    fn strings(&mut self, id: Id) -> u128 {
        self.allowed(id, MAX_DEPTH, &|_, clause| {
            if !clause.facts.types.has(Types::STRING) {
                return NO_STRING;
            }
            let Some(choices) = clause.choices.first() else { return ANY_STRING };
            let mut mask = NO_STRING;
            for value in choices.values() {
                if let Some(text) = value.as_str() {
                    mask |= bit(text);
                }
            }
            mask
        })
    }

    /// Returns the mask of the strings that a schema accepts as its member `key`.
    fn strings_under(&mut self, id: Id, key: &str) -> u128 {
        self.allowed(id, MAX_DEPTH, &|search, clause| {
            if !clause.facts.types.has(Types::OBJECT) {
                return NO_STRING;
            }
            match clause.property(key) {
                Some(schema) => search.strings(schema),
                None => ANY_STRING,
            }
        })
    }
}

impl Sieve {
    /// Builds the sieve of a union, or returns `None` if no key can serve as its tag.
    pub(super) fn of(graph: &Graph, branches: &[Id]) -> Option<Sieve> {
        let key = find_tag_key(graph, branches)?;
        let mut strings = Vec::with_capacity(branches.len());
        for &branch in branches {
            let mut search = TagSearch { graph, clauses_left: MAX_CLAUSES };
            strings.push(search.strings_under(branch, key));
        }
        Some(Sieve { key: key.to_owned(), strings })
    }
}

/// Searches the first branches, breadth first, for a property with `enum` or `const`.
fn find_tag_key<'g>(graph: &'g Graph, branches: &[Id]) -> Option<&'g str> {
    let mut queue = branches[..branches.len().min(MAX_DEPTH)].to_vec();
    for position in 0..MAX_CLAUSES {
        let clause = &graph[*queue.get(position)?];
        for property in clause.properties.iter().take(MAX_CLAUSES) {
            if !graph.resolved(property.schema).choices.is_empty() {
                return Some(&property.name);
            }
        }
        for id in clause.alternatives().take(MAX_DEPTH) {
            queue.push(id);
        }
    }
    None
}
