//! The error type for everything that can go wrong apart from a document being invalid.

use std::path::PathBuf;
use std::{fmt, io};

use qv_core::Violations;
use qv_core::text::Printable;

/// A broken schema, an incorrect call, or a file that cannot be used.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A schema, or a rule in it, cannot be loaded.
    #[non_exhaustive]
    Schema {
        /// The location in the schema, such as `#/properties/total`.
        location: String,
        /// What is wrong there.
        cause: String,
        /// Whether a `$ref` names a document that was not given. The `qv` command prints advice
        /// for that case.
        #[doc(hidden)]
        __lacks_a_document: bool,
    },
    /// A provider's dialect cannot express the contract.
    #[non_exhaustive]
    Unsupported {
        /// The location in a document, such as `$.items[*].tags`.
        path: String,
        /// What the provider lacks.
        cause: String,
        /// What to change.
        remedy: String,
    },
    /// The registry has no contract with this id.
    UnknownId(String),
    /// The registry has a different schema under this id.
    Conflict(String),
    /// The contract with this id is for another Rust type.
    WrongType(String),
    /// An invariant with this name is already in force.
    DuplicateInvariant(String),
    /// This string is not a JSON pointer, as RFC 6901 defines it.
    BadPointer(String),
    /// The contract has no value of the requested kind at a JSON pointer.
    #[non_exhaustive]
    NotInContract {
        /// The pointer.
        pointer: String,
        /// What was asked for, and what the contract has there.
        cause: String,
    },
    /// The document is invalid. This error comes only from the methods of
    /// [`Registry`](crate::Registry) that return the document's value.
    Invalid(Violations),
    /// Reading or writing failed.
    Io(io::Error),
    /// An error that occurred in a particular file or folder.
    #[non_exhaustive]
    File {
        /// The file or folder.
        path: PathBuf,
        /// The error that occurred there.
        error: Box<Error>,
    },
}

impl Error {
    pub(crate) fn schema(location: &str, cause: impl fmt::Display) -> Error {
        Error::Schema {
            location: location.to_owned(),
            cause: cause.to_string(),
            __lacks_a_document: false,
        }
    }

    pub(crate) fn unsupported(path: &str, cause: impl fmt::Display, remedy: &str) -> Error {
        Error::Unsupported {
            path: path.to_owned(),
            cause: cause.to_string(),
            remedy: remedy.to_owned(),
        }
    }

    /// Attaches the path of the file or folder in which this error occurred.
    pub(crate) fn in_file(self, path: impl Into<PathBuf>) -> Error {
        Error::File { path: path.into(), error: Box::new(self) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = match self {
            Error::Invalid(violations) => return violations.fmt(f),
            Error::Io(error) => error.to_string(),
            Error::Schema { location, cause, .. } => format!("bad schema at {location}: {cause}"),
            Error::Unsupported { path, cause, remedy } => format!("{path}: {cause}; {remedy}"),
            Error::UnknownId(id) => format!("no contract has the id `{id}`"),
            Error::Conflict(id) => {
                format!("a different schema has the id `{id}` already; give one a new `$id`")
            }
            Error::WrongType(id) => format!("the contract `{id}` is for another Rust type"),
            Error::DuplicateInvariant(name) => {
                format!("an invariant named `{name}` is in force already")
            }
            Error::BadPointer(pointer) => format!(
                "`{pointer}` is not a JSON pointer; write `/field`, or `` for the whole value"
            ),
            Error::NotInContract { pointer, cause } => format!("at `{pointer}`: {cause}"),
            Error::File { path, error } => format!("{}: {error}", path.display()),
        };
        Printable(&text).fmt(f)
    }
}

/// The message of an error already includes its direct cause, so `source` skips that cause and
/// returns the next one. To get the [`io::Error`], match on [`Error::File`] and [`Error::Io`].
impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Error::Io(error) => error.source(),
            Error::File { error, .. } => error.source(),
            _ => None,
        }
    }
}
