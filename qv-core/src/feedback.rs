//! The text that tells a model what to mend.

use std::collections::BTreeMap;

use crate::json::{Instance, Tape};
use crate::keyword::{DECIMAL_PATTERN, LOCAL_DATE_TIME_PATTERN, LOCAL_TIME_PATTERN};
use crate::limits::Limits;
use crate::text::{Printable, cut, excerpt};
use crate::violation::{
    Culprit, IssueType, KeywordName, Violation, Violations, message, parse_pointer,
};

/// Leaves room under 4 KB for the closing lines.
const LIST_BYTES: usize = 3_400;

/// The lengths to which values are cut. A shorter one is used if the errors do not all fit.
const VALUE_BYTES: [usize; 3] = [130, 60, 30];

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

impl Violations {
    /// What to tell a model whose `reply` had these violations, in the gate's words.
    ///
    /// It is for a loop of your own. It never gives the number that would make a rule hold, which
    /// a violation's own `message` does.
    pub fn feedback(&self, reply: impl AsRef<[u8]>) -> String {
        Feedback::default().write_on(reply.as_ref(), self)
    }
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
        let ordered = in_order(violations);
        let errors = ordered.iter().filter(|violation| violation.is_error()).count();
        let mut lines = Vec::new();
        for value_bytes in VALUE_BYTES {
            lines = lines_that_fit(&ordered, reply, value_bytes);
            if lines.len() >= errors {
                break;
            }
        }
        text.extend(lines.iter().map(String::as_str));
        let left = violations.len() + violations.omitted() - lines.len();
        if left > 0 {
            text += &format!("- {left} more left out.\n");
        }
        let broken_rules =
            || ordered[..errors].iter().filter(|violation| is_a_broken_rule(violation));
        if broken_rules().any(|rule| !is_a_cycle(rule)) {
            text += "Re-read your source and correct whichever value you misread. Do not change a value just to make a rule hold.\n";
        }
        if broken_rules().any(|rule| is_a_cycle(rule)) {
            text += "No item can come after itself. Remove or reverse the dependency in the cycle that is not real.\n";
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

fn is_a_broken_rule(violation: &Violation) -> bool {
    violation.issue_type == IssueType::MathVerificationFailed
}

fn is_a_cycle(violation: &Violation) -> bool {
    match violation.culprit.as_deref() {
        Some(culprit) => matches!(culprit, Culprit::Cycle(_)),
        None => violation.expected.starts_with("acyclic("),
    }
}

fn is_the_same_rule(a: &Violation, b: &Violation) -> bool {
    is_a_broken_rule(a)
        && is_a_broken_rule(b)
        && (&a.invariant, &a.expected, a.severity) == (&b.invariant, &b.expected, b.severity)
}

/// Errors before warnings, and the failures of one rule together.
fn in_order(violations: &Violations) -> Vec<&Violation> {
    let mut firsts = BTreeMap::new();
    let mut ranked = Vec::new();
    for (position, violation) in violations.iter().enumerate() {
        let mut rank = position;
        if is_a_broken_rule(violation) {
            rank = *firsts.entry((&violation.invariant, &violation.expected)).or_insert(position);
        }
        ranked.push((!violation.is_error(), rank, violation));
    }
    ranked.sort_by_key(|&(is_warning, rank, _)| (is_warning, rank));
    ranked.into_iter().map(|(.., violation)| violation).collect()
}

fn lines_that_fit(
    ordered: &[&Violation],
    reply: Option<Instance<'_>>,
    value_bytes: usize,
) -> Vec<String> {
    let mut lines = Vec::new();
    let mut bytes = 0;
    let mut previous: Option<&Violation> = None;
    for &violation in ordered {
        let what = if is_a_broken_rule(violation) {
            let stated = previous.filter(|previous| is_the_same_rule(previous, violation));
            broken_rule(violation, stated, reply, value_bytes)
        } else {
            fault(violation, value_bytes)
        };
        let is_a_warning = !violation.is_error() && violation.invariant.is_some();
        let label = if is_a_warning { " (only a warning)" } else { "" };
        let line = format!(
            "- {}{label}: {}\n",
            cut(&violation.path, 200),
            cut(&Printable(&what).to_string(), 1_400)
        );
        bytes += line.len();
        if bytes > LIST_BYTES {
            break;
        }
        lines.push(line);
        previous = Some(violation);
    }
    lines
}

/// The rule's own message holds the number that would satisfy it, which a model would copy. So only a
/// message that its author wrote is passed on. `stated` is the line above, if that is of the same rule.
fn broken_rule(
    violation: &Violation,
    stated: Option<&Violation>,
    reply: Option<Instance<'_>>,
    value_bytes: usize,
) -> String {
    let mut text = match stated {
        Some(_) => "the same rule".to_owned(),
        None => format!("expected `{}` to hold", cut(&violation.expected, 300)),
    };
    if message::is_authored(violation)
        && stated.is_none_or(|stated| stated.message != violation.message)
    {
        text += &format!(" ({})", cut(&violation.message, 8 * value_bytes));
    }
    let culprit = violation.culprit.as_deref();
    let value = reply.and_then(|reply| value_at(reply, &violation.pointer));
    // A whole list or object says nothing, unless it is the one item that is at fault.
    let is_shown = |value: &Instance<'_>| {
        !matches!(value.type_name(), "array" | "object") || culprit == Some(&Culprit::AtThePath)
    };
    let value = value.filter(is_shown).map(|value| cut(&excerpt(value), value_bytes).into_owned());
    text += ", received ";
    text += value.as_deref().unwrap_or("values that break it");
    match culprit {
        Some(Culprit::Items { name, more }) => text + &format!(" in {name}{more}"),
        Some(Culprit::Cycle(words)) => text + &format!(" in {words}"),
        Some(Culprit::AtThePath) | None => text,
    }
}

fn fault(violation: &Violation, value_bytes: usize) -> String {
    let Violation { expected, received, message, issue_type, .. } = violation;
    let is_named_by_its_message =
        message == expected || violation.invariant.as_ref() == Some(expected);
    if *issue_type == IssueType::InvariantViolation && is_named_by_its_message {
        return message.clone();
    }
    if received.is_empty()
        || *issue_type == IssueType::Envelope
        || violation.keyword_name() == Some(KeywordName::Conversion)
    {
        return format!("{message}; expected: {expected}");
    }
    let wanted = match with_an_example(expected) {
        Some(wanted) => wanted.into(),
        None if *issue_type == IssueType::EnumViolation => cut(expected, 1_200),
        None => cut(expected, 600),
    };
    format!("expected {wanted}, received {}", cut(received, value_bytes))
}

/// A format, or a pattern that stands for one, in a form that a model can follow.
fn with_an_example(expected: &str) -> Option<String> {
    let quoted = |start: &str| expected.strip_prefix(start)?.strip_suffix('\'');
    if let Some(pattern) = quoted("pattern '") {
        let words = match pattern {
            DECIMAL_PATTERN => "a decimal number with no unit or separator, as in 1234.50",
            LOCAL_TIME_PATTERN => "a time with no offset (hh:mm:ss), as in \"14:30:00\"",
            LOCAL_DATE_TIME_PATTERN => {
                "a date and time with no offset, as in \"2024-01-31T14:30:00\""
            }
            _ => return None,
        };
        return Some(words.to_owned());
    }
    let (layout, example) = match quoted("format '")? {
        "date" => (" (YYYY-MM-DD)", "2024-01-31"),
        "time" => (" (hh:mm:ss, then Z or an offset)", "14:30:00Z"),
        "date-time" => (" (YYYY-MM-DDThh:mm:ss, then Z or an offset)", "2024-01-31T14:30:00Z"),
        "duration" => (" (ISO 8601)", "P1DT2H30M"),
        "email" => ("", "name@example.com"),
        "hostname" => ("", "example.com"),
        "ipv4" | "ip" => ("", "192.0.2.1"),
        "ipv6" => ("", "2001:db8::1"),
        "uri" | "iri" => ("", "https://example.com/page"),
        "uri-reference" | "iri-reference" | "json-pointer" => ("", "/items/0"),
        "uuid" => ("", "123e4567-e89b-12d3-a456-426614174000"),
        _ => return None,
    };
    Some(format!("{expected}{layout}, as in \"{example}\""))
}

fn value_at<'r>(root: Instance<'r>, pointer: &str) -> Option<Instance<'r>> {
    parse_pointer(pointer)?.iter().try_fold(root, |outer, key| {
        outer.get(key).or_else(|| outer.items().nth(key.parse().ok()?))
    })
}

/// Data may name its schema in `$schema`, so that key alone shows nothing.
pub fn looks_like_a_schema(reply: Instance<'_>) -> bool {
    let is_typed = |name| reply.get("type").and_then(Instance::as_str) == Some(name);
    let has = |key, type_name| reply.get(key).is_some_and(|value| value.type_name() == type_name);
    let names_a_draft = reply
        .get("$schema")
        .and_then(Instance::as_str)
        .is_some_and(|uri| uri.contains("json-schema.org"));
    let describes_a_value = has("properties", "object")
        || has("$ref", "string")
        || ["anyOf", "oneOf", "allOf", "enum"].into_iter().any(|key| has(key, "array"))
        || ["object", "array", "string", "number", "integer", "boolean"].into_iter().any(is_typed);
    (names_a_draft && describes_a_value)
        || has("$defs", "object")
        || (is_typed("object") && has("properties", "object"))
        || (is_typed("array") && has("items", "object"))
}
