//! Chooses the answer among the values of a reply, by their layout and by the contract.
//!
//! One value is picked, and each of the others is then compared with it. If the root has the key
//! `qty`, then `Format: {"qty": N}. Answer: {"qty": 2}` has an answer, because the first value is
//! only a template. `First: {"qty": 1}. Second: {"qty": 2}` is ambiguous.

use std::cell::OnceCell;
use std::ops::Range;

use foldhash::{HashMap, HashSet};
use qv_core::Limits;
use qv_core::feedback::looks_like_a_schema;
use qv_core::json::{Content, Instance, Tape};
use qv_core::violation::Sink;

use super::root::{ExpectedRoot, KeyStatus};
use super::sentence::{Setting, Standing};
use super::sketch::{ScalarMember, flat_list_items, scalar_members};
use crate::gate::repair::syntax;
use crate::schema::graph::Types;

/// A value in a reply, or something broken that opens like one.
pub struct Candidate {
    pub region: Range<usize>,
    pub types: Types,
    pub setting: Setting,
    pub form: Wholeness,
    /// Whether its position suggests that it is part of a larger value.
    pub is_enclosed: bool,
}

impl Candidate {
    /// Whether this is a whole value that the layout of the reply presents as an answer.
    fn is_given(&self) -> bool {
        self.form == Wholeness::Whole
            && matches!(self.setting.standing, Standing::Alone | Standing::Given)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Wholeness {
    /// JSON, or text that repair will turn into JSON.
    Whole,
    /// Text with a placeholder where a value should be, as in `{"qty": N}`.
    Template,
    Broken,
}

/// Why no value of the reply can be trusted.
pub enum Doubt {
    /// Two values disagree.
    Ambiguous,
    /// The text in this region may be the answer, but is not JSON.
    Broken(Range<usize>),
    /// A value may be part of a larger one.
    Enclosed,
    /// A bracket is never closed, and may open a correction of the value.
    Unclosed,
}

/// The reason that a candidate was picked as the answer, from the strongest to the weakest.
#[derive(Clone, Copy, PartialEq)]
enum PickReason {
    /// It may meet the contract, and has its lines to itself.
    PlausibleAndAlone,
    /// It may meet the contract.
    Plausible,
    /// No given value can meet the contract, which will report what is wrong with this one.
    Fallback,
}

/// The picked value, in the forms in which other values are compared with it.
struct Answer<'a> {
    candidate: &'a Candidate,
    reason: PickReason,
    source: &'a str,
    /// The parsed value, without the dialect's wrapper.
    value: Option<Instance<'a>>,
    members: HashMap<&'a str, Instance<'a>>,
    /// The keys of the root and of the answer by their [`normalized_key`], with the answer's value.
    by_normalized_key: OnceCell<HashMap<String, Option<Instance<'a>>>>,
    sketch: OnceCell<Sketch<'a>>,
    root: ExpectedRoot<'a>,
}

/// The scalars of the answer and their keys, with which even a broken value can be compared.
struct Sketch<'a> {
    scalars: HashSet<ScalarMember<'a>>,
    /// The keys of those scalars, and the keys that the root's items may have.
    keys: HashSet<&'a str>,
    /// The strings and numbers in the answer, if it is a list of only those.
    items: Option<HashSet<(&'a str, Types)>>,
}

impl<'a> Answer<'a> {
    fn sketch(&self) -> &Sketch<'a> {
        self.sketch.get_or_init(|| {
            let scalars = scalar_members(self.source);
            let mut keys = self.root.item_keys();
            for member in &scalars {
                keys.insert(member.key);
            }
            let list = self.source.find('[').map_or("", |start| &self.source[start..]);
            let items = flat_list_items(list).map(HashSet::from_iter);
            Sketch { scalars, keys, items }
        })
    }

    /// Returns whether `key` is a misspelling of a key to which the answer does not give `value`.
    /// A misspelling differs only in case, `_` and `-`.
    fn differs_under_similar_key(&self, key: &str, value: Instance<'_>) -> bool {
        let normalize = |key: &str| normalized_key(key).collect::<String>();
        let by_normalized_key = self.by_normalized_key.get_or_init(|| {
            let mut values = HashMap::default();
            if let Some(record) = &self.root.graph.record {
                for declared in record.names() {
                    values.insert(normalize(declared), None);
                }
            }
            for (key, value) in &self.members {
                values.insert(normalize(key), Some(*value));
            }
            values
        });
        match by_normalized_key.get(&normalize(key)) {
            Some(Some(own)) => *own != value,
            Some(None) => !value.is_null(),
            None => false,
        }
    }
}

/// Returns a key in lower case and without `_` and `-`: `dryrun` for both `dry_run` and `dryRun`.
pub fn normalized_key(key: &str) -> impl Iterator<Item = char> {
    key.chars().filter(|c| !matches!(c, '_' | '-')).flat_map(char::to_lowercase)
}

pub struct Chooser<'c> {
    pub text: &'c str,
    pub root: ExpectedRoot<'c>,
    pub limits: &'c Limits,
}

impl Chooser<'_> {
    /// Returns the answer, or `None` if no value is given as one.
    pub fn choose<'v>(&self, candidates: &'v [Candidate]) -> Result<Option<&'v Candidate>, Doubt> {
        if let [only] = candidates
            && only.is_given()
        {
            self.check_trustworthy(only)?;
            return Ok(Some(only));
        }
        let item_types = self.root.item_types();
        let Some((picked, reason)) = self.pick(candidates, item_types) else {
            for candidate in candidates {
                self.check_trustworthy(candidate)?;
            }
            return Ok(None);
        };

        let parsed = self.parse(picked);
        let value = parsed.as_ref().map(|tape| self.root.without_wrapper(tape.root()));
        let answer = Answer {
            candidate: picked,
            reason,
            source: self.source(picked),
            value,
            members: value.map(|value| value.members().collect()).unwrap_or_default(),
            by_normalized_key: OnceCell::new(),
            sketch: OnceCell::new(),
            root: self.root,
        };

        // The loop continues after a disagreement, because any other doubt takes precedence.
        let mut is_ambiguous = false;
        for other in candidates {
            if self.is_harmless(other, &answer, item_types) {
                continue;
            }
            self.check_trustworthy(other)?;
            is_ambiguous = is_ambiguous || self.disagrees(other, &answer, item_types);
        }
        if !is_ambiguous {
            Ok(Some(picked))
        } else if self.root.accepts(picked.types) {
            Err(Doubt::Ambiguous)
        } else {
            Ok(None)
        }
    }

    /// Picks the likeliest answer among the values that are given as one.
    fn pick<'v>(
        &self,
        candidates: &'v [Candidate],
        item_types: Types,
    ) -> Option<(&'v Candidate, PickReason)> {
        let mut given = Vec::new();
        for candidate in candidates {
            if candidate.is_given() {
                given.push(candidate);
            }
        }
        for &candidate in &given {
            let is_alone = candidate.setting.standing == Standing::Alone;
            if is_alone && self.is_plausible(candidate, item_types) {
                return Some((candidate, PickReason::PlausibleAndAlone));
            }
        }
        for &candidate in &given {
            if self.is_plausible(candidate, item_types) {
                return Some((candidate, PickReason::Plausible));
            }
        }
        let of_root_type = given.iter().find(|candidate| self.root.types.has(candidate.types));
        let fallback = of_root_type.or(given.first())?;
        Some((fallback, PickReason::Fallback))
    }

    /// Whether `other` has no effect on the answer. That holds for code such as `args[0]`, for a
    /// footnote such as `[1]` if the answer has its lines to itself, and for an earlier value that
    /// cannot be an answer.
    fn is_harmless(&self, other: &Candidate, answer: &Answer<'_>, item_types: Types) -> bool {
        if other.setting.standing == Standing::Code {
            return true;
        }
        if other.setting.is_trivial && answer.reason == PickReason::PlausibleAndAlone {
            return true;
        }
        let is_before = other.region.start < answer.candidate.region.start;
        if !is_before || answer.reason == PickReason::Fallback {
            return false;
        }
        if other.form == Wholeness::Template {
            self.is_pure_template(other, answer)
        } else {
            !self.is_plausible(other, item_types)
        }
    }

    /// Recognises a template that has no values of its own, such as `{"qty": N}`. A broken answer
    /// such as `{"qty": 3, "unit": kg}` looks like a template too, but does have its own values.
    fn is_pure_template(&self, template: &Candidate, answer: &Answer<'_>) -> bool {
        let members = scalar_members(self.source(template));
        members.iter().all(|member| member.is_item || answer.sketch().scalars.contains(member))
    }

    /// Whether `other` makes the reply ambiguous. A correction of the answer counts even if it is
    /// broken, or is wrapped in a list or an object.
    fn disagrees(&self, other: &Candidate, answer: &Answer<'_>, item_types: Types) -> bool {
        let source = self.source(other);
        if source == answer.source {
            return false;
        }
        let Some(tape) = self.parse(other) else {
            return self.has_other_scalars(source, answer)
                || has_other_items(source, answer, item_types);
        };
        let could_replace_answer =
            self.root.accepts(other.types) == self.root.accepts(answer.candidate.types);
        if !could_replace_answer {
            return self.has_other_scalars(source, answer)
                || self.wraps_a_correction(tape.root(), answer, item_types);
        }
        let value = self.root.without_wrapper(tape.root());
        if other.setting.standing == Standing::Mention && answer.value.is_some() {
            // The items of a list have just been compared, but an object may be only an envelope.
            let may_be_envelope = other.types == Types::OBJECT && !looks_like_a_schema(value);
            self.contradicts(value, answer, item_types)
                || (may_be_envelope && self.wraps_a_correction(value, answer, item_types))
        } else {
            other.form == Wholeness::Whole && answer.value != Some(value)
        }
    }

    /// Recognises a child of `outer` that has the answer's type and contradicts it, as in
    /// `[{"qty": 3}]` beside the answer `{"qty": 2}`.
    fn wraps_a_correction(
        &self,
        outer: Instance<'_>,
        answer: &Answer<'_>,
        item_types: Types,
    ) -> bool {
        let Some(own) = answer.value else { return false };
        let is_correction = |child: Instance<'_>| {
            has_children(child)
                && child.kind() == own.kind()
                && self.contradicts(child, answer, item_types)
        };
        // What is under one of the answer's own keys is a part of the answer, and no correction.
        let is_foreign = |key: &str| !answer.members.contains_key(key);
        outer.items().any(is_correction)
            || outer.members().any(|(key, member)| is_foreign(key) && is_correction(member))
    }

    /// Whether `source` has a scalar that the answer lacks, under a key of the root, as
    /// `{"qty": 3,,}` does beside the answer `{"qty": 2}`. A list or a map has no keys of its own,
    /// so the keys of the answer and of the root's items are used for such a root.
    fn has_other_scalars(&self, source: &str, answer: &Answer<'_>) -> bool {
        let own = answer.sketch();
        let root_has_no_keys = self.root.graph.record.is_none();
        scalar_members(source).iter().any(|member| {
            let is_root_key = self.root.key_status(member.key) == KeyStatus::Known
                || (root_has_no_keys && own.keys.contains(member.key));
            is_root_key && !own.scalars.contains(member)
        })
    }

    fn source(&self, candidate: &Candidate) -> &str {
        &self.text[candidate.region.clone()]
    }

    /// Parses a candidate leniently, whether or not repair is enabled.
    fn parse(&self, candidate: &Candidate) -> Option<Tape<'static>> {
        let source = self.source(candidate);
        syntax::parse(source, self.limits, &mut Sink::new(self.limits)).ok()
    }

    /// Fails for a candidate that may be the answer, or may hold it, but is enclosed or broken.
    fn check_trustworthy(&self, candidate: &Candidate) -> Result<(), Doubt> {
        let standing = candidate.setting.standing;
        if standing == Standing::Code {
            return Ok(());
        }
        if candidate.form == Wholeness::Whole {
            if candidate.is_enclosed && self.root.types.has(candidate.types) {
                return Err(Doubt::Enclosed);
            }
            return Ok(());
        }
        let source = self.source(candidate);
        let may_hold = |types, opening| self.root.types.has(types) && source.contains(opening);
        let may_hold_answer = may_hold(Types::OBJECT, '{') || may_hold(Types::ARRAY, '[');
        if may_hold_answer && standing != Standing::Mention {
            return Err(Doubt::Broken(candidate.region.clone()));
        }
        Ok(())
    }

    /// Whether a candidate may be an answer. It cannot if it has the wrong type, or is the schema
    /// itself, an object with none of the root's keys, or a list with the wrong type of items.
    fn is_plausible(&self, candidate: &Candidate, item_types: Types) -> bool {
        let Some(tape) = self.parse(candidate) else { return true };
        let value = tape.root();
        if !self.root.accepts(candidate.types) {
            return false;
        }
        if !has_children(value) {
            return true;
        }
        if candidate.types == Types::ARRAY {
            return has_an_item_of(value, item_types);
        }
        let is_unknown = |key: &str| self.root.key_status(key) == KeyStatus::Unknown;
        let is_the_schema = is_unknown("properties") && looks_like_a_schema(value);
        !is_the_schema && value.members().any(|(key, _)| !is_unknown(key))
    }

    /// Whether `other` gives one of the root's keys a different value than the answer does, or is
    /// a different list of the root's items.
    fn contradicts(&self, other: Instance<'_>, answer: &Answer<'_>, item_types: Types) -> bool {
        match other.content() {
            Content::Array(_) => has_an_item_of(other, item_types) && answer.value != Some(other),
            Content::Object(mut members) => {
                members.any(|(key, value)| self.member_contradicts(key, value, answer))
            }
            // A scalar gets here only from inside a wrapper.
            _ => answer.value != Some(other),
        }
    }

    /// Whether one member of another value contradicts the answer. An unknown key counts only as
    /// a misspelling, as `"dryRun": true` does beside the answer `{"dry_run": false}`.
    fn member_contradicts(&self, key: &str, value: Instance<'_>, answer: &Answer<'_>) -> bool {
        if self.root.key_status(key) == KeyStatus::Unknown {
            return !answer.members.contains_key(key)
                && answer.differs_under_similar_key(key, value);
        }
        match answer.members.get(key) {
            Some(own) => *own != value,
            None => !value.is_null(),
        }
    }
}

/// Whether `source` is a broken list with an item that the answer lacks, as `[3, 4, ...]` is beside
/// the answer `[1, 2]`.
fn has_other_items(source: &str, answer: &Answer<'_>, item_types: Types) -> bool {
    if !answer.value.is_some_and(|value| Types::of(value) == Types::ARRAY) {
        return false;
    }
    let Some(own) = &answer.sketch().items else { return false };
    let items = flat_list_items(source).unwrap_or_default();
    items.iter().any(|item @ (_, types)| item_types.has(*types) && !own.contains(item))
}

/// Whether `value` is an array or an object that is not empty.
pub fn has_children(value: Instance<'_>) -> bool {
    value.size() > 1
}

fn has_an_item_of(list: Instance<'_>, types: Types) -> bool {
    list.items().any(|item| types.has(Types::of(item)))
}
