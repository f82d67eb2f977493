//! The text that tells a model what to mend.

use qv_core::json::Node;
use qv_core::text::{Printable, cut, excerpt};
use qv_core::violation::{message, parse_pointer};
use qv_core::{IssueType, Violation, Violations};

/// Leaves room under 4 KB for the closing lines.
const LIST_BYTES: usize = 3_500;

/// `reply` is the value that was judged, if there was one and it may be quoted.
pub fn feedback(violations: &Violations, reply: Option<&Node<'_>>, echoes_schema: bool) -> String {
    let has = |issue_type| violations.iter().any(|violation| violation.issue_type == issue_type);
    let mut text = String::from(if has(IssueType::Truncated) {
        "Your reply was cut off before it was complete. Keep it shorter this time.\n"
    } else if echoes_schema {
        "You replied with the schema itself. Reply with data that follows the schema instead.\n"
    } else {
        "Your reply does not meet the schema.\n"
    });
    let mut left = violations.len() + violations.omitted();
    for line in violations.iter().map(|violation| line(violation, reply)) {
        if text.len() + line.len() > LIST_BYTES {
            break;
        }
        text += &line;
        left -= 1;
    }
    if left > 0 {
        text += &format!("- {left} more left out.\n");
    }
    if has(IssueType::MathVerificationFailed) {
        text += "Re-read your source and correct whichever value you misread. Do not change a value just to make a rule hold.\n";
    }
    text + "Reply again with the whole corrected JSON value and nothing else."
}

fn line(violation: &Violation, reply: Option<&Node<'_>>) -> String {
    let Violation { path, expected, received, message, .. } = violation;
    let what = match violation.issue_type {
        // The rule's own message holds the number that would satisfy it, which a model would copy.
        IssueType::MathVerificationFailed => {
            let note = if message::is_authored(violation) {
                format!(" ({message})")
            } else {
                String::new()
            };
            let given = reply.and_then(|reply| scalar_at(reply, &violation.pointer));
            let culprit = message::culprit(violation).map(|item| format!(" in {item}"));
            format!(
                "expected `{}` to hold{note}, received {}{}",
                cut(expected, 300),
                given.unwrap_or("values that break it".to_owned()),
                culprit.unwrap_or_default()
            )
        }
        IssueType::InvariantViolation
            if message == expected || violation.invariant.as_ref() == Some(expected) =>
        {
            message.clone()
        }
        _ if received.is_empty() || violation.keyword == "conversion" => {
            format!("{message}; expected: {expected}")
        }
        _ => format!("expected {}{}, received {received}", cut(expected, 600), layout(expected)),
    };
    format!("- {}: {}\n", cut(path, 200), cut(&Printable(&what).to_string(), 1_000))
}

/// How to write a date or a time, which models often get wrong.
fn layout(expected: &str) -> &'static str {
    match expected {
        "format 'date'" => " (YYYY-MM-DD)",
        "format 'time'" => " (hh:mm:ss, then Z or an offset)",
        "format 'date-time'" => " (YYYY-MM-DDThh:mm:ss, then Z or an offset)",
        _ => "",
    }
}

fn scalar_at(root: &Node<'_>, pointer: &str) -> Option<String> {
    let node = parse_pointer(pointer)?.iter().try_fold(root, |node, key| match node {
        Node::Array(items) => items.get(key.parse::<usize>().ok()?),
        _ => node.get(key),
    })?;
    (!matches!(node, Node::Array(_) | Node::Object(_))).then(|| excerpt(node))
}

/// Whether a reply looks like a JSON Schema rather than data.
pub fn echoes_schema(reply: &Node<'_>) -> bool {
    let is_typed = |name| reply.get("type").and_then(Node::as_str) == Some(name);
    let has = |key| matches!(reply.get(key), Some(Node::Object(_)));
    reply.get("$schema").is_some()
        || has("$defs")
        || (is_typed("object") && has("properties"))
        || (is_typed("array") && has("items"))
}
