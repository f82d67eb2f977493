//! A loaded schema, and the steps of validating a document against it.

use foldhash::HashMap;
use qv_core::Violations;
use qv_core::decode::Options;
use qv_core::describe::extension::{CONSTRAINTS, METHODS};
use qv_core::json::{Content, Instance, Reader, Tape, overflows_f64};
use qv_core::limits::Meter;
use qv_core::rule::changes::{InvariantChanges, InvariantEdits};
use qv_core::violation::{Segment, Sink, message};
use referencing::Registry;
use serde_json::{Value, json};

use super::audit::audit;
use super::library::Library;
use super::normalize::{MetaCheck, normalize};
use crate::error::Error;
use crate::schema::document::{DRAFT4_INTEGER, DRAFT2019_CONTAINS, Object, each_schema, list};
use crate::schema::graph::{Clause, Graph, Id};
use crate::schema::validate::{Leniency, Validator, enforce};

/// A schema that was loaded at run time, checked and compiled.
pub struct Loaded {
    /// The schema as it was given, before normalization.
    pub original: Value,
    pub graph: Graph,
    has_invariants: bool,
}

impl Loaded {
    /// Checks and compiles `schema`. `uri` is where it came from, and `id` is its contract's id.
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
        let graph = Graph::new(normalize(&registry, uri, MetaCheck::Run)?, id)?;
        audit(&graph)?;
        let has_invariants = graph
            .clauses
            .iter()
            .any(|clause| !clause.rules.is_empty() || !clause.methods.is_empty());
        Ok(Loaded { original: schema.clone(), graph, has_invariants })
    }

    /// Returns the normal form, with invariants added and removed according to `changes`. `id` is
    /// the contract's id.
    pub fn schema(&self, id: &str, changes: &InvariantChanges) -> Value {
        let mut schema = self.graph.document.clone();
        let clauses: HashMap<&str, &Clause> =
            self.graph.clauses.iter().map(|clause| (clause.location.as_str(), clause)).collect();
        each_schema(&mut schema, "#", &mut |schema, location| {
            schema.retain(|keyword, _| keyword != DRAFT4_INTEGER && keyword != DRAFT2019_CONTAINS);
            let clause = clauses.get(location);
            let owner = clause.map_or(id, |clause| &clause.owner);
            let is_root = clause.is_some_and(|clause| clause.is_root);
            if let Some(change) = changes.of_id(owner) {
                apply_change(schema, change, is_root);
            }
        });
        schema
    }

    /// Validates a document. If it is valid, returns the result of `keep` on it, and its warnings.
    pub fn check<T>(
        &self,
        json: &[u8],
        options: Options<'_>,
        keep: impl FnOnce(Instance<'_>) -> T,
    ) -> Result<(T, Violations), Violations> {
        self.check_part(&[Graph::ROOT], json, options, &Meter::new(options.limits), keep)
    }

    /// Validates a part of a document, to which `schemas` apply, like [`Loaded::check`].
    pub fn check_part<T>(
        &self,
        schemas: &[Id],
        json: &[u8],
        options: Options<'_>,
        meter: &Meter,
        keep: impl FnOnce(Instance<'_>) -> T,
    ) -> Result<(T, Violations), Violations> {
        let mut reader = Reader::new(json, options.limits);
        let tape = reader.tape();
        reader.end();
        let tape = match tape {
            Some(tape) if !reader.sink.is_halted() => tape,
            _ => return Err(reader.sink.finish().unwrap_or_else(|fatal| fatal)),
        };
        self.validate_tape(schemas, &tape, options, meter, &mut reader.sink);
        reader.sink.finish().map(|warnings| (keep(tape.root()), warnings))
    }

    /// Validates a value that contains something which JSON cannot represent, such as NaN. Each
    /// such part is an error, in addition to the schema's violations.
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

    /// Validates the structure and then, if it is valid, runs the invariants. `sink` already holds
    /// the violations that were found while reading the tape.
    fn validate_tape(
        &self,
        schemas: &[Id],
        tape: &Tape<'_>,
        options: Options<'_>,
        meter: &Meter,
        sink: &mut Sink,
    ) {
        let mut validator = self.validator(meter, options);
        for &id in schemas {
            validator.report(id, tape.root(), sink);
        }
        if validator.saw_unknown_key {
            options.note_unknown_key();
            if options.closes_variants && sink.has_no_errors() {
                validator.report_intended_branches(schemas, tape.root(), sink);
            }
        }
        let has_invariants = self.has_invariants || !options.changes.0.is_empty();
        if sink.has_no_errors() && has_invariants {
            enforce(validator, schemas, tape.root(), options, sink);
        }
    }
}

/// Removes the invariants that `change` disables from one schema. The closures that `change` adds
/// are listed among the methods of the contract's root.
fn apply_change(schema: &mut Object, change: &InvariantEdits, is_root: bool) {
    for keyword in [CONSTRAINTS, METHODS] {
        let mut entries = schema.get(keyword).map(list).unwrap_or_default().to_vec();
        entries.retain(|entry| !invariant_name(entry).is_some_and(|name| change.removes(name)));
        if is_root && keyword == METHODS {
            for added in &change.added {
                entries.push(json!({ "name": added.name }));
            }
        }
        if entries.is_empty() {
            schema.retain(|name, _| name != keyword);
        } else {
            schema.insert(keyword.to_owned(), entries.into());
        }
    }
}

/// Returns the name of a rule or a method. A rule without a name is known by its text.
fn invariant_name(entry: &Value) -> Option<&str> {
    entry.as_str().or(entry["name"].as_str()).or(entry["rule"].as_str())
}

/// Reports each opaque value, and each number that overflows an `f64`.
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
