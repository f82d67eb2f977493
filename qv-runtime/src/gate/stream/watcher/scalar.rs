//! Checks the watcher's strings, numbers, booleans and nulls against the relaxed schema.
//!
//! Most scalars pass a quick test of their one schema. Only the others go to the validator.

use qv_core::json::{Content, Instance, Tape};
use qv_core::keyword::Count;
use qv_core::limits::Meter;
use qv_core::number::Number;
use qv_core::violation::{Violation, message};

use super::Watcher;
use super::report::ReportAt;
use crate::gate::stream::input::Input;
use crate::gate::stream::string::Counter;
use crate::schema::graph::{Clause, Id, Pattern, Types};
use crate::schema::validate::{Leniency, Validator};

impl Watcher {
    /// Checks that a string is allowed where one has just opened.
    #[inline]
    pub(super) fn check_string_start(&mut self, cx: &Input<'_>) {
        self.max_length = usize::MAX;
        // Repair may find a value of any type and length inside a string.
        if !self.is_checking || self.tolerance.repairs {
            return;
        }
        let mut max_length = usize::MAX;
        let failed = self.relaxed.eliminate_by_child(cx.graph, |goal| {
            let facts = &cx.graph[goal].facts;
            max_length = max_length.min(facts.max_length);
            !facts.types.has(Types::STRING)
        });
        if let Some(failed) = failed {
            let wanted = cx.graph.types(failed[0]).phrase();
            self.report(cx, ReportAt::CurrentValue, &|| {
                message::wrong_type(&wanted, "string", &"")
            });
        }
        if self.is_checking {
            self.max_length = max_length;
            self.characters = Counter::starting_at(self.at);
        }
    }

    /// Checks `maxLength` for the part of a string that has arrived.
    #[inline]
    pub(super) fn check_length(&mut self, cx: &Input<'_>) {
        let end = self.settled.end;
        while self.max_length < usize::MAX && self.characters.exceeds(self.max_length, cx.text, end)
        {
            self.exceed_length(cx);
        }
    }

    /// Eliminates the goals whose `maxLength` the open string has just exceeded.
    #[cold]
    fn exceed_length(&mut self, cx: &Input<'_>) {
        let max = self.max_length;
        let max_of = |goal: Id| cx.graph[goal].facts.max_length;
        if self.relaxed.eliminate_by_child(cx.graph, |goal| max_of(goal) <= max).is_some() {
            // The count is that at the first character too many, however the chunks were split.
            let violation = || Count::CHARACTERS.within(0, max).violation(max + 1);
            self.report(cx, ReportAt::CurrentValue, &violation);
        }
        self.max_length = usize::MAX;
        if self.is_checking {
            for goal in self.relaxed.goals() {
                self.max_length = self.max_length.min(max_of(goal));
            }
        } else {
            self.outline.freeze(self.characters.at);
        }
    }

    /// Checks the string that has just closed, and returns whether it is well-formed.
    #[inline]
    pub(super) fn check_string(&mut self, cx: &Input<'_>) -> bool {
        if !self.has_escapes {
            let bytes = &cx.text[self.token_start + 1..self.at - 1];
            // Most strings are ASCII, and have nothing but a length to check.
            if bytes.is_ascii()
                && self.all_goals_accept(cx, |clause| accepts_length(clause, bytes.len()))
            {
                return true;
            }
            let Ok(text) = str::from_utf8(bytes) else { return false };
            if self.all_goals_accept(cx, |clause| accepts_string(clause, text, &self.meter, cx)) {
                return true;
            }
        }
        self.check_in_full(cx)
    }

    /// Checks the number, boolean or null that has just ended, and returns whether it is
    /// well-formed.
    #[inline]
    pub(super) fn check_word(&mut self, cx: &Input<'_>) -> bool {
        let word = &cx.text[self.token_start..self.at];
        let allows = |types| {
            self.all_goals_accept(cx, |clause| clause.types.has(types) && clause.choices.is_empty())
        };
        let is_accepted = match word {
            b"true" | b"false" => allows(Types::BOOLEAN),
            b"null" => allows(Types::NULL),
            _ if word.len() > cx.limits().number_digits => false,
            _ => Number::parse_short(word).is_some_and(|number| {
                self.all_goals_accept(cx, |clause| accepts_number(clause, &number))
            }),
        };
        is_accepted || self.check_in_full(cx)
    }

    /// Whether every goal is a plain schema for which the quick test `accepts` holds.
    #[inline]
    fn all_goals_accept(&self, cx: &Input<'_>, accepts: impl Fn(&Clause) -> bool) -> bool {
        if !self.is_checking {
            return true;
        }
        for goal in self.relaxed.goals() {
            let clause = &cx.graph[cx.graph[goal].facts.delegates_to];
            if clause.never || clause.facts.has_in_place || !accepts(clause) {
                return false;
            }
        }
        true
    }

    /// Validates the finished scalar against its goals, and returns whether it is well-formed.
    #[inline(never)]
    fn check_in_full(&mut self, cx: &Input<'_>) -> bool {
        let Ok(tape) = Tape::parse(&cx.text[self.token_start..self.at], cx.limits()) else {
            return false;
        };
        let scalar = tape.root();
        if !self.is_checking || self.may_be_rewritten(scalar) {
            return true;
        }
        let mut check = ScalarCheck { cx, meter: &self.meter, exceeds_a_limit: false };
        let failed = self.relaxed.eliminate_by_child(cx.graph, |goal| check.fails(goal, scalar));
        if check.exceeds_a_limit {
            self.stop_checking(cx);
        }
        if let Some(failed) = failed {
            self.report(cx, ReportAt::CurrentValue, &|| scalar_violation(cx, &failed, scalar));
        }
        true
    }

    /// Whether repair or the dialect may replace or drop a scalar.
    fn may_be_rewritten(&self, scalar: Instance<'_>) -> bool {
        match scalar.content() {
            Content::String(_) => self.tolerance.repairs,
            Content::Null => self.tolerance.drops_nulls && self.is_member(),
            _ => false,
        }
    }

    fn is_member(&self) -> bool {
        self.containers.last().is_some_and(|container| container.is_object)
    }

    /// Runs the rules that are on the finished scalar itself.
    #[inline]
    pub(super) fn check_scalar_rules(&mut self, cx: &Input<'_>) {
        if self.rules.is_some()
            && self.is_checking
            && self.relaxed.goals().any(|goal| cx.graph[goal].facts.may_have_rules)
        {
            self.run_scalar_rules(cx);
        }
    }

    #[inline(never)]
    fn run_scalar_rules(&mut self, cx: &Input<'_>) {
        let Ok(tape) = Tape::parse(&cx.text[self.token_start..self.at], cx.limits()) else {
            return;
        };
        let scalar = tape.root();
        // A frame shows which branch of a union the scalar belongs to.
        let mut check = ScalarCheck { cx, meter: &self.meter, exceeds_a_limit: false };
        let fits = self.relaxed.goals().all(|goal| !check.fails(goal, scalar));
        let may_be_dropped = scalar.is_null() && self.tolerance.drops_nulls;
        if !fits || may_be_dropped {
            return;
        }
        self.relaxed.open(cx.graph);
        self.relaxed.eliminate(cx.graph, |schema| check.fails(schema.id, scalar));
        self.open_rules(cx);
        self.close_rules(cx, self.token_start);
        self.relaxed.close();
    }
}

/// Whether a clause accepts every string of this many characters.
#[inline]
fn accepts_length(clause: &Clause, length: usize) -> bool {
    clause.types.has(Types::STRING)
        && clause.pattern.is_none()
        && clause.format.is_none()
        && clause.choices.is_empty()
        && clause.length.allows(length)
}

#[inline]
fn accepts_string(clause: &Clause, text: &str, meter: &Meter, cx: &Input<'_>) -> bool {
    if !clause.types.has(Types::STRING) {
        return false;
    }
    let matches = |pattern: &Pattern| {
        pattern.is_linear() && matches!(pattern.is_match(text, meter, cx.limits()), Ok(true))
    };
    (clause.length.surely_allows(text) || clause.length.allows(text.chars().count()))
        && clause.choices.iter().all(|choices| choices.contains_string(text))
        && clause.pattern.as_deref().is_none_or(matches)
        && clause.format.as_ref().is_none_or(|format| format.is_match(text))
}

#[inline]
fn accepts_number(clause: &Clause, number: &Number) -> bool {
    let types = if number.as_unscaled().is_some() { Types::INTEGER } else { Types::NUMBER };
    clause.types.has(types)
        && clause.choices.is_empty()
        && clause.bounds.iter().all(|(bound, limit)| bound.allows(number, limit))
}

/// Validates one scalar against several goals, within the reply's budget of work.
struct ScalarCheck<'c> {
    cx: &'c Input<'c>,
    meter: &'c Meter,
    /// Whether the validator has halted. From then on, the scalar is assumed to fit every goal.
    exceeds_a_limit: bool,
}

impl ScalarCheck<'_> {
    fn fails(&mut self, goal: Id, scalar: Instance<'_>) -> bool {
        if self.may_fit(goal, scalar) {
            return false;
        }
        // A float field is judged by the nearest float, which may fit where the digits do not.
        match nearest_float(scalar) {
            Some(rounded) => !self.may_fit(goal, rounded.root()),
            None => true,
        }
    }

    fn may_fit(&mut self, goal: Id, scalar: Instance<'_>) -> bool {
        if self.exceeds_a_limit {
            return true;
        }
        let mut validator =
            Validator::new(self.cx.graph, self.cx.limits(), self.meter, Leniency::default());
        let fits = validator.fits(goal, scalar);
        self.exceeds_a_limit = validator.is_halted();
        fits || self.exceeds_a_limit
    }
}

/// Rounds a number to the nearest `f64`. Returns `None` for another type, or on overflow.
fn nearest_float(scalar: Instance<'_>) -> Option<Tape<'static>> {
    let Content::Number(text) = scalar.content() else { return None };
    let value = text.parse::<f64>().ok()?;
    if !value.is_finite() {
        return None;
    }
    Some(Tape::build(|tape| tape.push_float(value)))
}

/// Returns the violation for a scalar that has failed each of the goals in `failed`.
fn scalar_violation(cx: &Input<'_>, failed: &[Id], scalar: Instance<'_>) -> Violation {
    // A tag that fits no variant eliminates them all at once, so the message lists every tag.
    let is_tag = |&goal: &Id| {
        !cx.graph[goal].choices.is_empty() && cx.graph[goal].types.has(Types::of(scalar))
    };
    if failed.len() > 1 && failed.iter().all(is_tag) {
        return message::not_in_enum(cx.graph.allowed(failed).iter(), &scalar);
    }
    cx.graph
        .first_violation(failed[0], scalar)
        .unwrap_or_else(|| message::excluded(&"this", &scalar))
}
