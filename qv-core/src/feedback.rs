//! Writes the feedback that tells a model what to correct in its reply.
//!
//! Feedback has an opening sentence, a line for each violation, and closing instructions:
//!
//! ```text
//! Your reply does not meet the schema.
//! - $.quantity: expected at least 1, received 0
//! Reply again with the whole corrected JSON value and nothing else.
//! ```

use foldhash::HashMap;

use crate::json::{Instance, Tape};
use crate::keyword::{DECIMAL_PATTERN, LOCAL_DATE_TIME_PATTERN, LOCAL_TIME_PATTERN};
use crate::limits::Limits;
use crate::sort;
use crate::text::{Printable, cut, excerpt};
use crate::violation::{
    Culprit, IssueType, KeywordName, Violation, Violations, message, parse_pointer,
};

/// The maximum size of the list of violations. It leaves room under 4 KB for the closing lines.
const LIST_BYTES: usize = 3_400;

/// The lengths to which values are truncated. Each is tried in turn until all the errors fit.
const VALUE_BYTES: [usize; 3] = [130, 60, 30];

// The lengths to which the other parts of a line are truncated.
const PATH_BYTES: usize = 200;
const DESCRIPTION_BYTES: usize = 1_400;
const RULE_BYTES: usize = 300;
const EXPECTED_BYTES: usize = 600;
const EXPECTED_ENUM_BYTES: usize = 1_200;

/// A longer hint is left out where the line above has one for the same rule.
const MAX_REPEATED_HINT_BYTES: usize = 60;

const RULE_ADVICE: &str = "Re-read your source and correct whichever value you misread. \
                           Do not change a value just to make a rule hold.\n";
const CYCLE_ADVICE: &str = "No item can come after itself. \
                            Remove or reverse the dependency in the cycle that is not real.\n";

/// The options for writing feedback.
#[derive(Default)]
pub struct Feedback {
    /// Whether the reply must not be quoted.
    pub withholds: bool,
    pub channel: Channel,
}

/// How the model sent the value, which determines how it is asked to send a corrected one.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Channel {
    #[default]
    Reply,
    ToolCall,
    /// The value came through a framework, as either a reply or a tool call.
    Unknown,
}

impl Violations {
    /// Returns the feedback for a model whose `reply` had these violations. It is the text that the
    /// gate would send.
    ///
    /// Use this in a retry loop of your own. Unlike a violation's `message`, the feedback never
    /// reveals the number that would make a rule hold.
    pub fn feedback(&self, reply: impl AsRef<[u8]>) -> String {
        Feedback::default().write_for(reply.as_ref(), self)
    }
}

impl Feedback {
    /// Writes the feedback for `violations`.
    ///
    /// `json` is the value that was validated. If there was no value, it may be any other text.
    pub fn write_for(&self, json: &[u8], violations: &Violations) -> String {
        let tape = Tape::parse(json, &Limits::DEFAULT).ok();
        let reply = tape.as_ref().map(Tape::root);
        let mut text = self.opening(reply, violations).to_owned();

        let quotable_reply = if self.withholds { None } else { reply };
        let ordered = in_listing_order(violations);
        let error_count = ordered.iter().filter(|violation| violation.is_error()).count();
        let mut lines = Vec::new();
        for value_bytes in VALUE_BYTES {
            lines = lines_that_fit(&ordered, quotable_reply, value_bytes);
            if lines.len() >= error_count {
                break;
            }
        }
        text.extend(lines.iter().map(String::as_str));
        let left_out = violations.len() + violations.omitted() - lines.len();
        if left_out > 0 {
            text += &format!("- {left_out} more left out.\n");
        }

        let errors = &ordered[..error_count];
        if errors.iter().any(|error| is_a_broken_rule(error) && !is_a_cycle(error)) {
            text += RULE_ADVICE;
        }
        if errors.iter().any(|error| is_a_broken_rule(error) && is_a_cycle(error)) {
            text += CYCLE_ADVICE;
        }
        text + self.closing()
    }

    /// Returns the first line, which says what went wrong overall.
    fn opening(&self, reply: Option<Instance<'_>>, violations: &Violations) -> &'static str {
        if violations.iter().any(|violation| violation.issue_type == IssueType::Truncated) {
            "Your reply was cut off before it was complete. Keep it shorter this time.\n"
        } else if reply.is_some_and(looks_like_a_schema) {
            "You replied with the schema itself. Reply with data that follows the schema instead.\n"
        } else if self.channel == Channel::Unknown {
            "The value does not meet the schema.\n"
        } else {
            "Your reply does not meet the schema.\n"
        }
    }

    /// Returns the last line, which says how to send the corrected value.
    fn closing(&self) -> &'static str {
        match self.channel {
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
        && a.invariant == b.invariant
        && a.expected == b.expected
        && a.severity == b.severity
}

/// Sorts errors before warnings, and groups the failures of each rule at its first failure.
fn in_listing_order(violations: &Violations) -> Vec<&Violation> {
    let mut first_failures = HashMap::default();
    let mut ranked = Vec::new();
    for (position, violation) in violations.iter().enumerate() {
        let rank = if is_a_broken_rule(violation) {
            let rule = (&violation.invariant, &violation.expected);
            *first_failures.entry(rule).or_insert(position)
        } else {
            position
        };
        ranked.push((rank, violation));
    }
    sort::by_key(&mut ranked, |&(rank, violation)| (!violation.is_error(), rank));
    ranked.into_iter().map(|(_, violation)| violation).collect()
}

/// Formats a line for each violation, and stops before the lines exceed [`LIST_BYTES`].
fn lines_that_fit(
    ordered: &[&Violation],
    reply: Option<Instance<'_>>,
    value_bytes: usize,
) -> Vec<String> {
    let mut lines = Vec::new();
    let mut bytes = 0;
    let mut previous: Option<&Violation> = None;
    for &violation in ordered {
        let description = if is_a_broken_rule(violation) {
            let same_rule_above = previous.filter(|previous| is_the_same_rule(previous, violation));
            describe_broken_rule(violation, same_rule_above, reply, value_bytes)
        } else {
            describe_violation(violation, value_bytes)
        };
        let description = Printable(&description).to_string();
        let is_a_warning = !violation.is_error() && violation.invariant.is_some();
        let label = if is_a_warning { " (only a warning)" } else { "" };
        let path = cut(&violation.path, PATH_BYTES);
        let line = format!("- {path}{label}: {}\n", cut(&description, DESCRIPTION_BYTES));
        bytes += line.len();
        if bytes > LIST_BYTES {
            break;
        }
        lines.push(line);
        previous = Some(violation);
    }
    lines
}

/// Describes a failed rule. `same_rule_above` is the violation on the previous line, if that is a
/// failure of the same rule.
///
/// The generated message of a rule contains the number that would satisfy it, and a model would
/// copy that number. So the message is only included if the rule's author wrote it.
fn describe_broken_rule(
    violation: &Violation,
    same_rule_above: Option<&Violation>,
    reply: Option<Instance<'_>>,
    value_bytes: usize,
) -> String {
    let mut text = match same_rule_above {
        Some(_) => "the same rule".to_owned(),
        None => format!("expected `{}` to hold", cut(&violation.expected, RULE_BYTES)),
    };
    let repeats_message = same_rule_above.is_some_and(|above| above.message == violation.message);
    if message::is_authored(violation) && !repeats_message {
        text += &format!(" ({})", cut(&violation.message, 8 * value_bytes));
    }
    text += ", received ";
    match value_to_quote(violation, reply) {
        Some(value) => text += &cut(&excerpt(value), value_bytes),
        None => text += "values that break it",
    }
    match violation.culprit.as_deref() {
        Some(Culprit::Items { name, more }) => text += &format!(" in {name}{more}"),
        Some(Culprit::Cycle(description)) => text += &format!(" in {description}"),
        Some(Culprit::AtThePath) | None => {}
    }
    if let Some(hint) = &violation.hint {
        // A list of offered values is long, so it is given once for each rule.
        let is_a_list = hint.len() > MAX_REPEATED_HINT_BYTES;
        let is_repeated = same_rule_above.is_some_and(|above| is_a_list && above.hint.is_some());
        if !is_repeated {
            text += &format!("; {hint}");
        }
    }
    text
}

/// Returns the value at the path of a failed rule, if quoting it would help.
fn value_to_quote<'r>(violation: &Violation, reply: Option<Instance<'r>>) -> Option<Instance<'r>> {
    let value = value_at(reply?, &violation.pointer)?;
    // A whole list or object is uninformative, unless it is the one item that breaks the rule.
    let is_container = matches!(value.type_name(), "array" | "object");
    let is_culprit = violation.culprit.as_deref() == Some(&Culprit::AtThePath);
    if is_container && !is_culprit { None } else { Some(value) }
}

/// Describes any violation other than a failed rule expression.
fn describe_violation(violation: &Violation, value_bytes: usize) -> String {
    let Violation { expected, received, message, issue_type, .. } = violation;
    let expected_adds_nothing =
        message == expected || violation.invariant.as_ref() == Some(expected);
    if *issue_type == IssueType::InvariantViolation && expected_adds_nothing {
        return message.clone();
    }
    let needs_message = received.is_empty()
        || *issue_type == IssueType::Envelope
        || violation.keyword_name() == Some(KeywordName::Conversion);
    if needs_message {
        return format!("{message}; expected: {expected}");
    }
    let max_bytes =
        if *issue_type == IssueType::EnumViolation { EXPECTED_ENUM_BYTES } else { EXPECTED_BYTES };
    let expected = match with_an_example(expected) {
        Some(explained) => explained.into(),
        None => cut(expected, max_bytes),
    };
    format!("expected {expected}, received {}", cut(received, value_bytes))
}

/// Rewrites `expected` with an example that a model can follow, if it names a known format or a
/// pattern that qv uses in place of a format.
///
/// For example, `format 'date'` becomes `format 'date' (YYYY-MM-DD), as in "2024-01-31"`.
fn with_an_example(expected: &str) -> Option<String> {
    let quoted = |start: &str| expected.strip_prefix(start)?.strip_suffix('\'');
    if let Some(pattern) = quoted("pattern '") {
        let description = match pattern {
            DECIMAL_PATTERN => "a decimal number with no unit or separator, as in 1234.50",
            LOCAL_TIME_PATTERN => "a time with no offset (hh:mm:ss), as in \"14:30:00\"",
            LOCAL_DATE_TIME_PATTERN => {
                "a date and time with no offset, as in \"2024-01-31T14:30:00\""
            }
            _ => return None,
        };
        return Some(description.to_owned());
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

/// Returns the value that a JSON pointer refers to.
pub fn value_at<'r>(root: Instance<'r>, pointer: &str) -> Option<Instance<'r>> {
    let mut value = root;
    for key in parse_pointer(pointer)? {
        value = match value.get(&key) {
            Some(member) => member,
            None => value.items().nth(key.parse().ok()?)?,
        };
    }
    Some(value)
}

/// Whether the model seems to have replied with a JSON Schema instead of data.
///
/// A `$schema` key is not enough evidence, because data may use it to name its own schema.
pub fn looks_like_a_schema(reply: Instance<'_>) -> bool {
    let declares_type = |name| reply.get("type").and_then(Instance::as_str) == Some(name);
    let has = |key, type_name| reply.get(key).is_some_and(|value| value.type_name() == type_name);

    let is_object_schema = declares_type("object") && has("properties", "object");
    let is_array_schema = declares_type("array") && has("items", "object");
    if is_object_schema || is_array_schema || has("$defs", "object") {
        return true;
    }

    let schema_uri = reply.get("$schema").and_then(Instance::as_str);
    let names_a_draft = schema_uri.is_some_and(|uri| uri.contains("json-schema.org"));
    if !names_a_draft {
        return false;
    }
    let has_list_keyword =
        ["anyOf", "oneOf", "allOf", "enum"].into_iter().any(|key| has(key, "array"));
    let has_type = ["object", "array", "string", "number", "integer", "boolean"]
        .into_iter()
        .any(declares_type);
    has("properties", "object") || has("$ref", "string") || has_list_keyword || has_type
}
