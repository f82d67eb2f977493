//! The error of a field that serde reads. Unlike serde_json's error, it records the path to the
//! invalid value.

use std::fmt;

use super::nested;
use crate::text::excerpt;
use crate::violation::{Segment, Violations, message};

/// The error type of [`JsonDeserializer`](super::JsonDeserializer).
#[derive(Debug)]
pub struct Error(Box<Inner>);

#[derive(Debug)]
struct Inner {
    message: String,
    /// The violations, if a type with `qv::Deserialize` rejected the value.
    violations: Option<Violations>,
    /// The path to the invalid value, with the innermost segment first.
    path: Vec<Segment<'static>>,
    /// An excerpt of the invalid value, or `None` if that value is the whole field.
    received: Option<String>,
}

impl Error {
    /// Records that the error came from `child`, the value at `segment`.
    pub(super) fn under(mut self, segment: Segment<'static>, child: &dyn fmt::Display) -> Error {
        self.0.path.push(segment);
        // The first call comes from the innermost value, which is the invalid one.
        if self.0.received.is_none() {
            self.0.received = Some(excerpt(child));
        }
        self
    }

    /// Converts the error to violations whose paths start at the field. `json` is the field's
    /// value.
    pub(super) fn into_violations(self, target: &str, json: &dyn fmt::Display) -> Violations {
        let Inner { message, violations, path, received } = *self.0;
        let mut violations = match (violations, received) {
            (Some(violations), _) => violations,
            (None, Some(received)) => message::conversion("value", &message, &received).into(),
            (None, None) => message::conversion(target, &message, json).into(),
        };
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
