//! The one validator of a graph.
//!
//! There is one walk, and several [`Listener`]s to it. The verdict stops at the first fault. Only if
//! there is one does the report walk again to word them all, as the typed path would, and in a
//! union it measures the distance of each branch to tell which was meant.
//!
//! What was found of a clause and a value is remembered wherever the walk could come to that pair
//! again, so no walk takes more than about the size of the schema times that of the document.

mod applying;
mod array;
mod closed;
mod faults;
mod invariants;
mod listener;
mod object;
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
pub use self::invariants::enforce_where_sound;
use self::listener::{Fault, FirstFault, Flow, Listener, Reporter};
use super::graph::{Clause, Graph, Id, Pattern, Types};

/// Schemas that may be open at once, for each level of nesting that the limits allow.
const FRAMES_PER_LEVEL: usize = 6;

/// What a validator lets pass that the schema does not.
#[derive(Clone, Copy, Default)]
pub struct Leniency {
    /// A key that a closed object forbids is a warning.
    pub unknown_keys: bool,
    pub nulls: Nulls,
    /// A tag in the wrong case still chooses its branch, for repair.
    pub tag_case: bool,
    /// Of the branches that fit, the one that declares most of the keys is chosen, not the first.
    pub closes_variants: bool,
}

/// What null means for an optional key. In OpenAI's dialect it is the only way to leave one out.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Nulls {
    #[default]
    AreValues,
    /// The key is missing, if the schema at hand declares it.
    DeclaredAreAbsent,
    /// The key is missing, even if it is only another branch's.
    AreAbsent,
}

/// A clause, and the position of a value.
type Visit = (u32, u32);

fn visit(id: Id, instance: Instance<'_>) -> Visit {
    (id as u32, instance.position())
}

/// Judges the values of one tape.
pub struct Validator<'v> {
    pub graph: &'v Graph,
    pub limits: &'v Limits,
    meter: &'v Meter,
    pub leniency: Leniency,
    /// How many more schemas may be opened.
    frames: usize,
    /// How many schemas have been checked, to tell which verdicts are worth remembering.
    steps: usize,
    verdicts: HashMap<Visit, bool>,
    distances: HashMap<Visit, Distance>,
    /// How many keys of a value a branch does not declare.
    unknown_counts: HashMap<Visit, usize>,
    /// While a branch is reported: the position of each value that a tied branch refused, with the
    /// schema that lists what it could have been.
    also_allowed: Vec<(u32, Id)>,
    tied_visits: HashSet<Visit>,
    /// Whether an object had a key that its schema does not declare.
    pub met_unknown_key: bool,
    /// The limit that was passed. After that no verdict means anything, not even a negative one.
    exceeded: Option<Box<Violation>>,
}

impl<'v> Validator<'v> {
    pub fn new(graph: &'v Graph, limits: &'v Limits, meter: &'v Meter, leniency: Leniency) -> Self {
        Validator {
            graph,
            limits,
            meter,
            leniency,
            frames: limits.nesting.max(Limits::default().nesting).saturating_mul(FRAMES_PER_LEVEL),
            steps: 0,
            verdicts: HashMap::default(),
            distances: HashMap::default(),
            unknown_counts: HashMap::default(),
            also_allowed: Vec::new(),
            tied_visits: HashSet::default(),
            met_unknown_key: false,
            exceeded: None,
        }
    }

    /// A validator like this one, for the values of another tape.
    pub fn for_another_tape(&self) -> Self {
        Validator {
            frames: self.frames,
            ..Validator::new(self.graph, self.limits, self.meter, self.leniency)
        }
    }

    /// Whether the value meets the schema to the letter. It means nothing if [`Self::is_halted`].
    #[inline]
    pub fn fits(&mut self, id: Id, instance: Instance<'_>) -> bool {
        self.check(id, instance, &mut FirstFault).is_continue()
    }

    /// Whether a limit was passed.
    pub fn is_halted(&self) -> bool {
        self.exceeded.is_some()
    }

    /// Raises every fault of the value, or else the limit that was passed.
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

    #[cold]
    fn halt<T>(&mut self, violation: Box<Violation>) -> Flow<T> {
        self.exceeded.get_or_insert(violation);
        Break(())
    }

    #[cold]
    fn exceed<T>(&mut self, limit: Limit) -> Flow<T> {
        self.halt(Box::new(message::limit(limit, self.limits)))
    }

    /// Runs `work` one schema deeper, unless that would endanger the stack.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn deeper(&mut self, work: impl FnOnce(&mut Self) -> Flow) -> Flow {
        if self.is_halted() {
            return Break(());
        }
        if self.frames == 0 {
            return self.exceed(Limit::Nesting);
        }
        self.frames -= 1;
        let flow = work(self);
        self.frames += 1;
        flow
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn check<L: Listener>(&mut self, id: Id, instance: Instance<'_>, listener: &mut L) -> Flow {
        let id = self.graph[id].facts.stands_for;
        let clause = &self.graph[id];
        let types = Types::of(instance);
        self.steps += 1;
        if !L::EXPLAINS && !clause.facts.types.has(types) {
            return Break(());
        }
        let asks_more = clause.facts.has_in_place || clause.facts.constrained.has(types);
        if !asks_more && clause.facts.types.has(types) {
            Continue(())
        } else if clause.facts.is_revisited {
            listener.revisit(self, id, instance)
        } else {
            self.check_keywords(id, instance, listener)
        }
    }

    fn check_keywords<L: Listener>(
        &mut self,
        id: Id,
        instance: Instance<'_>,
        listener: &mut L,
    ) -> Flow {
        let clause = &self.graph[id];
        if !has_type(clause, instance) {
            return listener.fault(Fault::Type, || wrong_type(clause, instance));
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
            listener.unlisted(self, &[id], instance);
            listener.fault(Fault::Value, || {
                if self.also_allowed.iter().any(|&(position, _)| position == instance.position()) {
                    let allowed = self.allowed_values(&[id], instance);
                    if allowed.len() > choices.values().len() {
                        return message::not_in_enum(allowed.iter(), &instance);
                    }
                }
                match choices.values().next() {
                    Some(constant) if choices.is_const => message::not_const(&constant, &instance),
                    _ => message::not_in_enum(choices.values(), &instance),
                }
            })?;
        }
        Continue(())
    }

    /// The values that `schemas` list, and then those that tied branches list for this instance.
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
        for (bound, limit) in
            clause.bounds.iter().filter(|(bound, limit)| !bound.allows(&value, limit))
        {
            listener.fault(Fault::Value, || bound.violation(limit, &text))?;
        }
        Continue(())
    }

    fn check_string(&mut self, clause: &Clause, text: &str, listener: &mut impl Listener) -> Flow {
        if !clause.length.surely_allows(text)
            && let count = text.chars().count()
            && !clause.length.allows(count)
        {
            listener.fault(Fault::Value, || clause.length.violation(count))?;
        }
        if let Some(pattern) = &clause.pattern
            && !self.matches(pattern, text)?
        {
            listener.fault(Fault::Value, || message::pattern(&pattern.source, text))?;
        }
        if let Some(format) = clause.format.as_ref().filter(|format| !format.is_match(text)) {
            listener.fault(Fault::Value, || message::format(format.name, text))?;
        }
        Continue(())
    }

    #[inline]
    fn matches(&mut self, pattern: &Pattern, text: &str) -> Flow<bool> {
        match pattern.is_match(text, self.meter, self.limits) {
            Ok(is_match) => Continue(is_match),
            Err(exceeded) => self.halt(exceeded),
        }
    }

    /// The keywords whose schemas apply to the value itself.
    fn check_in_place(
        &mut self,
        clause: &Clause,
        instance: Instance<'_>,
        listener: &mut impl Listener,
    ) -> Flow {
        for &id in &clause.all {
            self.check(id, instance, listener)?;
        }
        for id in dependent_schemas(clause, instance, self.leniency.nulls) {
            self.check(id, instance, listener)?;
        }
        if let Some(condition) = clause.condition
            && let Some(outcome) = if self.fits(condition.test, instance) {
                condition.then
            } else {
                condition.otherwise
            }
        {
            self.check(outcome, instance, listener)?;
        }
        for union in &clause.unions {
            self.check_union(clause, union, instance, listener)?;
        }
        match clause.not {
            Some(not) if self.fits(not, instance) => {
                listener.fault(Fault::Value, || excluded(&self.graph[not], instance))
            }
            _ => Continue(()),
        }
    }
}

/// Questions about one value, within the default limits.
impl Graph {
    fn ask<R>(&self, question: impl FnOnce(&mut Validator<'_>) -> R) -> R {
        let limits = Limits::default();
        question(&mut Validator::new(self, &limits, &Meter::new(&limits), Leniency::default()))
    }

    pub fn first_fault(&self, id: Id, instance: Instance<'_>) -> Option<Violation> {
        let mut sink = Sink::new(&Limits::default());
        self.ask(|validator| validator.report(id, instance, &mut sink));
        sink.finish().err()?.into_iter().next()
    }

    /// False also if a limit leaves it open.
    pub fn surely_refuses(&self, id: Id, instance: Instance<'_>) -> bool {
        self.ask(|validator| !validator.fits(id, instance) && !validator.is_halted())
    }

    pub fn takes_null(&self, id: Id) -> bool {
        self.types(id).has(Types::NULL)
            && !self.surely_refuses(id, Tape::build(Tape::push_null).root())
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn has_type(clause: &Clause, instance: Instance<'_>) -> bool {
    match Types::of(instance) {
        _ if clause.never => false,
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

fn excluded(not: &Clause, instance: Instance<'_>) -> Violation {
    match not.choices.first() {
        Some(choices) => message::excluded(&message::list(choices.values()), &instance),
        None => message::excluded(&"what `not` describes", &instance),
    }
}

/// The entries of `dependentSchemas` whose keys the value has.
fn dependent_schemas(
    clause: &Clause,
    instance: Instance<'_>,
    nulls: Nulls,
) -> impl Iterator<Item = Id> {
    // Two spellings of one key are reported as a duplicate, which says it better.
    let is_duplicate = move |alias: &str| {
        clause.has_exclusive_aliases()
            && instance
                .members()
                .any(|(key, _)| key != alias && clause.canonical(key) == clause.canonical(alias))
    };
    let present = clause.dependent_schemas.iter().filter(move |(key, _)| {
        instance.get(key).is_some_and(|value| nulls != Nulls::AreAbsent || !value.is_null())
            && !is_duplicate(key)
    });
    present.map(|&(_, id)| id)
}
