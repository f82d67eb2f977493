//! Recognises serde's enum representations in a union: the tags of its branches, and the values
//! that they list.

use foldhash::HashSet;
use qv_core::json::Instance;

use super::{Clause, Graph, Id, Types};

impl Graph {
    /// Returns the values that `schemas` list in `enum` or `const`, as JSON text, without repeats.
    pub fn allowed(&self, schemas: &[Id]) -> Vec<String> {
        let mut seen = HashSet::default();
        let mut allowed = Vec::new();
        for value in self.choice_values(schemas) {
            let text = value.to_string();
            if seen.insert(text.clone()) {
                allowed.push(text);
            }
        }
        allowed
    }

    /// Returns the values of every `enum` and `const` of `schemas`.
    fn choice_values(&self, schemas: &[Id]) -> Vec<Instance<'_>> {
        let mut values = Vec::new();
        for &schema in schemas {
            for choices in &self[schema].choices {
                for value in choices.values() {
                    values.push(value);
                }
            }
        }
        values
    }

    /// Returns the keys that name the externally tagged variants among `branches`.
    pub fn variant_keys(&self, branches: &[Id]) -> Vec<&str> {
        let mut keys = Vec::new();
        for &branch in branches {
            if self.is_keyed(branch) && self.tags(branch).next().is_none() {
                for property in &self.resolved(branch).properties {
                    keys.push(property.name.as_str());
                }
            }
        }
        keys
    }

    /// Returns the string that `schemas` list which differs from `text` only in case, such as
    /// `Paid` for `PAID`. Returns `None` if there are several, or if `text` itself is listed.
    pub fn variant_in_another_case(&self, schemas: &[Id], text: &str) -> Option<&str> {
        let folded = text.to_lowercase();
        let mut found = None;
        for value in self.choice_values(&self.closure(schemas, Clause::alternatives)) {
            let Some(variant) = value.as_str() else { continue };
            if variant.to_lowercase() != folded {
                continue;
            }
            if variant == text || found.is_some_and(|first| first != variant) {
                return None;
            }
            found = Some(variant);
        }
        found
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
