//! Turns a valid reply into a failed attempt, for a check that only the caller can make.

use qv_core::feedback::value_at;
use qv_core::json::Tape;
use qv_core::rule::place;
use qv_core::text::{Quoted, excerpt};
use qv_core::violation::{message, parse_pointer};
use qv_core::{IssueType, Violation, Violations};

use super::Gate;
use super::exchange::{Ending, Exchange};
use super::judge::Judgement;
use super::outcome::{Attempt, GateError, Outcome};
use crate::protocol::reply::Stop;
use crate::protocol::usage::Usage;

/// The [`Violation::invariant`] of a rejection.
const NAME: &str = "rejected";

/// What the gate keeps of a valid reply.
pub struct LastValid {
    json: String,
    /// The attempts before its own. There are usually none, and then this needs no allocation.
    earlier: Vec<Attempt>,
    stop: Stop,
    usage: Option<Usage>,
    /// The caller's rejections of it so far.
    rejections: Violations,
}

impl LastValid {
    /// `buffer` is a string that is no longer needed, such as the reply. Reusing it for the JSON
    /// saves an allocation.
    pub fn of<T>(outcome: &Outcome<T>, mut buffer: String) -> Option<LastValid> {
        let Outcome::Valid(accepted) = outcome else { return None };
        let (own, earlier) = accepted.attempts.split_last()?;
        buffer.clone_from(&accepted.json);
        Some(LastValid {
            json: buffer,
            earlier: earlier.to_vec(),
            stop: own.stop.clone(),
            usage: own.usage,
            rejections: Violations::default(),
        })
    }
}

impl<T> Gate<T> {
    /// Turns the last reply, which was valid, into a failed attempt. Use this for a check that
    /// needs a database or another model.
    ///
    /// `pointer` is the JSON pointer of the value at fault, or `""` for the whole reply. `message`
    /// goes into the feedback as it is. The outcome is [`Outcome::Retry`] if a retry is left, and
    /// otherwise [`Outcome::Failed`]. To report several faults in one attempt, call this once for
    /// each, and use the last outcome.
    ///
    /// If the last reply was not valid, the outcome is `Failed` and the gate does not change.
    ///
    /// ```
    /// # use qv_runtime::{Contract, Gate, Outcome};
    /// let mut gate = Gate::new(&Contract::<Vec<String>>::new());
    /// assert!(gate.submit(r#"["tea", "bun"]"#).into_value().is_some());
    /// let Outcome::Retry(retry) = gate.reject("/1", "that is sold out") else { panic!() };
    /// assert!(retry.feedback.contains("$[1]: that is sold out"));
    /// ```
    pub fn reject(&mut self, pointer: &str, message: impl AsRef<str>) -> Outcome<T> {
        let Some(mut last) = self.last_valid.take() else { return self.nothing_to_reject() };
        let rejection = self.rejection(&last.json, pointer, message.as_ref());
        last.rejections.__append(rejection.into());

        self.exchange = Exchange::resume(last.earlier.clone(), last.usage);
        let outcome = self.conclude(last.json.as_bytes(), Ending::unconfirmed(&last.stop), |_| {
            Judgement::new(Err(last.rejections.clone()), last.json.clone())
        });
        self.last_valid = Some(last);
        outcome
    }

    /// Builds the violation for a rejection of the value at `pointer` in `json`.
    fn rejection(&self, json: &str, pointer: &str, reason: &str) -> Violation {
        let Some(keys) = parse_pointer(pointer) else {
            // The reply is rejected all the same, and the text still tells the model where to look.
            let reason = format!("at {}: {reason}", Quoted(pointer));
            return self.rejection(json, "", &reason);
        };
        let tape = Tape::parse(json.as_bytes(), self.judge.limits()).ok();
        let root = tape.as_ref().map(Tape::root);
        let found = root.and_then(|root| value_at(root, pointer));
        let received = found.map(excerpt).unwrap_or_default();
        let violation =
            message::invariant(IssueType::InvariantViolation, NAME, reason, received, reason);
        place(message::authored(violation, reason), &keys, root)
    }

    fn nothing_to_reject(&self) -> Outcome<T> {
        let cause = "`reject` was called, but the last reply was not valid";
        let issue_type = IssueType::InvariantEvaluationError;
        let violation = message::invariant(issue_type, NAME, "a valid reply", String::new(), cause);
        Outcome::Failed(GateError { retryable: false, ..self.error_without_reply(violation) })
    }

    /// Returns a retryable error that describes no reply, with the attempts so far.
    pub(super) fn error_without_reply(&self, violation: Violation) -> GateError {
        GateError {
            schema_id: self.judge.contract.id().to_owned(),
            agent_id: self.judge.options.agent_id.to_string(),
            violations: violation.into(),
            raw_output: String::new(),
            retryable: true,
            attempts: self.exchange.attempts().to_vec(),
        }
    }
}
