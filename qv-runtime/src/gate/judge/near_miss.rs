//! Finds keys that miss a declared one only by case, `_` or `-`.
//!
//! An open object ignores `dryRun`, and the caller would act as if `dry_run` had not been given.

use foldhash::HashSet;
use qv_core::json::Instance;
use qv_core::violation::{Segment, Sink, message};

use crate::gate::unwrap::choose::{has_children, normalized_key};
use crate::schema::graph::{Clause, Graph, Id};
use crate::schema::validate::Validator;

pub struct NearMisses<'n> {
    /// A validator for the lenient graph, which has every key that the contract reads.
    pub validator: Validator<'n>,
    /// The graph that the model saw. Only its keys are suggested, so no hidden key is revealed.
    pub shown: &'n Graph,
    /// Whether a member whose value is null counts as missing.
    pub null_is_absent: bool,
    pub sink: &'n mut Sink,
}

impl<'n> NearMisses<'n> {
    /// Reports each misspelled key in `value`, at any depth.
    pub fn find(&mut self, schemas: &[Id], value: Instance<'_>) {
        if schemas.is_empty() || !has_children(value) || self.validator.is_halted() {
            return;
        }
        let graph = self.validator.graph;
        // Every possible branch counts, because a misspelled key may be the reason that the
        // intended branch was not chosen.
        let possible = self.validator.possible(schemas, value);
        for (index, item) in value.items().enumerate() {
            let item_schemas = graph.schemas_of_item(&possible, index);
            let mark = self.sink.mark();
            self.find(&item_schemas, item);
            self.sink.enclose(mark, || Segment::Index(index));
        }
        // This is computed only if the object has an undeclared key.
        let mut absent = None;
        for (key, member) in value.members() {
            let member_schemas = self.validator.schemas_of_member(&possible, key);
            let mark = self.sink.mark();
            let is_declared = possible.iter().any(|&id| graph[id].property(key).is_some());
            // Any other schema for the key is that of a pattern, or of a map's values.
            let is_data =
                member_schemas.iter().any(|&id| !graph[id].never && !accepts_anything(&graph[id]));
            if !is_declared && !is_data {
                let absent = absent.get_or_insert_with(|| self.absent_keys(&possible, value));
                self.report_if_misspelled(key, absent);
            }
            self.find(&member_schemas, member);
            self.sink.enclose(mark, || key.into());
        }
    }

    /// Reports `key` if it differs from one of the `absent` keys only in case, `_` and `-`.
    fn report_if_misspelled(&mut self, key: &str, absent: &[&str]) {
        let similar = absent.iter().find(|name| normalized_key(name).eq(normalized_key(key)));
        let Some(intended) = similar else { return };
        let is_shown = self.shown.clauses.iter().any(|clause| clause.property(intended).is_some());
        if is_shown {
            self.sink.error(Sink::IN_ORDER, || message::misspelled_key(key, intended));
        }
    }

    /// Returns the declared keys that `object` has neither by their name nor by an alias.
    fn absent_keys(&self, schemas: &[Id], object: Instance<'_>) -> Vec<&'n str> {
        let graph = self.validator.graph;
        let mut absent = Vec::new();
        for &id in schemas {
            let clause = &graph[id];
            let mut given = HashSet::default();
            for (key, value) in object.members() {
                let counts_as_missing = self.null_is_absent && value.is_null();
                if !counts_as_missing {
                    given.insert(clause.canonical(key));
                }
            }
            for property in clause.own_properties(graph) {
                let name = property.name.as_str();
                if !given.contains(name) {
                    absent.push(name);
                }
            }
        }
        absent
    }
}

/// Whether a schema accepts every value.
fn accepts_anything(clause: &Clause) -> bool {
    clause.has_no_own_constraints() && clause.in_place().next().is_none()
}
