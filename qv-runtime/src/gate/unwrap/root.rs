//! What the contract says about the value that a reply should hold.

use foldhash::HashSet;
use qv_core::json::Instance;

use crate::export::profile::WRAPPER_KEY;
use crate::schema::graph::{Clause, Graph, Id, Types};

/// The root of a contract, as a reply should write it.
#[derive(Clone, Copy)]
pub struct ExpectedRoot<'r> {
    /// The types that the value may have. A wrapped value is an object.
    pub types: Types,
    pub graph: &'r Graph,
    /// Whether the dialect puts the value in an object, under [`WRAPPER_KEY`].
    pub is_wrapped: bool,
}

/// How a key relates to the root.
#[derive(Clone, Copy, PartialEq)]
pub enum KeyStatus {
    /// The key is one of the root's own, or is the wrapper's.
    Known,
    Unknown,
    /// The root is a map, which has no keys of its own and accepts any.
    Unconstrained,
}

impl<'r> ExpectedRoot<'r> {
    pub fn key_status(self, key: &str) -> KeyStatus {
        if self.is_wrapped && key == WRAPPER_KEY {
            return KeyStatus::Known;
        }
        match &self.graph.record {
            Some(record) if record.knows(self.graph, key) => KeyStatus::Known,
            None if self.graph.types(Graph::ROOT).has(Types::OBJECT) => KeyStatus::Unconstrained,
            _ => KeyStatus::Unknown,
        }
    }

    /// Whether a value of these types may be the answer. The types inside the wrapper count too,
    /// because models often leave a wrapper out.
    pub fn accepts(self, types: Types) -> bool {
        self.types.has(types) || self.graph.types(Graph::ROOT).has(types)
    }

    /// Returns `value` without the dialect's wrapper, if it has one.
    pub fn without_wrapper(self, value: Instance<'_>) -> Instance<'_> {
        match value.get(WRAPPER_KEY) {
            Some(inner) if self.is_wrapped && value.members().len() == 1 => inner,
            _ => value,
        }
    }

    /// Returns the types that the root's items may have, or all types if the schema gives none.
    pub fn item_types(self) -> Types {
        let mut types = Types::NONE;
        for item in self.item_schemas() {
            types = types | self.graph.types(item);
        }
        if types == Types::NONE { Types::ANY } else { types }
    }

    /// Returns the keys that the root's items declare.
    pub fn item_keys(self) -> HashSet<&'r str> {
        let mut keys = HashSet::default();
        for id in self.graph.closure(self.item_schemas(), Clause::alternatives) {
            for property in &self.graph[id].properties {
                keys.insert(property.name.as_str());
            }
        }
        keys
    }

    fn item_schemas(self) -> Vec<Id> {
        let graph = self.graph;
        let mut items = Vec::new();
        for id in graph.closure([Graph::ROOT], Clause::alternatives) {
            items.extend(&graph[id].prefix);
            items.extend(graph[id].items);
        }
        items
    }
}
