//! The text that tells a model what to mend.

use super::{IssueType, Violation, Violations, message, parse_pointer};
use crate::json::{Instance, Tape};
use crate::limits::Limits;
use crate::text::{Printable, cut, excerpt};

/// Leaves room under 4 KB for the closing lines.
const LIST_BYTES: usize = 3_500;

/// What feedback depends on, beside the violations.
#[derive(Default)]
pub struct Feedback {
    /// Whether the reply must not be quoted.
    pub withholds: bool,
    pub channel: Channel,
}

/// How the value came, and so how the model is to send another.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Channel {
    #[default]
    Reply,
    ToolCall,
    /// Through a framework, as either of those.
    Unknown,
}

impl Feedback {
    /// `json` is the value that was judged, or anything else if there was none.
    pub fn write_on(&self, json: &[u8], violations: &Violations) -> String {
        let tape = Tape::parse(json, &Limits::DEFAULT).ok();
        let reply = tape.as_ref().map(Tape::root);
        let has =
            |issue_type| violations.iter().any(|violation| violation.issue_type == issue_type);
        let mut text = String::from(if has(IssueType::Truncated) {
            "Your reply was cut off before it was complete. Keep it shorter this time.\n"
        } else if reply.is_some_and(looks_like_a_schema) {
            "You replied with the schema itself. Reply with data that follows the schema instead.\n"
        } else if self.channel == Channel::Unknown {
            "The value does not meet the schema.\n"
        } else {
            "Your reply does not meet the schema.\n"
        });
        let reply = reply.filter(|_| !self.withholds);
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
        text + match self.channel {
            Channel::Reply => "Reply again with the whole corrected JSON value and nothing else.",
            Channel::ToolCall => {
                "Nothing was done. Call the tool again, with the whole corrected arguments."
            }
            Channel::Unknown => "Send the whole corrected value again.",
        }
    }
}

fn line(violation: &Violation, reply: Option<Instance<'_>>) -> String {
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
        _ if received.is_empty()
            || violation.issue_type == IssueType::Envelope
            || violation.keyword == "conversion" =>
        {
            format!("{message}; expected: {expected}")
        }
        _ => format!("expected {}{}, received {received}", cut(expected, 600), layout(violation)),
    };
    let label = if violation.is_error() || violation.invariant.is_none() {
        ""
    } else {
        " (only a warning)"
    };
    format!("- {}{label}: {}\n", cut(path, 200), cut(&Printable(&what).to_string(), 1_000))
}

/// How to write a date or a time, which models often get wrong.
fn layout(violation: &Violation) -> &'static str {
    match message::format_name(violation) {
        Some("date") => " (YYYY-MM-DD)",
        Some("time") => " (hh:mm:ss, then Z or an offset)",
        Some("date-time") => " (YYYY-MM-DDThh:mm:ss, then Z or an offset)",
        _ => "",
    }
}

fn scalar_at(root: Instance<'_>, pointer: &str) -> Option<String> {
    let found = parse_pointer(pointer)?.iter().try_fold(root, |outer, key| {
        outer.get(key).or_else(|| outer.items().nth(key.parse().ok()?))
    })?;
    (!matches!(found.type_name(), "array" | "object")).then(|| excerpt(found))
}

pub fn looks_like_a_schema(reply: Instance<'_>) -> bool {
    let is_typed = |name| reply.get("type").and_then(Instance::as_str) == Some(name);
    let has = |key| reply.get(key).is_some_and(|value| value.type_name() == "object");
    reply.get("$schema").is_some()
        || has("$defs")
        || (is_typed("object") && has("properties"))
        || (is_typed("array") && has("items"))
}
