//! The violations of a reply whose output is not where it was asked for.

use qv_core::text::{Quoted, excerpt};
use qv_core::violation::{KeywordName, message};
use qv_core::{IssueType, Violation, Violations};

use crate::gate::unwrap::envelope::writes_a_call;
use crate::protocol::reply::Reply;

const ONLY_REASONING: &str = "the reply has only reasoning; if the answer is in the reasoning field, it does not count there";

/// A call of a tool that is not among the `known`, or else no call at all.
pub fn wrong_call<'k>(
    reply: &Reply,
    called: Option<&str>,
    known: impl ExactSizeIterator<Item = &'k str> + Clone,
) -> Violation {
    let expected =
        format!("a call of one of the tools {}", message::list(known.clone().map(Quoted)));
    let (issue_type, received, cause) = match called {
        Some(name) => (IssueType::UnknownTool, excerpt(Quoted(name)), "unknown tool; "),
        None if writes_a_call(&reply.text, known) => (
            IssueType::MissingRequired,
            "a tool call written as text".to_owned(),
            "a tool call written as text calls nothing; ",
        ),
        None if reply.has_only_reasoning => (
            IssueType::MissingRequired,
            "only reasoning".to_owned(),
            "the reply has only reasoning; ",
        ),
        None => (IssueType::MissingRequired, "nothing".to_owned(), ""),
    };
    let text = format!("{cause}expected {expected}");
    message::new(KeywordName::Tool, issue_type, expected, received, text)
}

/// The arguments of the one call of a tool.
pub fn only_call<'r>(name: &str, reply: &'r Reply) -> Result<&'r str, Violations> {
    let calls = &reply.tool_calls;
    let mut own = calls.iter().filter(|call| call.name == name).map(|call| call.arguments.as_str());
    let first = own.next().ok_or_else(|| {
        wrong_call(reply, calls.first().map(|call| call.name.as_str()), [name].into_iter())
    })?;
    if own.all(|other| other == first) {
        Ok(first)
    } else {
        Err(message::ambiguous("calls of the tool").into())
    }
}

/// The text of a reply, unless it has none and something else in its place.
pub fn only_text(reply: &Reply) -> Result<&str, Violations> {
    let cause = match reply.tool_calls.first() {
        _ if !reply.text.trim_ascii_start().is_empty() => return Ok(&reply.text),
        Some(call) => format!(
            "the reply has no text, and only calls the tool {}",
            excerpt(Quoted(&call.name))
        ),
        None if reply.has_only_reasoning => ONLY_REASONING.to_owned(),
        None => return Ok(&reply.text),
    };
    Err(message::syntax(cause).into())
}
