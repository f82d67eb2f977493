//! Constructors for every kind of violation, shared by derived types and loaded schemas.
//!
//! Only the messages of invariants and conversions quote values from the document. All other
//! violations put the value in `received` alone, so that `withhold` has little to remove.

mod choice;

use std::any::Any;
use std::borrow::Cow;
use std::fmt::Display;

pub use self::choice::{no_variant_key, not_in_enum, or_keys, or_one_of};
use super::path::Segment;
use super::{Culprit, IssueType, KeywordName, Origin, Severity, Violation};
use crate::limits::Limits;
use crate::number::Number;
use crate::text::{Printable, Quoted, cut, excerpt, is_identifier};

/// The length to which a message is truncated. A message from the user's code could otherwise
/// contain the whole document.
const MESSAGE_BYTES: usize = 1000;

/// The length to which the name of a key or a rule is truncated.
const NAME_BYTES: usize = 200;

/// The placeholder for text from the document that must not be passed on.
pub const WITHHELD: &str = "[withheld]";

/// Creates an error at the root path. The caller moves it to its location.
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
        hint: None,
    }
}

/// Creates a violation whose message is `must {verb} {expected}`.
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

/// Creates a violation of a keyword that has no issue type of its own.
pub fn constraint(
    keyword: KeywordName,
    verb: &str,
    expected: String,
    received: &dyn Display,
) -> Violation {
    must(keyword, IssueType::ConstraintViolation, verb, expected, received)
}

/// Moves a violation from an object to the given key of that object.
pub fn at_key(key: &str, mut violation: Violation) -> Violation {
    Segment::from(key).enclose(&mut violation);
    violation
}

pub fn wrong_type(expected: &str, found: &str, received: &dyn Display) -> Violation {
    let message = ["expected ", expected, ", found ", found].concat();
    new(KeywordName::Type, IssueType::TypeMismatch, expected.to_owned(), excerpt(received), message)
}

/// Reports a float where an integer is expected, if the float is too large to identify one integer.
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

/// Reports a number that is too large for an `f64`.
pub fn float_overflow(number: &str) -> Violation {
    let (keyword, phrase, limit) = if number.starts_with('-') {
        (KeywordName::Minimum, "at least", f64::MIN)
    } else {
        (KeywordName::Maximum, "at most", f64::MAX)
    };
    let limit = Number::from_f64(limit).unwrap_or(Number::ZERO);
    constraint(keyword, "be", excerpt(format_args!("{phrase} {limit}")), &number)
}

/// Reports a Rust value, such as NaN, that JSON cannot represent.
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

/// Returns a key as a message shows it: escaped, and truncated if it is long.
fn key_name(key: &str) -> Cow<'_, str> {
    // `excerpt` would return a key of this length unchanged.
    const SHORT_KEY_BYTES: usize = 120;

    if key.len() <= SHORT_KEY_BYTES && is_identifier(key) {
        key.into()
    } else {
        excerpt(Printable(&cut(key, NAME_BYTES))).into()
    }
}

/// Reports a missing key. The path of the violation already includes the key.
pub fn required(key: &str) -> Violation {
    let message = ["Required property '", &key_name(key), "' is missing"].concat();
    let violation = new(
        KeywordName::Required,
        IssueType::MissingRequired,
        "a value".to_owned(),
        "nothing".to_owned(),
        message,
    );
    at_key(key, violation)
}

/// Reports that the key which selects the variant of an enum is missing.
pub fn missing_tag(key: &str, variants: impl ExactSizeIterator<Item = impl Display>) -> Violation {
    let mut violation = required(key);
    if variants.len() > 1 {
        violation.expected = ["one of ", &list(variants)].concat();
        violation.message = format!("{}; it must be {}", violation.message, violation.expected);
    }
    violation
}

/// Reports a key that a closed object forbids. The caller places it at the key's value.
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

/// Reports a key that should be `right`. The caller places it at the key's value.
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

/// Reports a key that occurs more than once. The caller places it at the key's value.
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

/// Reports a key that has the wrong form. The caller places it at the key's value.
pub fn wrong_key(expected: &str, key: &str) -> Violation {
    constraint(KeywordName::PropertyNames, "have a key that is", expected.to_owned(), &Quoted(key))
}

/// Joins values with commas. A list that is too long for a message ends with `and N more`.
pub fn list(values: impl ExactSizeIterator<Item = impl Display>) -> String {
    let count = values.len();
    let mut out = String::new();
    for (index, value) in values.enumerate() {
        if out.len() > MESSAGE_BYTES {
            return format!("{out} and {} more", count - index);
        }
        if index > 0 {
            out.push_str(", ");
        }
        out.push_str(&excerpt(value));
    }
    out
}

pub fn not_const(allowed: &dyn Display, received: &dyn Display) -> Violation {
    must(KeywordName::Const, IssueType::ConstViolation, "be", excerpt(allowed), received)
}

/// Reports a value that is explicitly forbidden, as by `not`.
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

/// Reports that the user's `TryFrom` or `Deserialize` rejected a structurally valid value.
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

/// Reports a panic in the user's code. `describe` builds the violation from the cause.
pub fn panicked(payload: &(dyn Any + Send), describe: impl FnOnce(&str) -> Violation) -> Violation {
    let text = if let Some(text) = payload.downcast_ref::<&str>() {
        text
    } else if let Some(text) = payload.downcast_ref::<String>() {
        text.as_str()
    } else {
        "no message"
    };
    into_not_retryable(describe(&format!("panicked: {text}")))
}

/// Marks a violation as one that no retry can fix.
pub fn into_not_retryable(violation: Violation) -> Violation {
    Violation { origin: Origin::Program, ..violation }
}

/// Replaces the message with a rule's custom message, in which values have been filled in.
pub fn filled(violation: Violation, message: &str) -> Violation {
    Violation {
        message: cut(message, MESSAGE_BYTES).into_owned(),
        origin: Origin::Filled,
        ..violation
    }
}

/// Replaces the message with a rule's custom message that contains no values.
pub fn authored(violation: Violation, message: &str) -> Violation {
    Violation { message: message.to_owned(), origin: Origin::Authored, ..violation }
}

/// Whether the message is a rule's custom message, with or without values.
pub fn is_authored(violation: &Violation) -> bool {
    matches!(violation.origin, Origin::Authored | Origin::Filled)
}

/// Records which part of a list breaks the rule.
pub fn with_culprit(violation: Violation, culprit: Option<Culprit>) -> Violation {
    Violation { culprit: culprit.map(Box::new), ..violation }
}

/// Prepares a violation to be reported at the path of the item that it blames. That path identifies
/// the item, so the item's name is dropped unless it comes with further detail.
pub fn at_culprit_path(violation: Violation) -> Violation {
    match violation.culprit.as_deref() {
        Some(Culprit::Items { more, .. }) if more.is_empty() => {
            with_culprit(violation, Some(Culprit::AtThePath))
        }
        _ => violation,
    }
}

/// Whether no retry can fix the violation.
pub fn is_not_retryable(violation: &Violation) -> bool {
    violation.origin == Origin::Program
}

/// A field of [`Limits`] that a document can exceed.
#[derive(Clone, Copy)]
pub enum Limit {
    InputBytes,
    Nesting,
    NumberDigits,
    Work,
}

/// Reports that a limit was exceeded.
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

/// Reports that a rule used up the work budget. This does not show that the document is wrong.
pub fn rule_exceeds_work(name: &str, limits: &Limits) -> Violation {
    let exceeded = limit(Limit::Work, limits);
    let message =
        format!("the rule '{}' could not be checked: {}", cut(name, NAME_BYTES), exceeded.message);
    into_not_retryable(Violation { message, invariant: Some(name.to_owned()), ..exceeded })
}

/// Reports that a pattern with lookaround or a backreference ran out of steps before it could be
/// matched or ruled out.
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
    // The description of a cycle contains ids from the document.
    if let Some(Culprit::Cycle(description)) = violation.culprit.as_deref_mut() {
        "a cycle".clone_into(description);
    }
    // A custom message with values filled in must be replaced, like a generated one.
    if violation.origin == Origin::Filled {
        violation.origin = Origin::Value;
    }
    let is_invariant_or_conversion =
        matches!(violation.keyword_name(), Some(KeywordName::Invariant | KeywordName::Conversion));
    let may_quote_values = is_invariant_or_conversion
        && violation.issue_type != IssueType::InvariantNotRun
        && !is_authored(violation);
    if may_quote_values {
        violation.message = format!("not met: {}", violation.expected);
    }
}
