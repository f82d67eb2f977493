//! Selects the part of a reply that was asked for.
//!
//! A model can answer through two *channels*: its text, or the arguments of a tool call. If it put
//! its output somewhere other than the expected one, the violation says where.

use qv_core::text::{Quoted, excerpt};
use qv_core::violation::{KeywordName, message};
use qv_core::{IssueType, Violation, Violations};

use crate::gate::unwrap::envelope::writes_a_call;
use crate::protocol::reply::Reply;

const ONLY_REASONING: &str = "the reply has only reasoning; \
    if the answer is in the reasoning field, it does not count there";

/// Returns the violation for a reply that calls none of the `known` tools. `called` is the tool
/// that it calls instead, if any.
pub fn wrong_call<'k>(
    reply: &Reply,
    called: Option<&str>,
    known: impl ExactSizeIterator<Item = &'k str> + Clone,
) -> Violation {
    let expected =
        format!("a call of one of the tools {}", message::list(known.clone().map(Quoted)));
    let (issue_type, received, message_prefix) = match called {
        Some(name) => (IssueType::UnknownTool, excerpt(Quoted(name)), "unknown tool; "),
        // The model wrote something like `add(1, 2)` in its text, instead of making a call.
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
    let text = format!("{message_prefix}expected {expected}");
    message::new(KeywordName::Tool, issue_type, expected, received, text)
}

/// Returns the arguments of the reply's call of the tool `name`. Several calls count as one if
/// their arguments are identical.
pub fn only_call<'r>(name: &str, reply: &'r Reply) -> Result<&'r str, Violations> {
    let Some(first) = reply.tool_calls.iter().find(|call| call.name == name) else {
        let called = reply.tool_calls.first().map(|call| call.name.as_str());
        return Err(wrong_call(reply, called, [name].into_iter()).into());
    };
    if reply.tool_calls.iter().any(|other| other.name == name && other.arguments != first.arguments)
    {
        return Err(message::ambiguous("calls of the tool").into());
    }
    Ok(&first.arguments)
}

/// Returns the text of a reply. Fails if the reply has a tool call or reasoning instead of text.
///
/// That is a syntax violation, as empty input is, but with a message that says what happened.
pub fn only_text(reply: &Reply) -> Result<&str, Violations> {
    if !reply.text.trim_ascii_start().is_empty() {
        return Ok(&reply.text);
    }
    if let Some(call) = reply.tool_calls.first() {
        let name = excerpt(Quoted(&call.name));
        let cause = format!("the reply has no text, and only calls the tool {name}");
        return Err(message::syntax(cause).into());
    }
    if reply.has_only_reasoning {
        return Err(message::syntax(ONLY_REASONING.to_owned()).into());
    }
    // The reply is simply blank. It is validated like any other text, and fails there.
    Ok(&reply.text)
}
