//! The gate between a model and whatever consumes its output. It does no I/O.
//!
//! A reply flows in one direction. `unwrap` finds the value in it, with the scanner in `prose`.
//! `repair` fixes small mistakes if that is enabled, `judge` validates against the contract, and
//! `exchange` turns the verdict into an `outcome`. `stream` follows a reply that is still arriving.
//! `ask`, `driver`, `merge` and `tools` are the ways to drive a gate, and `reject` lets the caller
//! overrule a valid outcome.

mod ask;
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

use qv_core::violation::message::{self, Limit};
use qv_core::{Violation, Violations};

pub use self::ask::{Ask, Conversation};
pub use self::driver::Turn;
use self::exchange::{Ending, Exchange, Output, finalize_violations};
use self::judge::channel::{only_call, only_text};
use self::judge::{Judge, Judgement, cut_off};
pub use self::merge::Merge;
pub use self::options::GateOptions;
pub use self::outcome::{
    Accepted, Attempt, GateError, Outcome, OutcomeError, Refused, Retry, Unanswered,
};
use self::reject::LastValid;
pub use self::stream::Snapshot;
use self::stream::Watcher;
pub use self::tools::{CallOutcome, Tools};
use crate::contract::Contract;
use crate::protocol::reply::{Reply, Stop};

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
    /// The chunks of the reply that is being streamed.
    buffer: Vec<u8>,
    /// Follows `buffer`, once the streaming hook or a snapshot needs that.
    watcher: Option<Watcher>,
    /// The violation that keeps the streamed reply from ever becoming valid.
    fatal: Option<Violation>,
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
            buffer: Vec::new(),
            watcher: None,
            fatal: None,
            last_valid: None,
        }
    }

    /// Forgets the attempts so far, and any reply that is being streamed.
    pub fn reset(&mut self) {
        self.exchange = Exchange::default();
        self.last_valid = None;
        self.take_buffer();
    }

    /// Ends the streamed reply, and returns its bytes.
    fn take_buffer(&mut self) -> Vec<u8> {
        self.watcher = None;
        self.fatal = None;
        std::mem::take(&mut self.buffer)
    }

    /// Adds a chunk of a streamed reply. Chunks may be split anywhere, even inside a character.
    ///
    /// # Errors
    ///
    /// If the reply can no longer become valid: it is over the size limit or, with
    /// [`GateOptions::stream_hook`], has a violation that no later chunk can fix. Stop the model
    /// and call [`cancel`](Gate::cancel).
    pub fn push(&mut self, chunk: impl AsRef<[u8]>) -> Result<(), Violations> {
        let chunk = chunk.as_ref();
        let limits = self.judge.limits();
        // One byte past the limit is kept, so that validation sees that the limit was exceeded.
        let room = limits.input_bytes.saturating_add(1) - self.buffer.len();
        self.buffer.extend_from_slice(&chunk[..chunk.len().min(room)]);
        if self.buffer.len() > limits.input_bytes {
            self.fatal.get_or_insert_with(|| message::limit(Limit::InputBytes, limits));
        } else if self.judge.options.stream_hook && self.fatal.is_none() {
            self.fatal = self.watch().fatal().cloned();
        }
        let Some(fatal) = &self.fatal else { return Ok(()) };
        Err(finalize_violations(fatal.clone().into(), &Stop::Finished, &self.judge.options))
    }

    /// Brings the watcher up to date with the buffer, and creates it if necessary.
    fn watch(&mut self) -> &Watcher {
        let watcher = self.watcher.get_or_insert_with(|| Watcher::new(&self.judge));
        watcher.advance(&self.judge, &self.buffer);
        watcher
    }

    /// Returns the part of the streamed value that has arrived, for display. Returns `None` until
    /// the value has begun.
    ///
    /// This takes time in proportion to the reply so far, so call it when you draw, and not for
    /// each chunk.
    pub fn snapshot(&mut self) -> Option<Snapshot> {
        self.watch();
        self.watcher.as_ref()?.snapshot(&self.buffer, self.judge.limits())
    }

    /// Ends the streamed reply, and validates it in full.
    pub fn finish(&mut self, stop: Stop) -> Outcome<T> {
        let raw = self.take_buffer();
        self.conclude(&raw, Ending::unconfirmed(&stop), |judge| judge.judge(&raw))
    }

    /// Ends a reply that you stopped. It counts as an attempt, with the violation that
    /// [`push`](Gate::push) gave, or else as truncated.
    pub fn cancel(&mut self) -> Outcome<T> {
        let fatal = self.fatal.take();
        let raw = self.take_buffer();
        self.conclude(&raw, Ending::unconfirmed(&Stop::Finished), |_| {
            Judgement::failure(fatal.unwrap_or_else(cut_off))
        })
    }

    /// Validates a whole reply. It replaces any chunks that were pushed before.
    pub fn submit(&mut self, reply: impl Into<Reply>) -> Outcome<T> {
        self.submit_ref(&reply.into())
    }

    pub(super) fn submit_ref(&mut self, reply: &Reply) -> Outcome<T> {
        let output = self.output_of(reply);
        let raw = output.as_deref().unwrap_or(&reply.text).as_bytes();
        self.conclude(raw, Ending::of(reply), |judge| match &output {
            Ok(_) if judge.options.tool.is_some() => judge.judge_arguments(raw),
            Ok(_) => judge.judge(raw),
            Err(violations) => Judgement::failure(violations.clone()),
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
        self.take_buffer();
        let is_a_call = self.judge.options.tool.is_some();
        let output = Output { schema_id: self.judge.contract.id(), raw, ending, is_a_call };
        let outcome = self.exchange.conclude(&self.judge.options, &output, || judge(&self.judge));
        self.exchange.record(&outcome);
        self.last_valid = LastValid::of(&outcome);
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
