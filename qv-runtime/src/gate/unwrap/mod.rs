//! Finds the one JSON value in a reply that also holds reasoning, fences or prose.
//!
//! For `<think>Maybe [1].</think> The result is: [2, 3]`, the result is `[2, 3]`, with the warning
//! "removed a reasoning block, prose". `search` collects the values of the reply, and `choose`
//! picks the answer among them. In any doubt the result is a violation: that costs a retry, but a
//! guess could cost a wrong answer.

mod brackets;
pub mod choose;
pub mod envelope;
mod fragment;
pub mod root;
mod search;
mod sentence;
mod sketch;

use std::ops::Range;

use qv_core::json::Reader;
use qv_core::violation::{KeywordName, message};
use qv_core::{IssueType, Limits, Violation, Violations};

use self::choose::{Chooser, Doubt, Wholeness};
use self::envelope::Envelope;
use self::root::ExpectedRoot;
use self::search::{AnswerSearch, Findings};
use super::options::GateOptions;
use super::prose::{Arrival, Landmark, Scanner};
use crate::schema::graph::Types;

/// The answer that was found in a reply.
pub struct Unwrapped<'t> {
    pub value: &'t str,
    /// Says what was removed from around the value, if anything was.
    pub warning: Option<Violation>,
}

/// Finds the answer in a reply that is not JSON as it stands.
pub fn unwrap<'t>(
    text: &'t str,
    root: ExpectedRoot<'_>,
    options: &GateOptions,
    limits: &Limits,
) -> Result<Unwrapped<'t>, Violations> {
    let (mut found, scanner) = AnswerSearch::new(text, root.types, options, limits).run()?;
    if scanner.has_tool_call {
        return Err(Envelope::ToolCall.violation().into());
    }
    let chosen = Chooser { text, root, limits }.choose(&found.candidates);
    let region = match (chosen, found.doubt.take()) {
        // A doubt from the search takes precedence over ambiguity, but over no other doubt.
        (Err(Doubt::Ambiguous) | Ok(_), Some(doubt)) | (Err(doubt), _) => {
            return Err(explain_doubt(text, doubt, limits));
        }
        (Ok(None), None) => {
            return Err(explain_no_answer(text, root.types, &found, &scanner, limits));
        }
        (Ok(Some(answer)), None) => answer.region.clone(),
    };
    if !options.prose && (found.has_other_text() || has_reasoning(&text[region.end..])) {
        let cause = "the reply has other text beside its JSON value";
        return Err(message::syntax(cause.to_owned()).into());
    }
    let warning = describe_removals(text, region.clone(), &found, &scanner);
    Ok(Unwrapped { value: &text[region], warning })
}

/// Returns the warning that lists what surrounded the answer, if anything did.
fn describe_removals(
    text: &str,
    answer: Range<usize>,
    found: &Findings,
    scanner: &Scanner,
) -> Option<Violation> {
    let answer = &text[answer];
    let mut copies = 0;
    for other in &found.candidates {
        if text[other.region.clone()] == *answer {
            copies += 1;
        }
    }
    let mut removals = Vec::new();
    if scanner.has_reasoning {
        removals.push("a reasoning block");
    }
    if scanner.has_fence {
        removals.push("a Markdown fence");
    }
    if found.has_prose || found.candidates.len() > copies {
        removals.push("prose");
    }
    if copies > 1 {
        removals.push("a repeat of the value");
    }
    if scanner.has_ended {
        removals.push("an end-of-turn token and what follows it");
    }
    if removals.is_empty() { None } else { Some(removal_warning(&removals.join(", "))) }
}

/// Whether reasoning opens in a text that has no prose and no value.
fn has_reasoning(text: &str) -> bool {
    let mut scanner = Scanner::default();
    while let Some(Landmark::Fence) = scanner.next(text.as_bytes(), Arrival::Complete) {}
    scanner.has_reasoning || scanner.is_in_fenced_reasoning()
}

/// Returns the warning that `what` was removed from around the value.
pub fn removal_warning(what: &str) -> Violation {
    message::warning(
        KeywordName::Unwrap,
        IssueType::Unwrapped,
        "a JSON value alone",
        ["removed ", what].concat(),
    )
}

/// Explains why no answer was found: by the first broken value, if there is one.
fn explain_no_answer(
    text: &str,
    root: Types,
    found: &Findings,
    scanner: &Scanner,
    limits: &Limits,
) -> Violations {
    let broken = found.candidates.iter().find(|candidate| candidate.form != Wholeness::Whole);
    if let Some(broken) = broken {
        return explain_doubt(text, Doubt::Broken(broken.region.clone()), limits);
    }
    let kind = if root == Types::ANY { "value".to_owned() } else { root.phrase() };
    let exception = if !found.candidates.is_empty() {
        ", except one that a sentence only mentions"
    } else if scanner.has_reasoning {
        " outside its reasoning"
    } else {
        ""
    };
    message::syntax(format!("the reply holds no JSON {kind}{exception}")).into()
}

fn explain_doubt(text: &str, doubt: Doubt, limits: &Limits) -> Violations {
    let enclosed = || {
        message::syntax("a value stands inside brackets or text that is not JSON".to_owned()).into()
    };
    match doubt {
        Doubt::Ambiguous => message::ambiguous("values").into(),
        Doubt::Enclosed => enclosed(),
        Doubt::Unclosed => message::syntax("a bracket is never closed".to_owned()).into(),
        Doubt::Broken(region) => {
            // The reader gets the whole reply, so that lines and columns count from its start.
            let mut reader = Reader::over(text, limits);
            reader.seek(region.start);
            reader.skip_without_key_check();
            reader.sink.finish().err().unwrap_or_else(enclosed)
        }
    }
}
