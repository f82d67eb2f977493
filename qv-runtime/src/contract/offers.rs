//! Collects the values that rules with `offer` allow, given a contract's context.

use foldhash::HashSet;
use qv_core::decode::Options;
use qv_core::json::{Instance, Tape};
use qv_core::rule::{Context, Rule};

use super::Contract;
use crate::schema::graph::{Clause, Graph, Id};
use crate::schema::validate::prepare_context;

/// The values of the context that one rule allows for a field.
pub struct Offer<'g> {
    /// The schema that has the rule.
    pub clause: Id,
    pub rule: &'g Rule,
    /// A JSON array, which may have a value twice.
    values: Tape<'static>,
}

impl Offer<'_> {
    /// Returns each value once, in the order of the context.
    pub fn values(&self) -> Vec<Instance<'_>> {
        let mut seen = HashSet::default();
        let mut values = Vec::new();
        for value in self.values.root().items() {
            if seen.insert(value.canonical()) {
                values.push(value);
            }
        }
        values
    }
}

/// Whether a graph has this rule with `offer`, or any such rule if `text` is `None`.
pub fn has_offer(graph: &Graph, text: Option<&str>) -> bool {
    graph.any_rule(&|rule| rule.offers() && text.is_none_or(|text| rule.text == text))
}

impl<T> Contract<T> {
    /// Whether the contract has a context, and a rule that may show values from it.
    pub(crate) fn may_offer(&self) -> bool {
        self.settings.context.is_some() && has_offer(self.source.graph(), None)
    }

    /// Returns the offers of the rules in `graph`, which is a graph of this contract's schema.
    /// Those of a nested value come before those of the value around it.
    pub(crate) fn offers<'g>(&self, graph: &'g Graph) -> Vec<Offer<'g>> {
        let mut offers = Vec::new();
        let Some(held) = &self.settings.context else { return offers };
        // The cached forms of the context refer to clauses of another graph.
        let context = Context::new(&*held.value, None);
        let options =
            Options { context: Some(&context), limits: &self.settings.limits, ..Options::DEFAULT };
        for clause in graph.closure([Graph::ROOT], Clause::in_place_and_inside) {
            for rule in graph[clause].rules.iter().filter(|rule| rule.offers()) {
                let mut fit = prepare_context(graph, options, graph.context_of(clause));
                // A Rust context may have other fields that qv cannot write as JSON.
                if fit.is_err() && self.source.is_typed() {
                    fit = prepare_context(graph, options, None);
                }
                if let Some(values) = fit.ok().and_then(|fitted| rule.offered_values(&fitted)) {
                    offers.push(Offer { clause, rule, values });
                }
            }
        }
        offers
    }
}
