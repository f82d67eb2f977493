//! A contract in words: as a prompt, as a Markdown page, and in the descriptions of an export.

mod page;
pub mod phrase;
mod sections;

use serde_json::Value;

use self::sections::Audience;
use crate::contract::Contract;
use crate::schema::document::drop_huge_bounds;
use crate::schema::graph::Graph;

impl<T> Contract<T> {
    /// A compact description for a prompt: the title, fields, constraints and rules.
    pub fn prompt(&self) -> String {
        page::prompt(&sections::sections(&self.graph_for_models(self.document()), Audience::Model))
    }

    /// The same as a Markdown page.
    pub fn markdown(&self) -> String {
        self.with_graph(|graph| {
            page::markdown(self.id(), &sections::sections(graph, Audience::Person))
        })
    }

    /// The graph of a document of this contract, without the bounds that no model is told.
    pub(crate) fn graph_for_models(&self, mut document: Value) -> Graph {
        drop_huge_bounds(&mut document);
        self.compile(document)
    }
}
