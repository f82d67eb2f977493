//! Equality and hashing by JSON's rules: `1` equals `1.0`, and the order of keys does not matter.

use std::fmt::{self, Write};
use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::fast::RandomState;

use super::instance::{Content, Instance, Pairs};
use crate::number::Digits;
use crate::sort;

/// An opaque value is not equal to anything, not even to itself.
impl PartialEq for Instance<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (self.content(), other.content()) {
            (Content::Null, Content::Null) => true,
            (Content::Bool(a), Content::Bool(b)) => a == b,
            (Content::String(a), Content::String(b)) => a == b,
            (Content::Number(a), Content::Number(b)) => {
                a == b || Digits::parse(a) == Digits::parse(b)
            }
            (Content::Array(a), Content::Array(b)) => a.len() == b.len() && a.eq(b),
            (Content::Object(a), Content::Object(b)) => {
                a.len() == b.len() && have_equal_members(a, b)
            }
            _ => false,
        }
    }
}

/// Compares two objects that have the same number of members.
fn have_equal_members<'t>(mut a: Pairs<'t>, mut b: Pairs<'t>) -> bool {
    // Keys usually come in the same order, so sort only from the first key that differs.
    while let (Some((a_key, a_value)), Some((b_key, b_value))) = (a.next(), b.next()) {
        if a_key != b_key {
            let mut a_rest = vec![(a_key, a_value)];
            a_rest.extend(a);
            sort_members(&mut a_rest);
            let mut b_rest = vec![(b_key, b_value)];
            b_rest.extend(b);
            sort_members(&mut b_rest);
            return a_rest == b_rest;
        }
        if a_value != b_value {
            return false;
        }
    }
    true
}

fn sort_members<'t>(members: &mut [(&'t str, Instance<'t>)]) {
    sort::by_key(members, |&(key, _)| key);
}

impl Instance<'_> {
    /// Returns a serialization that is the same for two values exactly when they are equal, or
    /// `None` if any part of the value is opaque.
    pub fn canonical(self) -> Option<String> {
        let mut out = String::new();
        self.write_canonical(&mut out).ok()?;
        Some(out)
    }

    /// Appends the canonical form to `out`. Strings and keys are prefixed with their lengths, so
    /// they need no escapes.
    fn write_canonical(self, out: &mut String) -> fmt::Result {
        match self.content() {
            Content::Opaque(_) => Err(fmt::Error),
            Content::Null | Content::Bool(_) => write!(out, "{self},"),
            Content::Number(text) => write!(out, "{},", Digits::parse(text).ok_or(fmt::Error)?),
            Content::String(text) => write!(out, "\"{}:{text}", text.len()),
            Content::Array(items) => {
                out.push('[');
                for item in items {
                    item.write_canonical(out)?;
                }
                out.write_char(']')
            }
            Content::Object(members) => {
                let mut sorted: Vec<_> = members.collect();
                sort_members(&mut sorted);
                out.push('{');
                for (key, value) in sorted {
                    write!(out, "{}:{key}", key.len())?;
                    value.write_canonical(out)?;
                }
                out.write_char('}')
            }
        }
    }

    /// Returns a hash that is the same for equal values.
    pub(crate) fn hash_with(self, state: &RandomState) -> u64 {
        let mut hasher = state.build_hasher();
        match self.content() {
            Content::Null | Content::Opaque(_) => {}
            Content::Bool(truth) => truth.hash(&mut hasher),
            Content::String(text) => text.hash(&mut hasher),
            Content::Number(text) => Digits::parse(text).hash(&mut hasher),
            Content::Array(items) => {
                items.len().hash(&mut hasher);
                for item in items {
                    item.hash_with(state).hash(&mut hasher);
                }
            }
            Content::Object(members) => {
                // The members' hashes are summed, so that their order does not matter.
                let hashes =
                    members.map(|(key, value)| state.hash_one((key, value.hash_with(state))));
                hashes.fold(0, u64::wrapping_add).hash(&mut hasher);
            }
        }
        // `false`, `[]` and `{}` all hash a zero above. Without the type name, they could be
        // combined into any number of colliding values.
        self.type_name().hash(&mut hasher);
        hasher.finish()
    }
}
