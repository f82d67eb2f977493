//! From the bytes of a reply to a value or its violations.

use std::borrow::Cow;

use qv_core::json::Node;
use qv_core::violation::{Sink, message};
use qv_core::{IssueType, Limits, Violation, Violations};

use super::lenient::{self, Failure};
use super::mend::Mender;
use super::options::GateOptions;
use super::unwrap::unwrap;
use crate::contract::Contract;
use crate::provider::dialect::{Dialect, WRAPPER_KEY};
use crate::schema::outline::{Id, Outline, Types, Walk};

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
        let is_wrapped =
            options.dialect != Dialect::Plain && options.dialect.wraps(&contract.document());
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
            self.contract.source.outline().types(Outline::ROOT)
        }
    }

    /// Whether a reply that opens like the wrapper may prove to be a valid object without one.
    pub fn may_mistake_the_wrapper(&self) -> bool {
        let outline = self.contract.source.outline();
        let takes_the_key = |&id: &Id| {
            let clause = &outline[id];
            clause.types.has(Types::OBJECT)
                && clause.alternatives().next().is_none()
                && clause
                    .for_member(WRAPPER_KEY)
                    .all(|schema| !outline[schema].never || !self.contract.settings.strict)
        };
        let in_place = || outline.closure(Outline::ROOT, |id| outline[id].alternatives());
        self.is_wrapped
            && outline.types(Outline::ROOT).has(Types::OBJECT)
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
    pub fn judge_tree(&self, node: &Node<'_>, mut warnings: Sink) -> Judgement<T> {
        let node = match node {
            Node::Object(members)
                if self.is_wrapped && members.len() == 1 && members[0].0 == WRAPPER_KEY =>
            {
                &members[0].1
            }
            node => node,
        };
        let (repair, undoes_nulls) =
            (self.options.repair, self.options.dialect.sends_null_for_missing());
        // Dropping a null could hide that its key was repeated, so such a reply is left as it is.
        let node = if (repair || undoes_nulls) && !node.has_repeated_keys() {
            let mut walk = Walk::new(
                self.contract.source.outline(),
                self.limits(),
                self.contract.settings.strict,
            );
            (walk.null_is_absent, walk.ignores_tag_case) = (true, repair);
            Cow::Owned(Mender { walk, repair, undoes_nulls, warnings: &mut warnings }.mend(
                &[Outline::ROOT],
                node,
                0,
            ))
        } else {
            Cow::Borrowed(node)
        };
        let json = node.to_string();
        let result = self.contract.check(json.as_bytes()).map(|(value, own)| {
            let mut all = warnings.finish().unwrap_or_else(|found| found);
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
