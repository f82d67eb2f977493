//! The result of judging one reply.

use qv_core::{IssueType, Violation, Violations};

use super::Verdict;

/// A value that the contract accepts.
pub struct ValidValue<T> {
    pub value: T,
    pub warnings: Violations,
}

/// The value of one reply or its violations, and what is needed to write feedback.
pub struct Judgement<T> {
    pub result: Result<ValidValue<T>, Violations>,
    /// The JSON that the contract saw. It is empty if none was found.
    pub json: String,
    /// Rules that the value also breaks, but that validation did not report because of errors in
    /// the structure. Only feedback lists them.
    pub other_broken_rules: Vec<Violation>,
    /// Whether the value may have a key that its object does not declare.
    pub(super) has_unknown_key: bool,
}

impl<T> Judgement<T> {
    pub fn new(result: Result<ValidValue<T>, Violations>, json: String) -> Self {
        Judgement { result, json, other_broken_rules: Vec::new(), has_unknown_key: false }
    }

    /// Builds a judgement from the contract's verdict on `json`. If that is valid, the contract's
    /// warnings are appended to `warnings`.
    pub(super) fn of(
        (checked, has_unknown_key): Verdict<T>,
        json: String,
        mut warnings: Violations,
    ) -> Self {
        let result = checked.map(|(value, contract_warnings)| {
            warnings.__append(contract_warnings);
            ValidValue { value, warnings }
        });
        Judgement { has_unknown_key, ..Judgement::new(result, json) }
    }

    /// Returns the judgement of a reply in which no JSON was found.
    pub fn failure(violations: impl Into<Violations>) -> Self {
        Judgement::new(Err(violations.into()), String::new())
    }

    pub fn map<U>(self, convert: impl FnOnce(T) -> U) -> Judgement<U> {
        let Judgement { result, json, other_broken_rules, has_unknown_key } = self;
        let result = result
            .map(|ValidValue { value, warnings }| ValidValue { value: convert(value), warnings });
        Judgement { result, json, other_broken_rules, has_unknown_key }
    }

    pub(super) fn exceeds_a_limit(&self) -> bool {
        let Err(violations) = &self.result else { return false };
        errors(violations).any(|error| error.issue_type == IssueType::LimitExceeded)
    }

    pub(super) fn breaks_only_invariants(&self) -> bool {
        let Err(violations) = &self.result else { return true };
        errors(violations).all(|error| error.invariant.is_some())
    }
}

fn errors(violations: &Violations) -> impl Iterator<Item = &Violation> {
    violations.iter().filter(|violation| violation.is_error())
}
