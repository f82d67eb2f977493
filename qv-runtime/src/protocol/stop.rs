//! Translates a provider's stop reason, such as `max_tokens`, into a [`Stop`].
//!
//! A gateway forwards the reasons of whichever provider is behind it, so every provider's reasons
//! are understood in every format.

use super::read::Json;
use super::reply::{ProviderError, Refusal, Stop};

/// A provider's stop reasons, grouped by meaning.
pub struct Reasons {
    pub finished: &'static [&'static str],
    pub truncated: &'static [&'static str],
    /// The stop reasons and error codes with which a filter blocks a prompt or a reply.
    pub blocked: &'static [&'static str],
    pub failed: &'static [&'static str],
    /// The turn is not over, and continues when it is sent back.
    pub paused: &'static [&'static str],
    /// The request started a job, which has not finished yet.
    pub running: &'static [&'static str],
    /// The stop reasons and error codes which report that the model's output was malformed.
    pub malformed: &'static [&'static str],
    /// Phrases, in lowercase, of the errors that report malformed output without a code for it.
    pub malformed_messages: &'static [&'static str],
}

impl Reasons {
    pub const NONE: Reasons = Reasons {
        finished: &[],
        truncated: &[],
        blocked: &[],
        failed: &[],
        paused: &[],
        running: &[],
        malformed: &[],
        malformed_messages: &[],
    };

    /// Substrings by which to classify a reason that no provider lists. Such a reason is never
    /// interpreted as a normal end.
    const SUBSTRINGS: Reasons = Reasons {
        truncated: &[
            "length",
            "max_token",
            "maxtoken",
            "token_limit",
            "truncat",
            "incomplete",
            "context_window",
        ],
        blocked: &[
            "filter",
            "safety",
            "block",
            "guardrail",
            "moderat",
            "sensitive",
            "toxic",
            "refus",
            "prohibit",
        ],
        failed: &["error", "fail", "abort", "cancel", "timeout", "timed_out", "overload"],
        ..Reasons::NONE
    };

    /// Returns the meaning of the first group that has an entry for which `is_match` is true.
    fn classify(
        &self,
        reason: &str,
        message: Json<'_>,
        is_match: &dyn Fn(&str) -> bool,
    ) -> Option<Stop> {
        let is_in = |group: &[&str]| group.iter().any(|entry| is_match(entry));
        if is_in(self.finished) {
            Some(Stop::Finished)
        } else if is_in(self.blocked) {
            Some(blocked(reason, message))
        } else if is_in(self.failed) || is_in(self.malformed) {
            let message = message
                .owned()
                .unwrap_or_else(|| format!("the provider stopped with the reason `{reason}`"));
            Some(Stop::Error(ProviderError::new(reason, message)))
        } else if is_in(self.paused) {
            let message = "the turn is paused; send it back, and the model continues it";
            Some(Stop::Error(ProviderError::new(reason, message)))
        } else if is_in(self.running) {
            let message = "the job has not finished; retrieve its response when it has";
            Some(Stop::Error(ProviderError::new(reason, message)))
        } else if is_in(self.truncated) {
            Some(Stop::Truncated)
        } else {
            None
        }
    }

    /// Returns what a stop reason means. `message` is the provider's explanation, if it gave one.
    ///
    /// This provider's own lists are tried first, then those of the `others`, and last the
    /// substrings of the reason.
    pub fn interpret(
        &self,
        reason: &str,
        message: Json<'_>,
        others: fn() -> Vec<&'static Reasons>,
    ) -> Stop {
        let is_same = |known: &str| known.eq_ignore_ascii_case(reason);
        if let Some(stop) = self.classify(reason, message, &is_same) {
            return stop;
        }
        for other in others() {
            if let Some(stop) = other.classify(reason, message, &is_same) {
                return stop;
            }
        }
        let lowercase = reason.to_ascii_lowercase();
        Reasons::SUBSTRINGS
            .classify(reason, message, &|substring| lowercase.contains(substring))
            .unwrap_or_else(|| Stop::Unknown(reason.to_owned()))
    }

    /// Returns whether an error reports that a filter blocked the prompt or the reply.
    pub fn is_block(&self, error: &ProviderError) -> bool {
        lists(self.blocked, &error.code)
    }

    /// Returns whether an error reports that the turn is paused.
    pub fn is_pause(&self, error: &ProviderError) -> bool {
        lists(self.paused, &error.code)
    }

    /// Returns whether an error reports that the model's output was malformed.
    pub fn is_malformed(&self, error: &ProviderError) -> bool {
        let message = error.message.to_ascii_lowercase();
        lists(self.malformed, &error.code)
            || self.malformed_messages.iter().any(|phrase| message.contains(phrase))
    }
}

fn lists(group: &[&str], code: &str) -> bool {
    group.iter().any(|entry| entry.eq_ignore_ascii_case(code))
}

/// Returns the [`Stop`] for a reply that a filter blocked.
pub fn blocked(category: &str, message: Json<'_>) -> Stop {
    Stop::Refused(Refusal {
        message: message.owned(),
        category: Some(category.to_owned()),
        blocked: true,
    })
}
