//! [`Violations`], the list of a document's violations, and its summaries for logs and HTTP
//! responses.

use std::ops::Deref;
use std::{fmt, slice, vec};

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::Violation;
use super::message;
use crate::sort;

/// Every violation found in a document, in document order.
///
/// It dereferences to a slice, prints one line for each violation, and serializes as an array.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Violations {
    pub(crate) kept: Vec<Violation>,
    pub(crate) omitted: usize,
}

impl Violations {
    /// Returns how many violations were found but not kept, because of
    /// [`Limits::violations`](crate::Limits::violations).
    pub fn omitted(&self) -> usize {
        self.omitted
    }

    /// Returns a summary for logs and metrics.
    pub fn aggregate(&self) -> Aggregate {
        Aggregate {
            count: self.total_found(),
            keywords: self.distinct_values(|violation| violation.keyword),
            paths: self.distinct_values(|violation| &violation.path),
        }
    }

    /// Returns the values of one field, sorted and without duplicates.
    fn distinct_values(&self, field: fn(&Violation) -> &str) -> Vec<String> {
        let mut values = Vec::new();
        for violation in self {
            values.push(field(violation).to_owned());
        }
        sort::distinct(&mut values);
        values
    }

    /// Returns an RFC 9457 problem, to send as `application/problem+json` with status 422.
    pub fn report(&self) -> Report {
        let detail = match self.total_found() {
            1 => "The document has 1 violation.".to_owned(),
            count => format!("The document has {count} violations."),
        };
        Report {
            r#type: "urn:qv:problem:output-validation-failed".to_owned(),
            title: "Output validation failed".to_owned(),
            status: 422,
            detail,
            errors: self.clone(),
        }
    }

    fn total_found(&self) -> usize {
        self.kept.len() + self.omitted
    }

    #[doc(hidden)]
    pub fn __append(&mut self, more: Violations) {
        self.kept.extend(more.kept);
        self.omitted += more.omitted;
    }

    /// Adds `violation`, replacing the first existing one that has the same pointer and keyword.
    #[doc(hidden)]
    pub fn __replace(&mut self, violation: Violation) {
        let is_same = |known: &&mut Violation| {
            known.pointer == violation.pointer && known.keyword == violation.keyword
        };
        match self.kept.iter_mut().find(is_same) {
            Some(known) => *known = violation,
            None => self.kept.push(violation),
        }
    }

    /// Removes the document's values from every violation.
    #[doc(hidden)]
    pub fn __withhold(&mut self) {
        for violation in &mut self.kept {
            message::withhold(violation);
        }
    }
}

impl From<Violation> for Violations {
    fn from(violation: Violation) -> Self {
        Violations { kept: vec![violation], omitted: 0 }
    }
}

impl Deref for Violations {
    type Target = [Violation];

    fn deref(&self) -> &[Violation] {
        &self.kept
    }
}

impl IntoIterator for Violations {
    type Item = Violation;
    type IntoIter = vec::IntoIter<Violation>;

    fn into_iter(self) -> Self::IntoIter {
        self.kept.into_iter()
    }
}

impl<'a> IntoIterator for &'a Violations {
    type Item = &'a Violation;
    type IntoIter = slice::Iter<'a, Violation>;

    fn into_iter(self) -> Self::IntoIter {
        self.kept.iter()
    }
}

impl fmt::Display for Violations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, violation) in self.iter().enumerate() {
            let line_break = if index == 0 { "" } else { "\n" };
            let label = if violation.is_error() { "" } else { "warning: " };
            write!(f, "{line_break}{label}{violation}")?;
        }
        if self.omitted > 0 {
            write!(f, "\n… and {} more", self.omitted)?;
        }
        Ok(())
    }
}

impl std::error::Error for Violations {}

impl Serialize for Violations {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.kept.serialize(serializer)
    }
}

/// The summary returned by [`Violations::aggregate`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Aggregate {
    /// How many violations were found, including those that were not kept.
    pub count: usize,
    /// The keywords of the violations, sorted and without duplicates.
    pub keywords: Vec<String>,
    /// The paths of the violations, sorted and without duplicates.
    pub paths: Vec<String>,
}

impl Serialize for Aggregate {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(3))?;
        map.serialize_entry("count", &self.count)?;
        map.serialize_entry("keywords", &self.keywords)?;
        map.serialize_entry("paths", &self.paths)?;
        map.end()
    }
}

/// The RFC 9457 problem returned by [`Violations::report`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// A URI that names this kind of problem.
    pub r#type: String,
    /// A human-readable name for this kind of problem.
    pub title: String,
    /// The HTTP status: 422.
    pub status: u16,
    /// A sentence that says how many violations there are.
    pub detail: String,
    /// The violations.
    pub errors: Violations,
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(5))?;
        map.serialize_entry("type", &self.r#type)?;
        map.serialize_entry("title", &self.title)?;
        map.serialize_entry("status", &self.status)?;
        map.serialize_entry("detail", &self.detail)?;
        map.serialize_entry("errors", &self.errors)?;
        map.end()
    }
}
