//! The `qv` command.

mod args;
mod check;
mod failure;
mod gate;
mod input;
mod schema;
mod snippet;
mod terminal;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

use crate::args::Command;
use crate::failure::CommandError;
use crate::terminal::Terminal;

fn main() -> ExitCode {
    let (command, mut terminal) = (Command::parse(), Terminal::new());
    let result = match command {
        Command::Check(args) => check::run(&args, &mut terminal),
        Command::Gate(args) => gate::run(&args, &mut terminal),
        Command::Export(args) => schema::export(&args, &mut terminal),
        Command::Lint(args) => schema::lint(&args, &mut terminal),
        Command::Diff(args) => schema::diff(&args, &mut terminal),
    };
    match result.and_then(|is_fine| Ok(terminal.out.flush().map(|()| is_fine)?)) {
        _ if terminal.has_complained() => ExitCode::from(2),
        Ok(is_fine) => ExitCode::from(u8::from(!is_fine)),
        // As a shell reports a command that its reader has left.
        Err(CommandError::ClosedPipe) => ExitCode::from(141),
        Err(CommandError::Fatal(message)) => {
            terminal.complain(&message);
            ExitCode::from(2)
        }
    }
}
