//! Turns the bytes of a reply into a value or its violations.
//!
//! A reply that is valid as it stands, or in a plain fence, is decoded once. For any other reply,
//! `read` extracts the JSON, the contract validates it, and `rewrite` tries again with repaired
//! values. Envelopes and misspelled keys are rejected even if the contract accepts them.

pub mod channel;
mod item;
mod judgement;
mod near_miss;
mod read;
mod rewrite;

use qv_core::json::Tape;
use qv_core::limits::Meter;
use qv_core::violation::{KeywordName, Sink, message};
use qv_core::{IssueType, Limits, Violation, Violations};

pub use self::judgement::{Judgement, ValidValue};
use self::near_miss::NearMisses;
pub use self::read::inside_the_wrapper;
use self::read::{inside_the_fence, is_same_value};
use super::options::GateOptions;
use super::repair::syntax;
use super::unwrap::envelope::Envelope;
use super::unwrap::removal_warning;
use crate::contract::{Checked, Contract};
use crate::export::profile::WRAPPER_KEY;
use crate::schema::graph::{Clause, Graph, Id, Types};
use crate::schema::validate::{Leniency, Validator};

/// Judges replies against a contract, after the steps that a gate's options ask for.
pub struct Judge<T> {
    pub contract: Contract<T>,
    pub options: GateOptions,
    /// Whether the dialect puts the value in an object, under [`WRAPPER_KEY`].
    pub is_wrapped: bool,
}

/// A value that is being judged, and the means to validate it: a whole reply, or one of its items.
struct Subject<'s, V> {
    /// The graph from which repairs are inferred, and the schemas in it that apply to the value.
    graph: &'s Graph,
    schemas: &'s [Id],
    check: &'s dyn Fn(&[u8]) -> Verdict<V>,
}

/// The contract's verdict on a value, and whether the value may have an unknown key.
type Verdict<V> = (Checked<V>, bool);

impl<T> Judge<T> {
    pub fn new(contract: &Contract<T>, options: GateOptions) -> Self {
        let is_wrapped = options.dialect.profile().wraps(|| contract.source.graph());
        Judge { contract: contract.clone(), options, is_wrapped }
    }

    pub fn limits(&self) -> &Limits {
        &self.contract.settings.limits
    }

    /// Whether the dialect makes a model write null where it would leave out a key.
    pub fn sends_null_for_missing(&self) -> bool {
        self.options.dialect.profile().sends_null_for_missing()
    }

    /// Whether an invalid value may be rewritten into a valid one.
    pub fn may_rewrite(&self) -> bool {
        self.options.repair || self.sends_null_for_missing()
    }

    /// Whether an untagged variant is chosen as if its objects were closed.
    pub fn closes_variants(&self) -> bool {
        self.options.closes_variants || self.options.dialect.profile().closes_objects()
    }

    /// Returns the types that the value in a reply may have.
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
        if !self.is_wrapped || !graph.types(Graph::ROOT).has(Types::OBJECT) {
            return false;
        }
        let is_strict = self.contract.settings.strict;
        let accepts_wrapper_key = |&id: &Id| {
            let clause = &graph[id];
            clause.types.has(Types::OBJECT)
                && clause.alternatives().next().is_none()
                && clause.for_member(WRAPPER_KEY).all(|schema| !graph[schema].never || !is_strict)
        };
        graph.closure([Graph::ROOT], Clause::alternatives).iter().any(accepts_wrapper_key)
    }

    /// Judges the text of a reply.
    pub fn judge(&self, reply: &[u8]) -> Judgement<T> {
        let fenced = if self.options.unwrap { inside_the_fence(reply) } else { None };
        let direct = fenced.unwrap_or(reply);
        // Most replies are valid as they stand or in a plain fence, and need no search or repair.
        let mut rejected = None;
        if !self.is_wrapped {
            let (result, has_unknown_key) = self.check(direct);
            match result {
                Ok((value, contract_warnings)) => {
                    let mut warnings = match fenced {
                        Some(_) => removal_warning("a Markdown fence").into(),
                        None => Violations::default(),
                    };
                    warnings.__append(contract_warnings);
                    let json = qv_core::json::to_str(direct).unwrap_or_default().to_owned();
                    let mut judgement = Judgement::new(Ok(ValidValue { value, warnings }), json);
                    self.reject_envelope(&mut judgement);
                    if has_unknown_key {
                        self.reject_near_misses(&[Graph::ROOT], &mut judgement);
                    }
                    return judgement;
                }
                Err(violations) => {
                    rejected =
                        Some(Judgement { has_unknown_key, ..Judgement::failure(violations) });
                }
            }
        }
        let mut warnings = Sink::new(self.limits());
        let json = match self.read(reply, &mut warnings) {
            Ok(json) => json,
            Err(violations) => return Judgement::failure(violations),
        };
        // The user's methods may be slow or have effects, so they do not see one value twice.
        if let Some(mut rejected) = rejected
            && is_same_value(direct, &json, self.limits())
        {
            rejected.json = json.into_owned();
            return self.follow_up(rejected, &into_violations(warnings));
        }
        self.judge_json(&json, warnings)
    }

    /// Judges the arguments of a tool call. Repair reads `null` as `{}`, because some models write
    /// that for a call without arguments.
    pub fn judge_arguments(&self, arguments: &[u8]) -> Judgement<T> {
        let is_repairable_null = self.options.repair && arguments.trim_ascii() == b"null";
        if is_repairable_null && self.root_types() == Types::OBJECT {
            let mut warnings = Sink::new(self.limits());
            syntax::warn_repaired(&mut warnings, "null for no arguments");
            return self.judge_json("{}", warnings);
        }
        self.judge(arguments)
    }

    /// Judges text that is known to be JSON: undoes the dialect, repairs values if repair is
    /// enabled, and validates in full. `warnings` are those from reading the reply.
    pub fn judge_json(&self, json: &str, warnings: Sink) -> Judgement<T> {
        let read_warnings = into_violations(warnings);
        let json = if self.is_wrapped {
            inside_the_wrapper(json, self.limits()).unwrap_or(json)
        } else {
            json
        };
        let checked = self.check(json.as_bytes());
        let judgement = Judgement::of(checked, json.to_owned(), read_warnings.clone());
        self.follow_up(judgement, &read_warnings)
    }

    /// Runs the steps that follow the contract's first verdict. `read_warnings` are the warnings
    /// from reading the reply.
    fn follow_up(&self, mut judgement: Judgement<T>, read_warnings: &Violations) -> Judgement<T> {
        // Every further pass over the value would exceed the limit again.
        if judgement.exceeds_a_limit() {
            return judgement;
        }
        if self.may_rewrite() && judgement.result.is_err() {
            let graph = self.contract.source.graph();
            let reply = Subject { graph, schemas: &[Graph::ROOT], check: &|json| self.check(json) };
            judgement = self.rewrite_and_judge(&reply, judgement, read_warnings);
        }
        self.reject_envelope(&mut judgement);
        if let Err(violations) = &judgement.result
            && let Ok(tape) = Tape::parse(judgement.json.as_bytes(), self.limits())
        {
            judgement.other_broken_rules =
                self.contract.other_broken_rules(tape.root(), violations);
        }
        if judgement.has_unknown_key {
            self.reject_near_misses(&[Graph::ROOT], &mut judgement);
        }
        judgement
    }

    fn check(&self, json: &[u8]) -> Verdict<T> {
        self.contract.check_reply(json, self.closes_variants())
    }

    pub fn leniency(&self) -> Leniency {
        Leniency {
            unknown_keys: !self.contract.settings.strict,
            closes_variants: self.closes_variants(),
            ..Leniency::default()
        }
    }

    /// Reports each key that misses a declared one only by case, `_` or `-`.
    fn reject_near_misses<V>(&self, schemas: &[Id], judgement: &mut Judgement<V>) {
        let Judgement { result, json, .. } = judgement;
        let Ok(tape) = Tape::parse(json.as_bytes(), self.limits()) else { return };
        let source = &self.contract.source;
        let meter = Meter::new(self.limits());
        let mut sink = Sink::new(self.limits());
        let mut near_misses = NearMisses {
            validator: Validator::new(
                source.lenient_graph(),
                self.limits(),
                &meter,
                self.leniency(),
            ),
            shown: source.graph(),
            null_is_absent: self.sends_null_for_missing(),
            sink: &mut sink,
        };
        near_misses.find(schemas, tape.root());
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

    /// Rejects an envelope that the contract accepts. If the contract rejects the envelope anyway,
    /// this adds a violation that gives the cause.
    fn reject_envelope(&self, Judgement { result, json, .. }: &mut Judgement<T>) {
        let graph = self.contract.source.lenient_graph();
        let has_only_known_keys = result.is_ok()
            && self.contract.settings.strict
            && graph.record.as_ref().is_some_and(|record| record.is_closed);
        if has_only_known_keys {
            return;
        }
        let Some(envelope) = Envelope::find(json, graph, self.limits(), result.is_ok()) else {
            return;
        };
        match result {
            Ok(_) => *result = Err(envelope.violation().into()),
            // The violations for the missing keys already describe these two cases.
            Err(_) if matches!(envelope, Envelope::NoKnownKey(_) | Envelope::Schema) => {}
            Err(violations) => violations.__append(envelope.violation().into()),
        }
    }
}

/// Returns everything that a sink has collected, whether or not that includes an error.
fn into_violations(sink: Sink) -> Violations {
    match sink.finish() {
        Ok(violations) | Err(violations) => violations,
    }
}

/// Returns the violation for a reply that the provider says it cut, even if the reply parses.
pub fn cut_off() -> Violation {
    message::truncated("the reply was cut off before the model finished".to_owned())
}

/// Returns the warning for a stop reason that is missing, or that qv does not know.
pub fn unknown_stop(reason: &str) -> Violation {
    let given = match reason {
        "" => "no stop reason".to_owned(),
        _ => format!("the unknown stop reason '{}'", qv_core::text::excerpt(reason)),
    };
    let text = format!("the provider gave {given}, so the content decided");
    message::warning(KeywordName::Stop, IssueType::UnknownStopReason, "a known stop reason", text)
}
