//! Copies a value into the form in which rules read it: with defaults applied and aliases resolved.

use qv_core::decode::Options;
use qv_core::json::{Content, Instance, Tape};
use qv_core::limits::Meter;
use qv_core::rule::{Context, Fit};
use qv_core::violation::Sink;

use super::invariants::Enforcer;
use super::{Leniency, Validator};
use crate::schema::graph::{Clause, Graph, Id};

/// Copies a value without running any invariant. `applying` must list all the schemas that apply to
/// the value itself, which may therefore be incomplete.
pub fn as_rules_read<'v>(
    validator: Validator<'v>,
    applying: &[Id],
    value: Instance<'v>,
) -> Tape<'static> {
    let mut sink = Sink::new(validator.limits);
    let mut enforcer = Enforcer::new(validator, Options::DEFAULT, &mut sink);
    enforcer.only_copies = true;
    let is_copied = true;
    match value.content() {
        Content::Array(_) => enforcer.visit_array(applying, value, is_copied),
        Content::Object(_) => enforcer.visit_object(applying, value, is_copied),
        _ => enforcer.visit_value(applying, value, is_copied),
    }
    enforcer.copy
}

/// Prepares the context for rules to read: validates it against `schema`, and applies its defaults.
pub fn prepare_context<'c>(graph: &Graph, options: Options<'c>, schema: Option<Id>) -> Fit<'c> {
    let read = |tape: Tape<'static>| {
        let Some(schema) = schema else { return Ok(tape) };
        // The result may be cached for other documents, so it must not depend on this validation.
        let meter = Meter::new(options.limits);
        let options = Options { limits: options.limits, ..Options::DEFAULT };
        let mut sink = Sink::new(options.limits);
        let mut validator = Validator::new(graph, options.limits, &meter, Leniency::default());
        validator.report(schema, tape.root(), &mut sink);
        let mut prepared = Tape::default();
        if sink.has_no_errors() {
            let mut enforcer = Enforcer::new(validator, options, &mut sink);
            let is_copied = true;
            enforcer.visit_value(&[schema], tape.root(), is_copied);
            prepared = enforcer.copy;
        }
        sink.finish().map(|_| prepared)
    };
    let declares = |key: &str| {
        let clauses = graph.closure(schema.as_slice(), Clause::alternatives);
        clauses.iter().any(|&id| graph[id].property(key).is_some())
    };
    Context::fit_schema(options.context, schema, read, declares)
}
