//! `qv check`.

use std::io::{self, Write};
use std::path::Path;

use qv::{Contract, IssueType, Verified};
use serde_json::Value;

use crate::args::CheckArgs;
use crate::failure::Status;
use crate::input::{self, Lines};
use crate::snippet;
use crate::terminal::{Terminal, counted};

pub fn run(args: &CheckArgs, terminal: &mut Terminal) -> Status {
    let contract = input::contract(&args.schema, &args.loading)?.strict(!args.no_strict);
    let contract = input::with_context(contract, args.context.as_deref())?;
    if contract.diff(&Contract::<Value>::new()).changes.is_empty() {
        let name = args.schema.display();
        terminal
            .warn(&format!("warning: {name} accepts any JSON; the schema is the first argument"));
    }
    let mut checker = Checker { contract, args, terminal, valid: 0, invalid: 0 };
    for path in input::or_standard_input(&args.files) {
        if let Err(error) = checker.file(path)? {
            checker.terminal.complain(&format!("{}: {error}", input::name(path)));
        }
    }
    let Checker { valid, invalid, .. } = checker;
    if !args.json {
        terminal.line(format_args!(
            "{}: {valid} valid, {invalid} invalid",
            counted(valid + invalid, "document")
        ))?;
    }
    Ok(invalid == 0)
}

struct Checker<'c> {
    contract: Contract<Value>,
    args: &'c CheckArgs,
    terminal: &'c mut Terminal,
    valid: usize,
    invalid: usize,
}

impl Checker<'_> {
    /// The outer error is of writing, which ends the command. The inner is of reading this file.
    fn file(&mut self, path: &Path) -> io::Result<io::Result<()>> {
        let name = input::name(path);
        if !self.args.lines {
            return input::read(path).map_or_else(
                |error| Ok(Err(error)),
                |json| self.document(&json, &name, 1).map(Ok),
            );
        }
        let mut lines = match input::open(path) {
            Ok(reader) => Lines::new(reader),
            Err(error) => return Ok(Err(error)),
        };
        loop {
            // A program on the other end of a pipe may be waiting for this verdict.
            if lines.is_drained {
                self.terminal.out.flush()?;
            }
            match lines.next() {
                Ok(Some((_, line))) if line.trim_ascii().is_empty() => {}
                Ok(Some((number, line))) => self.document(line, &name, number)?,
                end => return Ok(end.map(drop)),
            }
        }
    }

    fn document(&mut self, json: &[u8], name: &str, first_line: usize) -> io::Result<()> {
        let verdict = self.contract.validate(json);
        *if verdict.is_valid() { &mut self.valid } else { &mut self.invalid } += 1;
        if self.args.json {
            self.terminal.json(&verdict)?;
        } else if !verdict.issues().is_empty() {
            self.explain(verdict.issues(), &String::from_utf8_lossy(json), name, first_line)?;
        }
        self.terminal.progress(|| {
            format!("{} checked, {} invalid", self.valid + self.invalid, self.invalid)
        });
        Ok(())
    }

    fn explain(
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
        let first_line_is_whole = || json.lines().next().is_some_and(Value::is_valid);
        if !self.args.lines
            && issues[0].issue_type == IssueType::InvalidJson
            && first_line_is_whole()
        {
            self.terminal.line("note: if each line is a document, add --lines\n")?;
        }
        Ok(())
    }
}
