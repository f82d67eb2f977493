//! Describes a contract in English: as a prompt, as a Markdown page, or in the descriptions of an
//! exported schema.
//!
//! `sections` turns a schema into a list of sections, and `page` formats those. `phrase` describes
//! single keywords and invariants.

mod page;
pub mod phrase;
mod sections;

use serde_json::Value;

use self::sections::Audience;
use crate::contract::Contract;
use crate::schema::document::drop_huge_bounds;
use crate::schema::graph::Graph;

impl<T> Contract<T> {
    /// Returns a compact description for a prompt, with the title, fields, constraints and rules.
    pub fn prompt(&self) -> String {
        let graph = self.graph_for_models(self.document());
        page::prompt(sections::sections(&graph, Audience::Model))
    }

    /// Returns a Markdown page that documents the title, fields, constraints and rules.
    pub fn markdown(&self) -> String {
        self.with_graph(|graph| {
            page::markdown(self.id(), &sections::sections(graph, Audience::Person))
        })
    }

    /// Compiles a schema of this contract without its huge bounds, which are never shown to a
    /// model.
    pub(crate) fn graph_for_models(&self, mut document: Value) -> Graph {
        drop_huge_bounds(&mut document);
        self.compile(document)
    }
}
