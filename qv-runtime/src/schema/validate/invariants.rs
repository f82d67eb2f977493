//! Enforces the invariants of a schema on a document whose structure is sound.
//!
//! Rules read a value as the typed path would hold it, with defaults applied and aliases resolved.
//! Where that differs from the document, the value is copied to a tape of its own, from the inside
//! out, so nested values are judged first. Branches are always chosen by the document as it was written.

use std::fmt::Display;
use std::mem;

use qv_core::decode::Options;
use qv_core::json::{Content, Instance, Tape};
use qv_core::limits::Meter;
use qv_core::rule::changes::{InvariantChanges, InvariantEdits};
use qv_core::rule::{Context, Fit, UNSOUND};
use qv_core::violation::{Segment, Sink, message};
use qv_core::{IssueType, Violation, Violations};

use super::faults::Faults;
use super::{Leniency, Validator};
use crate::schema::graph::{Clause, Graph, Id, Property};

#[cfg(feature = "dynamic")]
pub fn enforce(
    validator: Validator<'_>,
    root: Instance<'_>,
    options: Options<'_>,
    sink: &mut Sink,
) {
    Enforcer::new(validator, options, sink).run(root);
}

/// For a document with these faults of structure: the expression rules that fail, of those whose own
/// inputs are all there and sound.
pub fn enforce_where_sound(
    validator: Validator<'_>,
    root: Instance<'_>,
    options: Options<'_>,
    violations: &Violations,
) -> Vec<Violation> {
    let Some(faults) = Faults::of(violations) else { return Vec::new() };
    let mut sink = Sink::new(options.limits);
    // Without changes there are no closures, which must not run on an unsound value.
    let options = Options { changes: InvariantChanges::NONE, ..options };
    Enforcer { faults: Some(&faults), ..Enforcer::new(validator, options, &mut sink) }.run(root);
    let found = sink.finish().unwrap_or_else(|found| found).into_iter();
    found
        .filter(|found| found.is_error() && found.issue_type == IssueType::MathVerificationFailed)
        .collect()
}

struct Enforcer<'e, 'v> {
    validator: Validator<'v>,
    options: Options<'e>,
    /// The faults of structure in the value at hand.
    faults: Option<&'e Faults>,
    /// The values that are being copied for rules to read.
    copy: Tape<'static>,
    sink: &'e mut Sink,
    /// The schemas whose methods have been warned of. Once is enough.
    warned: Vec<Id>,
    /// A default is taken as it is written, or a recursive one would never end.
    in_default: bool,
}

fn matters(clause: &Clause) -> bool {
    clause.facts.matters_to_invariants
}

impl<'e, 'v> Enforcer<'e, 'v> {
    fn new(validator: Validator<'v>, options: Options<'e>, sink: &'e mut Sink) -> Self {
        Enforcer {
            validator,
            options,
            faults: None,
            copy: Tape::default(),
            sink,
            warned: Vec::new(),
            in_default: false,
        }
    }

    fn run(mut self, root: Instance<'v>) {
        self.value(&[Graph::ROOT], root, false);
        self.validator.report_limit(self.sink);
    }

    /// As [`Self::value`], for the part of the value at hand that has this key or position.
    #[inline]
    fn part(&mut self, key: &dyn Display, schemas: &[Id], instance: Instance<'v>, is_copied: bool) {
        let Some(outer) = self.faults else { return self.value(schemas, instance, is_copied) };
        let (faults, start) = (outer.inside.get(&key.to_string()), self.copy.end());
        if !faults.is_some_and(|faults| faults.is_total) {
            self.faults = faults;
            self.value(schemas, instance, is_copied);
            self.faults = Some(outer);
        }
        if is_copied && faults.is_some_and(|faults| faults.is_here) {
            self.copy.rewind(start);
            self.copy.push_opaque(UNSOUND);
        }
    }

    /// Runs the invariants in and on a value. It `is_copied` if one further out is to read it.
    fn value(&mut self, schemas: &[Id], instance: Instance<'v>, is_copied: bool) {
        let graph = self.validator.graph;
        let is_plain = self.faults.is_none() && !schemas.iter().any(|&id| matters(&graph[id]));
        if self.sink.is_halted() || is_plain {
            if is_copied {
                self.copy.push_instance(instance);
            }
            return;
        }
        let applying = self.validator.applying(schemas, instance, matters);
        let clauses = || applying.schemas.iter().map(|&id| &graph[id]);
        if clauses().any(|clause| clause.is_a_guess) {
            if is_copied {
                self.copy.push_opaque(UNSOUND);
            }
            return;
        }
        let is_read =
            clauses().any(|clause| !clause.rules.is_empty() || self.closures_on(clause).is_some());
        let differs = self.faults.is_some() || clauses().any(|clause| clause.facts.changes_reading);
        let (copies, start) = (is_copied || (is_read && differs), self.copy.end());
        match instance.content() {
            Content::Array(_) => self.array(&applying.schemas, instance, copies),
            Content::Object(_) => self.object(&applying.schemas, instance, copies),
            Content::String(text) if copies => {
                self.copy.push_string(clauses().fold(text, |text, clause| respelled(clause, text)));
            }
            _ if copies => self.copy.push_instance(instance),
            _ => {}
        }
        // The rules of an object read its members, which may be sound where the whole is not.
        if instance.type_name() == "object" || !self.faults.is_some_and(|faults| faults.is_here) {
            let copy = mem::take(&mut self.copy);
            let this = if copies { copy.at(start) } else { instance };
            applying.undecided.iter().for_each(|&id| self.refuse_undecided(id));
            applying.schemas.iter().for_each(|&id| self.invariants(id, this));
            self.copy = copy;
        }
        if copies && !is_copied {
            self.copy.rewind(start);
        }
    }

    /// The `unevaluated…` schemas, each with the children that it applies to.
    fn leftovers(
        &mut self,
        applying: &[Id],
        instance: Instance<'_>,
        keyword: fn(&Clause) -> Option<Id>,
    ) -> Vec<(Id, Vec<bool>)> {
        let graph = self.validator.graph;
        let mut leftovers = Vec::new();
        for &id in applying {
            if let Some(rest) = keyword(&graph[id]).filter(|&rest| matters(&graph[rest])) {
                leftovers.push((rest, self.validator.unevaluated(id, instance, true)));
            }
        }
        leftovers
    }

    fn array(&mut self, applying: &[Id], array: Instance<'v>, is_copied: bool) {
        let graph = self.validator.graph;
        let leftovers = self.leftovers(applying, array, |clause| clause.unevaluated_items);
        let copy = is_copied.then(|| self.copy.open_array());
        let mut schemas = Vec::new();
        for (index, item) in array.items().enumerate() {
            schemas.clear();
            schemas.extend(leftovers.iter().filter(|(_, left)| left[index]).map(|&(rest, _)| rest));
            for clause in applying.iter().map(|&id| &graph[id]) {
                schemas.extend(clause.for_item(index));
                let test = clause.contains.map(|(test, _)| test);
                schemas.extend(
                    test.filter(|&test| matters(&graph[test]) && self.validator.fits(test, item)),
                );
            }
            let mark = self.sink.mark();
            self.part(&index, &schemas, item, is_copied);
            self.sink.enclose(mark, || Segment::Index(index));
        }
        if let Some(position) = copy {
            self.copy.close(position);
        }
    }

    fn object(&mut self, applying: &[Id], object: Instance<'v>, is_copied: bool) {
        let graph = self.validator.graph;
        let clauses = || applying.iter().map(|&id| &graph[id]);
        let leftovers = self.leftovers(applying, object, |clause| clause.unevaluated_properties);
        let copy = is_copied.then(|| self.copy.open_object());
        let canonical = |key| clauses().fold(key, |key, clause| respelled(clause, key));
        let mut schemas = Vec::new();
        for (index, (key, value)) in object.members().enumerate() {
            let mark = self.sink.mark();
            schemas.clear();
            schemas.extend(leftovers.iter().filter(|(_, left)| left[index]).map(|&(rest, _)| rest));
            for clause in clauses() {
                schemas.extend(self.validator.member_schemas(clause, key));
                self.part(&key, clause.names.as_slice(), value.key(), false);
            }
            if is_copied {
                self.copy.push_string(canonical(key));
            }
            self.part(&key, &schemas, value, is_copied);
            self.sink.enclose(mark, || canonical(key).into());
        }
        let faults = self.faults.take();
        let missing = faults.iter().flat_map(|faults| faults.inside.keys()).map(String::as_str);
        let mut added: Vec<&str> = missing.filter(|key| object.get(key).is_none()).collect();
        for key in added.iter().filter(|_| is_copied) {
            self.copy.push_string(key);
            self.copy.push_opaque(UNSOUND);
        }
        let with_defaults = clauses().filter(|clause| clause.facts.changes_reading);
        for (clause, property) in
            with_defaults.flat_map(|clause| clause.properties.iter().map(move |own| (clause, own)))
        {
            let key = property.name.as_str();
            let is_given =
                || added.contains(&key) || object.members().any(|(own, _)| canonical(own) == key);
            if let Some(default) = graph.default_of(property.schema)
                && !self.in_default
                && clause.canonical(key) == key
                && !is_given()
            {
                added.push(key);
                self.add_default(property, default, is_copied);
            }
        }
        self.faults = faults;
        if let Some(position) = copy {
            self.copy.close(position);
        }
    }

    #[inline(never)]
    fn add_default(&mut self, property: &Property, default: Instance<'v>, is_copied: bool) {
        let own = self.validator.for_another_tape();
        let outer = mem::replace(&mut self.validator, own);
        let mark = self.sink.mark();
        if is_copied {
            self.copy.push_string(&property.name);
        }
        self.in_default = true;
        self.value(&[property.schema], default, is_copied);
        self.in_default = false;
        self.sink.enclose(mark, || property.name.as_str().into());
        mem::replace(&mut self.validator, outer).report_limit(self.sink);
    }

    /// A value that fits no branch, which only a default can be, must not slip past their rules.
    #[inline(never)]
    fn refuse_undecided(&mut self, id: Id) {
        let graph = self.validator.graph;
        let branches = graph[id].unions.iter().flat_map(|union| &union.branches).copied();
        if let Some(rule) = graph.first_rule_under(branches).map(|id| &graph[id].rules[0]) {
            let text =
                "the value fits no branch of the union, so it is not known which rules apply";
            self.sink.rule(|| cannot_evaluate(rule.name(), text));
        }
    }

    /// The changes to the contract whose root this is, if they add closures.
    fn closures_on(&self, clause: &Clause) -> Option<&InvariantEdits> {
        self.options
            .changes
            .of_id(&clause.owner)
            .filter(|change| clause.is_root && !change.added.is_empty())
    }

    #[inline(never)]
    fn invariants(&mut self, id: Id, this: Instance<'_>) {
        let Validator { graph, meter, limits, .. } = self.validator;
        let clause = &graph[id];
        let change = self.options.changes.of_id(&clause.owner);
        let in_force = |name: &str| !change.is_some_and(|change| change.removes(name));
        for rule in clause.rules.iter().filter(|rule| in_force(rule.name())) {
            let fit = || fit(graph, self.options, graph.context_of(id));
            if self.faults.is_none() || !rule.reads_unsound(this, fit, meter) {
                rule.check(this, fit, meter, self.sink, limits);
            }
        }
        if !clause.methods.is_empty() && !self.warned.contains(&id) {
            self.warned.push(id);
            for name in clause.methods.iter().filter(|name| in_force(name)) {
                self.sink.warning(Sink::IN_ORDER, || not_run(name));
            }
        }
        let Some(change) = change.filter(|_| self.closures_on(clause).is_some()) else { return };
        if let Some(value) = (change.instantiate)(&this.to_string()) {
            change.added.iter().for_each(|added| added.run(&*value, self.sink));
        } else {
            let text = "the value cannot be read as the type that the invariant takes";
            self.sink.rule(|| cannot_evaluate(&change.added[0].name, text));
        }
    }
}

/// The context as rules read it: checked against its schema, and with that schema's defaults.
fn fit<'c>(graph: &Graph, options: Options<'c>, schema: Option<Id>) -> Fit<'c> {
    let read = |tape: Tape<'static>| {
        let Some(schema) = schema else { return Ok(tape) };
        // The result may be kept for other documents, so nothing of this validation goes into it.
        let meter = Meter::new(options.limits);
        let options = Options { limits: options.limits, ..Options::DEFAULT };
        let mut sink = Sink::new(options.limits);
        let mut validator = Validator::new(graph, options.limits, &meter, Leniency::default());
        validator.report(schema, tape.root(), &mut sink);
        let mut read = Tape::default();
        if sink.is_sound() {
            let mut enforcer = Enforcer::new(validator, options, &mut sink);
            enforcer.value(&[schema], tape.root(), true);
            read = enforcer.copy;
        }
        sink.finish().map(|_| read)
    };
    let declares = |key: &str| {
        let clauses = graph.closure(schema, Clause::alternatives);
        clauses.into_iter().any(|id| graph[id].property(key).is_some())
    };
    Context::fit_schema(options.context, schema, read, declares)
}

impl Graph {
    /// A schema with rules that may apply to a value of `starts`, or to a part of one.
    pub fn first_rule_under(&self, starts: impl IntoIterator<Item = Id>) -> Option<Id> {
        let reached = self.closure(starts, |clause| clause.in_place().chain(clause.inside()));
        reached.into_iter().find(|&id| !self[id].rules.is_empty())
    }
}

fn cannot_evaluate(name: &str, text: &str) -> Violation {
    message::invariant(IssueType::InvariantEvaluationError, name, name, String::new(), text)
}

fn not_run(name: &str) -> Violation {
    let text = format!("the invariant '{name}' is Rust code, and did not run");
    message::invariant(IssueType::InvariantNotRun, name, name, String::new(), &text)
}

/// A key, or the string of an enum, as rules know it.
fn respelled<'t>(clause: &'t Clause, text: &'t str) -> &'t str {
    match &clause.other {
        Some(other) if other.known.iter().all(|name| name != text) => &other.reads,
        _ => clause.canonical(text),
    }
}
