//! Counts the attempts of one exchange, and turns each judgement into an outcome.

use qv_core::feedback::{Channel, Feedback};
use qv_core::violation::message;
use qv_core::{IssueType, Violation, Violations};

use super::judge::{Judgement, ValidValue, cut_off, unknown_stop};
use super::options::GateOptions;
use super::outcome::{Accepted, Attempt, GateError, Outcome, Refused, Retry, Unanswered};
use crate::protocol::reply::{Refusal, Reply, Stop};
use crate::protocol::usage::Usage;

/// How many provider errors an exchange remembers. They use no retry, so nothing else bounds them.
const MAX_PROVIDER_ERRORS: usize = 16;

/// The attempts to get one valid value from a model.
#[derive(Default)]
pub struct Exchange {
    attempts: Vec<Attempt>,
    /// The error that ended the exchange. Every later reply gets it again.
    failure: Option<GateError>,
    /// The usage of responses that are not among `attempts`. It is added to the next attempt.
    carried_usage: Option<Usage>,
}

/// One output of a model, and the id of the contract that it should meet.
pub struct Output<'o> {
    pub schema_id: &'o str,
    pub raw: &'o [u8],
    pub ending: Ending<'o>,
    /// Whether the output is, or should have been, the arguments of a tool call.
    pub is_a_call: bool,
}

/// What is known about the end of a model's turn.
#[derive(Clone, Copy)]
pub struct Ending<'e> {
    pub stop: &'e Stop,
    /// Whether a provider has confirmed that the model finished. If so, output that ends inside a
    /// value is the model's own syntax error. Otherwise it may have been cut.
    pub is_confirmed: bool,
    pub usage: Option<Usage>,
    /// Whether the message of a refusal is the text of the reply.
    pub refusal_quotes_text: bool,
}

impl<'e> Ending<'e> {
    pub fn of(reply: &'e Reply) -> Self {
        let refusal_quotes_text = match &reply.stop {
            Stop::Refused(refusal) => refusal.message.as_ref() == Some(&reply.text),
            _ => false,
        };
        Ending {
            stop: &reply.stop,
            is_confirmed: reply.is_reported_complete(),
            usage: reply.usage,
            refusal_quotes_text,
        }
    }

    /// Returns the ending of output that came without a provider's report.
    pub fn unconfirmed(stop: &'e Stop) -> Self {
        Ending { stop, is_confirmed: false, usage: None, refusal_quotes_text: false }
    }
}

impl Exchange {
    /// Returns an exchange that has had these attempts. `carried_usage` is added to the next one.
    pub fn resume(attempts: Vec<Attempt>, carried_usage: Option<Usage>) -> Self {
        Exchange { attempts, failure: None, carried_usage }
    }

    pub fn attempts(&self) -> &[Attempt] {
        &self.attempts
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    pub fn carried_usage(&self) -> Option<Usage> {
        self.carried_usage
    }

    /// Counts the tokens of a response that is no attempt.
    pub fn carry(&mut self, usage: Option<Usage>) {
        self.carried_usage = Usage::total([self.carried_usage, usage]);
    }

    /// Counts the replies that were invalid.
    fn failures(&self) -> usize {
        self.attempts.iter().filter(|attempt| !attempt.violations.is_empty()).count()
    }

    /// Returns the outcome of an output, without recording it. `judge` is called only if neither
    /// an earlier failure nor the stop reason decides the outcome.
    pub fn conclude<T>(
        &self,
        options: &GateOptions,
        output: &Output<'_>,
        judge: impl FnOnce() -> Judgement<T>,
    ) -> Outcome<T> {
        let outcome = match (&self.failure, output.ending.stop) {
            (Some(error), _) => Outcome::Failed(error.clone()),
            (None, Stop::Error(error)) => Outcome::ProviderError(Unanswered {
                error: error.clone(),
                attempts: self.attempts_with(output, Violations::default()),
            }),
            (None, Stop::Refused(refusal)) => self.refuse(options, output, refusal.clone()),
            (None, stop) => {
                let judgement =
                    if *stop == Stop::Truncated { Judgement::failure(cut_off()) } else { judge() };
                let Judgement { result, json, other_broken_rules, .. } = judgement;
                match result {
                    Ok(ValidValue { value, warnings }) => Outcome::Valid(Accepted {
                        value,
                        json,
                        warnings: finalize_violations(warnings, stop, options),
                        attempts: self.attempts_with(output, Violations::default()),
                    }),
                    Err(violations) => {
                        self.reject(options, output, violations, &json, other_broken_rules)
                    }
                }
            }
        };
        #[cfg(feature = "tracing")]
        trace(&outcome, output.schema_id, output.ending.usage);
        outcome
    }

    /// Returns the earlier attempts, followed by one for `output`.
    fn attempts_with(&self, output: &Output<'_>, violations: Violations) -> Vec<Attempt> {
        let usage = Usage::total([self.carried_usage, output.ending.usage]);
        let current = Attempt { stop: output.ending.stop.clone(), violations, usage };
        let mut attempts = Vec::with_capacity(self.attempts.len() + 1);
        attempts.extend_from_slice(&self.attempts);
        attempts.push(current);
        attempts
    }

    fn refuse<T>(
        &self,
        options: &GateOptions,
        output: &Output<'_>,
        mut refusal: Refusal,
    ) -> Outcome<T> {
        if options.withhold && output.ending.refusal_quotes_text {
            refusal.message = Some(message::WITHHELD.to_owned());
        }
        let stop = Stop::Refused(refusal.clone());
        let output = Output { ending: Ending { stop: &stop, ..output.ending }, ..*output };
        let attempts = self.attempts_with(&output, Violations::default());
        Outcome::Refused(Refused { refusal, attempts })
    }

    /// Returns the outcome of an invalid output: a retry if one is left and could help, or else a
    /// failure. `json` and `other_broken_rules` are used only for the feedback.
    fn reject<T>(
        &self,
        options: &GateOptions,
        output: &Output<'_>,
        mut violations: Violations,
        json: &str,
        other_broken_rules: Vec<Violation>,
    ) -> Outcome<T> {
        if output.ending.is_confirmed && violations[0].issue_type == IssueType::Truncated {
            let cause = format!("{}, although the model had finished", violations[0].message);
            violations = message::syntax(cause).into();
        }
        let violations = finalize_violations(violations, output.ending.stop, options);
        let attempts = self.attempts_with(output, violations.clone());
        let error = GateError {
            schema_id: output.schema_id.to_owned(),
            agent_id: options.agent_id.to_string(),
            raw_output: if options.withhold {
                message::WITHHELD.to_owned()
            } else {
                raw_output(output.raw, options.raw_output_bytes)
            },
            retryable: self.failures() < options.retries
                && !violations.iter().any(message::is_not_retryable),
            violations,
            attempts,
        };
        if !error.retryable {
            return Outcome::Failed(error);
        }
        let feedback = Feedback {
            withholds: options.withhold,
            channel: if output.is_a_call { Channel::ToolCall } else { Channel::Reply },
        };
        let mut listed = error.violations.clone();
        for violation in other_broken_rules {
            listed.__append(violation.into());
        }
        if options.withhold {
            listed.__withhold();
        }
        Outcome::Retry(Retry { feedback: feedback.write_for(json.as_bytes(), &listed), error })
    }

    /// Records an outcome. A valid reply or a refusal ends the exchange.
    pub fn record<T>(&mut self, outcome: &Outcome<T>) {
        self.carried_usage = None;
        match outcome {
            Outcome::Valid(_) | Outcome::Refused(_) => self.attempts.clear(),
            Outcome::Retry(_) | Outcome::ProviderError(_) => {
                self.attempts = outcome.attempts().to_vec();
                self.forget_old_provider_errors();
            }
            Outcome::Failed(error) => self.failure = Some(error.clone()),
        }
    }

    fn forget_old_provider_errors(&mut self) {
        let is_error = |attempt: &Attempt| matches!(attempt.stop, Stop::Error(_));
        let count = self.attempts.iter().filter(|attempt| is_error(attempt)).count();
        if count > MAX_PROVIDER_ERRORS
            && let Some(oldest) = self.attempts.iter().position(is_error)
        {
            self.carried_usage = self.attempts.remove(oldest).usage;
        }
    }
}

/// Prepares violations for the caller: adds the warning for an unknown stop reason, and removes the
/// reply's values if the options withhold them.
pub fn finalize_violations(
    mut violations: Violations,
    stop: &Stop,
    options: &GateOptions,
) -> Violations {
    if let Stop::Unknown(reason) = stop {
        violations.__append(unknown_stop(reason).into());
    }
    if options.withhold {
        violations.__withhold();
    }
    violations
}

/// Returns `raw` as text. If it is longer than `max_bytes`, it is cut there and marked as cut.
fn raw_output(raw: &[u8], max_bytes: usize) -> String {
    // Three more bytes finish whatever character the limit falls in.
    let text = String::from_utf8_lossy(&raw[..raw.len().min(max_bytes.saturating_add(3))]);
    if raw.len() <= max_bytes {
        return text.into_owned();
    }
    let kept = &text[..text.floor_char_boundary(max_bytes)];
    format!("{kept}… [truncated: {} bytes in all]", raw.len())
}

/// Emits the `tracing` event for an outcome. The event holds nothing of the reply.
///
/// Its token counts are those of this one response, so that the events of an exchange add up.
#[cfg(feature = "tracing")]
pub fn trace<T>(outcome: &Outcome<T>, schema_id: &str, usage: Option<Usage>) {
    let violations = match outcome {
        Outcome::Valid(accepted) => Some(&accepted.warnings),
        Outcome::Retry(retry) => Some(&retry.error.violations),
        Outcome::Failed(error) => Some(&error.violations),
        Outcome::Refused(_) | Outcome::ProviderError(_) => None,
    };
    // The macro evaluates its fields only if the event is enabled.
    let keywords = || match violations {
        Some(violations) => violations.aggregate().keywords.join(","),
        None => String::new(),
    };
    tracing::info!(
        target: "qv",
        outcome = outcome.name(),
        schema_id,
        attempt = outcome.attempts().len(),
        keywords = keywords(),
        input_tokens = usage.map(|usage| usage.input_tokens),
        output_tokens = usage.map(|usage| usage.output_tokens),
        cached_tokens = usage.map(|usage| usage.cached_tokens),
        reasoning_tokens = usage.map(|usage| usage.reasoning_tokens),
    );
}
