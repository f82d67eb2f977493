//! The error of a field that serde reads. Unlike serde_json's, it knows its path.

use std::fmt;

use super::nested;
use crate::text::excerpt;
use crate::violation::{Segment, Violation, Violations, message};

#[derive(Debug)]
pub struct Error(Box<Inner>);

#[derive(Debug)]
struct Inner {
    message: String,
    /// Set if a type with `qv::Deserialize` refused the value.
    violations: Option<Violations>,
    /// From the faulty value outwards.
    path: Vec<Segment<'static>>,
    /// The start of the faulty value, unless that is the whole field.
    received: Option<String>,
}

impl Error {
    /// Notes that the error came from `child`, which stands under `segment`.
    pub(super) fn under(mut self, segment: Segment<'static>, child: &dyn fmt::Display) -> Error {
        self.0.path.push(segment);
        self.0.received.get_or_insert_with(|| excerpt(child));
        self
    }

    /// The violations, with paths that start at the field. `json` is the field's value.
    pub(super) fn into_violations(self, target: &str, json: &dyn fmt::Display) -> Violations {
        let Inner { message, violations, path, received } = *self.0;
        let conversion = || -> Violation {
            match &received {
                Some(received) => message::conversion("value", &message, received),
                None => message::conversion(target, &message, json),
            }
        };
        let mut violations = violations.unwrap_or_else(|| conversion().into());
        for violation in &mut violations.kept {
            for segment in &path {
                segment.enclose(violation);
            }
        }
        violations
    }
}

impl serde::de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Error {
        Error(Box::new(Inner {
            message: message.to_string(),
            violations: nested::take_violations(),
            path: Vec::new(),
            received: None,
        }))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}
