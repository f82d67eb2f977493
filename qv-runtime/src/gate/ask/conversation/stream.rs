//! The methods of a conversation for a response that arrives in chunks.

use qv_core::{Verified, Violations};

use super::{Conversation, ModelTurn};
use crate::error::Error;
use crate::gate::exchange::Ending;
use crate::gate::outcome::Outcome;
use crate::gate::stream::{Snapshot, Stream};
use crate::protocol::read::draft::UNREADABLE;
use crate::protocol::read::follower::{Change, Follower};
use crate::protocol::reply::{ProviderError, Stop};
use crate::provider::ReplyReader;

/// A provider's response that is still arriving.
pub struct Response {
    reader: ReplyReader,
    follower: Follower,
    /// Whether the provider has withdrawn output of which the caller had taken a part. The gate
    /// then gets no more of it until the end.
    has_diverged: bool,
}

impl<T> Conversation<T> {
    /// Adds a chunk of the provider's response, exactly as it came from the network. At its end,
    /// call [`finish`](Conversation::finish).
    ///
    /// qv does not ask for a stream, so set that in your request.
    ///
    /// ```
    /// # use qv_runtime::{Api, Contract};
    /// # use serde_json::json;
    /// let request = json!({"model": "qwen3", "prompt": "Three primes?", "stream": true});
    /// let mut conversation = Contract::<Vec<u8>>::new().ask(Api::Ollama, request)?.start()?;
    /// conversation.push("{\"response\": \"[2, 3, \", \"done\": false}\n")?;
    /// assert_eq!(conversation.take_items::<u8>("")?, [2, 3]);
    /// conversation.push("{\"response\": \"5]\", \"done\": true}\n")?;
    /// assert_eq!(conversation.finish().into_result()?, [2, 3, 5]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the reply can no longer become valid, as for [`Gate::push`](crate::Gate::push). Close the
    /// connection and call [`cancel`](Conversation::cancel).
    pub fn push(&mut self, chunk: impl AsRef<[u8]>) -> Result<(), Violations> {
        let mut response = self.take_response();
        let output = match response.reader.follow(chunk.as_ref(), &mut response.follower) {
            _ if response.has_diverged => "",
            Change::Grown(new) => new,
            Change::Replaced(_) if self.gate.stream.has_given_output() => {
                response.has_diverged = true;
                ""
            }
            Change::Replaced(whole) => {
                self.start_stream();
                whole
            }
        };
        let result = self.gate.push(output);
        self.response = Some(response);
        result
    }

    /// Removes the current response, or else starts a new one.
    fn take_response(&mut self) -> Box<Response> {
        if let Some(response) = self.response.take() {
            return response;
        }
        self.start_stream();
        Box::new(Response {
            reader: ReplyReader::with_blocks(self.ask.api),
            follower: Follower::new(self.gate.judge.options.tool.clone()),
            has_diverged: false,
        })
    }

    /// Empties the gate's stream, except for the text that the turn had before it paused.
    fn start_stream(&mut self) {
        self.gate.stream = Stream::default();
        if self.gate.judge.options.tool.is_none() {
            // The next push reports any violation again.
            _ = self.gate.push(&self.paused_text);
        }
    }

    pub(super) fn discard_response(&mut self) {
        self.response = None;
        self.gate.stream = Stream::default();
    }

    /// Returns the items of the list at `pointer` that have closed since the last call, as
    /// [`Gate::take_items`](crate::Gate::take_items) does.
    ///
    /// # Errors
    ///
    /// If the contract has no list of `I` at `pointer`.
    pub fn take_items<I: Verified>(&mut self, pointer: &str) -> Result<Vec<I>, Error> {
        self.gate.take_items(pointer)
    }

    /// Returns the text by which the string at `pointer` has grown since the last call, as
    /// [`Gate::take_text`](crate::Gate::take_text) does.
    ///
    /// # Errors
    ///
    /// If the contract has no string at `pointer`.
    pub fn take_text(&mut self, pointer: &str) -> Result<String, Error> {
        self.gate.take_text(pointer)
    }

    /// Returns the part of the value that has arrived, as
    /// [`Gate::snapshot`](crate::Gate::snapshot) does.
    pub fn snapshot(&mut self) -> Option<Snapshot> {
        self.gate.snapshot()
    }

    /// Ends the streamed response, and validates it as [`submit`](Conversation::submit) does.
    pub fn finish(&mut self) -> Outcome<T> {
        let turn = self.end_response();
        self.judge_turn(turn)
    }

    /// Ends a response that you stopped. It counts as an attempt, with the violations that
    /// [`push`](Conversation::push) gave, or else as truncated.
    ///
    /// After [`Outcome::Retry`], the request holds the unfinished turn and the feedback. If `push`
    /// did not fail and the provider had already reported an error or a refusal, that is the
    /// outcome.
    pub fn cancel(&mut self) -> Outcome<T> {
        let mut turn = self.end_response();
        let is_invalid = self.gate.stream.fatal(&self.gate.judge).is_some();
        if !is_invalid && has_failed(&turn.reply.stop) {
            return self.judge_turn(turn);
        }
        turn.reply.text.insert_str(0, &self.paused_text);
        self.close_arguments(&mut turn);
        let ending = Ending { usage: turn.reply.usage, ..Ending::unconfirmed(&Stop::Finished) };
        let outcome = self.gate.cancel_with(ending);
        self.record(turn, outcome)
    }

    fn end_response(&mut self) -> ModelTurn {
        let (reply, blocks) = self.take_response().reader.finish_with_blocks();
        ModelTurn { reply, blocks }
    }

    /// Closes the brackets of the call that was stopped. Providers accept only whole arguments, and
    /// the model should see what the feedback is about.
    fn close_arguments(&mut self, turn: &mut ModelTurn) {
        let Some(tool) = &self.gate.judge.options.tool else { return };
        if let Some(call) = turn.reply.tool_calls.iter_mut().find(|call| call.name == *tool)
            && let Some(json) = self.gate.stream.closed_json(&self.gate.judge)
        {
            call.arguments = json;
        }
    }
}

/// Whether the provider refused or reported an error. A response that is empty or unreadable does
/// not count, because stopping it may be the cause.
fn has_failed(stop: &Stop) -> bool {
    match stop {
        Stop::Refused(_) => true,
        Stop::Error(error) => error.code != UNREADABLE && error.code != ProviderError::EMPTY,
        _ => false,
    }
}
