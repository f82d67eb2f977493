//! Chooses the answer among the values of a reply, by their layout and by the contract.

use std::ops::Range;

use foldhash::HashMap;
use qv_core::Limits;
use qv_core::json::{Instance, Tape};
use qv_core::violation::Sink;
use qv_core::violation::feedback::looks_like_a_schema;

use super::lenient;
use super::prose::{Setting, Standing};
use crate::provider::dialect::WRAPPER_KEY;
use crate::schema::graph::{Clause, Graph, Types};

/// What the contract says of the value that a reply should hold.
#[derive(Clone, Copy)]
pub struct Root<'r> {
    pub types: Types,
    pub graph: &'r Graph,
    pub is_wrapped: bool,
}

/// A value, or something broken that opens like one.
pub struct Candidate {
    pub region: Range<usize>,
    pub types: Types,
    pub setting: Setting,
    pub form: Form,
    /// Whether it stands where it may be part of a larger value.
    pub is_enclosed: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// JSON, or what repair will make JSON.
    Whole,
    /// It has a placeholder where a value should be, as in `{"qty": N}`.
    Template,
    Broken,
}

/// Why no value of the reply can be trusted.
pub enum Doubt {
    Ambiguous,
    Broken(Range<usize>),
    /// A value stands where it may be part of a larger one.
    Enclosed,
    /// A bracket after the value may open its correction.
    Unclosed,
}

pub struct Chooser<'c> {
    pub text: &'c str,
    pub root: Root<'c>,
    pub limits: &'c Limits,
}

impl Candidate {
    fn is_given(&self) -> bool {
        self.form == Form::Whole
            && matches!(self.setting.standing, Standing::Alone | Standing::Given)
    }
}

impl Root<'_> {
    /// Whether a key is one of the root's own. A map has none, and takes any.
    fn knows(self, key: &str) -> Option<bool> {
        let is_the_wrapper = self.is_wrapped && key == WRAPPER_KEY;
        match &self.graph.record {
            Some(record) => Some(is_the_wrapper || record.knows(self.graph, key)),
            None if is_the_wrapper || !self.graph.types(Graph::ROOT).has(Types::OBJECT) => {
                Some(is_the_wrapper)
            }
            None => None,
        }
    }

    fn item_types(self) -> Types {
        let graph = self.graph;
        let mut types = Types::NONE;
        for id in graph.closure([Graph::ROOT], Clause::alternatives) {
            for &item in graph[id].prefix.iter().chain(&graph[id].items) {
                types = types | graph.types(item);
            }
        }
        if types == Types::NONE { Types::ANY } else { types }
    }
}

impl Chooser<'_> {
    /// The answer, if a value is given as one.
    pub fn choose<'v>(&self, candidates: &'v [Candidate]) -> Result<Option<&'v Candidate>, Doubt> {
        if let [only] = candidates
            && only.is_given()
        {
            return self.doubt_about(only).map_or(Ok(Some(only)), Err);
        }
        let item_types = self.root.item_types();
        let is_possible = |candidate: &Candidate| self.may_be_an_answer(candidate, item_types);
        let given = || candidates.iter().filter(|candidate| candidate.is_given());
        let alone = given().find(|one| one.setting.standing == Standing::Alone && is_possible(one));
        // Any other value goes on to the contract, which says what is wrong with it.
        let answer = alone
            .or_else(|| given().find(|one| is_possible(one)))
            .or_else(|| given().find(|one| self.root.types.has(one.types)))
            .or_else(|| given().next());
        let Some(answer) = answer else {
            return candidates.iter().find_map(|one| self.doubt_about(one)).map_or(Ok(None), Err);
        };

        let is_a_real_answer = is_possible(answer);
        let parsed = self.parse(answer);
        let value = parsed.as_ref().map(Tape::root);
        let members: HashMap<_, _> = value.into_iter().flat_map(Instance::members).collect();
        let mut is_ambiguous = false;
        for other in candidates {
            let is_before = other.region.start < answer.region.start;
            let is_harmless = other.setting.standing == Standing::Code
                || (other.setting.is_slight && alone.is_some())
                || (is_before && is_a_real_answer && !is_possible(other));
            if is_harmless {
                continue;
            }
            if let Some(doubt) = self.doubt_about(other) {
                return Err(doubt);
            }
            let is_a_rival = self.root.types.has(other.types) == self.root.types.has(answer.types);
            if is_ambiguous
                || !is_a_rival
                || self.text[other.region.clone()] == self.text[answer.region.clone()]
            {
                continue;
            }
            let Some(tape) = self.parse(other) else { continue };
            is_ambiguous = match (other.setting.standing, value) {
                (Standing::Mention, Some(value)) => {
                    self.contradicts(tape.root(), value, &members, item_types)
                }
                _ => other.form == Form::Whole && value != Some(tape.root()),
            };
        }
        if is_ambiguous && self.root.types.has(answer.types) {
            return Err(Doubt::Ambiguous);
        }
        Ok((!is_ambiguous).then_some(answer))
    }

    fn parse(&self, candidate: &Candidate) -> Option<Tape<'static>> {
        let source = &self.text[candidate.region.clone()];
        let node = lenient::parse(source, self.limits, &mut Sink::new(self.limits)).ok()?;
        Some(Tape::of(&node))
    }

    /// What is wrong with a candidate that may be the answer, or may hold it.
    fn doubt_about(&self, candidate: &Candidate) -> Option<Doubt> {
        let standing = candidate.setting.standing;
        if standing == Standing::Code {
            return None;
        }
        if candidate.form == Form::Whole {
            return (candidate.is_enclosed && self.root.types.has(candidate.types))
                .then_some(Doubt::Enclosed);
        }
        let source = &self.text[candidate.region.clone()];
        let may_hold = |types, opening| self.root.types.has(types) && source.contains(opening);
        let may_be_meant = may_hold(Types::OBJECT, '{') || may_hold(Types::ARRAY, '[');
        (may_be_meant && standing != Standing::Mention)
            .then(|| Doubt::Broken(candidate.region.clone()))
    }

    /// False for a template, the schema itself, an object with none of the root's keys, and a list of
    /// the wrong type.
    fn may_be_an_answer(&self, candidate: &Candidate, item_types: Types) -> bool {
        if candidate.form == Form::Template {
            return false;
        }
        let Some(tape) = self.parse(candidate) else { return true };
        let value = tape.root();
        if !self.root.types.has(candidate.types) {
            return false;
        }
        if value.size() == 1 {
            return true;
        }
        if candidate.types == Types::ARRAY {
            return has_an_item_of(value, item_types);
        }
        let is_the_schema =
            self.root.knows("properties") == Some(false) && looks_like_a_schema(value);
        !is_the_schema && value.members().any(|(key, _)| self.root.knows(key) != Some(false))
    }

    /// Whether `other` gives one of the root's keys another value than the answer does, or is another
    /// list of the root's items.
    fn contradicts(
        &self,
        other: Instance<'_>,
        answer: Instance<'_>,
        members: &HashMap<&str, Instance<'_>>,
        item_types: Types,
    ) -> bool {
        if other.type_name() == "array" {
            return has_an_item_of(other, item_types) && other != answer;
        }
        other.members().any(|(key, value)| match (members.get(key), self.root.knows(key)) {
            (_, Some(false)) | (None, None) => false,
            (Some(own), _) => *own != value,
            (None, Some(true)) => !value.is_null(),
        })
    }
}

fn has_an_item_of(list: Instance<'_>, types: Types) -> bool {
    list.items().any(|item| types.has(Types::of(item)))
}
