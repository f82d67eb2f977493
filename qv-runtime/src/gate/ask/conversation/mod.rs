//! Decides what to send after each response of a provider.

mod stream;

use std::fmt;

use qv_core::text::cut;
use qv_core::violation::{KeywordName, message};
use qv_core::{IssueType, Violation, Violations};
use serde_json::Value;

use self::stream::Response;
use super::Ask;
use super::request::Opening;
use crate::error::Error;
use crate::gate::Gate;
use crate::gate::exchange::Ending;
use crate::gate::judge::{Judge, Judgement};
use crate::gate::outcome::{Attempt, Outcome, Retry};
use crate::protocol::complaint::{Carrier, is_about_the_contract};
use crate::protocol::read::Blocks;
use crate::protocol::reply::{ProviderError, Reply, Stop};
use crate::protocol::retry::{Rejected, feedback_after_quote};

/// How much of a provider's error message is quoted in a violation.
const MAX_REPORT_LENGTH: usize = 600;

/// How often in a row a paused turn is continued. A pause uses no attempt, so it needs a limit.
const MAX_PAUSES: usize = 20;

/// The loop of [`Ask::send`], one step at a time. [`Ask::start`] makes one.
///
/// Post [`request`](Conversation::request), and give the response to
/// [`submit`](Conversation::submit). After [`Outcome::Retry`], post the new request. After
/// [`Outcome::ProviderError`] the request is unchanged, so you can wait and post it again. To use a
/// response while it arrives, give its chunks to [`push`](Conversation::push) instead.
///
/// ```
/// # use qv_runtime::{Api, Contract, Outcome};
/// # use serde_json::{Value, json};
/// # let mut replies = ["[2, 9]", "[2, 3]"].into_iter();
/// # let mut post = |_: &Value| json!({"response": replies.next(), "done": true}).to_string();
/// let request = json!({"model": "qwen3", "prompt": "Two primes?"});
/// let mut conversation = Contract::<Vec<u8>>::new().ask(Api::Ollama, request)?.start()?;
/// let outcome = loop {
///     let response = post(conversation.request());
///     let outcome = match conversation.submit(response) {
///         Outcome::Valid(found) if found.value.contains(&9) => {
///             conversation.reject("", "9 is not a prime")
///         }
///         outcome => outcome,
///     };
///     if !matches!(outcome, Outcome::Retry(_)) {
///         break outcome;
///     }
/// };
/// assert_eq!(outcome.into_result()?, [2, 3]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing is asked until its request is sent"]
pub struct Conversation<T> {
    ask: Ask<T>,
    /// The request to send next.
    request: Value,
    gate: Gate<T>,
    /// What holds the schema in the request. It is `None` if the contract is only in the prompt.
    carrier: Option<Carrier>,
    /// The warning that the outcomes get after a fallback to the prompt.
    fallback_warning: Option<Violation>,
    /// The latest turn, if it was valid. [`Conversation::reject`] sends it back.
    valid_turn: Option<ValidTurn>,
    /// The output of the last failed attempt and the feedback on it, for a fallback to repeat.
    last_failure: Option<String>,
    pauses_in_a_row: usize,
    /// The text of the current turn from before its pauses.
    paused_text: String,
    /// The response that is being streamed.
    response: Option<Box<Response>>,
}

/// A model's turn, both as qv read it and as the provider wrote it.
struct ModelTurn {
    reply: Reply,
    blocks: Box<Blocks>,
}

struct ValidTurn {
    turn: ModelTurn,
    /// The request that the turn answers, once a rejection has changed the conversation's.
    request: Option<Value>,
}

impl<T> Conversation<T> {
    pub(super) fn new(ask: Ask<T>) -> Result<Self, Error> {
        let Opening { request, options, carrier, fallback_warning } = ask.opening()?;
        Ok(Conversation {
            gate: Gate::with_options(&ask.contract, options),
            ask,
            request,
            carrier,
            fallback_warning,
            valid_turn: None,
            last_failure: None,
            pauses_in_a_row: 0,
            paused_text: String::new(),
            response: None,
        })
    }

    /// Returns the body of the request to send next.
    pub fn request(&self) -> &Value {
        &self.request
    }

    /// Validates the response to [`request`](Conversation::request). It may be a body or a whole
    /// stream, with any HTTP status. It replaces any chunks that were pushed before.
    ///
    /// [`Outcome::Retry`] means that there is a new request to send. Usually the reply was invalid.
    /// In two other cases the retry uses no attempt, and has a warning but no feedback: the
    /// provider rejected the schema or the tool, or the model's turn is paused.
    pub fn submit(&mut self, response: impl AsRef<[u8]>) -> Outcome<T> {
        self.discard_response();
        let (reply, blocks) = self.ask.api.read_with_blocks(response.as_ref());
        self.judge_turn(ModelTurn { reply, blocks })
    }

    fn judge_turn(&mut self, mut turn: ModelTurn) -> Outcome<T> {
        // A turn is judged as a whole, wherever it paused.
        if !matches!(turn.reply.stop, Stop::Error(_) | Stop::Refused(_)) {
            turn.reply.text.insert_str(0, &self.paused_text);
        }
        let outcome = if let Some(report) = turn.reply.malformed().cloned() {
            self.submit_malformed(&report, &mut turn)
        } else if let Some(warning) = self.recover(&turn) {
            return self.retry_without_attempt(warning, &turn.reply);
        } else {
            self.gate.submit_ref(&turn.reply)
        };
        self.record(turn, outcome)
    }

    /// Prepares for whatever follows the outcome of a turn.
    fn record(&mut self, turn: ModelTurn, outcome: Outcome<T>) -> Outcome<T> {
        self.valid_turn = None;
        if !matches!(outcome, Outcome::ProviderError(_)) {
            self.pauses_in_a_row = 0;
            self.paused_text.clear();
        }
        match &outcome {
            Outcome::Retry(retry) => self.add_feedback(&turn, retry),
            Outcome::Valid(_) => self.valid_turn = Some(ValidTurn { turn, request: None }),
            _ => {}
        }
        self.with_fallback_warning(outcome)
    }

    /// Turns the last reply, which was valid, into a failed attempt, as [`Gate::reject`] does.
    ///
    /// After [`Outcome::Retry`], the request holds that reply and the feedback.
    pub fn reject(&mut self, pointer: &str, message: impl AsRef<str>) -> Outcome<T> {
        self.discard_response();
        let outcome = self.gate.reject(pointer, message);
        if let Outcome::Retry(retry) = &outcome
            && let Some(mut valid) = self.valid_turn.take()
        {
            // The feedback lists all rejections of this turn, so it replaces any earlier feedback.
            match &valid.request {
                Some(answered) => self.request = answered.clone(),
                None => valid.request = Some(self.request.clone()),
            }
            self.add_feedback(&valid.turn, retry);
            self.valid_turn = Some(valid);
        }
        self.with_fallback_warning(outcome)
    }

    /// Extends the request with a turn that failed, and the feedback on it.
    fn add_feedback(&mut self, turn: &ModelTurn, retry: &Retry) {
        let rejected = Rejected {
            blocks: &turn.blocks.list,
            reply: &turn.reply,
            tool: self.gate.judge.options.tool.as_deref(),
            feedback: &retry.feedback,
        };
        (self.ask.api.protocol().retry)(&mut self.request, &rejected);
        self.last_failure = self.failure_for_prompt(&turn.reply, &retry.error.violations);
    }

    /// Describes a failed attempt for a request that has the contract only in its prompt. Such a
    /// request has no tool and no wrapper, so the text must mention neither.
    fn failure_for_prompt(&self, reply: &Reply, violations: &Violations) -> Option<String> {
        let output = self.gate.output_of(reply).ok()?;
        let quote = if self.gate.judge.is_wrapped { "" } else { output };
        Some(feedback_after_quote(quote, &violations.feedback("")))
    }

    /// Counts a provider's report of malformed output as a failed attempt.
    fn submit_malformed(&mut self, report: &ProviderError, turn: &mut ModelTurn) -> Outcome<T> {
        if let Some(output) = turn.blocks.failed_output.take() {
            turn.reply.text = output;
        }
        let text = &turn.reply.text;
        let ending =
            Ending { stop: &Stop::Finished, is_confirmed: true, ..Ending::of(&turn.reply) };
        self.gate.conclude(text.as_bytes(), ending, |judge| judge_malformed(judge, report, text))
    }

    /// If the turn is an error that another request can get past, prepares that request, and
    /// returns a warning that says what happened.
    fn recover(&mut self, turn: &ModelTurn) -> Option<Violation> {
        let Stop::Error(error) = &turn.reply.stop else { return None };
        if self.gate.exchange.has_failed() {
            return None;
        }
        if self.ask.api.protocol().reasons.is_pause(error) {
            return self.resume(turn);
        }
        let model = self.request["model"].as_str();
        if is_about_the_contract(error, &turn.blocks.error_details, self.carrier?, model) {
            return self.fall_back(error);
        }
        None
    }

    /// Prepares the request that continues a paused turn, unless it has paused too often.
    fn resume(&mut self, turn: &ModelTurn) -> Option<Violation> {
        let resume = self.ask.api.protocol().resume?;
        if self.pauses_in_a_row == MAX_PAUSES {
            return None;
        }
        self.pauses_in_a_row += 1;
        self.paused_text.push_str(&turn.reply.text);
        resume(&mut self.request, &turn.blocks.list, &mut self.paused_text);
        let text = "the turn is paused, and the next request continues it".to_owned();
        Some(message::warning(KeywordName::Stop, IssueType::TurnPaused, "a finished turn", text))
    }

    /// Starts again from the user's request, with the contract only in the prompt.
    fn fall_back(&mut self, error: &ProviderError) -> Option<Violation> {
        let cause = quote_error("the provider rejected the request", error, &self.gate.judge);
        let opening = self.ask.fallback_opening(&cause);
        self.request = opening.request;
        self.gate.judge = Judge::new(&self.ask.contract, opening.options);
        self.carrier = opening.carrier;
        self.fallback_warning = opening.fallback_warning;
        self.paused_text.clear();
        // The earlier turns may hold calls of the tool, which this request no longer offers.
        if let Some(failure) = &self.last_failure {
            (self.ask.api.protocol().append_to_prompt)(&mut self.request, failure);
        }
        self.fallback_warning.clone()
    }

    /// Returns the outcome for a response that only leads to another request.
    fn retry_without_attempt(&mut self, warning: Violation, reply: &Reply) -> Outcome<T> {
        self.discard_response();
        self.valid_turn = None;
        self.gate.last_valid = None;
        self.gate.exchange.carry(reply.usage);
        let mut error = self.gate.error_without_reply(warning);
        // Like a provider error, the response is listed last. But the gate does not record it.
        let usage = self.gate.exchange.carried_usage();
        let violations = Violations::default();
        error.attempts.push(Attempt { stop: reply.stop.clone(), violations, usage });
        let outcome = Outcome::Retry(Retry { error, feedback: String::new() });
        #[cfg(feature = "tracing")]
        crate::gate::exchange::trace(&outcome, self.ask.contract.id(), reply.usage);
        outcome
    }

    /// Adds the warning about a fallback, if there was one. It is for the caller, so it is added
    /// only after the feedback for the model has been written.
    fn with_fallback_warning(&self, mut outcome: Outcome<T>) -> Outcome<T> {
        let Some(warning) = self.fallback_warning.clone() else { return outcome };
        match &mut outcome {
            Outcome::Valid(accepted) => accepted.warnings.__append(warning.into()),
            Outcome::Retry(Retry { error, .. }) | Outcome::Failed(error) => {
                error.violations.__append(warning.into());
            }
            Outcome::Refused(_) | Outcome::ProviderError(_) => {}
        }
        outcome
    }
}

/// Judges output that the provider calls malformed. It is never accepted, so the text is validated
/// only for better feedback.
fn judge_malformed<T>(judge: &Judge<T>, report: &ProviderError, text: &str) -> Judgement<T> {
    if judge.options.tool.is_none() && !text.trim().is_empty() {
        let judgement = judge.judge(text.as_bytes());
        if judgement.result.is_err() {
            return judgement;
        }
    }
    let cause = quote_error("the provider reports malformed output", report, judge);
    Judgement::failure(message::syntax(cause))
}

/// Appends a provider's error to `summary`. Its message may quote the model's output, so it is left
/// out if the options withhold that.
fn quote_error<T>(summary: &str, error: &ProviderError, judge: &Judge<T>) -> String {
    let mut text = format!("{summary} ({})", error.code);
    if !judge.options.withhold {
        text += &format!(": {}", cut(&error.message, MAX_REPORT_LENGTH));
    }
    text
}

impl<T> fmt::Debug for Conversation<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Conversation")
            .field("api", &self.ask.api)
            .field("gate", &self.gate)
            .finish_non_exhaustive()
    }
}
