//! What can go wrong apart from a document being invalid.

use std::path::PathBuf;
use std::{fmt, io};

use qv_core::Violations;
use qv_core::text::Printable;

/// A broken schema, a wrong call, or a file that cannot be used.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A schema, or a rule in it, cannot be loaded.
    #[non_exhaustive]
    Schema {
        /// Where in the schema, as in `#/properties/total`.
        location: String,
        /// What is wrong there.
        cause: String,
        /// Whether a `$ref` names a document that was not given. The command has advice for that.
        #[doc(hidden)]
        __lacks_a_document: bool,
    },
    /// A provider's dialect cannot express the contract.
    #[non_exhaustive]
    Unsupported {
        /// Where in a document, as in `$.items[*].tags`.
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
    /// An invariant with this name is in force already.
    DuplicateInvariant(String),
    /// This is not an RFC 6901 pointer.
    BadPointer(String),
    /// The document is invalid. Only the methods of [`Registry`](crate::Registry) that return a value
    /// give this.
    Invalid(Violations),
    /// Reading or writing failed.
    Io(io::Error),
    /// An error that belongs to one file.
    #[non_exhaustive]
    File {
        /// The file or folder.
        path: PathBuf,
        /// What is wrong with it.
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
            Error::File { path, error } => format!("{}: {error}", path.display()),
        };
        Printable(&text).fmt(f)
    }
}

/// The message of an error includes its cause, so `source` skips that and gives only what lies
/// beyond it. To get at an [`io::Error`], match on [`Error::File`] and [`Error::Io`].
impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Error::Io(error) => error.source(),
            Error::File { error, .. } => error.source(),
            _ => None,
        }
    }
}
