//! The result of a command, and the errors that end a command early.

use std::fmt::Display;
use std::io;

pub enum CommandError {
    /// The reader of standard output has closed the pipe.
    ClosedPipe,
    /// Any other error, such as a bad argument or an invalid schema.
    Fatal(String),
}

impl CommandError {
    /// Creates a fatal error whose message starts with the name of the file that caused it.
    pub fn in_file(name: impl Display, error: impl Display) -> Self {
        CommandError::Fatal(format!("{name}: {error}"))
    }
}

/// The result of a command. `Ok(false)` means that it ran but found a problem, such as an invalid
/// document.
pub type CommandResult = Result<bool, CommandError>;

impl From<qv::Error> for CommandError {
    fn from(error: qv::Error) -> Self {
        CommandError::Fatal(error.to_string())
    }
}

/// Converts a write error. Read errors are reported where they happen, with the name of the file.
impl From<io::Error> for CommandError {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe {
            CommandError::ClosedPipe
        } else {
            CommandError::Fatal(format!("cannot write: {error}"))
        }
    }
}
