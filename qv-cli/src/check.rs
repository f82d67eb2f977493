//! `qv check`, which validates documents against a schema.

use std::io::{self, Write};
use std::path::Path;

use qv::{Contract, IssueType, Verified};
use serde_json::Value;

use crate::args::CheckArgs;
use crate::error::CommandResult;
use crate::input::{self, Lines};
use crate::snippet;
use crate::terminal::{Terminal, pluralize};

/// Validates every document, and succeeds if they are all valid.
pub fn run(args: &CheckArgs, terminal: &mut Terminal) -> CommandResult {
    let contract = input::load_contract(&args.schema, &args.loading)?.strict(!args.no_strict);
    let contract = input::with_context(contract, args.context.as_deref())?;
    let accepts_any_json = contract.diff(&Contract::<Value>::new()).changes.is_empty();
    if accepts_any_json {
        let name = args.schema.display();
        terminal
            .warn(&format!("warning: {name} accepts any JSON; the schema is the first argument"));
    }
    let mut checker = Checker { contract, args, terminal, valid: 0, invalid: 0 };
    for path in input::or_standard_input(&args.files) {
        if let Err(error) = checker.check_file(path)? {
            checker.terminal.error(&format!("{}: {error}", input::display_name(path)));
        }
    }
    let Checker { valid, invalid, .. } = checker;
    if !args.json {
        let documents = pluralize(valid + invalid, "document");
        terminal.line(format_args!("{documents}: {valid} valid, {invalid} invalid"))?;
    }
    Ok(invalid == 0)
}

/// Validates documents, prints their verdicts and counts them.
struct Checker<'c> {
    contract: Contract<Value>,
    args: &'c CheckArgs,
    terminal: &'c mut Terminal,
    valid: usize,
    invalid: usize,
}

impl Checker<'_> {
    /// Validates the document in a file, or with `--lines` each of its lines.
    ///
    /// The outer error is a write error, which ends the command. The inner error is a read error,
    /// which only ends this file.
    fn check_file(&mut self, path: &Path) -> io::Result<io::Result<()>> {
        let name = input::display_name(path);
        if self.args.lines {
            return self.check_lines(path, &name);
        }
        let json = match input::read(path) {
            Ok(json) => json,
            Err(error) => return Ok(Err(error)),
        };
        self.check_document(&json, &name, 1)?;
        Ok(Ok(()))
    }

    /// Validates each line that is not blank. The errors nest as in [`Checker::check_file`].
    fn check_lines(&mut self, path: &Path, name: &str) -> io::Result<io::Result<()>> {
        let mut lines = match input::open(path) {
            Ok(reader) => Lines::new(reader),
            Err(error) => return Ok(Err(error)),
        };
        loop {
            // Flush before a read that may block, because a program on the other end of a pipe may
            // be waiting for the last verdict.
            if lines.is_drained {
                self.terminal.out.flush()?;
            }
            let (number, line) = match lines.next() {
                Ok(Some(numbered_line)) => numbered_line,
                Ok(None) => return Ok(Ok(())),
                Err(error) => return Ok(Err(error)),
            };
            if !line.trim_ascii().is_empty() {
                self.check_document(line, name, number)?;
            }
        }
    }

    /// Validates one document, which starts on line `first_line` of the file `name`.
    fn check_document(&mut self, json: &[u8], name: &str, first_line: usize) -> io::Result<()> {
        let verdict = self.contract.validate(json);
        if verdict.is_valid() {
            self.valid += 1;
        } else {
            self.invalid += 1;
        }
        if self.args.json {
            self.terminal.json(&verdict)?;
        } else if !verdict.issues().is_empty() {
            self.print_violations(
                verdict.issues(),
                &String::from_utf8_lossy(json),
                name,
                first_line,
            )?;
        }
        self.terminal.progress(|| {
            format!("{} checked, {} invalid", self.valid + self.invalid, self.invalid)
        });
        Ok(())
    }

    fn print_violations(
        &mut self,
        issues: &qv::Violations,
        json: &str,
        name: &str,
        first_line: usize,
    ) -> io::Result<()> {
        for violation in issues {
            self.terminal.line(snippet::render(violation, json, name, first_line))?;
        }
        if issues.omitted() > 0 {
            self.terminal
                .line(format_args!("… and {} more in this document\n", issues.omitted()))?;
        }
        let looks_like_json_lines = !self.args.lines
            && issues[0].issue_type == IssueType::InvalidJson
            && json.lines().next().is_some_and(Value::is_valid);
        if looks_like_json_lines {
            self.terminal.line("note: if each line is a document, add --lines\n")?;
        }
        Ok(())
    }
}
