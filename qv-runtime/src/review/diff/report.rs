//! The result of comparing two contracts.

use std::fmt;

use qv_core::text::Printable;
use serde::ser::{Serialize, SerializeMap, Serializer};

/// The differences that [`Contract::diff`](crate::Contract::diff) found between two contracts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diff {
    /// Every change to which documents are accepted. Titles and descriptions do not count.
    pub changes: Vec<Change>,
    /// Whether the major version in `$id` increased.
    pub major_rose: bool,
}

/// One change between two schemas.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The location in a document, such as `$.items[*].quantity`.
    pub path: String,
    /// How the change affects which documents are valid.
    pub effect: Effect,
    /// A description of the change.
    pub message: String,
}

/// What a change does to the set of valid documents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Effect {
    /// A document that was valid may now be invalid.
    Narrowing,
    /// Every document that was valid still is.
    Widening,
    /// qv cannot determine the effect, so the change counts as breaking.
    Unknown,
}

impl Diff {
    /// Returns whether a document that was valid may now be invalid.
    pub fn is_breaking(&self) -> bool {
        self.changes.iter().any(|change| change.effect != Effect::Widening)
    }

    /// Returns whether there is a breaking change although the major version did not increase.
    pub fn needs_new_major(&self) -> bool {
        self.is_breaking() && !self.major_rose
    }
}

impl Effect {
    /// Returns `narrowing`, `widening` or `unknown`.
    pub fn as_str(self) -> &'static str {
        match self {
            Effect::Narrowing => "narrowing",
            Effect::Widening => "widening",
            Effect::Unknown => "unknown",
        }
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}: {}", self.effect.as_str(), self.path, Printable(&self.message))
    }
}

impl Serialize for Change {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map([
            ("path", self.path.as_str()),
            ("effect", self.effect.as_str()),
            ("message", &self.message),
        ])
    }
}

impl Serialize for Diff {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(3))?;
        map.serialize_entry("breaking", &self.is_breaking())?;
        map.serialize_entry("major_rose", &self.major_rose)?;
        map.serialize_entry("changes", &self.changes)?;
        map.end()
    }
}
