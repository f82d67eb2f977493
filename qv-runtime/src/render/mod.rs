//! Describes a contract in English: as a prompt, as a Markdown page, or in the descriptions of an
//! exported schema.
//!
//! `sections` turns a schema into a list of sections, and `page` formats those. `phrase` describes
//! single keywords and invariants.

mod page;
pub mod phrase;
mod sections;

use serde_json::Value;

pub use self::page::offer_lines;
use self::sections::Audience;
use crate::contract::Contract;
use crate::schema::document::drop_huge_bounds;
use crate::schema::graph::Graph;

impl<T> Contract<T> {
    /// Returns a compact description for a prompt, with the title, fields, constraints and rules.
    ///
    /// If the contract has a context, the prompt ends with the values that its rules offer.
    pub fn prompt(&self) -> String {
        let graph = self.graph_for_models(self.document());
        let mut prompt = page::prompt(sections::sections(&graph, Audience::Model));
        let offers = self.offers(&graph);
        if !offers.is_empty() {
            prompt += "\n";
            prompt += &offer_lines(&offers);
        }
        prompt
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
