//! Counts the attempts of one exchange, and turns each judgement into an outcome.

use qv_core::feedback::{Channel, Feedback};
use qv_core::violation::message;
use qv_core::{IssueType, Violation, Violations};

use super::judge::{Judgement, cut_off, unknown_stop};
use super::options::GateOptions;
use super::outcome::{Accepted, Attempt, GateError, Outcome, Refused, Retry, Unanswered};
use crate::protocol::reply::Stop;

/// A provider's error uses no retry, so nothing else bounds how many an exchange may see.
const MOST_PROVIDER_ERRORS: usize = 16;

#[derive(Default)]
pub struct Exchange {
    attempts: Vec<Attempt>,
    /// Set once it is hard-complete.
    failure: Option<GateError>,
}

/// One output of a model, and whose it is.
pub struct Output<'o> {
    pub schema_id: &'o str,
    pub raw: &'o [u8],
    pub stop: &'o Stop,
    /// Whether the provider says that the model finished.
    pub is_said_to_be_whole: bool,
    /// Whether it is the arguments of a tool, or was meant to be.
    pub is_a_call: bool,
}

impl Exchange {
    /// How many replies were invalid.
    fn failures(&self) -> usize {
        self.attempts.iter().filter(|attempt| !attempt.violations.is_empty()).count()
    }

    /// The outcome of an output. `judge` runs only if the stop leaves it to the content.
    pub fn conclude<T>(
        &self,
        options: &GateOptions,
        output: &Output<'_>,
        judge: impl FnOnce() -> Judgement<T>,
    ) -> Outcome<T> {
        let attempts = |violations| {
            self.attempts
                .iter()
                .cloned()
                .chain([Attempt { stop: output.stop.clone(), violations }])
                .collect()
        };
        let none = Violations::default;
        let outcome = match (&self.failure, output.stop) {
            (Some(error), _) => Outcome::Failed(error.clone()),
            (_, Stop::Error(error)) => Outcome::ProviderError(Unanswered {
                error: error.clone(),
                attempts: attempts(none()),
            }),
            (_, Stop::Refused(refusal)) => {
                Outcome::Refused(Refused { refusal: refusal.clone(), attempts: attempts(none()) })
            }
            (_, stop) => {
                let Judgement { result, json, also, .. } =
                    if *stop == Stop::Truncated { Judgement::failure(cut_off()) } else { judge() };
                match result {
                    Ok((value, warnings)) => Outcome::Valid(Accepted {
                        value,
                        json,
                        warnings: finished(warnings, stop, options),
                        attempts: attempts(none()),
                    }),
                    Err(mut violations) => {
                        if output.is_said_to_be_whole
                            && violations[0].issue_type == IssueType::Truncated
                        {
                            violations = message::syntax(format!(
                                "{}, although the model had finished",
                                violations[0].message
                            ))
                            .into();
                        }
                        let violations = finished(violations, stop, options);
                        self.reject(
                            options,
                            output,
                            (&json, also),
                            attempts(violations.clone()),
                            violations,
                        )
                    }
                }
            }
        };
        #[cfg(feature = "tracing")]
        trace(&outcome, output.schema_id);
        outcome
    }

    fn reject<T>(
        &self,
        options: &GateOptions,
        output: &Output<'_>,
        (json, also): (&str, Vec<Violation>),
        attempts: Vec<Attempt>,
        violations: Violations,
    ) -> Outcome<T> {
        let error = GateError {
            schema_id: output.schema_id.to_owned(),
            agent_id: options.agent_id.to_string(),
            raw_output: if options.withhold {
                message::WITHHELD.to_owned()
            } else {
                raw_output(output.raw, options.raw_output_bytes)
            },
            retryable: self.failures() < options.retries
                && !violations.iter().any(message::is_beyond_the_reply),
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
        let mut told = error.violations.clone();
        also.into_iter().for_each(|violation| told.__append(violation.into()));
        if options.withhold {
            told.__withhold();
        }
        Outcome::Retry(Retry { feedback: feedback.write_on(json.as_bytes(), &told), error })
    }

    /// Moves on after an outcome. A valid reply or a refusal ends the exchange.
    pub fn record<T>(&mut self, outcome: &Outcome<T>) {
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
        if count > MOST_PROVIDER_ERRORS
            && let Some(oldest) = self.attempts.iter().position(is_error)
        {
            self.attempts.remove(oldest);
        }
    }
}

/// Adds the warning for an unknown stop, and withholds what the options say.
pub fn finished(mut violations: Violations, stop: &Stop, options: &GateOptions) -> Violations {
    if let Stop::Unknown(reason) = stop {
        violations.__append(unknown_stop(reason).into());
    }
    if options.withhold {
        violations.__withhold();
    }
    violations
}

fn raw_output(raw: &[u8], most: usize) -> String {
    // Three more bytes finish whatever character the limit falls in.
    let text = String::from_utf8_lossy(&raw[..raw.len().min(most.saturating_add(3))]);
    if raw.len() <= most {
        return text.into_owned();
    }
    format!("{}… [truncated: {} bytes in all]", &text[..text.floor_char_boundary(most)], raw.len())
}

#[cfg(feature = "tracing")]
fn trace<T>(outcome: &Outcome<T>, schema_id: &str) {
    let violations = match outcome {
        Outcome::Valid(accepted) => Some(&accepted.warnings),
        _ => outcome.attempts().last().map(|attempt| &attempt.violations),
    };
    let keywords = || {
        violations.map(|violations| violations.aggregate().keywords.join(",")).unwrap_or_default()
    };
    tracing::info!(target: "qv", outcome = outcome.name(), schema_id, attempt = outcome.attempts().len(), keywords = keywords());
}
