//! Validates a document against a graph.
//!
//! There is one walk over the document, and a [`Listener`] decides what happens at each violation.
//! The first pass stops at the first violation. If there is one, a second pass collects them all,
//! with the same messages as for a Rust type. In a union, that pass measures the distance from the
//! value to each branch, to find the branch that was intended.
//!
//! The result for a clause and a value is cached wherever the walk could reach that pair again. So
//! the time of a walk is bounded by about the size of the schema times the size of the document.
//!
//! The walk is recursive, and in a debug build every local takes space in its frame. Work that does
//! not recurse therefore belongs in separate functions.

mod applying;
mod array;
mod closed;
mod error_tree;
mod invariants;
mod listener;
mod object;
mod reading;
mod union;

use std::ops::ControlFlow::{Break, Continue};

use foldhash::{HashMap, HashSet};
use qv_core::Limits;
use qv_core::json::{Content, Instance, Tape};
use qv_core::limits::Meter;
use qv_core::number::Number;
use qv_core::violation::message::{self, Limit};
use qv_core::violation::{Distance, KeywordName, Sink, Violation};

#[cfg(feature = "dynamic")]
pub use self::invariants::enforce;
pub use self::invariants::enforce_on_valid_parts;
use self::listener::{Flow, Listener, Reporter, StopAtFirst, ViolationKind};
pub use self::reading::{as_rules_read, prepare_context};
use super::graph::{Choices, Clause, Graph, Id, Pattern, Types};

/// How many schemas may be open at once, for each level of nesting that the limits allow.
const FRAMES_PER_LEVEL: usize = 6;

/// The ways in which a validator may depart from the schema.
#[derive(Clone, Copy, Default)]
pub struct Leniency {
    /// Whether a key that a closed object forbids is only a warning.
    pub unknown_keys: bool,
    pub nulls: Nulls,
    /// Whether a tag in the wrong case still selects its branch. Repair uses this.
    pub tag_case: bool,
    /// Whether to choose, among the branches that match, the one that declares the most of the
    /// value's keys. Otherwise the first is chosen.
    pub closes_variants: bool,
}

/// What null means for an optional key. In OpenAI's dialect, null is the only way to omit a key.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Nulls {
    /// Null is an ordinary value.
    #[default]
    AreValues,
    /// The key counts as missing, if the current schema declares it.
    DeclaredAreAbsent,
    /// The key counts as missing, even if only another branch declares it.
    AreAbsent,
}

/// The key of the caches: the id of a clause, and the position of a value on the tape.
type Visit = (u32, u32);

fn visit(id: Id, instance: Instance<'_>) -> Visit {
    (id as u32, instance.position())
}

/// Whether a value is an array or an object, and is not empty.
#[inline]
fn has_children(instance: Instance<'_>) -> bool {
    instance.size() > 1
}

/// Validates the values of one tape. Its caches identify a value by its position on that tape.
pub struct Validator<'v> {
    pub graph: &'v Graph,
    pub limits: &'v Limits,
    meter: &'v Meter,
    pub leniency: Leniency,
    /// How many more schemas may be opened.
    frames_left: usize,
    /// How many schemas have been checked. This decides which results are worth caching.
    steps: usize,
    /// Whether a value matches a clause.
    verdicts: HashMap<Visit, bool>,
    /// How far a value is from matching a clause.
    distances: HashMap<Visit, Distance>,
    /// How many keys of a value a branch does not declare.
    unknown_counts: HashMap<Visit, usize>,
    /// While a branch is being reported, the position of each value that a tied branch rejected,
    /// with the schema that lists the values it would have accepted.
    also_allowed: Vec<(u32, Id)>,
    /// The visits that have already contributed to `also_allowed`.
    tied_visits: HashSet<Visit>,
    /// Whether an object had a key that its schema does not declare.
    pub saw_unknown_key: bool,
    /// The limit that was exceeded. Once this is set, every verdict is meaningless, even a negative
    /// one.
    exceeded: Option<Box<Violation>>,
}

impl<'v> Validator<'v> {
    pub fn new(graph: &'v Graph, limits: &'v Limits, meter: &'v Meter, leniency: Leniency) -> Self {
        Validator {
            graph,
            limits,
            meter,
            leniency,
            frames_left: limits
                .nesting
                .max(Limits::default().nesting)
                .saturating_mul(FRAMES_PER_LEVEL),
            steps: 0,
            verdicts: HashMap::default(),
            distances: HashMap::default(),
            unknown_counts: HashMap::default(),
            also_allowed: Vec::new(),
            tied_visits: HashSet::default(),
            saw_unknown_key: false,
            exceeded: None,
        }
    }

    /// Returns a validator with the same settings and remaining depth, but with empty caches.
    pub fn for_another_tape(&self) -> Self {
        Validator {
            frames_left: self.frames_left,
            ..Validator::new(self.graph, self.limits, self.meter, self.leniency)
        }
    }

    /// Whether the value matches the schema with no violation, not even a warning. The result is
    /// meaningless if [`Self::is_halted`].
    #[inline]
    pub fn fits(&mut self, id: Id, instance: Instance<'_>) -> bool {
        self.check(id, instance, &mut StopAtFirst).is_continue()
    }

    /// Whether a limit was exceeded.
    pub fn is_halted(&self) -> bool {
        self.exceeded.is_some()
    }

    /// Reports every violation in the value to `sink`, or else the limit that was exceeded.
    pub fn report(&mut self, id: Id, instance: Instance<'_>, sink: &mut Sink) {
        if !self.fits(id, instance) {
            _ = self.check(id, instance, &mut Reporter::new(sink));
        }
        self.report_limit(sink);
    }

    fn report_limit(&self, sink: &mut Sink) {
        if let Some(exceeded) = &self.exceeded {
            sink.halt(|| Violation::clone(exceeded));
        }
    }

    /// Ends the walk because a limit was exceeded. Only the first such violation is kept.
    #[cold]
    fn halt<T>(&mut self, violation: Box<Violation>) -> Flow<T> {
        self.exceeded.get_or_insert(violation);
        Break(())
    }

    #[cold]
    fn exceed<T>(&mut self, limit: Limit) -> Flow<T> {
        self.halt(Box::new(message::limit(limit, self.limits)))
    }

    /// Runs `work` one schema deeper, or halts if that could overflow the stack.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deeper(&mut self, work: impl FnOnce(&mut Self) -> Flow) -> Flow {
        if self.is_halted() {
            return Break(());
        }
        if self.frames_left == 0 {
            return self.exceed(Limit::Nesting);
        }
        self.frames_left -= 1;
        let flow = work(self);
        self.frames_left += 1;
        flow
    }

    /// Checks a value against a schema. The keywords are skipped if the value's type decides.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn check<L: Listener>(&mut self, id: Id, instance: Instance<'_>, listener: &mut L) -> Flow {
        let id = self.graph[id].facts.delegates_to;
        let clause = &self.graph[id];
        let types = Types::of(instance);
        self.steps += 1;
        if !L::EXPLAINS && !clause.facts.types.has(types) {
            return Break(());
        }
        let has_more_keywords = clause.facts.has_in_place || clause.facts.constrained.has(types);
        if !has_more_keywords && clause.facts.types.has(types) {
            Continue(())
        } else if clause.facts.is_revisited {
            listener.revisit(self, id, instance)
        } else {
            self.check_keywords(id, instance, listener)
        }
    }

    /// Checks a value against every keyword of a clause, without looking in a cache first.
    fn check_keywords<L: Listener>(
        &mut self,
        id: Id,
        instance: Instance<'_>,
        listener: &mut L,
    ) -> Flow {
        let clause = &self.graph[id];
        if !has_type(clause, instance) {
            return listener.violation(ViolationKind::Type, || wrong_type(clause, instance));
        }
        if !clause.choices.is_empty() {
            self.check_choices(id, instance, listener)?;
        }
        self.deeper(|validator| {
            match instance.content() {
                Content::Number(text) => validator.check_number(clause, text, listener)?,
                Content::String(text) => validator.check_string(clause, text, listener)?,
                Content::Array(_) => validator.check_array(id, instance, listener)?,
                Content::Object(_) => validator.check_object(id, instance, listener)?,
                Content::Null | Content::Bool(_) | Content::Opaque(_) => {}
            }
            if clause.facts.has_in_place {
                validator.check_in_place(clause, instance, listener)
            } else {
                Continue(())
            }
        })
    }

    /// Checks `const` and `enum`.
    fn check_choices(
        &mut self,
        id: Id,
        instance: Instance<'_>,
        listener: &mut impl Listener,
    ) -> Flow {
        for choices in &self.graph[id].choices {
            if choices.contains(instance) {
                continue;
            }
            listener.unlisted_value(self, &[id], instance);
            listener
                .violation(ViolationKind::Value, || self.not_a_choice(id, choices, instance))?;
        }
        Continue(())
    }

    /// Builds the violation for a value that is not among the `choices` of the clause `id`. It also
    /// lists the values that tied branches allow, if they add any.
    fn not_a_choice(&self, id: Id, choices: &Choices, instance: Instance<'_>) -> Violation {
        let has_tied_branches =
            self.also_allowed.iter().any(|&(position, _)| position == instance.position());
        if has_tied_branches {
            let allowed = self.allowed_values(&[id], instance);
            if allowed.len() > choices.values().len() {
                return message::not_in_enum(allowed.iter(), &instance);
            }
        }
        match choices.values().next() {
            Some(constant) if choices.is_const => message::not_const(&constant, &instance),
            _ => message::not_in_enum(choices.values(), &instance),
        }
    }

    /// Returns the values that `schemas` list, then those that tied branches list for `instance`.
    fn allowed_values(&self, schemas: &[Id], instance: Instance<'_>) -> Vec<String> {
        let mut schemas = schemas.to_vec();
        for &(position, other) in &self.also_allowed {
            if position == instance.position() {
                schemas.push(other);
            }
        }
        self.graph.allowed(&schemas)
    }

    fn check_number(&mut self, clause: &Clause, text: &str, listener: &mut impl Listener) -> Flow {
        if clause.bounds.is_empty() {
            return Continue(());
        }
        let Some(value) = Number::parse(text) else { return self.exceed(Limit::NumberDigits) };
        for (bound, limit) in &clause.bounds {
            if !bound.allows(&value, limit) {
                listener.violation(ViolationKind::Value, || bound.violation(limit, &text))?;
            }
        }
        Continue(())
    }

    fn check_string(&mut self, clause: &Clause, text: &str, listener: &mut impl Listener) -> Flow {
        // The characters are counted only if the length in bytes does not decide.
        if !clause.length.surely_allows(text) {
            let count = text.chars().count();
            if !clause.length.allows(count) {
                listener.violation(ViolationKind::Value, || clause.length.violation(count))?;
            }
        }
        if let Some(pattern) = &clause.pattern
            && !self.matches(pattern, text)?
        {
            listener.violation(ViolationKind::Value, || message::pattern(&pattern.source, text))?;
        }
        if let Some(format) = &clause.format
            && !format.is_match(text)
        {
            listener.violation(ViolationKind::Value, || message::format(format.name, text))?;
        }
        Continue(())
    }

    /// Whether `text` matches `pattern`. Halts the validator if the match exceeds a limit.
    #[inline]
    fn matches(&mut self, pattern: &Pattern, text: &str) -> Flow<bool> {
        match pattern.is_match(text, self.meter, self.limits) {
            Ok(is_match) => Continue(is_match),
            Err(exceeded) => self.halt(exceeded),
        }
    }

    /// Checks the keywords whose schemas apply to the value itself, such as `allOf` and `if`.
    fn check_in_place(
        &mut self,
        clause: &Clause,
        instance: Instance<'_>,
        listener: &mut impl Listener,
    ) -> Flow {
        for &id in &clause.all {
            self.check(id, instance, listener)?;
        }
        for (key, schema) in &clause.dependent_schemas {
            if triggers_dependency(clause, instance, key, self.leniency.nulls) {
                self.check(*schema, instance, listener)?;
            }
        }
        if let Some(condition) = &clause.condition {
            let outcome = if self.fits(condition.test, instance) {
                condition.then
            } else {
                condition.otherwise
            };
            if let Some(outcome) = outcome {
                self.check(outcome, instance, listener)?;
            }
        }
        for union in &clause.unions {
            self.check_union(clause, union, instance, listener)?;
        }
        if let Some(not) = clause.not
            && self.fits(not, instance)
        {
            return listener
                .violation(ViolationKind::Value, || excluded(&self.graph[not], instance));
        }
        Continue(())
    }
}

/// Shorthands that validate one value within the default limits.
impl Graph {
    fn with_validator<R>(&self, run: impl FnOnce(&mut Validator<'_>) -> R) -> R {
        let limits = Limits::default();
        run(&mut Validator::new(self, &limits, &Meter::new(&limits), Leniency::default()))
    }

    /// Returns the first violation in the value, or `None` if it is valid.
    pub fn first_violation(&self, id: Id, instance: Instance<'_>) -> Option<Violation> {
        let mut sink = Sink::new(&Limits::default());
        self.with_validator(|validator| validator.report(id, instance, &mut sink));
        sink.finish().err()?.into_iter().next()
    }

    /// Whether the schema rejects the value. This is false if a limit prevents a verdict.
    pub fn definitely_rejects(&self, id: Id, instance: Instance<'_>) -> bool {
        self.with_validator(|validator| !validator.fits(id, instance) && !validator.is_halted())
    }

    /// Whether the schema accepts null.
    pub fn accepts_null(&self, id: Id) -> bool {
        self.types(id).has(Types::NULL)
            && !self.definitely_rejects(id, Tape::build(Tape::push_null).root())
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn has_type(clause: &Clause, instance: Instance<'_>) -> bool {
    if clause.never {
        return false;
    }
    match Types::of(instance) {
        Types::INTEGER if clause.integers_are_digits => instance.is_digits(),
        types => clause.types.has(types),
    }
}

fn wrong_type(clause: &Clause, instance: Instance<'_>) -> Violation {
    if clause.never {
        message::constraint(KeywordName::Not, "be", "left out".to_owned(), &instance)
    } else {
        message::wrong_type(&clause.types.phrase(), instance.type_name(), &instance)
    }
}

/// Builds the violation for a value that matches the schema of `not`.
fn excluded(not: &Clause, instance: Instance<'_>) -> Violation {
    match not.choices.first() {
        Some(choices) => message::excluded(&message::list(choices.values()), &instance),
        None => message::excluded(&"what `not` describes", &instance),
    }
}

/// Whether the value has `key`, so that the key's entry in `dependentSchemas` applies.
fn triggers_dependency(clause: &Clause, instance: Instance<'_>, key: &str, nulls: Nulls) -> bool {
    let Some(value) = instance.get(key) else { return false };
    let is_present = nulls != Nulls::AreAbsent || !value.is_null();
    // A key that is given under two names is reported as a duplicate, which is clearer.
    is_present && !is_given_under_another_name(clause, instance, key)
}

/// Whether `object` also has the key `name` under another of its names, where that is forbidden.
fn is_given_under_another_name(clause: &Clause, object: Instance<'_>, name: &str) -> bool {
    clause.has_exclusive_aliases()
        && object
            .members()
            .any(|(key, _)| key != name && clause.canonical(key) == clause.canonical(name))
}
