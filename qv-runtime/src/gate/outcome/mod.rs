//! The outcomes that the gate gives for a reply.

mod serialize;

use std::fmt;

use qv_core::Violations;
use qv_core::text::Printable;

use crate::protocol::reply::{ProviderError, Refusal, Stop};
use crate::protocol::usage::Usage;

/// What to do next. The value is in [`Outcome::Valid`] and nowhere else.
#[derive(Clone, Debug)]
#[must_use]
#[non_exhaustive]
pub enum Outcome<T> {
    /// The reply passed every check.
    Valid(Accepted<T>),
    /// The reply is invalid. Send the feedback to the model and submit its next reply.
    Retry(Retry),
    /// The model refused, or a filter blocked the reply. That is final, and is never retried.
    Refused(Refused),
    /// The reply is invalid, and another turn would not help or is not allowed.
    Failed(GateError),
    /// The provider failed. That uses up no attempt.
    ProviderError(Unanswered),
}

/// A value that has passed the gate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Accepted<T> {
    /// The value.
    pub value: T,
    /// The JSON that the value was read from, after unwrapping and repair.
    pub json: String,
    /// What was removed, repaired or not checked.
    pub warnings: Violations,
    /// Every attempt of the exchange, ending with this one.
    pub attempts: Vec<Attempt>,
}

/// An invalid reply that the model may still correct.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Retry {
    /// The canonical error, with `retryable` true.
    pub error: GateError,
    /// Text for the next prompt, under 4 KB.
    pub feedback: String,
}

/// A refusal, and the attempts that led to it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refused {
    /// The refusal, as the provider reported it.
    pub refusal: Refusal,
    /// Every attempt of the exchange, ending with this one.
    pub attempts: Vec<Attempt>,
}

/// A provider's error, and the attempts that led to it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unanswered {
    /// The error, as the provider reported it.
    pub error: ProviderError,
    /// Every attempt of the exchange, ending with this one.
    pub attempts: Vec<Attempt>,
}

/// The record of one reply.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attempt {
    /// How the turn ended.
    pub stop: Stop,
    /// The violations of the reply. There are none if it was valid or had no output.
    pub violations: Violations,
    /// The tokens that were used to get the reply, if the provider reported them.
    pub usage: Option<Usage>,
}

/// The canonical error: the one form in which the gate reports an invalid reply.
///
/// It serializes as exactly six fields: `error`, which is `output_validation_failed`, and the five
/// below other than `attempts`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GateError {
    /// The `$id` of the contract.
    pub schema_id: String,
    /// The id that was set with [`GateOptions::agent_id`](crate::GateOptions::agent_id).
    pub agent_id: String,
    /// What is wrong with the reply.
    pub violations: Violations,
    /// The start of the reply, with a mark if it is cut. It is `[withheld]` if output is withheld.
    pub raw_output: String,
    /// Whether another turn may correct the reply.
    pub retryable: bool,
    /// Every attempt of the exchange, ending with this one.
    pub attempts: Vec<Attempt>,
}

/// Why an outcome has no value. [`Outcome::into_result`] returns this error.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum OutcomeError {
    /// The reply did not pass. For an [`Outcome::Retry`], `retryable` is true.
    Failed(Box<GateError>),
    /// The model refused, or a filter blocked the reply.
    Refused(Refused),
    /// The provider failed.
    ProviderError(Unanswered),
}

impl<T> Outcome<T> {
    /// Returns the value, or an error that `?` can propagate.
    ///
    /// # Errors
    ///
    /// For every outcome but [`Outcome::Valid`].
    pub fn into_result(self) -> Result<T, OutcomeError> {
        match self {
            Outcome::Valid(accepted) => Ok(accepted.value),
            Outcome::Retry(Retry { error, .. }) | Outcome::Failed(error) => {
                Err(OutcomeError::Failed(Box::new(error)))
            }
            Outcome::Refused(refused) => Err(OutcomeError::Refused(refused)),
            Outcome::ProviderError(unanswered) => Err(OutcomeError::ProviderError(unanswered)),
        }
    }

    /// Returns the value, if the reply was valid.
    pub fn into_value(self) -> Option<T> {
        if let Outcome::Valid(accepted) = self { Some(accepted.value) } else { None }
    }

    /// Returns every attempt of this exchange so far.
    pub fn attempts(&self) -> &[Attempt] {
        match self {
            Outcome::Valid(Accepted { attempts, .. })
            | Outcome::Refused(Refused { attempts, .. })
            | Outcome::ProviderError(Unanswered { attempts, .. }) => attempts,
            Outcome::Retry(Retry { error, .. }) | Outcome::Failed(error) => &error.attempts,
        }
    }

    /// Returns the tokens that all attempts of this exchange have used, or `None` if the provider
    /// reported none.
    pub fn usage(&self) -> Option<Usage> {
        Usage::total(self.attempts().iter().map(|attempt| attempt.usage))
    }

    /// Returns the outcome's name: `valid`, `retry`, `refused`, `failed` or `provider_error`.
    pub fn name(&self) -> &'static str {
        match self {
            Outcome::Valid(_) => "valid",
            Outcome::Retry(_) => "retry",
            Outcome::Refused(_) => "refused",
            Outcome::Failed(_) => "failed",
            Outcome::ProviderError(_) => "provider_error",
        }
    }
}

impl fmt::Display for OutcomeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            OutcomeError::Failed(error) => error.fmt(f),
            OutcomeError::Refused(refused) => refused.fmt(f),
            OutcomeError::ProviderError(unanswered) => unanswered.fmt(f),
        }
    }
}

impl std::error::Error for OutcomeError {}

impl fmt::Display for Refused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.refusal.fmt(f)
    }
}

impl fmt::Display for Unanswered {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.error.fmt(f)
    }
}

impl fmt::Display for GateError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the output does not meet {}:\n{}", Printable(&self.schema_id), self.violations)
    }
}

impl std::error::Error for GateError {}
