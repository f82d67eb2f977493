//! Finds keys that miss a declared one only by case, `_` or `-`.
//!
//! An open object ignores `dryRun`, and the caller would act as if `dry_run` had not been given.

use foldhash::HashSet;
use qv_core::json::Instance;
use qv_core::violation::{Segment, Sink, message};

use crate::gate::unwrap::choose::letters;
use crate::schema::graph::{Clause, Graph, Id};
use crate::schema::validate::Validator;

pub struct NearMisses<'n> {
    /// Over the lenient graph, which knows every key that the contract reads.
    pub validator: Validator<'n>,
    /// The graph that the model saw. A hidden key is never named.
    pub shown: &'n Graph,
    pub null_is_absent: bool,
    pub sink: &'n mut Sink,
}

impl<'n> NearMisses<'n> {
    pub fn find(&mut self, schemas: &[Id], value: Instance<'_>) {
        if schemas.is_empty() || value.size() == 1 || self.validator.is_halted() {
            return;
        }
        let graph = self.validator.graph;
        // Not only the chosen branch counts, since a misspelled key may be why its own was not chosen.
        let possible = self.validator.possible(schemas, value);
        for (index, item) in value.items().enumerate() {
            let own = self.validator.schemas_of_item(&possible, index);
            let mark = self.sink.mark();
            self.find(&own, item);
            self.sink.enclose(mark, || Segment::Index(index));
        }
        let mut absent = None;
        for (key, member) in value.members() {
            let own = self.validator.schemas_of_member(&possible, key);
            let mark = self.sink.mark();
            let is_declared = possible.iter().any(|&id| graph[id].property(key).is_some());
            // Any other schema for the key is that of a pattern, or of a map's values.
            let is_data = own.iter().any(|&id| !graph[id].never && !asks_nothing(&graph[id]));
            if !is_declared && !is_data {
                let absent = absent.get_or_insert_with(|| self.absent_keys(&possible, value));
                if let Some(right) = absent.iter().find(|right| letters(right).eq(letters(key)))
                    && self.shown.clauses.iter().any(|clause| clause.property(right).is_some())
                {
                    self.sink.error(Sink::IN_ORDER, || message::misspelled_key(key, right));
                }
            }
            self.find(&own, member);
            self.sink.enclose(mark, || key.into());
        }
    }

    /// The declared keys that an object has in none of their spellings.
    fn absent_keys(&self, schemas: &[Id], object: Instance<'_>) -> Vec<&'n str> {
        let graph = self.validator.graph;
        let mut absent = Vec::new();
        for clause in schemas.iter().map(|&id| &graph[id]) {
            let mut given = HashSet::default();
            for (key, value) in object.members() {
                if !(self.null_is_absent && value.is_null()) {
                    given.insert(clause.canonical(key));
                }
            }
            let names = clause.own_properties(graph).map(|property| property.name.as_str());
            absent.extend(names.filter(|name| !given.contains(name)));
        }
        absent
    }
}

fn asks_nothing(clause: &Clause) -> bool {
    clause.asks_nothing_itself() && clause.in_place().next().is_none()
}
