//! [`Violation`], which says what is wrong with a document and where, and the types that build and
//! collect violations.

pub mod deserialize;
mod distance;
mod keyword_name;
pub mod message;
mod path;
mod sink;
mod violations;

use std::fmt;

use serde::ser::{Serialize, SerializeMap, Serializer};

pub use self::distance::{Distance, Rank};
pub use self::keyword_name::KeywordName;
pub use self::path::{Segment, parse_pointer, to_pointer};
pub use self::sink::{Mark, Sink, Tally};
pub use self::violations::{Aggregate, Report, Violations};
use crate::text::Printable;

/// One thing that is wrong with a document.
#[derive(Clone, Debug, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The location in the document, using JSON names: `$.items[0].unitPrice`, `$["odd key"]`.
    pub path: String,
    /// The location as an RFC 6901 pointer: `/items/0/unitPrice`.
    pub pointer: String,
    /// The JSON Schema keyword that failed, or one of qv's own, such as `invariant` or `syntax`.
    pub keyword: &'static str,
    /// The kind of violation.
    pub issue_type: IssueType,
    /// Whether this violation makes the document invalid.
    pub severity: Severity,
    /// What the contract asks for.
    pub expected: String,
    /// What the document contains, truncated if it is long.
    pub received: String,
    /// A human-readable description.
    pub message: String,
    /// The name of the rule. It is set when the keyword is `invariant`, and when the keyword is
    /// `limit` because a rule used up the work budget.
    pub invariant: Option<String>,
    pub(crate) origin: Origin,
    pub(crate) culprit: Option<Box<Culprit>>,
    /// What feedback adds for a failed rule. Unlike `message`, it is safe to show to a model.
    pub(crate) hint: Option<Box<str>>,
}

impl Violation {
    pub(crate) fn with_hint(self, hint: String) -> Violation {
        Violation { hint: Some(hint.into()), ..self }
    }
}

/// The part of a list that breaks a rule over that list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Culprit {
    /// An item. `name` identifies it, as in `lines[1]`. `more` is text to append to the name, which
    /// identifies a part of the item or the earlier item that it repeats.
    Items { name: String, more: String },
    /// The item at the violation's own path, with no further detail.
    AtThePath,
    /// A dependency cycle, as text that includes its ids.
    Cycle(String),
}

/// Where a violation or its message came from, which the public fields do not show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// An ordinary violation of a value.
    Value,
    /// The text could not be parsed beyond this byte offset.
    Offset(usize),
    /// The message is a rule's custom `message`, and contains no values from the document.
    Authored,
    /// The message is a rule's custom `message`, with values filled in.
    Filled,
    /// The user's code panicked or the context is wrong, so a different document would not help.
    Program,
}

/// Whether a violation makes the document invalid.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// The document is invalid.
    Error,
    /// The document may still be valid.
    Warning,
}

/// Defines [`IssueType`] from a table of variants and their names in JSON.
macro_rules! issue_types {
    ($($(#[doc = $doc:literal])+ $variant:ident = $name:literal,)*) => {
        /// The kind of a [`Violation`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum IssueType {
            $($(#[doc = $doc])+ $variant,)*
        }

        impl IssueType {
            const ALL: &[IssueType] = &[$(IssueType::$variant),*];

            /// The name in JSON, such as `type_mismatch`.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(IssueType::$variant => $name,)*
                }
            }
        }
    };
}

issue_types! {
    /// A value of the wrong JSON type.
    TypeMismatch = "type_mismatch",
    /// A required key is absent.
    MissingRequired = "missing_required",
    /// A closed object has a key that it does not declare.
    AdditionalProperty = "additional_property",
    /// A value that is not one of the allowed values.
    EnumViolation = "enum_violation",
    /// A value that differs from the only allowed value.
    ConstViolation = "const_violation",
    /// A bound, a length, or any keyword without an issue type of its own.
    ConstraintViolation = "constraint_violation",
    /// A string that does not match its pattern.
    PatternViolation = "pattern_violation",
    /// A string that does not match its format.
    FormatViolation = "format_violation",
    /// Two items are equal.
    UniquenessViolation = "uniqueness_violation",
    /// Items could not be compared.
    UniquenessValidationError = "uniqueness_validation_error",
    /// A rule expression is false.
    MathVerificationFailed = "math_verification_failed",
    /// An invariant method or closure failed.
    InvariantViolation = "invariant_violation",
    /// An invariant could not be evaluated.
    InvariantEvaluationError = "invariant_evaluation_error",
    /// A warning: a schema lists an invariant method, which only its Rust type can run.
    InvariantNotRun = "invariant_not_run",
    /// The input is not JSON.
    InvalidJson = "invalid_json",
    /// The input ends too early.
    Truncated = "truncated",
    /// An object has one key twice.
    DuplicateKey = "duplicate_key",
    /// A reply holds differing answers.
    AmbiguousOutput = "ambiguous_output",
    /// One of the [`Limits`](crate::Limits) was exceeded.
    LimitExceeded = "limit_exceeded",
    /// A warning: text around the value was removed.
    Unwrapped = "unwrapped",
    /// A warning: a small mistake in the reply was repaired.
    Repaired = "repaired",
    /// A warning: the provider gave a stop reason that qv does not know.
    UnknownStopReason = "unknown_stop_reason",
    /// A call of a tool that does not exist.
    UnknownTool = "unknown_tool",
    /// A reply wraps or describes the answer instead of being the answer, for example by repeating
    /// the schema.
    Envelope = "envelope",
    /// A warning: the provider could not take the contract as a schema, so it went into the prompt.
    PromptFallback = "prompt_fallback",
    /// A warning: the model's turn is paused, and the next request continues it.
    TurnPaused = "turn_paused",
    /// A kind from a later release, in a violation that was deserialized.
    Unknown = "unknown",
}

crate::__named!(IssueType);
crate::__named!(Severity);

impl Severity {
    const ALL: &[Severity] = &[Severity::Error, Severity::Warning];

    /// The name in JSON: `ERROR` or `WARNING`.
    pub fn as_str(self) -> &'static str {
        match self {
            Severity::Error => "ERROR",
            Severity::Warning => "WARNING",
        }
    }
}

impl Violation {
    /// Whether this violation makes the document invalid.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// Records the byte offset at which parsing failed.
    pub(crate) fn at_offset(self, offset: usize) -> Violation {
        Violation { origin: Origin::Offset(offset), ..self }
    }

    pub(crate) fn offset(&self) -> Option<usize> {
        match self.origin {
            Origin::Offset(offset) => Some(offset),
            _ => None,
        }
    }
}

/// Compares only the public fields, so that a violation is equal to its deserialized copy.
impl PartialEq for Violation {
    fn eq(&self, other: &Self) -> bool {
        self.path == other.path
            && self.pointer == other.pointer
            && self.keyword == other.keyword
            && self.issue_type == other.issue_type
            && self.severity == other.severity
            && self.expected == other.expected
            && self.received == other.received
            && self.message == other.message
            && self.invariant == other.invariant
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.path, Printable(&self.message))?;
        let received_adds_nothing = matches!(
            self.keyword_name(),
            Some(
                KeywordName::Invariant | KeywordName::Required | KeywordName::AdditionalProperties
            )
        );
        if received_adds_nothing || self.received.is_empty() {
            return Ok(());
        }
        write!(f, " (received {})", Printable(&self.received))
    }
}

impl Serialize for Violation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let entry_count = if self.invariant.is_some() { 9 } else { 8 };
        let mut map = serializer.serialize_map(Some(entry_count))?;
        map.serialize_entry("path", &self.path)?;
        map.serialize_entry("pointer", &self.pointer)?;
        map.serialize_entry("keyword", self.keyword)?;
        map.serialize_entry("issue_type", self.issue_type.as_str())?;
        map.serialize_entry("severity", self.severity.as_str())?;
        map.serialize_entry("expected", &self.expected)?;
        map.serialize_entry("received", &self.received)?;
        map.serialize_entry("message", &self.message)?;
        if let Some(name) = &self.invariant {
            map.serialize_entry("invariant", name)?;
        }
        map.end()
    }
}
