//! Chooses the answer among the values of a reply, by their layout and by the contract.

use std::cell::OnceCell;
use std::ops::Range;

use foldhash::{HashMap, HashSet};
use qv_core::Limits;
use qv_core::feedback::looks_like_a_schema;
use qv_core::json::{Instance, Tape};
use qv_core::violation::Sink;

use super::sentence::{Setting, Standing};
use super::sketch::{ScalarMember, scalar_members};
use crate::export::profile::WRAPPER_KEY;
use crate::gate::repair::syntax;
use crate::schema::graph::{Clause, Graph, Types};

/// What the contract says of the value that a reply should hold.
#[derive(Clone, Copy)]
pub struct ExpectedRoot<'r> {
    pub types: Types,
    pub graph: &'r Graph,
    pub is_wrapped: bool,
}

/// A value, or something broken that opens like one.
pub struct Candidate {
    pub region: Range<usize>,
    pub types: Types,
    pub setting: Setting,
    pub form: Wholeness,
    /// Whether it stands where it may be part of a larger value.
    pub is_enclosed: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Wholeness {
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
    pub root: ExpectedRoot<'c>,
    pub limits: &'c Limits,
}

/// The chosen value, in the forms in which others are compared with it.
struct Answer<'a> {
    source: &'a str,
    value: Option<Instance<'a>>,
    members: HashMap<&'a str, Instance<'a>>,
    /// Its members by the [`letters`] of their keys.
    by_letters: OnceCell<HashMap<String, Instance<'a>>>,
    sketch: OnceCell<Sketch<'a>>,
}

/// What a broken value can be compared with.
struct Sketch<'a> {
    scalars: HashSet<ScalarMember<'a>>,
    keys: HashSet<&'a str>,
}

impl<'a> Answer<'a> {
    fn sketch(&self) -> &Sketch<'a> {
        self.sketch.get_or_init(|| {
            let scalars = scalar_members(self.source);
            let keys = scalars.iter().map(|member| member.key).collect();
            Sketch { scalars, keys }
        })
    }

    /// The member whose key differs from this one at most in case, `_` and `-`.
    fn member_spelled_like(&self, key: &str) -> Option<Instance<'a>> {
        let by_letters = self.by_letters.get_or_init(|| {
            self.members.iter().map(|(key, value)| (letters(key).collect(), *value)).collect()
        });
        by_letters.get(&letters(key).collect::<String>()).copied()
    }
}

/// What is left of a key without its case, `_` and `-`.
pub fn letters(key: &str) -> impl Iterator<Item = char> {
    key.chars().filter(|c| !matches!(c, '_' | '-')).flat_map(char::to_lowercase)
}

impl Candidate {
    fn is_given(&self) -> bool {
        self.form == Wholeness::Whole
            && matches!(self.setting.standing, Standing::Alone | Standing::Given)
    }
}

impl ExpectedRoot<'_> {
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

    /// Whether a value of these types may be the answer. Models often leave a wrapper out.
    fn takes(self, types: Types) -> bool {
        self.types.has(types) || self.graph.types(Graph::ROOT).has(types)
    }

    /// A value without the dialect's wrapper, if it has one.
    fn content(self, value: Instance<'_>) -> Instance<'_> {
        match value.get(WRAPPER_KEY) {
            Some(inner) if self.is_wrapped && value.members().len() == 1 => inner,
            _ => value,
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
        let possible = alone.or_else(|| given().find(|one| is_possible(one)));
        // Any other value goes on to the contract, which says what is wrong with it.
        let answer = possible
            .or_else(|| given().find(|one| self.root.types.has(one.types)))
            .or_else(|| given().next());
        let Some(answer) = answer else {
            return candidates.iter().find_map(|one| self.doubt_about(one)).map_or(Ok(None), Err);
        };

        let parsed = self.parse(answer);
        let value = parsed.as_ref().map(|tape| self.root.content(tape.root()));
        let chosen = Answer {
            source: self.source(answer),
            value,
            members: value.into_iter().flat_map(Instance::members).collect(),
            by_letters: OnceCell::new(),
            sketch: OnceCell::new(),
        };

        let mut is_ambiguous = false;
        for other in candidates {
            // A broken answer can look like a template, but it has values of its own.
            let cannot_be_an_answer = || match other.form {
                Wholeness::Template => scalar_members(self.source(other))
                    .iter()
                    .all(|member| member.is_item || chosen.sketch().scalars.contains(member)),
                _ => !is_possible(other),
            };
            let is_before = other.region.start < answer.region.start;
            let is_harmless = other.setting.standing == Standing::Code
                || (other.setting.is_slight && alone.is_some())
                || (is_before && possible.is_some() && cannot_be_an_answer());
            if is_harmless {
                continue;
            }
            if let Some(doubt) = self.doubt_about(other) {
                return Err(doubt);
            }
            let is_a_rival = self.root.takes(other.types) == self.root.takes(answer.types);
            is_ambiguous = is_ambiguous || self.disagrees(other, is_a_rival, &chosen, item_types);
        }
        if is_ambiguous && self.root.takes(answer.types) {
            return Err(Doubt::Ambiguous);
        }
        Ok((!is_ambiguous).then_some(answer))
    }

    /// `is_a_rival` says that `other` has a type that could take the answer's place.
    fn disagrees(
        &self,
        other: &Candidate,
        is_a_rival: bool,
        answer: &Answer<'_>,
        item_types: Types,
    ) -> bool {
        let source = self.source(other);
        if source == answer.source {
            return false;
        }
        // A correction counts even if it is broken, or is wrapped in a list or an object.
        let Some(tape) = self.parse(other) else { return self.has_other_scalars(source, answer) };
        if !is_a_rival {
            let members = tape.root().members().map(|(_, member)| member);
            let mut children = tape.root().items().chain(members);
            let is_of_its_kind =
                |child: Instance<'_>| answer.value.is_some_and(|own| own.kind() == child.kind());
            return self.has_other_scalars(source, answer)
                || children.any(|child| {
                    child.size() > 1
                        && is_of_its_kind(child)
                        && self.contradicts(child, answer, item_types)
                });
        }
        let value = self.root.content(tape.root());
        if other.setting.standing == Standing::Mention && answer.value.is_some() {
            self.contradicts(value, answer, item_types)
        } else {
            other.form == Wholeness::Whole && answer.value != Some(value)
        }
    }

    /// Whether `source` has a scalar that the answer lacks, under a key of the root. A list or a map
    /// has no keys of its own, so there the answer's keys stand in.
    fn has_other_scalars(&self, source: &str, answer: &Answer<'_>) -> bool {
        let own = answer.sketch();
        scalar_members(source).iter().any(|member| {
            let is_a_key = self.root.knows(member.key) == Some(true)
                || (self.root.graph.record.is_none() && own.keys.contains(member.key));
            is_a_key && !own.scalars.contains(member)
        })
    }

    fn source(&self, candidate: &Candidate) -> &str {
        &self.text[candidate.region.clone()]
    }

    fn parse(&self, candidate: &Candidate) -> Option<Tape<'static>> {
        let source = self.source(candidate);
        syntax::parse(source, self.limits, &mut Sink::new(self.limits)).ok()
    }

    /// What is wrong with a candidate that may be the answer, or may hold it.
    fn doubt_about(&self, candidate: &Candidate) -> Option<Doubt> {
        let standing = candidate.setting.standing;
        if standing == Standing::Code {
            return None;
        }
        if candidate.form == Wholeness::Whole {
            return (candidate.is_enclosed && self.root.types.has(candidate.types))
                .then_some(Doubt::Enclosed);
        }
        let source = self.source(candidate);
        let may_hold = |types, opening| self.root.types.has(types) && source.contains(opening);
        let may_be_meant = may_hold(Types::OBJECT, '{') || may_hold(Types::ARRAY, '[');
        (may_be_meant && standing != Standing::Mention)
            .then(|| Doubt::Broken(candidate.region.clone()))
    }

    /// False for the schema itself, an object with none of the root's keys, and a list of the wrong type.
    fn may_be_an_answer(&self, candidate: &Candidate, item_types: Types) -> bool {
        let Some(tape) = self.parse(candidate) else { return true };
        let value = tape.root();
        if !self.root.takes(candidate.types) {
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
    fn contradicts(&self, other: Instance<'_>, answer: &Answer<'_>, item_types: Types) -> bool {
        match other.type_name() {
            "array" => has_an_item_of(other, item_types) && answer.value != Some(other),
            "object" => other.members().any(|(key, value)| {
                if self.root.knows(key) == Some(false) {
                    let is_new = !answer.members.contains_key(key);
                    return is_new
                        && answer.member_spelled_like(key).is_some_and(|own| own != value);
                }
                match answer.members.get(key) {
                    Some(own) => *own != value,
                    None => !value.is_null(),
                }
            }),
            // A scalar gets here only from inside a wrapper.
            _ => answer.value != Some(other),
        }
    }
}

fn has_an_item_of(list: Instance<'_>, types: Types) -> bool {
    list.items().any(|item| types.has(Types::of(item)))
}
