//! Runs the invariants of a schema on a document whose structure is valid.
//!
//! Rules read a value as a Rust type would hold it, with defaults applied and aliases resolved.
//! Where that differs from the document, the value is copied to a separate tape. The copy is built
//! from the inside out, so the invariants of nested values run first. Branches of unions are always
//! chosen from the original document, never from the copy.

use std::fmt::Display;
use std::mem;

use qv_core::decode::Options;
use qv_core::json::{Content, Instance, Tape, TokenKind};
use qv_core::rule::INVALID_VALUE;
use qv_core::rule::changes::{InvariantChanges, InvariantEdits};
use qv_core::violation::{Segment, Sink, message};
use qv_core::{IssueType, Violation, Violations};

use super::Validator;
use super::applying::Applying;
use super::error_tree::ErrorTree;
use super::reading::prepare_context;
use crate::schema::graph::{Clause, Graph, Id, Property};

/// Runs all invariants on a value that matches `schemas`, and reports their violations to `sink`.
#[cfg(feature = "dynamic")]
pub fn enforce(
    validator: Validator<'_>,
    schemas: &[Id],
    root: Instance<'_>,
    options: Options<'_>,
    sink: &mut Sink,
) {
    Enforcer::new(validator, options, sink).run(schemas, root);
}

/// Runs rules on a document that has the structural errors in `violations`. Returns the failures of
/// those expression rules whose own inputs are all present and valid.
pub fn enforce_on_valid_parts(
    validator: Validator<'_>,
    root: Instance<'_>,
    options: Options<'_>,
    violations: &Violations,
) -> Vec<Violation> {
    let Some(errors) = ErrorTree::of(violations) else { return Vec::new() };
    let mut sink = Sink::new(options.limits);
    // Dropping the changes drops the added closures, which must not run on an invalid value.
    let options = Options { changes: InvariantChanges::NONE, ..options };
    let mut enforcer = Enforcer::new(validator, options, &mut sink);
    enforcer.errors = Some(&errors);
    enforcer.run(&[Graph::ROOT], root);
    let (Ok(found) | Err(found)) = sink.finish();
    let mut failures = Vec::new();
    for violation in found {
        if violation.is_error() && violation.issue_type == IssueType::MathVerificationFailed {
            failures.push(violation);
        }
    }
    failures
}

/// Walks a document and runs the invariants that apply to each value.
///
/// The methods' parameter `is_copied` says whether to append the value to `copy`, because a rule of
/// an enclosing value will read it there.
pub(super) struct Enforcer<'e, 'v> {
    validator: Validator<'v>,
    options: Options<'e>,
    /// The structural errors in the current value.
    errors: Option<&'e ErrorTree>,
    /// The values that are being copied for rules to read.
    pub copy: Tape<'static>,
    /// Whether to skip the invariants, for a caller that needs only the copy.
    pub only_copies: bool,
    sink: &'e mut Sink,
    /// The schemas for which the warning that their methods did not run was already given.
    warned: Vec<Id>,
    /// Whether the current value is part of a default. No further defaults are applied inside one,
    /// or a recursive default would never end.
    in_default: bool,
}

/// A schema of `unevaluatedItems` or `unevaluatedProperties`, and the children that it applies to.
struct Leftover {
    schema: Id,
    /// One flag for each item or member.
    applies_to: Vec<bool>,
}

fn matters(clause: &Clause) -> bool {
    clause.facts.matters_to_invariants
}

impl<'e, 'v> Enforcer<'e, 'v> {
    pub fn new(validator: Validator<'v>, options: Options<'e>, sink: &'e mut Sink) -> Self {
        Enforcer {
            validator,
            options,
            errors: None,
            copy: Tape::default(),
            only_copies: false,
            sink,
            warned: Vec::new(),
            in_default: false,
        }
    }

    fn run(mut self, schemas: &[Id], root: Instance<'v>) {
        let is_copied = false;
        self.visit_value(schemas, root, is_copied);
        self.validator.report_limit(self.sink);
    }

    /// Visits the item or member of the current value that has the index or key `key`.
    ///
    /// A child with a structural error is copied as [`INVALID_VALUE`], so that no rule that reads
    /// it runs.
    #[inline]
    fn visit_child(
        &mut self,
        key: &dyn Display,
        schemas: &[Id],
        instance: Instance<'v>,
        is_copied: bool,
    ) {
        let Some(outer) = self.errors else {
            self.visit_value(schemas, instance, is_copied);
            return;
        };
        let errors = outer.children.get(&key.to_string());
        let start = self.copy.end();
        if !errors.is_some_and(|errors| errors.is_unusable) {
            self.errors = errors;
            self.visit_value(schemas, instance, is_copied);
            self.errors = Some(outer);
        }
        if is_copied && errors.is_some_and(|errors| errors.has_own_error) {
            self.copy.rewind(start);
            self.copy.push_opaque(INVALID_VALUE);
        }
    }

    /// Runs the invariants inside a value, and then those on the value itself.
    pub fn visit_value(&mut self, schemas: &[Id], instance: Instance<'v>, is_copied: bool) {
        let graph = self.validator.graph;
        let has_nothing_to_do =
            self.errors.is_none() && !schemas.iter().any(|&id| matters(&graph[id]));
        if self.sink.is_halted() || has_nothing_to_do {
            if is_copied {
                self.copy.push_instance(instance);
            }
            return;
        }
        let applying = self.validator.applying(schemas, instance, matters);
        // The Rust type might choose another variant, so no rule can be trusted on this value.
        if applying.schemas.iter().any(|&id| graph[id].is_a_guess) {
            if is_copied {
                self.copy.push_opaque(INVALID_VALUE);
            }
            return;
        }
        let mut has_invariants = false;
        let mut differs = self.errors.is_some();
        for &id in &applying.schemas {
            let clause = &graph[id];
            has_invariants =
                has_invariants || !clause.rules.is_empty() || self.closures_on(clause).is_some();
            differs |= clause.facts.changes_reading;
        }
        let copies = is_copied || (has_invariants && differs);
        let start = self.copy.end();
        match instance.content() {
            Content::Array(_) => self.visit_array(&applying.schemas, instance, copies),
            Content::Object(_) => self.visit_object(&applying.schemas, instance, copies),
            Content::String(text) if copies => {
                self.copy.push_string(canonical_name(graph, &applying.schemas, text));
            }
            _ => {
                if copies {
                    self.copy.push_instance(instance);
                }
            }
        }
        // An object's rules read its members, which may be valid even if the object is not.
        if instance.kind() == TokenKind::Object
            || !self.errors.is_some_and(|errors| errors.has_own_error)
        {
            // The copy is moved out so that it can be read while `self` is borrowed mutably.
            let copy = mem::take(&mut self.copy);
            let this = if copies { copy.at(start) } else { instance };
            self.run_all_invariants(&applying, this);
            self.copy = copy;
        }
        if copies && !is_copied {
            self.copy.rewind(start);
        }
    }

    /// Finds the `unevaluated…` schemas that matter to invariants. `keyword` selects the one for
    /// items or the one for properties.
    fn leftovers(
        &mut self,
        applying: &[Id],
        instance: Instance<'_>,
        keyword: fn(&Clause) -> Option<Id>,
    ) -> Vec<Leftover> {
        let graph = self.validator.graph;
        let mut leftovers = Vec::new();
        for &id in applying {
            if let Some(schema) = keyword(&graph[id])
                && matters(&graph[schema])
            {
                let or_closest = true;
                let applies_to = self.validator.unevaluated(id, instance, or_closest);
                leftovers.push(Leftover { schema, applies_to });
            }
        }
        leftovers
    }

    pub fn visit_array(&mut self, applying: &[Id], array: Instance<'v>, is_copied: bool) {
        let leftovers = self.leftovers(applying, array, |clause| clause.unevaluated_items);
        let copy = if is_copied { Some(self.copy.open_array()) } else { None };
        let mut schemas = Vec::new();
        for (index, item) in array.items().enumerate() {
            schemas.clear();
            push_leftover_schemas(&leftovers, index, &mut schemas);
            self.push_item_schemas(applying, index, item, &mut schemas);
            let mark = self.sink.mark();
            self.visit_child(&index, &schemas, item, is_copied);
            self.sink.enclose(mark, || Segment::Index(index));
        }
        if let Some(position) = copy {
            self.copy.close(position);
        }
    }

    /// Adds the schemas that apply to an item through `prefixItems`, `items` and `contains`.
    #[inline]
    fn push_item_schemas(
        &mut self,
        applying: &[Id],
        index: usize,
        item: Instance<'_>,
        schemas: &mut Vec<Id>,
    ) {
        let graph = self.validator.graph;
        for &id in applying {
            let clause = &graph[id];
            if let Some(schema) = clause.for_item(index) {
                schemas.push(schema);
            }
            if let Some((schema, _)) = clause.contains
                && matters(&graph[schema])
                && self.validator.fits(schema, item)
            {
                schemas.push(schema);
            }
        }
    }

    pub fn visit_object(&mut self, applying: &[Id], object: Instance<'v>, is_copied: bool) {
        let graph = self.validator.graph;
        let leftovers = self.leftovers(applying, object, |clause| clause.unevaluated_properties);
        let copy = if is_copied { Some(self.copy.open_object()) } else { None };
        let mut schemas = Vec::new();
        for (index, (key, value)) in object.members().enumerate() {
            let mark = self.sink.mark();
            schemas.clear();
            push_leftover_schemas(&leftovers, index, &mut schemas);
            for &id in applying {
                let clause = &graph[id];
                schemas.extend(self.validator.member_schemas(clause, key));
                // Run the rules of `propertyNames`. The key is copied below, not by this visit.
                self.visit_child(&key, clause.names.as_slice(), value.key(), false);
            }
            if is_copied {
                self.copy.push_string(canonical_key(graph, applying, key));
            }
            self.visit_child(&key, &schemas, value, is_copied);
            self.sink.enclose(mark, || canonical_name(graph, applying, key).into());
        }

        // The document's errors do not apply inside defaults, so they are set aside meanwhile.
        let errors = self.errors.take();
        let mut added = self.add_missing_keys(errors, object, is_copied);
        for &id in applying {
            let clause = &graph[id];
            if !clause.facts.changes_reading {
                continue;
            }
            for property in &clause.properties {
                let key = property.name.as_str();
                if let Some(default) = self.usable_default(clause, property)
                    && !added.contains(&key)
                    && !has_key(graph, applying, object, key)
                {
                    added.push(key);
                    self.add_default(property, default, is_copied);
                }
            }
        }
        self.errors = errors;
        if let Some(position) = copy {
            self.copy.close(position);
        }
    }

    /// Returns the keys that `errors` reports but `object` lacks, and copies each as
    /// [`INVALID_VALUE`].
    #[inline]
    fn add_missing_keys(
        &mut self,
        errors: Option<&'e ErrorTree>,
        object: Instance<'_>,
        is_copied: bool,
    ) -> Vec<&'e str> {
        let mut missing = Vec::new();
        let Some(errors) = errors else { return missing };
        for key in errors.children.keys() {
            if object.get(key).is_some() {
                continue;
            }
            missing.push(key.as_str());
            if is_copied {
                self.copy.push_string(key);
                self.copy.push_opaque(INVALID_VALUE);
            }
        }
        missing
    }

    /// Returns the default of a property, unless the property is an alias or is inside a default.
    #[inline]
    fn usable_default(&self, clause: &Clause, property: &Property) -> Option<Instance<'v>> {
        let default = self.validator.graph.default_of(property.schema)?;
        if self.in_default || clause.canonical(&property.name) != property.name {
            return None;
        }
        Some(default)
    }

    /// Visits the default of a missing property as if it were a member of the current object.
    #[inline(never)]
    fn add_default(&mut self, property: &Property, default: Instance<'v>, is_copied: bool) {
        // The default is on a tape of its own, where the validator's caches would be wrong.
        let own = self.validator.for_another_tape();
        let outer = mem::replace(&mut self.validator, own);
        let mark = self.sink.mark();
        if is_copied {
            self.copy.push_string(&property.name);
        }
        self.in_default = true;
        self.visit_value(&[property.schema], default, is_copied);
        self.in_default = false;
        self.sink.enclose(mark, || property.name.as_str().into());
        mem::replace(&mut self.validator, outer).report_limit(self.sink);
    }

    /// Runs the invariants of every schema that applies to `this`.
    #[inline]
    fn run_all_invariants(&mut self, applying: &Applying, this: Instance<'_>) {
        if self.only_copies {
            return;
        }
        for &id in &applying.undecided {
            self.reject_undecided(id);
        }
        for &id in &applying.schemas {
            self.run_invariants(id, this);
        }
    }

    /// Reports an error if the value matches no branch of a union whose branches have rules. Only
    /// a default can be such a value, and it must not escape those rules.
    #[inline(never)]
    fn reject_undecided(&mut self, id: Id) {
        let graph = self.validator.graph;
        let mut branches = Vec::new();
        for union in &graph[id].unions {
            branches.extend(&union.branches);
        }
        if let Some(rule) = graph.first_rule_under(&branches).map(|id| &graph[id].rules[0]) {
            let text =
                "the value fits no branch of the union, so it is not known which rules apply";
            self.sink.rule(|| cannot_evaluate(rule.name(), text));
        }
    }

    /// Returns the changes to the contract whose root is `clause`, if they add closures.
    fn closures_on(&self, clause: &Clause) -> Option<&InvariantEdits> {
        self.options
            .changes
            .of_id(&clause.owner)
            .filter(|change| clause.is_root && !change.added.is_empty())
    }

    /// Runs the rules and added closures of one clause, and warns that its methods cannot run.
    #[inline(never)]
    fn run_invariants(&mut self, id: Id, this: Instance<'_>) {
        let Validator { graph, meter, limits, .. } = self.validator;
        let clause = &graph[id];
        let change = self.options.changes.of_id(&clause.owner);
        let is_enabled = |name: &str| !change.is_some_and(|change| change.removes(name));
        for rule in clause.rules.iter().filter(|rule| is_enabled(rule.name())) {
            let context = || prepare_context(graph, self.options, graph.context_of(id));
            if self.errors.is_none() || !rule.reads_invalid_value(this, context, meter) {
                rule.check(this, context, meter, self.sink, limits);
            }
        }
        if !clause.methods.is_empty() && !self.warned.contains(&id) {
            self.warned.push(id);
            for name in clause.methods.iter().filter(|name| is_enabled(name)) {
                self.sink.warning(Sink::IN_ORDER, || not_run(name));
            }
        }
        if let Some(change) = change
            && self.closures_on(clause).is_some()
        {
            run_closures(change, this, self.sink);
        }
    }
}

/// Runs the closures that were added to a contract, on `this` converted to their Rust type.
fn run_closures(change: &InvariantEdits, this: Instance<'_>, sink: &mut Sink) {
    if let Some(value) = (change.instantiate)(&this.to_string()) {
        for added in &change.added {
            added.run(&*value, sink);
        }
    } else {
        let text = "the value cannot be read as the type that the invariant takes";
        sink.rule(|| cannot_evaluate(&change.added[0].name, text));
    }
}

/// Adds the schemas of the `leftovers` that apply to the item or member at `index`.
#[inline]
fn push_leftover_schemas(leftovers: &[Leftover], index: usize, schemas: &mut Vec<Id>) {
    for leftover in leftovers {
        if leftover.applies_to[index] {
            schemas.push(leftover.schema);
        }
    }
}

/// Whether `object` has `key`, under that name or under an alias.
#[inline]
fn has_key(graph: &Graph, applying: &[Id], object: Instance<'_>, key: &str) -> bool {
    object.members().any(|(given, _)| canonical_name(graph, applying, given) == key)
}

impl Graph {
    /// Finds a schema with rules that may apply to a value of `starts`, or to a part of such a
    /// value.
    pub fn first_rule_under(&self, starts: &[Id]) -> Option<Id> {
        let reached = self.closure(starts, Clause::in_place_and_inside);
        reached.iter().find(|&&id| !self[id].rules.is_empty()).copied()
    }
}

fn cannot_evaluate(name: &str, text: &str) -> Violation {
    message::invariant(IssueType::InvariantEvaluationError, name, name, String::new(), text)
}

fn not_run(name: &str) -> Violation {
    let text = format!("the invariant '{name}' is Rust code, and did not run");
    message::invariant(IssueType::InvariantNotRun, name, name, String::new(), &text)
}

/// Returns the name that rules use for a key. The keys of a map may be an enum with aliases.
#[inline]
fn canonical_key<'t>(graph: &'t Graph, applying: &[Id], key: &'t str) -> &'t str {
    let mut name = canonical_name(graph, applying, key);
    for &id in applying {
        if let Some(names) = graph[id].names
            && graph[names].facts.changes_reading
        {
            name = canonical_name(graph, &graph.parts(&[names]), name);
        }
    }
    name
}

/// Returns the name that rules use for a key or for the string of an enum, by resolving the
/// aliases and the catch-all variant of each schema in `applying`.
#[inline]
fn canonical_name<'t>(graph: &'t Graph, applying: &[Id], text: &'t str) -> &'t str {
    let mut name = text;
    for &id in applying {
        let clause = &graph[id];
        name = match &clause.other {
            Some(other) if other.known.iter().all(|known| known != name) => &other.reads,
            _ => clause.canonical(name),
        };
    }
    name
}
