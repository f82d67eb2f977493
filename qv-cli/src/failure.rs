//! What ends a command early.

use std::io;

pub enum CommandError {
    /// Nobody reads the output any more.
    ClosedPipe,
    /// A bad call or a bad schema.
    Fatal(String),
}

/// Whether all was well.
pub type Status = Result<bool, CommandError>;

impl From<qv::Error> for CommandError {
    fn from(error: qv::Error) -> Self {
        CommandError::Fatal(error.to_string())
    }
}

/// Errors of reading are reported where they happen, with the file's name. These are of writing.
impl From<io::Error> for CommandError {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe {
            CommandError::ClosedPipe
        } else {
            CommandError::Fatal(format!("cannot write: {error}"))
        }
    }
}
