//! Lists the keywords that combine subschemas, such as `allOf` and `not`, in a form that two
//! versions of a schema can be compared in.

use qv_core::sort;

use crate::schema::graph::{Clause, Conditional, Graph, Id};

/// The subschemas under one keyword. There are none if the schema lacks the keyword.
pub struct Applicator {
    /// The name of the keyword, to be put between backticks in a message.
    pub keyword: &'static str,
    /// Sorted by label, and otherwise in the order of the schema.
    pub subschemas: Vec<LabelledSchema>,
    /// Whether a subschema that accepts more can only make the whole schema accept more.
    pub is_monotone: bool,
    /// Whether the keyword has no effect on other keywords. Adding it then only narrows the schema,
    /// and removing it only widens the schema.
    pub is_independent: bool,
}

/// A subschema, with a label that must be equal in both versions for the two to be compared.
pub struct LabelledSchema {
    label: String,
    pub id: Id,
}

impl Applicator {
    /// Whether the subschemas of two versions of a keyword can be compared pair by pair.
    pub fn has_same_labels(&self, other: &Applicator) -> bool {
        self.labels() == other.labels()
    }

    fn labels(&self) -> Vec<&str> {
        let mut labels = Vec::new();
        for subschema in &self.subschemas {
            labels.push(subschema.label.as_str());
        }
        labels
    }
}

/// Returns every applicator of a schema, always in the same order.
///
/// `has_unevaluated` says that the new version has an `unevaluated…` keyword, whose meaning depends
/// on the others. `was_allowed` says whether the old version allowed a key.
pub fn applicators(
    clause: &Clause,
    has_unevaluated: bool,
    was_allowed: &dyn Fn(&str) -> bool,
) -> [Applicator; 9] {
    let mut branches = Vec::new();
    for union in &clause.unions {
        for &id in &union.branches {
            branches.push(labelled(union.exclusive.to_string(), id));
        }
    }
    let mut condition = Vec::new();
    if let Some(Conditional { test, then, otherwise }) = clause.condition {
        let then = then.unwrap_or(Graph::ANYTHING);
        let otherwise = otherwise.unwrap_or(Graph::ANYTHING);
        condition = unlabelled(&[test, then, otherwise]);
    }
    let mut contains = Vec::new();
    if let Some((id, count)) = clause.contains {
        contains.push(labelled(format!("{} {}", count.min, count.max), id));
    }
    let mut patterns = Vec::new();
    for (pattern, id) in &clause.pattern_properties {
        patterns.push(labelled(pattern.source.clone(), *id));
    }
    let mut dependents = Vec::new();
    for (key, id) in &clause.dependent_schemas {
        // A schema that depends on a key that no valid document had, such as a new alias, cannot
        // break any such document.
        if was_allowed(key) {
            dependents.push(labelled(key.clone(), *id));
        }
    }

    let monotone = |keyword, mut subschemas: Vec<LabelledSchema>| {
        sort::by(&mut subschemas, |a, b| a.label.cmp(&b.label));
        Applicator { keyword, subschemas, is_monotone: true, is_independent: !has_unevaluated }
    };
    let non_monotone =
        |keyword, subschemas| Applicator { is_monotone: false, ..monotone(keyword, subschemas) };
    [
        Applicator { is_monotone: !has_unevaluated, ..monotone("allOf", unlabelled(&clause.all)) },
        non_monotone("anyOf` or `oneOf", branches),
        non_monotone("not", unlabelled(clause.not.as_slice())),
        non_monotone("if", condition),
        non_monotone("contains", contains),
        // A pattern also decides which keys are left for `additionalProperties`.
        Applicator { is_independent: false, ..monotone("patternProperties", patterns) },
        Applicator { is_monotone: !has_unevaluated, ..monotone("dependentSchemas", dependents) },
        monotone("unevaluatedItems", unlabelled(clause.unevaluated_items.as_slice())),
        monotone("unevaluatedProperties", unlabelled(clause.unevaluated_properties.as_slice())),
    ]
}

fn labelled(label: String, id: Id) -> LabelledSchema {
    LabelledSchema { label, id }
}

fn unlabelled(ids: &[Id]) -> Vec<LabelledSchema> {
    let mut subschemas = Vec::new();
    for &id in ids {
        subschemas.push(labelled(String::new(), id));
    }
    subschemas
}
