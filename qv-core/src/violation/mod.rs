//! What is wrong with a document, and where.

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
    /// Where, in JSON names: `$.items[0].unitPrice`, `$["odd key"]`.
    pub path: String,
    /// The same place as an RFC 6901 pointer: `/items/0/unitPrice`.
    pub pointer: String,
    /// The JSON Schema keyword that failed, or one of qv's own, such as `invariant` or `syntax`.
    pub keyword: &'static str,
    /// The kind of fault.
    pub issue_type: IssueType,
    /// Whether it makes the document invalid.
    pub severity: Severity,
    /// What the contract asks for.
    pub expected: String,
    /// What the document holds, cut short if it is long.
    pub received: String,
    /// A sentence for people.
    pub message: String,
    /// The name of the rule, when the keyword is `invariant`, or `limit` for a rule that ran out of work.
    pub invariant: Option<String>,
    pub(crate) origin: Origin,
    pub(crate) culprit: Option<Box<Culprit>>,
}

/// What breaks a rule over a list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Culprit {
    /// An item, as in `lines[1]`, and more of it: a part of it, or the earlier item that it repeats.
    Items { name: String, more: String },
    /// The violation's own path leads to the item, and there is no more to say.
    AtThePath,
    /// In words, with its ids.
    Cycle(String),
}

/// What a violation's fields do not tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Value,
    /// The text stopped being readable at this byte.
    Offset(usize),
    /// The message is a rule's own `message`, which holds no value of the document.
    Authored,
    /// The message is a rule's own too, but with values filled in.
    Filled,
    /// The user's own code panicked, or the context is wrong, so no other document would do better.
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

macro_rules! issue_types {
    ($(#[doc = $doc:literal] $variant:ident = $name:literal,)*) => {
        /// The kind of a [`Violation`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum IssueType {
            $(#[doc = $doc] $variant,)*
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
    /// A value that is none of those allowed.
    EnumViolation = "enum_violation",
    /// A value other than the one allowed.
    ConstViolation = "const_violation",
    /// A bound, a length, or any keyword without an issue type of its own.
    ConstraintViolation = "constraint_violation",
    /// A string that does not match its pattern.
    PatternViolation = "pattern_violation",
    /// A string that is not of its format.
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
    /// One of the [`Limits`](crate::Limits) was passed.
    LimitExceeded = "limit_exceeded",
    /// A warning: text around the value was removed.
    Unwrapped = "unwrapped",
    /// A warning: a slip in the reply was mended.
    Repaired = "repaired",
    /// A warning: the provider gave a stop reason that qv does not know.
    UnknownStopReason = "unknown_stop_reason",
    /// A call of a tool that does not exist.
    UnknownTool = "unknown_tool",
    /// A reply holds or describes the answer instead of being it, as when it is the schema itself.
    Envelope = "envelope",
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

/// By its public fields, so that one which was serialized and read back is equal to it.
impl PartialEq for Violation {
    fn eq(&self, other: &Self) -> bool {
        fn public(of: &Violation) -> ([&String; 5], &str, IssueType, Severity, &Option<String>) {
            let texts = [&of.path, &of.pointer, &of.expected, &of.received, &of.message];
            (texts, of.keyword, of.issue_type, of.severity, &of.invariant)
        }
        public(self) == public(other)
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.path, Printable(&self.message))?;
        let adds_nothing = matches!(
            self.keyword_name(),
            Some(
                KeywordName::Invariant | KeywordName::Required | KeywordName::AdditionalProperties
            )
        );
        if adds_nothing || self.received.is_empty() {
            return Ok(());
        }
        write!(f, " (received {})", Printable(&self.received))
    }
}

impl Serialize for Violation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(8 + usize::from(self.invariant.is_some())))?;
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
