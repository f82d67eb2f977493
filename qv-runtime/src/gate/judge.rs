//! From the bytes of a reply to a value or its violations.

use qv_core::json::{Instance, Node, Tape};
use qv_core::limits::Meter;
use qv_core::violation::{Sink, message};
use qv_core::{IssueType, Limits, Violation, Violations};

use super::lenient::{self, Failure};
use super::mend::Mender;
use super::options::GateOptions;
use super::unwrap::unwrap;
use crate::contract::Contract;
use crate::provider::dialect::WRAPPER_KEY;
use crate::schema::graph::{Clause, Graph, Id, Types};
use crate::schema::validate::{Leniency, Nulls, Validator};

/// What became of one reply.
pub struct Judgement<T> {
    /// The value and its warnings.
    pub result: Result<(T, Violations), Violations>,
    /// The JSON that the contract saw; empty if none was found.
    pub json: String,
}

impl<T> Judgement<T> {
    pub fn failure(violations: impl Into<Violations>) -> Self {
        Judgement { result: Err(violations.into()), json: String::new() }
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
        let is_wrapped = options.dialect.wraps(|| contract.source.graph());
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
        let graph = self.contract.source.graph();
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
        // Most replies are valid as they stand, and then nothing else is done.
        if !self.is_wrapped
            && let Ok(valid) = self.contract.check(reply)
        {
            return Judgement {
                result: Ok(valid),
                json: String::from_utf8(reply.to_vec()).unwrap_or_default(),
            };
        }
        let mut warnings = Sink::new(self.limits());
        match self.read(reply, &mut warnings) {
            Ok(node) => self.judge_tree(&node, warnings),
            Err(violations) => Judgement::failure(violations),
        }
    }

    /// The one value in a reply.
    pub fn read<'r>(
        &'r self,
        reply: &'r [u8],
        warnings: &mut Sink,
    ) -> Result<Node<'r>, Violations> {
        let GateOptions { unwrap: unwraps, repair, .. } = self.options;
        let fatal = match Node::parse(reply, self.limits()) {
            Ok(node) => return Ok(node),
            Err(fatal) => fatal,
        };
        let is_recoverable =
            fatal[0].keyword == "syntax" && !reply.trim_ascii().is_empty() && !reply.contains(&0);
        let Some(mut text) = str::from_utf8(reply).ok().filter(|_| is_recoverable) else {
            return Err(fatal);
        };
        if unwraps {
            let (place, warning) = unwrap(text, self.root_types(), repair, self.limits())?;
            warning.into_iter().for_each(|warning| warnings.warning(Sink::IN_ORDER, || warning));
            text = &text[place];
        } else if !repair {
            return Err(fatal);
        }
        // Without repair, what unwrapping found is strict JSON, which this reads unchanged.
        lenient::parse(text, self.limits(), warnings).map_err(|failure| match failure {
            Failure::Cut => {
                message::truncated("the reply ends inside a JSON value".to_owned()).into()
            }
            Failure::Broken => fatal,
        })
    }

    /// Undoes the dialect, repairs if asked to, and validates in full.
    pub fn judge_tree(&self, node: &Node<'_>, warnings: Sink) -> Judgement<T> {
        let tape = Tape::of(node);
        let mut root = tape.root();
        if let Some(inner) =
            root.get(WRAPPER_KEY).filter(|_| self.is_wrapped && root.members().len() == 1)
        {
            root = inner;
        }
        let undoes_nulls = self.options.dialect.sends_null_for_missing();
        let before = warnings.finish().unwrap_or_else(|found| found);
        let nulls = if self.options.repair || undoes_nulls {
            Nulls::DeclaredAreAbsent
        } else {
            Nulls::AreValues
        };
        let first = self.judge_mended(root, nulls, &before);
        // A null that the schema takes is kept if it can be. But the dialect cannot leave a key out,
        // so where the presence of one is the fault, it was not meant.
        if first.result.is_err()
            && undoes_nulls
            && let second @ Judgement { result: Ok(_), .. } =
                self.judge_mended(root, Nulls::AreAbsent, &before)
        {
            return second;
        }
        first
    }

    fn judge_mended(&self, root: Instance<'_>, nulls: Nulls, before: &Violations) -> Judgement<T> {
        let GateOptions { repair, dialect, .. } = self.options;
        let mut warnings = Sink::new(self.limits());
        let mut json = String::new();
        if nulls == Nulls::AreValues {
            json = root.to_string();
        } else {
            let meter = Meter::new(self.limits());
            let leniency =
                Leniency { unknown_keys: !self.contract.settings.strict, nulls, tag_case: repair };
            let validator =
                Validator::new(self.contract.source.graph(), self.limits(), &meter, leniency);
            let undoes_nulls = dialect.sends_null_for_missing();
            Mender { validator, repair, undoes_nulls, warnings: &mut warnings, out: &mut json }
                .mend(&[Graph::ROOT], root, 0);
        }
        let result = self.contract.check(json.as_bytes()).map(|(value, own)| {
            let mut all = before.clone();
            all.__append(warnings.finish().unwrap_or_else(|found| found));
            all.__append(own);
            (value, all)
        });
        Judgement { result, json }
    }
}

/// The violation of a reply that the provider says it cut, whether or not it happens to parse.
pub fn cut_off() -> Violation {
    message::truncated("the reply was cut off before the model finished".to_owned())
}

pub fn unknown_stop(reason: &str) -> Violation {
    let text = format!(
        "the provider gave the unknown stop reason '{}', so the content decided",
        qv_core::text::excerpt(reason)
    );
    message::warning("stop", IssueType::UnknownStopReason, "a known stop reason", text)
}
