//! The reasons why a turn ends. A gateway passes on those of whichever provider is behind it, so
//! each is understood in every format.

use super::read::Json;
use super::reply::{ProviderError, Refusal, Stop};

/// A provider's reasons, by what they mean.
pub struct Reasons {
    pub finished: &'static [&'static str],
    pub cut: &'static [&'static str],
    pub blocked: &'static [&'static str],
    pub failed: &'static [&'static str],
    /// Failures, and codes of errors, that say the model wrote something malformed.
    pub malformed: &'static [&'static str],
}

impl Reasons {
    pub const NONE: Reasons =
        Reasons { finished: &[], cut: &[], blocked: &[], failed: &[], malformed: &[] };

    /// Parts of the reasons that servers invent. None of those is taken to mean a normal end.
    const WORDS: Reasons = Reasons {
        cut: &[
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

    fn find(
        &self,
        reason: &str,
        message: Json<'_>,
        is_listed: impl Fn(&&str) -> bool,
    ) -> Option<Stop> {
        let lists = |reasons: &[&str]| reasons.iter().any(&is_listed);
        if lists(self.finished) {
            Some(Stop::Finished)
        } else if lists(self.blocked) {
            Some(blocked(reason, message))
        } else if lists(self.failed) || lists(self.malformed) {
            let message = message
                .owned()
                .unwrap_or_else(|| format!("the provider stopped with the reason `{reason}`"));
            Some(Stop::Error(ProviderError::new(reason, message)))
        } else {
            lists(self.cut).then_some(Stop::Truncated)
        }
    }

    /// What a reason means: by this provider's list, by one of the `others`, or by its words.
    pub fn stop(
        &self,
        reason: &str,
        message: Json<'_>,
        others: fn() -> Vec<&'static Reasons>,
    ) -> Stop {
        let is_the_reason = |known: &&str| known.eq_ignore_ascii_case(reason);
        if let Some(stop) = self.find(reason, message, is_the_reason) {
            return stop;
        }
        for other in others() {
            if let Some(stop) = other.find(reason, message, is_the_reason) {
                return stop;
            }
        }
        let lower = reason.to_ascii_lowercase();
        Reasons::WORDS
            .find(reason, message, |word| lower.contains(word))
            .unwrap_or_else(|| Stop::Unknown(reason.to_owned()))
    }
}

/// A filter's block.
pub fn blocked(category: &str, message: Json<'_>) -> Stop {
    Stop::Refused(Refusal {
        message: message.owned(),
        category: Some(category.to_owned()),
        blocked: true,
    })
}
