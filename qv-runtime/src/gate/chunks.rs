//! The methods of a gate for a reply that arrives in chunks.

use qv_core::violation::message;
use qv_core::{Verified, Violations};

use super::Gate;
use super::exchange::{Ending, finalize_violations};
use super::judge::{Judge, Judgement, cut_off};
use super::outcome::Outcome;
use super::stream::{Snapshot, Stream};
use crate::error::Error;
use crate::protocol::reply::Stop;

impl<T> Gate<T> {
    /// Adds a chunk of a streamed reply. Chunks may be split anywhere, even inside a character.
    ///
    /// # Errors
    ///
    /// If the reply can no longer become valid: it is over the size limit or, with
    /// [`stream_hook`](crate::GateOptions::stream_hook) or
    /// [`stream_rules`](crate::GateOptions::stream_rules), has a violation that no later chunk can
    /// fix. Stop the model and call [`cancel`](Gate::cancel).
    #[inline]
    pub fn push(&mut self, chunk: impl AsRef<[u8]>) -> Result<(), Violations> {
        if self.stream.push(&self.judge, chunk.as_ref()) {
            return Ok(());
        }
        let fatal = self.stream.fatal(&self.judge).unwrap_or_default();
        Err(finalize_violations(fatal, &Stop::Finished, &self.judge.options))
    }

    /// Returns the items of the list at `pointer` that have closed since the last call, in order.
    ///
    /// Each has passed its own keywords, rules and methods. The items stop before an invalid one,
    /// so none is ever skipped. They are provisional until the outcome is [`Outcome::Valid`], and
    /// after any outcome they start again. Nothing is given early if prose precedes the value.
    ///
    /// ```
    /// # use qv_runtime::{Contract, Gate};
    /// let mut gate = Gate::new(&Contract::<Vec<u8>>::new());
    /// gate.push("[1, 2, 3")?;
    /// assert_eq!(gate.take_items::<u8>("")?, [1, 2]);
    /// gate.push("0, 400, 5]")?;
    /// assert_eq!(gate.take_items::<u8>("")?, [30]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::BadPointer`], or [`Error::NotInContract`] if the contract has no list of `I` at
    /// `pointer`. The items of a loaded schema are `serde_json::Value`s.
    #[inline]
    pub fn take_items<I: Verified>(&mut self, pointer: &str) -> Result<Vec<I>, Error> {
        self.stream.take_items(&self.judge, pointer, |item, _| item)
    }

    /// Returns the items of a loaded schema's list like [`Gate::take_items`], but as JSON text. The
    /// `qv` command uses this, because a `Value` would round long numbers.
    #[doc(hidden)]
    pub fn __take_items_as_json(&mut self, pointer: &str) -> Result<Vec<String>, Error> {
        let to_text =
            |_: serde_json::Value, json: &[u8]| String::from_utf8_lossy(json).into_owned();
        self.stream.take_items(&self.judge, pointer, to_text)
    }

    /// Returns the text by which the string at `pointer` has grown since the last call. It is not
    /// verified, so use it only for display.
    ///
    /// ```
    /// # use qv_runtime::{Contract, Gate};
    /// let mut gate = Gate::new(&Contract::<Vec<String>>::new());
    /// gate.push(r#"["Once up"#)?;
    /// assert_eq!(gate.take_text("/0")?, "Once up");
    /// gate.push(r#"on a time"]"#)?;
    /// assert_eq!(gate.take_text("/0")?, "on a time");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::BadPointer`], or [`Error::NotInContract`] if the contract has no string at
    /// `pointer`.
    pub fn take_text(&mut self, pointer: &str) -> Result<String, Error> {
        self.stream.take_text(&self.judge, pointer)
    }

    /// Returns the part of the streamed value that has arrived, for display. Returns `None` until
    /// the value has begun.
    ///
    /// This takes time in proportion to the reply so far, so call it when you draw, and not for
    /// each chunk.
    pub fn snapshot(&mut self) -> Option<Snapshot> {
        self.stream.snapshot(&self.judge)
    }

    /// Ends the streamed reply, and validates it in full.
    pub fn finish(&mut self, stop: Stop) -> Outcome<T> {
        let stream = std::mem::take(&mut self.stream);
        let raw = stream.text();
        self.conclude(raw, Ending::unconfirmed(&stop), |judge| {
            unless_contradicted(judge.judge(raw), &stream, judge, raw)
        })
    }

    /// Ends a reply that you stopped. It counts as an attempt, with the violations that
    /// [`push`](Gate::push) gave, or else as truncated.
    pub fn cancel(&mut self) -> Outcome<T> {
        self.cancel_with(Ending::unconfirmed(&Stop::Finished))
    }

    pub(super) fn cancel_with(&mut self, ending: Ending<'_>) -> Outcome<T> {
        let stream = std::mem::take(&mut self.stream);
        self.conclude(stream.text(), ending, |judge| {
            Judgement::failure(stream.fatal(judge).unwrap_or_else(|| cut_off().into()))
        })
    }
}

/// Turns a valid `reply` into an invalid one if its answer lacks something that the caller has
/// already taken from the stream.
pub fn unless_contradicted<T>(
    judgement: Judgement<T>,
    stream: &Stream,
    judge: &Judge<T>,
    reply: &[u8],
) -> Judgement<T> {
    stream.reconcile(judge, reply, judgement).unwrap_or_else(|| {
        let cause = "values, and the one that opens it is not its answer";
        Judgement::failure(message::ambiguous(cause))
    })
}
