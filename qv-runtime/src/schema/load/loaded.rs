//! A loaded schema, and how a document is checked against it.

use std::collections::HashMap;

use qv_core::Violations;
use qv_core::decode::Options;
use qv_core::describe::extension::{CONSTRAINTS, METHODS};
use qv_core::json::{Content, Instance, Reader, Tape, overflows_f64};
use qv_core::limits::Meter;
use qv_core::rule::changes::InvariantChanges;
use qv_core::violation::{Segment, Sink, message};
use referencing::Registry;
use serde_json::{Value, json};

use super::audit::audit;
use super::library::Library;
use super::normalize::normalize;
use crate::error::Error;
use crate::schema::document::{DRAFT4_INTEGER, DRAFT2019_CONTAINS, each_schema, list};
use crate::schema::graph::Graph;
use crate::schema::validate::{Leniency, Validator, enforce};

pub struct Loaded {
    /// As it was given.
    pub original: Value,
    pub graph: Graph,
    has_invariants: bool,
}

impl Loaded {
    /// `uri` is where the schema came from, and `id` what its contract is called.
    pub fn new(schema: &Value, uri: &str, id: &str, library: &Library) -> Result<Loaded, Error> {
        let registry = Registry::new()
            .retriever(library.clone())
            .add(uri, schema)
            .and_then(|registry| registry.prepare());
        let registry = registry.map_err(|error| Error::Schema {
            location: "#".to_owned(),
            cause: error.to_string(),
            __lacks_a_document: matches!(error, referencing::Error::Unretrievable { .. }),
        })?;
        let graph = Graph::new(normalize(&registry, uri, true)?, id)?;
        audit(&graph)?;
        let has_invariants = graph
            .clauses
            .iter()
            .any(|clause| !clause.rules.is_empty() || !clause.methods.is_empty());
        Ok(Loaded { original: schema.clone(), graph, has_invariants })
    }

    /// The normal form, with the invariants that are in force. `id` is that of the contract.
    pub fn schema(&self, id: &str, changes: &InvariantChanges) -> Value {
        let mut schema = self.graph.document.clone();
        let owners: HashMap<_, _> = self
            .graph
            .clauses
            .iter()
            .map(|clause| (clause.location.as_str(), (&*clause.owner, clause.is_root)))
            .collect();
        each_schema(&mut schema, "#", &mut |schema, location| {
            schema.retain(|keyword, _| keyword != DRAFT4_INTEGER && keyword != DRAFT2019_CONTAINS);
            let (owner, is_root) = owners.get(location).copied().unwrap_or((id, false));
            let Some(change) = changes.of_id(owner) else { return };
            for keyword in [CONSTRAINTS, METHODS] {
                let mut entries = schema.get(keyword).map(list).unwrap_or_default().to_vec();
                entries.retain(|entry| {
                    !entry
                        .as_str()
                        .or(entry["name"].as_str())
                        .or(entry["rule"].as_str())
                        .is_some_and(|name| change.removes(name))
                });
                entries.extend(
                    change
                        .added
                        .iter()
                        .filter(|_| is_root && keyword == METHODS)
                        .map(|added| json!({ "name": added.name })),
                );
                if entries.is_empty() {
                    schema.retain(|name, _| name != keyword);
                } else {
                    schema.insert(keyword.to_owned(), entries.into());
                }
            }
        });
        schema
    }

    /// Validates a document, and gives what `keep` makes of a valid one, with its warnings.
    pub fn check<T>(
        &self,
        json: &[u8],
        options: Options<'_>,
        keep: impl FnOnce(Instance<'_>) -> T,
    ) -> Result<(T, Violations), Violations> {
        let mut reader = Reader::new(json, options.limits);
        let tape = reader.tape();
        reader.end();
        let Some(tape) = tape.filter(|_| !reader.sink.is_halted()) else {
            return Err(reader.sink.finish().unwrap_or_else(|fatal| fatal));
        };
        self.judge(&tape, options, &mut reader.sink);
        reader.sink.finish().map(|warnings| (keep(tape.root()), warnings))
    }

    /// Validates a value that holds something which is not JSON, and so is invalid wherever that is.
    pub fn check_opaque(
        &self,
        value: Instance<'_>,
        options: Options<'_>,
    ) -> Result<Violations, Violations> {
        let meter = Meter::new(options.limits);
        let mut sink = Sink::new(options.limits);
        self.validator(&meter, options).report(Graph::ROOT, value, &mut sink);
        report_what_is_not_json(value, &mut sink);
        sink.finish()
    }

    fn validator<'v>(&'v self, meter: &'v Meter, options: Options<'v>) -> Validator<'v> {
        let leniency = Leniency {
            unknown_keys: !options.strict,
            closes_variants: options.closes_variants,
            ..Leniency::default()
        };
        Validator::new(&self.graph, options.limits, meter, leniency)
    }

    /// `sink` holds what reading the tape has found.
    fn judge(&self, tape: &Tape<'_>, options: Options<'_>, sink: &mut Sink) {
        let meter = Meter::new(options.limits);
        let mut validator = self.validator(&meter, options);
        validator.report(Graph::ROOT, tape.root(), sink);
        if validator.saw_unknown_key {
            options.note_unknown_key();
            if options.closes_variants && sink.is_sound() {
                validator.report_intended_branches(tape.root(), sink);
            }
        }
        if sink.is_sound() && (self.has_invariants || !options.changes.0.is_empty()) {
            enforce(validator, tape.root(), options, sink);
        }
    }
}

fn report_what_is_not_json(value: Instance<'_>, sink: &mut Sink) {
    for (index, item) in value.items().enumerate() {
        let mark = sink.mark();
        report_what_is_not_json(item, sink);
        sink.enclose(mark, || Segment::Index(index));
    }
    for (key, member) in value.members() {
        let mark = sink.mark();
        report_what_is_not_json(member, sink);
        sink.enclose(mark, || key.into());
    }
    match value.content() {
        Content::Number(text) if overflows_f64(text) => {
            sink.error(Sink::IN_ORDER, || message::float_overflow(text));
        }
        Content::Opaque(what) => sink.error(Sink::IN_ORDER, || message::not_json(what)),
        _ => {}
    }
}
