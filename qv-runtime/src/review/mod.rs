//! A contract for people: as a prompt or a page, with advice on it, and against another version.

mod diff;
mod lint;
mod page;
pub mod phrase;
mod sections;

use serde_json::Value;

pub use self::diff::{Change, Diff, Effect};
pub use self::lint::Finding;
use self::sections::Reader;
use crate::contract::Contract;
use crate::schema::document::drop_huge_bounds;
use crate::schema::graph::Graph;

impl<T> Contract<T> {
    /// A compact description for a prompt: the title, fields, constraints and rules.
    pub fn prompt(&self) -> String {
        page::prompt(&sections::sections(&self.graph_for_models(self.document()), Reader::Model))
    }

    /// The same as a Markdown page.
    pub fn markdown(&self) -> String {
        self.with_graph(|graph| {
            page::markdown(self.id(), &sections::sections(graph, Reader::Person))
        })
    }

    /// Advice on the schema.
    pub fn lint(&self) -> Vec<Finding> {
        self.with_graph(lint::lint)
    }

    /// What changes from this contract to `new`, and whether that breaks those who send documents.
    pub fn diff<U>(&self, new: &Contract<U>) -> Diff {
        self.with_graph(|before| {
            new.with_graph(|now| diff::diff(before, now, [self.id(), new.id()]))
        })
    }

    /// The graph of a document of this contract, without the bounds that no model is told.
    pub(crate) fn graph_for_models(&self, mut document: Value) -> Graph {
        drop_huge_bounds(&mut document);
        self.compile(document)
    }
}
