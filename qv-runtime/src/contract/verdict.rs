//! The result of a validation that does not return the value.

use std::fmt;

use qv_core::Violations;
use serde::ser::{Serialize, SerializeMap, Serializer};

/// The result of a validation: whether the document is valid, and the issues that were found.
///
/// A valid document may still have warnings.
///
/// It serializes as `{"is_valid", "status": "VALID" | "INVALID", "issues"}`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct Verdict(pub(crate) Result<Violations, Violations>);

impl Verdict {
    /// Returns whether the document is valid, which means that no issue is an error.
    pub fn is_valid(&self) -> bool {
        self.0.is_ok()
    }

    /// Returns the errors and warnings, in document order.
    pub fn issues(&self) -> &Violations {
        let (Ok(issues) | Err(issues)) = &self.0;
        issues
    }
}

/// Prints `valid` or `invalid`, followed by a line for each issue.
impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.is_valid() { "valid" } else { "invalid" })?;
        if !self.issues().is_empty() {
            write!(f, "\n{}", self.issues())?;
        }
        Ok(())
    }
}

impl Serialize for Verdict {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(3))?;
        map.serialize_entry("is_valid", &self.is_valid())?;
        map.serialize_entry("status", if self.is_valid() { "VALID" } else { "INVALID" })?;
        map.serialize_entry("issues", self.issues())?;
        map.end()
    }
}
