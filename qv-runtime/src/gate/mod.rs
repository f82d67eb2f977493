//! The gate between a model and whatever consumes its output. It does no I/O.
//!
//! A reply flows in one direction. `unwrap` finds the value in it, with the scanner in `prose`.
//! `repair` fixes small mistakes if that is enabled, `judge` validates against the contract, and
//! `exchange` turns the verdict into an `outcome`. `stream` follows a reply that is still arriving.
//! `ask`, `chunks`, `driver`, `merge` and `tools` are the ways to drive a gate, and `reject` lets
//! the caller overrule a valid outcome.

mod ask;
mod chunks;
mod driver;
mod exchange;
mod judge;
mod merge;
mod options;
mod outcome;
mod prose;
mod reject;
mod repair;
mod stream;
mod tools;
mod unwrap;

use std::fmt;

use qv_core::Violations;

pub use self::ask::{Ask, Conversation};
use self::chunks::unless_contradicted;
pub use self::driver::Turn;
use self::exchange::{Ending, Exchange, Output};
use self::judge::channel::{only_call, only_text};
use self::judge::{Judge, Judgement};
pub use self::merge::Merge;
pub use self::options::GateOptions;
pub use self::outcome::{
    Accepted, Attempt, GateError, Outcome, OutcomeError, Refused, Retry, Unanswered,
};
use self::reject::LastValid;
pub use self::stream::Snapshot;
use self::stream::Stream;
pub use self::tools::{CallOutcome, Tools};
use crate::contract::Contract;
use crate::protocol::reply::Reply;

/// Stands between a model and whatever consumes its output.
///
/// Give it a whole reply with [`submit`](Gate::submit), or chunks with [`push`](Gate::push) and
/// [`finish`](Gate::finish), and it says what to do next. [`run`](Gate::run) does the whole loop.
///
/// A valid reply or a refusal ends an exchange, and the next reply starts another. After
/// [`Outcome::Failed`] the gate repeats that outcome until it is [`reset`](Gate::reset).
///
/// ```
/// # use qv_runtime::{Contract, Gate, Outcome};
/// let mut gate = Gate::new(&Contract::<Vec<u8>>::new());
/// let Outcome::Retry(retry) = gate.submit("[1, 300]") else { panic!() };
/// assert!(retry.feedback.contains("$[1]: expected at most 255, received 300"));
/// assert_eq!(gate.submit("Sorry: [1, 30]").into_value(), Some(vec![1, 30]));
/// ```
pub struct Gate<T> {
    pub(super) judge: Judge<T>,
    exchange: Exchange,
    /// The reply that is being streamed.
    stream: Stream,
    /// The latest reply, if it was valid. [`Gate::reject`] needs it.
    last_valid: Option<LastValid>,
}

impl<T> Gate<T> {
    /// Creates a gate with one retry, unwrapping, and no repair.
    pub fn new(contract: &Contract<T>) -> Self {
        Gate::with_options(contract, GateOptions::new())
    }

    /// Creates a gate with these options.
    pub fn with_options(contract: &Contract<T>, options: GateOptions) -> Self {
        Gate {
            judge: Judge::new(contract, options),
            exchange: Exchange::default(),
            stream: Stream::default(),
            last_valid: None,
        }
    }

    /// Forgets the attempts so far, and any reply that is being streamed.
    pub fn reset(&mut self) {
        self.exchange = Exchange::default();
        self.last_valid = None;
        self.stream = Stream::default();
    }

    /// Validates a whole reply. It replaces any chunks that were pushed before, but it must begin
    /// with whatever was [taken](Gate::take_items) from them.
    pub fn submit(&mut self, reply: impl Into<Reply>) -> Outcome<T> {
        let reply = reply.into();
        let outcome = self.judge_reply(&reply);
        self.last_valid = LastValid::of(&outcome, reply.text);
        outcome
    }

    pub(super) fn submit_ref(&mut self, reply: &Reply) -> Outcome<T> {
        let outcome = self.judge_reply(reply);
        self.last_valid = LastValid::of(&outcome, String::new());
        outcome
    }

    fn judge_reply(&mut self, reply: &Reply) -> Outcome<T> {
        let output = self.output_of(reply);
        let raw = output.as_deref().unwrap_or(&reply.text).as_bytes();
        let stream = std::mem::take(&mut self.stream);
        self.end_attempt(raw, Ending::of(reply), |judge| {
            let judgement = match &output {
                Ok(_) if judge.options.tool.is_some() => judge.judge_arguments(raw),
                Ok(_) => judge.judge(raw),
                Err(violations) => Judgement::failure(violations.clone()),
            };
            unless_contradicted(judgement, &stream, judge, raw)
        })
    }

    /// Returns the part of a reply that this gate reads: its tool's arguments, or else the text.
    pub(super) fn output_of<'r>(&self, reply: &'r Reply) -> Result<&'r str, Violations> {
        match &self.judge.options.tool {
            Some(name) => only_call(name, reply),
            None => only_text(reply),
        }
    }

    /// Ends an attempt whose output is `raw`, and records its outcome. `judge` is called only if
    /// the outcome depends on the content.
    pub(super) fn conclude(
        &mut self,
        raw: &[u8],
        ending: Ending<'_>,
        judge: impl FnOnce(&Judge<T>) -> Judgement<T>,
    ) -> Outcome<T> {
        self.stream = Stream::default();
        let outcome = self.end_attempt(raw, ending, judge);
        self.last_valid = LastValid::of(&outcome, String::new());
        outcome
    }

    /// Does the part of [`Gate::conclude`] that concerns the exchange.
    fn end_attempt(
        &mut self,
        raw: &[u8],
        ending: Ending<'_>,
        judge: impl FnOnce(&Judge<T>) -> Judgement<T>,
    ) -> Outcome<T> {
        let is_a_call = self.judge.options.tool.is_some();
        let output = Output { schema_id: self.judge.contract.id(), raw, ending, is_a_call };
        let outcome = self.exchange.conclude(&self.judge.options, &output, || judge(&self.judge));
        self.exchange.record(&outcome);
        outcome
    }
}

impl<T> fmt::Debug for Gate<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gate")
            .field("contract", &self.judge.contract)
            .field("options", &self.judge.options)
            .finish_non_exhaustive()
    }
}
