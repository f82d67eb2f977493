//! Every violation of a document, and the views of them.

use std::collections::BTreeSet;
use std::ops::Deref;
use std::{fmt, slice, vec};

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::Violation;
use super::message;

/// Every violation found in a document, in document order.
///
/// It dereferences to a slice, prints one line for each violation, and serializes as an array.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Violations {
    pub(crate) kept: Vec<Violation>,
    pub(crate) omitted: usize,
}

impl Violations {
    /// How many more were found than [`Limits::violations`](crate::Limits::violations) keeps.
    pub fn omitted(&self) -> usize {
        self.omitted
    }

    /// A summary for logs and metrics.
    pub fn aggregate(&self) -> Aggregate {
        let distinct = |field: fn(&Violation) -> &str| {
            self.iter().map(field).collect::<BTreeSet<_>>().into_iter().map(str::to_owned).collect()
        };
        Aggregate {
            count: self.found(),
            keywords: distinct(|v| v.keyword),
            paths: distinct(|v| &v.path),
        }
    }

    /// An RFC 9457 problem, to send as `application/problem+json` with status 422.
    pub fn report(&self) -> Report {
        let detail = match self.found() {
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

    fn found(&self) -> usize {
        self.kept.len() + self.omitted
    }

    #[doc(hidden)]
    pub fn __append(&mut self, more: Violations) {
        self.kept.extend(more.kept);
        self.omitted += more.omitted;
    }

    /// Adds `violation`, in place of one with its place and keyword.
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

    #[doc(hidden)]
    pub fn __withhold(&mut self) {
        self.kept.iter_mut().for_each(message::withhold);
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

/// The summary that [`Violations::aggregate`] gives.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Aggregate {
    /// How many violations were found, kept or not.
    pub count: usize,
    /// Their keywords, sorted and distinct.
    pub keywords: Vec<String>,
    /// Their paths, sorted and distinct.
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

/// The RFC 9457 problem that [`Violations::report`] gives.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// A URI that names this kind of problem.
    pub r#type: String,
    /// The same for people.
    pub title: String,
    /// The HTTP status: 422.
    pub status: u16,
    /// How many violations there are.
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
