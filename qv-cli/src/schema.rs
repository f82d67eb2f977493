//! The commands that read only schemas: `qv export`, `qv lint` and `qv diff`.

use qv::Dialect;
use serde_json::{Value, json};

use crate::args::{DiffArgs, ExportArgs, LintArgs, Target};
use crate::failure::{CommandError, Status};
use crate::input;
use crate::terminal::{Terminal, counted};

pub fn export(args: &ExportArgs, terminal: &mut Terminal) -> Status {
    let contract = input::contract(&args.schema, &args.loading)?;
    let exported = match args.target {
        Target::Plain => contract.export(Dialect::Plain)?,
        Target::Openai => contract.export(Dialect::OpenAi)?,
        Target::Anthropic => contract.export(Dialect::Anthropic)?,
        Target::Gemini => contract.export(Dialect::Gemini)?,
        Target::Mcp => contract.export(Dialect::Mcp)?,
        Target::Ollama => contract.export(Dialect::Ollama)?,
        Target::Prompt => contract.prompt().into(),
        Target::Markdown => contract.markdown().into(),
    };
    match exported {
        _ if args.json => terminal.json(&exported),
        Value::String(text) => terminal.line(text.trim_end()),
        _ => terminal.json_text(&format!("{exported:#}")),
    }?;
    Ok(true)
}

pub fn lint(args: &LintArgs, terminal: &mut Terminal) -> Status {
    let mut count = 0;
    for path in &args.schemas {
        let findings = match input::contract(path, &args.loading) {
            Ok(contract) => contract.lint(),
            Err(CommandError::Fatal(message)) => {
                terminal.complain(&message);
                continue;
            }
            Err(other) => return Err(other),
        };
        count += findings.len();
        if args.json {
            terminal.json(&json!({ "file": path.to_string_lossy(), "findings": findings }))?;
        } else {
            findings.iter().try_for_each(|finding| {
                terminal.line(format_args!("{}: {finding}", input::name(path)))
            })?;
        }
    }
    if !args.json {
        terminal.line(counted(count, "finding"))?;
    }
    Ok(count == 0)
}

pub fn diff(args: &DiffArgs, terminal: &mut Terminal) -> Status {
    let diff = input::contract(&args.old, &args.loading)?
        .diff(&input::contract(&args.new, &args.loading)?);
    if args.json {
        terminal.json(&diff)?;
    } else {
        diff.changes.iter().try_for_each(|change| terminal.line(change))?;
        let verdict = match (diff.is_breaking(), diff.major_rose) {
            (false, _) => "every document that was valid still is",
            (true, true) => "this is breaking, and the major version rose",
            (true, false) => "this is breaking, so raise the major version in `$id`",
        };
        terminal.line(format_args!("{}: {verdict}", counted(diff.changes.len(), "change")))?;
    }
    Ok(!diff.needs_new_major())
}
