//! Recognises serde's enum representations in a union: the tags of its branches, and the values
//! that they list.

use foldhash::HashSet;
use qv_core::json::Instance;

use super::{Choices, Clause, Graph, Id, Types};

impl Graph {
    /// Returns the values that `schemas` list in `enum` or `const`, as JSON text, without repeats.
    pub fn allowed(&self, schemas: &[Id]) -> Vec<String> {
        let choices = schemas.iter().flat_map(|&schema| &self[schema].choices);
        let mut seen = HashSet::default();
        let mut allowed = Vec::new();
        for value in choices.flat_map(Choices::values) {
            let text = value.to_string();
            if seen.insert(text.clone()) {
                allowed.push(text);
            }
        }
        allowed
    }

    /// Returns the keys that name the externally tagged variants among `branches`.
    pub fn variant_keys(&self, branches: &[Id]) -> Vec<&str> {
        let mut keys = Vec::new();
        for &branch in branches {
            if self.is_keyed(branch) && self.tags(branch).next().is_none() {
                let properties = &self.resolved(branch).properties;
                keys.extend(properties.iter().map(|property| property.name.as_str()));
            }
        }
        keys
    }

    /// Returns the string that `schemas` list which differs from `text` only in case, such as
    /// `Paid` for `PAID`. Returns `None` if there are several, or if `text` itself is listed.
    pub fn variant_in_another_case(&self, schemas: &[Id], text: &str) -> Option<&str> {
        let clauses = self.closure(schemas.iter().copied(), Clause::alternatives).into_iter();
        let variants = clauses
            .flat_map(|id| &self[id].choices)
            .flat_map(Choices::values)
            .filter_map(Instance::as_str);
        let folded = text.to_lowercase();
        let mut matching = variants.filter(|variant| variant.to_lowercase() == folded);
        let first = matching.next()?;
        if first == text || matching.any(|other| other != first) {
            return None;
        }
        Some(first)
    }

    /// Iterates over the keys of a branch that can serve as a tag, with their schemas.
    ///
    /// A tag is a required key of an object. Its schema either lists its values, or is a string
    /// with a `not`.
    pub fn tags(&self, branch: Id) -> impl Iterator<Item = (&str, Id)> {
        let clause = self.resolved(branch);
        let required: &[String] =
            if clause.types == Types::OBJECT { &clause.required } else { &[] };
        required.iter().filter_map(move |key| {
            let id = clause.property(key)?;
            let schema = &self[id];
            let is_catch_all = schema.types == Types::STRING && schema.not.is_some();
            let is_tag = !schema.choices.is_empty() || is_catch_all;
            is_tag.then_some((key.as_str(), id))
        })
    }

    /// Whether a branch is an externally tagged variant, which is a closed object with one key.
    pub fn is_keyed(&self, branch: Id) -> bool {
        let clause = self.resolved(branch);
        clause.required.len() == 1
            && clause.properties.len() == 1 + clause.aliases.len()
            && clause.additional.is_some_and(|id| self[id].never)
    }
}
