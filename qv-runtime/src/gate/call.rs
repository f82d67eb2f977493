//! The violations of a reply that calls the wrong tools.

use qv_core::text::{Quoted, excerpt};
use qv_core::violation::message;
use qv_core::{IssueType, Violation, Violations};

use crate::provider::reply::ToolCall;

/// A call of a tool that is not among the `known`, or no call at all.
pub fn wrong_call<'k>(
    called: Option<&str>,
    known: impl ExactSizeIterator<Item = &'k str>,
) -> Violation {
    let expected = format!("a call of one of the tools {}", message::list(known.map(Quoted)));
    match called {
        Some(name) => message::new(
            "tool",
            IssueType::UnknownTool,
            expected.clone(),
            excerpt(Quoted(name)),
            format!("unknown tool; expected {expected}"),
        ),
        None => message::new(
            "tool",
            IssueType::MissingRequired,
            expected.clone(),
            "nothing".to_owned(),
            format!("expected {expected}"),
        ),
    }
}

/// The arguments of the one call of a tool.
pub fn only_call<'c>(name: &str, calls: &'c [ToolCall]) -> Result<&'c str, Violations> {
    let mut own = calls.iter().filter(|call| call.name == name).map(|call| call.arguments.as_str());
    let first = own.next().ok_or_else(|| {
        wrong_call(calls.first().map(|call| call.name.as_str()), [name].into_iter())
    })?;
    if own.all(|other| other == first) {
        Ok(first)
    } else {
        Err(message::ambiguous("calls of the tool").into())
    }
}
