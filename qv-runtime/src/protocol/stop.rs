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
    pub blocked: &'static [&'static str],
    pub failed: &'static [&'static str],
    /// The stop reasons and error codes which report that the model's output was malformed.
    pub malformed: &'static [&'static str],
}

impl Reasons {
    pub const NONE: Reasons =
        Reasons { finished: &[], truncated: &[], blocked: &[], failed: &[], malformed: &[] };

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
        is_match: impl Fn(&str) -> bool,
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
        if let Some(stop) = self.classify(reason, message, is_same) {
            return stop;
        }
        for other in others() {
            if let Some(stop) = other.classify(reason, message, is_same) {
                return stop;
            }
        }
        let lowercase = reason.to_ascii_lowercase();
        Reasons::SUBSTRINGS
            .classify(reason, message, |substring| lowercase.contains(substring))
            .unwrap_or_else(|| Stop::Unknown(reason.to_owned()))
    }
}

/// Returns the [`Stop`] for a reply that a filter blocked.
pub fn blocked(category: &str, message: Json<'_>) -> Stop {
    Stop::Refused(Refusal {
        message: message.owned(),
        category: Some(category.to_owned()),
        blocked: true,
    })
}
