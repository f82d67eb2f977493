//! Recognises the enums of serde in a union: what tags a branch, and the values that are listed.

use foldhash::HashSet;
use qv_core::json::Instance;

use super::{Choices, Clause, Graph, Id, Types};

impl Graph {
    /// The values that these schemas list, each once.
    pub fn allowed(&self, schemas: &[Id]) -> Vec<String> {
        let values =
            schemas.iter().flat_map(|&schema| &self[schema].choices).flat_map(Choices::values);
        let mut seen = HashSet::default();
        values.map(|value| value.to_string()).filter(|value| seen.insert(value.clone())).collect()
    }

    /// The one value that these schemas list which differs from `text` only in case.
    pub fn variant_in_another_case(&self, schemas: &[Id], text: &str) -> Option<&str> {
        let clauses = self.closure(schemas.iter().copied(), Clause::alternatives).into_iter();
        let variants = clauses
            .flat_map(|id| &self[id].choices)
            .flat_map(Choices::values)
            .filter_map(Instance::as_str);
        let folded = text.to_lowercase();
        let mut matching = variants.filter(|variant| variant.to_lowercase() == folded);
        matching.next().filter(|&first| first != text && matching.all(|other| other == first))
    }

    /// The keys of a branch that can serve as a tag, with their schemas.
    pub fn tags(&self, branch: Id) -> impl Iterator<Item = (&str, Id)> {
        let clause = self.resolved(branch);
        let is_tag = |schema: &Clause| {
            !schema.choices.is_empty() || (schema.types == Types::STRING && schema.not.is_some())
        };
        let required = clause.required.iter().filter(move |_| clause.types == Types::OBJECT);
        required.filter_map(move |key| {
            clause.property(key).filter(|&id| is_tag(&self[id])).map(|id| (key.as_str(), id))
        })
    }

    /// Whether a branch is an externally tagged variant: a closed object of one key.
    pub fn is_keyed(&self, branch: Id) -> bool {
        let clause = self.resolved(branch);
        clause.required.len() == 1
            && clause.properties.len() == 1 + clause.aliases.len()
            && clause.additional.is_some_and(|id| self[id].never)
    }
}
