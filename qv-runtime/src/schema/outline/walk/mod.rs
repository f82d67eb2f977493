//! Checks a tree against an outline, in the words and the order of the typed path.

mod array;
mod object;
mod union;

use std::collections::HashMap;

use qv_core::Limits;
use qv_core::json::Node;
use qv_core::limits::Meter;
use qv_core::number::Number;
use qv_core::violation::message::{self, Limit};
use qv_core::violation::{Segment, Sink, Tally, Violation};

use super::graph::{Clause, Id, Outline, Types};

/// Schemas that may be open at once, for each level of nesting that the limits allow.
const FRAMES_PER_LEVEL: usize = 6;

pub struct Walk<'w> {
    pub outline: &'w Outline,
    pub limits: &'w Limits,
    pub sink: Sink,
    pub meter: Meter,
    pub strict: bool,
    /// Whether null stands for a missing key, as in OpenAI's dialect.
    pub null_is_absent: bool,
    /// Whether a tag in the wrong case still chooses its branch, for repair.
    pub ignores_tag_case: bool,
    frames: usize,
    /// The branches that unions settled on, by the addresses of the union and of the value.
    pub choices: HashMap<(usize, usize), Id>,
}

fn address<T>(value: &T) -> usize {
    std::ptr::from_ref(value).addr()
}

impl<'w> Walk<'w> {
    pub fn new(outline: &'w Outline, limits: &'w Limits, strict: bool) -> Self {
        let (sink, meter) = (Sink::new(limits), Meter::new(limits));
        Walk {
            outline,
            limits,
            sink,
            meter,
            strict,
            null_is_absent: false,
            ignores_tag_case: false,
            frames: 0,
            choices: HashMap::new(),
        }
    }

    /// Whether this many schemas may be open at once.
    pub fn allows_frames(&self, frames: usize) -> bool {
        frames / FRAMES_PER_LEVEL <= self.limits.nesting.max(Limits::default().nesting)
    }

    pub fn check(&mut self, id: Id, node: &Node<'_>) {
        if self.enter() {
            let clause = &self.outline[id];
            if self.check_type(clause, node) {
                self.check_value(clause, node);
                match node {
                    Node::Array(items) => self.check_array(id, node, items),
                    Node::Object(members) => self.check_object(id, node, members),
                    _ => {}
                }
                self.check_in_place(clause, node);
            }
        }
        self.frames -= 1;
    }

    /// Opens a frame, which the caller closes. Returns whether the walk may go on.
    fn enter(&mut self) -> bool {
        self.frames += 1;
        if !self.allows_frames(self.frames) {
            self.exceed(Limit::Nesting);
        }
        !self.sink.is_halted()
    }

    pub(super) fn exceed(&mut self, limit: Limit) {
        self.sink.halt(|| message::limit(limit, self.limits));
    }

    /// Pays for work that a small schema can ask for any number of times.
    fn spend(&mut self, steps: usize) {
        if self.meter.spend(steps as u64).is_err() {
            self.exceed(Limit::Work);
        }
    }

    fn error(&mut self, build: impl FnOnce() -> Violation) {
        self.sink.error(Sink::IN_ORDER, build);
    }

    fn check_child<'s>(&mut self, id: Id, node: &Node<'_>, segment: impl FnOnce() -> Segment<'s>) {
        let mark = self.sink.mark();
        self.check(id, node);
        self.sink.enclose(mark, segment);
    }

    fn trial(&mut self, id: Id, node: &Node<'_>) -> Tally {
        let suspended = self.sink.begin_trial(address(node));
        self.spend(1);
        self.check(id, node);
        self.sink.end_trial(suspended)
    }

    /// Whether the value meets the schema to the letter.
    pub fn fits(&mut self, id: Id, node: &Node<'_>) -> bool {
        self.trial(id, node).fits()
    }

    /// Returns whether the other keywords are worth checking.
    #[inline(never)]
    fn check_type(&mut self, clause: &Clause, node: &Node<'_>) -> bool {
        if clause.never {
            self.error(|| message::constraint("not", "be", "left out".to_owned(), node));
            return false;
        }
        let is_any_number = matches!(node, Node::Number(_)) && clause.types.has(Types::NUMBER);
        if !is_any_number && !clause.types.has(Types::of(node)) {
            self.sink.type_error(address(node), Sink::IN_ORDER, || {
                message::wrong_type(&clause.types.phrase(), node.type_name(), node)
            });
            return false;
        }
        true
    }

    #[inline(never)]
    fn check_value(&mut self, clause: &Clause, node: &Node<'_>) {
        if self.sink.in_trial() {
            self.spend(1 + node.as_str().map_or(0, str::len) / 32);
        }
        for choices in clause.choices.iter().filter(|choices| !choices.contains(node)) {
            self.error(|| {
                if choices.is_const {
                    message::not_const(&choices.values[0], node)
                } else {
                    message::not_in_enum(choices.values.iter(), node)
                }
            });
        }
        match node {
            Node::Number(text) if !clause.bounds.is_empty() => {
                let Some(value) = Number::parse(text) else {
                    return self.exceed(Limit::NumberDigits);
                };
                for (bound, limit) in
                    clause.bounds.iter().filter(|(bound, limit)| !bound.allows(&value, limit))
                {
                    self.error(|| bound.violation(limit, node));
                }
            }
            Node::String(text) => {
                clause.length.check_text(text, &mut self.sink, Sink::IN_ORDER);
                if let Some(test) = clause.pattern.as_ref().filter(|test| !test.1(text)) {
                    self.error(|| message::pattern(&test.0, text));
                }
                if let Some(test) = clause.format.as_ref().filter(|test| !test.1(text)) {
                    self.error(|| message::format(&test.0, text));
                }
            }
            _ => {}
        }
    }

    fn check_in_place(&mut self, clause: &Clause, node: &Node<'_>) {
        if !clause.all.is_empty()
            || !clause.dependent_schemas.is_empty()
            || clause.condition.is_some()
        {
            self.implied(clause, node).into_iter().for_each(|id| self.check(id, node));
        }
        for union in &clause.unions {
            self.check_union(union, node);
        }
        if let Some(not) = clause.not {
            self.check_not(not, node);
        }
    }

    fn check_not(&mut self, not: Id, node: &Node<'_>) {
        if self.fits(not, node) {
            let choices = self.outline[not].choices.first();
            let what = || {
                choices.map_or_else(
                    || "what `not` describes".to_owned(),
                    |choices| message::list(choices.values.iter()),
                )
            };
            self.error(|| message::excluded(&what(), node));
        }
    }

    /// The schemas, apart from the branches of unions, that this value must meet as well.
    fn implied(&mut self, clause: &Clause, node: &Node<'_>) -> Vec<Id> {
        let mut implied = clause.all.clone();
        // Two spellings of one key are reported as a duplicate, which says it better.
        let is_reported = |alias: &str| {
            let Node::Object(members) = node else { return false };
            clause.has_exclusive_aliases()
                && members.iter().any(|(key, _)| {
                    key != alias && clause.canonical(key) == clause.canonical(alias)
                })
        };
        implied.extend(
            clause
                .dependent_schemas
                .iter()
                .filter(|(key, _)| node.get(key).is_some() && !is_reported(key))
                .map(|&(_, id)| id),
        );
        if let Some((test, [then, otherwise])) = clause.condition {
            implied.extend(
                if self.fits(test, node) { [Some(test), then] } else { [None, otherwise] }
                    .into_iter()
                    .flatten(),
            );
        }
        self.spend(implied.len());
        implied
    }

    /// Adds the schemas that apply to this value: `id`, after those that it brings in. Of a union
    /// that is the first branch that fits, or else the closest.
    pub fn applicable(&mut self, id: Id, node: &Node<'_>, out: &mut Vec<Id>) {
        if self.enter() && !out.contains(&id) {
            let clause = &self.outline[id];
            for id in self.implied(clause, node) {
                self.applicable(id, node, out);
            }
            for union in &clause.unions {
                if let Ok(branch) = self.choose(union, node) {
                    self.applicable(branch, node, out);
                }
            }
            out.push(id);
        }
        self.frames -= 1;
    }

    /// Which members or items no keyword has evaluated, for the `unevaluated…` keyword of `id`.
    pub(super) fn unevaluated(&mut self, id: Id, node: &Node<'_>, length: usize) -> Vec<bool> {
        let (mut left, mut queue) = (vec![true; length], vec![id]);
        let mut seen = std::collections::HashSet::from([id]);
        while let Some(current) = queue.pop() {
            let clause = &self.outline[current];
            let takes_rest = |keyword: Option<Id>| keyword.is_some() && current != id;
            for (index, left) in left.iter_mut().enumerate().filter(|(_, left)| **left) {
                *left = !match node {
                    Node::Object(members) => {
                        takes_rest(clause.unevaluated_properties)
                            || clause.for_member(&members[index].0).next().is_some()
                    }
                    Node::Array(items) => {
                        takes_rest(clause.unevaluated_items)
                            || clause.for_item(index).is_some()
                            || clause
                                .contains
                                .is_some_and(|(test, _)| self.fits(test, &items[index]))
                    }
                    _ => true,
                };
            }
            let mut next = self.implied(clause, node);
            for union in &clause.unions {
                next.extend(self.choose(union, node));
                next.extend(self.fitting(union, node));
            }
            queue.extend(next.into_iter().filter(|&id| seen.insert(id)));
        }
        left
    }
}
