//! The `qv` command.

mod args;
mod check;
mod error;
mod gate;
mod input;
mod items;
mod schema;
mod snippet;
mod terminal;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

use crate::args::Command;
use crate::error::{CommandError, CommandResult};
use crate::terminal::Terminal;

/// The command ran, but found a problem such as an invalid document.
const EXIT_INVALID: u8 = 1;
/// The command reported an error, such as a bad argument or an invalid schema.
const EXIT_ERROR: u8 = 2;
/// The status that a shell reports for a command that was ended by `SIGPIPE`.
const EXIT_CLOSED_PIPE: u8 = 141;

fn main() -> ExitCode {
    let command = Command::parse();
    let mut terminal = Terminal::new();
    let result = run(command, &mut terminal);
    if let Err(CommandError::Fatal(message)) = &result {
        terminal.error(message);
    }
    match result {
        _ if terminal.has_reported_error() => ExitCode::from(EXIT_ERROR),
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::from(EXIT_INVALID),
        Err(CommandError::ClosedPipe) => ExitCode::from(EXIT_CLOSED_PIPE),
        Err(CommandError::Fatal(_)) => ExitCode::from(EXIT_ERROR),
    }
}

/// Runs the command and flushes its output.
fn run(command: Command, terminal: &mut Terminal) -> CommandResult {
    let succeeded = match command {
        Command::Check(args) => check::run(&args, terminal)?,
        Command::Gate(args) => gate::run(&args, terminal)?,
        Command::Export(args) => schema::export(&args, terminal)?,
        Command::Lint(args) => schema::lint(&args, terminal)?,
        Command::Diff(args) => schema::diff(&args, terminal)?,
    };
    terminal.out.flush()?;
    Ok(succeeded)
}
