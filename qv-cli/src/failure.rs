//! What ends a command early.

use std::io;

pub enum Failure {
    /// Nobody reads the output any more.
    ClosedPipe,
    /// A bad call or a bad schema.
    Fatal(String),
}

/// Whether all was well.
pub type Status = Result<bool, Failure>;

impl From<qv::Error> for Failure {
    fn from(error: qv::Error) -> Self {
        Failure::Fatal(error.to_string())
    }
}

/// Errors of reading are reported where they happen, with the file's name. These are of writing.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe {
            Failure::ClosedPipe
        } else {
            Failure::Fatal(format!("cannot write: {error}"))
        }
    }
}
