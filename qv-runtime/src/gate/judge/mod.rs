//! From the bytes of a reply to a value or its violations.

pub mod channel;
mod near_miss;

use std::borrow::Cow;

use qv_core::json::{Instance, Reader, Tape};
use qv_core::limits::Meter;
use qv_core::violation::{KeywordName, Sink, message};
use qv_core::{IssueType, Limits, Violation, Violations};

use self::near_miss::NearMisses;
use super::options::GateOptions;
use super::repair::syntax::{self, ParseFailure};
use super::repair::values::Mender;
use super::unwrap::choose::ExpectedRoot;
use super::unwrap::envelope::Envelope;
use super::unwrap::{removed, unwrap};
use crate::contract::Contract;
use crate::export::profile::WRAPPER_KEY;
use crate::schema::graph::{Clause, Graph, Id, Types};
use crate::schema::validate::{Leniency, Nulls, Validator};

/// What became of one reply.
pub struct Judgement<T> {
    /// The value and its warnings.
    pub result: Result<(T, Violations), Violations>,
    /// The JSON that the contract saw; empty if none was found.
    pub json: String,
    /// Rules that it breaks too, although faults of structure kept them from being reported.
    pub also: Vec<Violation>,
    /// Whether the value may have a key that its object does not declare.
    has_unknown_key: bool,
}

impl<T> Judgement<T> {
    fn new(result: Result<(T, Violations), Violations>, json: String) -> Self {
        Judgement { result, json, also: Vec::new(), has_unknown_key: false }
    }

    pub fn failure(violations: impl Into<Violations>) -> Self {
        Judgement::new(Err(violations.into()), String::new())
    }

    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Judgement<U> {
        let Judgement { result, json, also, has_unknown_key } = self;
        let result = result.map(|(value, warnings)| (convert(value), warnings));
        Judgement { result, json, also, has_unknown_key }
    }

    fn errors(&self) -> impl Iterator<Item = &Violation> {
        let violations = self.result.as_ref().err().into_iter().flat_map(|found| found.iter());
        violations.filter(|violation| violation.is_error())
    }

    fn has_passed_a_limit(&self) -> bool {
        self.errors().any(|error| error.issue_type == IssueType::LimitExceeded)
    }

    fn breaks_only_invariants(&self) -> bool {
        self.errors().all(|error| error.invariant.is_some())
    }
}

/// A contract, with what a gate's options do to a reply on the way to it.
pub struct Judge<T> {
    pub contract: Contract<T>,
    pub options: GateOptions,
    pub is_wrapped: bool,
}

impl<T> Judge<T> {
    pub fn new(contract: &Contract<T>, options: GateOptions) -> Self {
        let is_wrapped = options.dialect.profile().wraps(|| contract.source.graph());
        Judge { contract: contract.clone(), options, is_wrapped }
    }

    pub fn limits(&self) -> &Limits {
        &self.contract.settings.limits
    }

    /// The types that the value in a reply may have.
    pub fn root_types(&self) -> Types {
        if self.is_wrapped {
            Types::OBJECT
        } else {
            self.contract.source.graph().types(Graph::ROOT)
        }
    }

    /// Whether a reply that opens like the wrapper may prove to be a valid object without one.
    pub fn may_mistake_the_wrapper(&self) -> bool {
        let graph = self.contract.source.lenient_graph();
        let takes_the_key = |&id: &Id| {
            let clause = &graph[id];
            clause.types.has(Types::OBJECT)
                && clause.alternatives().next().is_none()
                && clause
                    .for_member(WRAPPER_KEY)
                    .all(|schema| !graph[schema].never || !self.contract.settings.strict)
        };
        let in_place = || graph.closure([Graph::ROOT], Clause::alternatives);
        self.is_wrapped
            && graph.types(Graph::ROOT).has(Types::OBJECT)
            && in_place().iter().any(takes_the_key)
    }

    pub fn judge(&self, reply: &[u8]) -> Judgement<T> {
        let bare = in_a_fence(reply).filter(|_| self.options.unwrap);
        let direct = bare.unwrap_or(reply);
        // Most replies are valid as they stand or in a plain fence, and then nothing else is done.
        let mut refused = None;
        if !self.is_wrapped {
            let (result, has_unknown_key) = self.check(direct);
            match result {
                Ok((value, own)) => {
                    let mut warnings = Violations::default();
                    if bare.is_some() {
                        warnings = removed("a Markdown fence").into();
                    }
                    warnings.__append(own);
                    let json = qv_core::json::to_str(direct).unwrap_or_default().to_owned();
                    let mut judgement = Judgement::new(Ok((value, warnings)), json);
                    self.refuse_an_envelope(&mut judgement);
                    if has_unknown_key {
                        self.refuse_near_misses(&mut judgement);
                    }
                    return judgement;
                }
                Err(violations) => {
                    refused = Some(Judgement { has_unknown_key, ..Judgement::failure(violations) })
                }
            }
        }
        let mut warnings = Sink::new(self.limits());
        let json = match self.read(reply, &mut warnings) {
            Ok(json) => json,
            Err(violations) => return Judgement::failure(violations),
        };
        match refused {
            // The user's methods may be slow or have effects, so they do not see one value twice.
            Some(refused) if self.is_same_value(direct, &json) => {
                let before = warnings.finish().unwrap_or_else(|found| found);
                self.follow_up(Judgement { json: json.into_owned(), ..refused }, &before)
            }
            _ => self.judge_json(&json, warnings),
        }
    }

    fn check(&self, json: &[u8]) -> (Result<(T, Violations), Violations>, bool) {
        self.contract.check_reply(json, self.options.dialect.profile().closes_objects())
    }

    fn leniency(&self) -> Leniency {
        Leniency {
            unknown_keys: !self.contract.settings.strict,
            closes_variants: self.options.dialect.profile().closes_objects(),
            ..Leniency::default()
        }
    }

    /// Whether `text` is `json`, or the same but for white space and escapes.
    fn is_same_value(&self, text: &[u8], json: &str) -> bool {
        let Ok(text) = as_json(text, self.limits()) else { return false };
        let spelling =
            |json: &str| Some(Tape::parse(json.as_bytes(), self.limits()).ok()?.root().to_string());
        text.trim_ascii() == json.trim_ascii()
            || spelling(text).is_some_and(|own| Some(own) == spelling(json))
    }

    /// The one value in a reply, as JSON.
    pub fn read<'r>(
        &self,
        reply: &'r [u8],
        warnings: &mut Sink,
    ) -> Result<Cow<'r, str>, Violations> {
        let GateOptions { unwrap: unwraps, repair, .. } = self.options;
        let fatal = match as_json(reply, self.limits()) {
            Ok(json) => return Ok(json.into()),
            Err(fatal) => fatal,
        };
        let is_recoverable = fatal[0].issue_type == IssueType::InvalidJson
            && !reply.trim_ascii().is_empty()
            && !reply.contains(&0);
        let Some(mut text) =
            str::from_utf8(reply).ok().filter(|_| is_recoverable && (unwraps || repair))
        else {
            return Err(fatal);
        };
        if unwraps {
            let root = ExpectedRoot {
                types: self.root_types(),
                graph: self.contract.source.lenient_graph(),
                is_wrapped: self.is_wrapped,
            };
            let (value, warning) = unwrap(text, root, &self.options, self.limits())?;
            if let Some(warning) = warning {
                warnings.warning(Sink::IN_ORDER, || warning);
            }
            text = value;
        }
        if !repair {
            return Ok(text.into());
        }
        match syntax::parse(text, self.limits(), warnings) {
            Ok(tape) => Ok(tape.root().to_string().into()),
            Err(ParseFailure::Cut) => {
                Err(message::truncated("the reply ends inside a JSON value".to_owned()).into())
            }
            Err(ParseFailure::Broken) => Err(fatal),
        }
    }

    /// Judges the arguments of a call. With repair, `null` is how some models write none.
    pub fn judge_arguments(&self, arguments: &[u8]) -> Judgement<T> {
        if self.options.repair
            && arguments.trim_ascii() == b"null"
            && self.root_types() == Types::OBJECT
        {
            let mut warnings = Sink::new(self.limits());
            syntax::note(&mut warnings, "null for no arguments");
            return self.judge_json("{}", warnings);
        }
        self.judge(arguments)
    }

    /// Undoes the dialect, repairs if asked to, and validates in full.
    pub fn judge_json(&self, json: &str, warnings: Sink) -> Judgement<T> {
        let before = warnings.finish().unwrap_or_else(|found| found);
        let json = if self.is_wrapped {
            inside_the_wrapper(json, self.limits()).unwrap_or(json)
        } else {
            json
        };
        self.follow_up(self.validate(json.to_owned(), before.clone()), &before)
    }

    /// What comes after the contract's first verdict. `before` are the warnings from reading the reply.
    fn follow_up(&self, mut judgement: Judgement<T>, before: &Violations) -> Judgement<T> {
        // Every further look at the value would run into the limit again.
        if judgement.has_passed_a_limit() {
            return judgement;
        }
        let may_be_mended =
            self.options.repair || self.options.dialect.profile().sends_null_for_missing();
        if may_be_mended && judgement.result.is_err() {
            judgement = self.mend(judgement, before);
        }
        self.refuse_an_envelope(&mut judgement);
        if let Err(violations) = &judgement.result
            && let Ok(tape) = Tape::parse(judgement.json.as_bytes(), self.limits())
        {
            judgement.also = self.contract.also_broken(tape.root(), violations);
        }
        if judgement.has_unknown_key {
            self.refuse_near_misses(&mut judgement);
        }
        judgement
    }

    fn validate(&self, json: String, mut warnings: Violations) -> Judgement<T> {
        let (result, has_unknown_key) = self.check(json.as_bytes());
        let result = result.map(|(value, own)| {
            warnings.__append(own);
            (value, warnings)
        });
        Judgement { has_unknown_key, ..Judgement::new(result, json) }
    }

    fn refuse_near_misses(&self, Judgement { result, json, .. }: &mut Judgement<T>) {
        let Ok(tape) = Tape::parse(json.as_bytes(), self.limits()) else { return };
        let source = &self.contract.source;
        let meter = Meter::new(self.limits());
        let validator =
            Validator::new(source.lenient_graph(), self.limits(), &meter, self.leniency());
        let mut sink = Sink::new(self.limits());
        let null_is_absent = self.options.dialect.profile().sends_null_for_missing();
        NearMisses { validator, shown: source.graph(), null_is_absent, sink: &mut sink }
            .find(&[Graph::ROOT], tape.root());
        let Err(misses) = sink.finish() else { return };
        match result {
            Ok(_) => *result = Err(misses),
            Err(violations) => {
                for miss in misses {
                    violations.__replace(miss);
                }
            }
        }
    }

    /// Refuses an envelope that the contract takes, and names one that it refuses anyway.
    fn refuse_an_envelope(&self, Judgement { result, json, .. }: &mut Judgement<T>) {
        let graph = self.contract.source.lenient_graph();
        let has_only_known_keys = result.is_ok()
            && self.contract.settings.strict
            && graph.record.as_ref().is_some_and(|record| record.is_closed);
        if !has_only_known_keys
            && let Some(envelope) = Envelope::find(json, graph, self.limits(), result.is_ok())
        {
            match result {
                Ok(_) => *result = Err(envelope.violation().into()),
                // The missing keys say as much.
                Err(_) if matches!(envelope, Envelope::NoKnownKey(_) | Envelope::Schema) => {}
                Err(violations) => violations.__append(envelope.violation().into()),
            }
        }
    }

    fn mend(&self, refused: Judgement<T>, before: &Violations) -> Judgement<T> {
        let original = refused.json.clone();
        let Ok(tape) = Tape::parse(original.as_bytes(), self.limits()) else { return refused };
        let meter = Meter::new(self.limits());
        let mended = self.mended(tape.root(), Nulls::DeclaredAreAbsent, &meter);
        let first = if mended.changes > 0 { self.judge_mended(&mended, before) } else { refused };
        if first.result.is_ok() || !self.options.dialect.profile().sends_null_for_missing() {
            return first;
        }
        // A null that the schema takes is kept if it can be. But the dialect cannot leave a key out,
        // so where the presence of one is the fault, it was not meant.
        let without_nulls = self.mended(tape.root(), Nulls::AreAbsent, &meter);
        let is_same_value = without_nulls.json == mended.json
            || (first.breaks_only_invariants()
                && self.contract.source.reads_null_as_missing()
                && without_nulls.changes == mended.changes);
        if is_same_value {
            return first;
        }
        let second = self.judge_mended(&without_nulls, before);
        if second.result.is_ok() { second } else { first }
    }

    fn mended(&self, root: Instance<'_>, nulls: Nulls, meter: &Meter) -> Mended {
        let GateOptions { repair, dialect, .. } = self.options;
        let mut warnings = Sink::new(self.limits());
        let mut json = String::new();
        let mut changes = 0;
        let leniency = Leniency { nulls, tag_case: repair, ..self.leniency() };
        let mut mender = Mender {
            validator: Validator::new(self.contract.source.graph(), self.limits(), meter, leniency),
            repair,
            undoes_nulls: dialect.profile().sends_null_for_missing(),
            warnings: &mut warnings,
            out: &mut json,
            changes: &mut changes,
        };
        mender.mend(&[Graph::ROOT], root, 0);
        Mended { json, warnings: warnings.finish().unwrap_or_else(|found| found), changes }
    }

    fn judge_mended(&self, mended: &Mended, before: &Violations) -> Judgement<T> {
        let mut warnings = before.clone();
        warnings.__append(mended.warnings.clone());
        self.validate(mended.json.clone(), warnings)
    }
}

struct Mended {
    json: String,
    warnings: Violations,
    /// As [`Mender::changes`].
    changes: usize,
}

/// The text of a reply that is JSON as it stands.
fn as_json<'r>(reply: &'r [u8], limits: &Limits) -> Result<&'r str, Violations> {
    let mut reader = Reader::new(reply, limits);
    reader.skim();
    reader.end();
    reader.sink.finish().map(|_| qv_core::json::to_str(reply).unwrap_or_default())
}

/// The inside of a reply that is one JSON fence around an object or an array, and nothing else.
fn in_a_fence(reply: &[u8]) -> Option<&[u8]> {
    let inside = reply.trim_ascii().strip_prefix(b"```")?.strip_suffix(b"```")?;
    let inside = inside.strip_prefix(b"json").unwrap_or(inside).trim_ascii();
    matches!(inside, [b'{' | b'[', ..]).then_some(inside)
}

/// The value of an object whose one key is the wrapper's. `json` is known to be JSON.
fn inside_the_wrapper<'j>(json: &'j str, limits: &Limits) -> Option<&'j str> {
    let mut reader = Reader::over(json, limits);
    (reader.peek() == b'{').then(|| reader.advance(1))?;
    reader.key().filter(|key| key == WRAPPER_KEY)?;
    reader.peek();
    let start = reader.offset();
    reader.skim();
    let end = reader.offset();
    (reader.peek() == b'}').then(|| &json[start..end])
}

/// The violation of a reply that the provider says it cut, whether or not it happens to parse.
pub fn cut_off() -> Violation {
    message::truncated("the reply was cut off before the model finished".to_owned())
}

pub fn unknown_stop(reason: &str) -> Violation {
    let given = match reason {
        "" => "no stop reason".to_owned(),
        _ => format!("the unknown stop reason '{}'", qv_core::text::excerpt(reason)),
    };
    let text = format!("the provider gave {given}, so the content decided");
    message::warning(KeywordName::Stop, IssueType::UnknownStopReason, "a known stop reason", text)
}
