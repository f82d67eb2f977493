//! The wording of violations, shared by the typed path and the loaded-schema path.
//!
//! Only the messages of invariants and conversions quote the document's values. The others leave
//! that to `received`, so that `withhold` has little to remove.

use std::any::Any;
use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::fmt::Display;

use super::path::Segment;
use super::{Culprit, IssueType, KeywordName, Origin, Severity, Violation};
use crate::limits::Limits;
use crate::number::Number;
use crate::text::{Printable, Quoted, cut, excerpt, is_identifier};

/// Messages that users' code writes may hold the whole document, and are cut to this length.
const MESSAGE_BYTES: usize = 1000;

/// Stands for text of the document that must not be passed on.
pub const WITHHELD: &str = "[withheld]";

/// An error at the root; callers move it to its place.
pub fn new(
    keyword: KeywordName,
    issue_type: IssueType,
    expected: String,
    received: String,
    message: String,
) -> Violation {
    let mut path = String::with_capacity(32);
    path.push('$');
    Violation {
        path,
        pointer: String::with_capacity(32),
        keyword: keyword.as_str(),
        issue_type,
        severity: Severity::Error,
        expected,
        received,
        message,
        invariant: None,
        origin: Origin::Value,
        culprit: None,
    }
}

/// A violation whose message is `must {verb} {expected}`.
fn must(
    keyword: KeywordName,
    issue_type: IssueType,
    verb: &str,
    expected: String,
    received: &dyn Display,
) -> Violation {
    let message = ["must ", verb, " ", &expected].concat();
    new(keyword, issue_type, expected, excerpt(received), message)
}

/// A keyword without an issue type of its own.
pub fn constraint(
    keyword: KeywordName,
    verb: &str,
    expected: String,
    received: &dyn Display,
) -> Violation {
    must(keyword, IssueType::ConstraintViolation, verb, expected, received)
}

/// The same violation, at a key of the object it was raised for.
pub fn at_key(key: &str, mut violation: Violation) -> Violation {
    Segment::from(key).enclose(&mut violation);
    violation
}

pub fn wrong_type(expected: &str, found: &str, received: &dyn Display) -> Violation {
    let message = ["expected ", expected, ", found ", found].concat();
    new(KeywordName::Type, IssueType::TypeMismatch, expected.to_owned(), excerpt(received), message)
}

/// A float, where an integer is wanted, that is too large to tell which integer was written.
pub fn rounded(received: &str) -> Violation {
    let message = "expected integer, found a float that may have been rounded".to_owned();
    new(
        KeywordName::Type,
        IssueType::TypeMismatch,
        "integer".to_owned(),
        excerpt(received),
        message,
    )
}

/// A number that is too large for an `f64`.
pub fn float_overflow(number: &str) -> Violation {
    let (keyword, phrase, limit) = if number.starts_with('-') {
        (KeywordName::Minimum, "at least", f64::MIN)
    } else {
        (KeywordName::Maximum, "at most", f64::MAX)
    };
    let limit = Number::from_f64(limit).unwrap_or(Number::ZERO);
    constraint(keyword, "be", excerpt(format_args!("{phrase} {limit}")), &number)
}

/// A Rust value, such as NaN, that has no spelling in JSON.
pub fn not_json(what: &str) -> Violation {
    let message = format!("{what} cannot be written as JSON");
    new(
        KeywordName::Type,
        IssueType::TypeMismatch,
        "a JSON value".to_owned(),
        what.to_owned(),
        message,
    )
}

fn key_name(key: &str) -> Cow<'_, str> {
    if key.len() <= 120 && is_identifier(key) {
        key.into()
    } else {
        excerpt(Printable(&cut(key, 200))).into()
    }
}

pub fn required(key: &str) -> Violation {
    let message = ["Required property '", &key_name(key), "' is missing"].concat();
    at_key(
        key,
        new(
            KeywordName::Required,
            IssueType::MissingRequired,
            "a value".to_owned(),
            "nothing".to_owned(),
            message,
        ),
    )
}

/// The key that tells the variant of an enum is missing.
pub fn missing_tag(key: &str, variants: impl ExactSizeIterator<Item = impl Display>) -> Violation {
    let mut violation = required(key);
    if variants.len() > 1 {
        violation.expected = ["one of ", &list(variants)].concat();
        violation.message = format!("{}; it must be {}", violation.message, violation.expected);
    }
    violation
}

/// Raised at the value of the key.
pub fn additional_property(key: &str, received: &dyn Display) -> Violation {
    let message = format!("Additional property '{}' not allowed", key_name(key));
    new(
        KeywordName::AdditionalProperties,
        IssueType::AdditionalProperty,
        "no such property".to_owned(),
        excerpt(received),
        message,
    )
}

/// Raised at the value of the key.
pub fn misspelled_key(key: &str, right: &str) -> Violation {
    let expected = format!("the key {}", excerpt(Quoted(right)));
    let message = format!("Property '{}' should be spelled '{}'", key_name(key), key_name(right));
    new(
        KeywordName::AdditionalProperties,
        IssueType::AdditionalProperty,
        expected,
        String::new(),
        message,
    )
}

/// Raised at the value of the key.
pub fn duplicate_key(key: &str) -> Violation {
    let message = format!("Property '{}' is given more than once", key_name(key));
    new(
        KeywordName::DuplicateKey,
        IssueType::DuplicateKey,
        "each property once".to_owned(),
        String::new(),
        message,
    )
}

/// Raised at the value of the key.
pub fn wrong_key(expected: &str, key: &str) -> Violation {
    constraint(KeywordName::PropertyNames, "have a key that is", expected.to_owned(), &Quoted(key))
}

/// Lists values, up to a length that suits a message.
pub fn list(values: impl ExactSizeIterator<Item = impl Display>) -> String {
    let count = values.len();
    let mut out = String::new();
    for (index, value) in values.enumerate() {
        if out.len() > MESSAGE_BYTES {
            return format!("{out} and {} more", count - index);
        }
        out.push_str(if index == 0 { "" } else { ", " });
        out.push_str(&excerpt(value));
    }
    out
}

/// If they do not all fit in a message, those nearest to what was received come first.
pub fn not_in_enum(
    allowed: impl ExactSizeIterator<Item = impl Display>,
    received: &dyn Display,
) -> Violation {
    let mut allowed: Vec<String> = allowed.map(excerpt).collect();
    if allowed.iter().map(|value| value.len() + 2).sum::<usize>() > MESSAGE_BYTES {
        let wanted = letter_pairs(&excerpt(received));
        allowed.sort_by_cached_key(|value| {
            let own = letter_pairs(value);
            let shared = own.intersection(&wanted).count();
            Reverse(2_000 * shared / (1 + own.len() + wanted.len()))
        });
    }
    must(
        KeywordName::Enum,
        IssueType::EnumViolation,
        "be",
        ["one of ", &list(allowed.iter())].concat(),
        received,
    )
}

/// Two texts are the nearer, the larger the share of these that they have in common.
fn letter_pairs(text: &str) -> BTreeSet<[u8; 2]> {
    text.to_lowercase().as_bytes().array_windows().copied().collect()
}

/// An object whose one key should name a variant.
pub fn no_variant_key<'a>(keys: impl ExactSizeIterator<Item = &'a str>) -> Violation {
    must(
        KeywordName::Enum,
        IssueType::EnumViolation,
        "have",
        format!("one of the keys {}", list(keys.map(Quoted))),
        &"",
    )
}

pub fn not_const(allowed: &dyn Display, received: &dyn Display) -> Violation {
    must(KeywordName::Const, IssueType::ConstViolation, "be", excerpt(allowed), received)
}

pub fn excluded(what: &dyn Display, received: &dyn Display) -> Violation {
    constraint(KeywordName::Not, "be", format!("other than {}", excerpt(what)), received)
}

pub fn pattern(pattern: &str, received: &str) -> Violation {
    must(
        KeywordName::Pattern,
        IssueType::PatternViolation,
        "match",
        ["pattern '", pattern, "'"].concat(),
        &Quoted(received),
    )
}

pub fn format(name: &'static str, received: &str) -> Violation {
    let expected = ["format '", name, "'"].concat();
    must(KeywordName::Format, IssueType::FormatViolation, "match", expected, &Quoted(received))
}

pub fn not_unique(received: &dyn Display) -> Violation {
    must(
        KeywordName::UniqueItems,
        IssueType::UniquenessViolation,
        "have",
        "no two equal items".to_owned(),
        received,
    )
}

pub fn not_comparable(index: usize, what: &str) -> Violation {
    let message =
        format!("uniqueItems could not be verified deterministically: item {index} holds {what}");
    new(
        KeywordName::UniqueItems,
        IssueType::UniquenessValidationError,
        "items that can be compared".to_owned(),
        what.to_owned(),
        message,
    )
}

/// The user's `TryFrom` or `Deserialize` refused a value of the right structure.
pub fn conversion(target: &str, cause: &str, received: &dyn Display) -> Violation {
    let message = cut(cause, MESSAGE_BYTES).into_owned();
    new(
        KeywordName::Conversion,
        IssueType::ConstraintViolation,
        format!("a valid {target}"),
        excerpt(received),
        message,
    )
}

pub fn invariant(
    issue_type: IssueType,
    name: &str,
    expected: &str,
    received: String,
    message: &str,
) -> Violation {
    let message = cut(message, MESSAGE_BYTES).into_owned();
    Violation {
        invariant: Some(name.to_owned()),
        ..new(KeywordName::Invariant, issue_type, expected.to_owned(), received, message)
    }
}

/// Says that the user's own code panicked; `describe` gives the violation for that cause.
pub fn panicked(payload: &(dyn Any + Send), describe: impl FnOnce(&str) -> Violation) -> Violation {
    let text = payload
        .downcast_ref::<&str>()
        .copied()
        .or_else(|| payload.downcast_ref::<String>().map(String::as_str));
    beyond_the_reply(describe(&format!("panicked: {}", text.unwrap_or("no message"))))
}

/// The same violation, as one that no retry could mend.
pub fn beyond_the_reply(violation: Violation) -> Violation {
    Violation { origin: Origin::Program, ..violation }
}

/// The same violation, with a message in which the rule's author names values.
pub fn filled(violation: Violation, message: &str) -> Violation {
    Violation {
        message: cut(message, MESSAGE_BYTES).into_owned(),
        origin: Origin::Filled,
        ..violation
    }
}

/// The same violation, with a message that the rule's author wrote.
pub fn authored(violation: Violation, message: &str) -> Violation {
    Violation { message: message.to_owned(), origin: Origin::Authored, ..violation }
}

pub fn is_authored(violation: &Violation) -> bool {
    matches!(violation.origin, Origin::Authored | Origin::Filled)
}

pub fn blaming(violation: Violation, culprit: Option<Culprit>) -> Violation {
    Violation { culprit: culprit.map(Box::new), ..violation }
}

/// The same violation, for the path of the item that it blames.
pub fn at_its_item(violation: Violation) -> Violation {
    match violation.culprit.as_deref() {
        Some(Culprit::Items { more, .. }) if more.is_empty() => {
            blaming(violation, Some(Culprit::AtThePath))
        }
        _ => violation,
    }
}

pub fn is_beyond_the_reply(violation: &Violation) -> bool {
    violation.origin == Origin::Program
}

/// One of the limits.
#[derive(Clone, Copy)]
pub enum Limit {
    InputBytes,
    Nesting,
    NumberDigits,
    Work,
}

pub fn limit(limit: Limit, limits: &Limits) -> Violation {
    let (name, expected) = match limit {
        Limit::InputBytes => {
            ("input_bytes", format!("at most {} bytes of input", limits.input_bytes))
        }
        Limit::Nesting => ("nesting", format!("at most {} levels of nesting", limits.nesting)),
        Limit::NumberDigits => (
            "number_digits",
            format!(
                "at most {0} digits in a number, and an exponent within ±{0}",
                limits.number_digits
            ),
        ),
        Limit::Work => ("work", format!("at most {} steps of work", limits.work)),
    };
    let message = format!("the limit `{name}` is exceeded: {expected}");
    new(KeywordName::Limit, IssueType::LimitExceeded, expected, String::new(), message)
}

/// A rule used up the work budget, so nothing is known to be wrong with the document.
pub fn rule_exceeds_work(name: &str, limits: &Limits) -> Violation {
    let exceeded = limit(Limit::Work, limits);
    let message =
        format!("the rule '{}' could not be checked: {}", cut(name, 200), exceeded.message);
    beyond_the_reply(Violation { message, invariant: Some(name.to_owned()), ..exceeded })
}

/// A pattern with lookaround or a backreference could be neither matched nor ruled out.
pub fn backtracking(pattern: &str, steps: usize) -> Violation {
    let expected = format!("at most {steps} steps of backtracking");
    let message = format!(
        "the limit of a match of the pattern '{}' is exceeded: {expected}",
        excerpt(pattern)
    );
    new(KeywordName::Limit, IssueType::LimitExceeded, expected, String::new(), message)
}

pub fn syntax(message: String) -> Violation {
    new(
        KeywordName::Syntax,
        IssueType::InvalidJson,
        "valid JSON".to_owned(),
        String::new(),
        message,
    )
}

pub fn truncated(message: String) -> Violation {
    new(
        KeywordName::Truncated,
        IssueType::Truncated,
        "a complete JSON value".to_owned(),
        String::new(),
        message,
    )
}

pub fn ambiguous(what: &str) -> Violation {
    new(
        KeywordName::Ambiguous,
        IssueType::AmbiguousOutput,
        "exactly one".to_owned(),
        String::new(),
        format!("the reply holds differing {what}"),
    )
}

pub fn warning(
    keyword: KeywordName,
    issue_type: IssueType,
    expected: &str,
    message: String,
) -> Violation {
    Violation {
        severity: Severity::Warning,
        ..new(keyword, issue_type, expected.to_owned(), String::new(), message)
    }
}

/// Removes the document's values from a violation.
pub(super) fn withhold(violation: &mut Violation) {
    if !violation.received.is_empty() {
        violation.received = WITHHELD.to_owned();
    }
    // A cycle is told by its ids.
    if let Some(Culprit::Cycle(words)) = violation.culprit.as_deref_mut() {
        "a cycle".clone_into(words);
    }
    if violation.origin == Origin::Filled {
        violation.origin = Origin::Value;
    }
    if violation.issue_type != IssueType::InvariantNotRun
        && !is_authored(violation)
        && matches!(
            violation.keyword_name(),
            Some(KeywordName::Invariant | KeywordName::Conversion)
        )
    {
        violation.message = format!("not met: {}", violation.expected);
    }
}
