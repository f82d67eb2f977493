//! The commands that read only schemas: `qv export`, `qv lint` and `qv diff`.

use qv::Dialect;
use serde_json::{Value, json};

use crate::args::{DiffArgs, ExportArgs, LintArgs, Target};
use crate::error::{CommandError, CommandResult};
use crate::input;
use crate::terminal::{Terminal, pluralize};

/// Prints the schema in the form that `--for` names.
pub fn export(args: &ExportArgs, terminal: &mut Terminal) -> CommandResult {
    let contract = input::load_contract(&args.schema, &args.loading)?;
    let contract = input::with_context(contract, args.context.as_deref())?;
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
    if args.json {
        terminal.json(&exported)?;
    } else if let Value::String(text) = &exported {
        terminal.line(text.trim_end())?;
    } else {
        terminal.json_text(&format!("{exported:#}"))?;
    }
    Ok(true)
}

/// Prints the findings for each schema, and succeeds if there are none.
pub fn lint(args: &LintArgs, terminal: &mut Terminal) -> CommandResult {
    let mut count = 0;
    for path in &args.schemas {
        let findings = match input::load_contract(path, &args.loading) {
            Ok(contract) => contract.lint(),
            Err(CommandError::Fatal(message)) => {
                terminal.error(&message);
                continue;
            }
            Err(other) => return Err(other),
        };
        count += findings.len();
        if args.json {
            terminal.json(&json!({ "file": path.to_string_lossy(), "findings": findings }))?;
        } else {
            for finding in &findings {
                terminal.line(format_args!("{}: {finding}", input::display_name(path)))?;
            }
        }
    }
    if !args.json {
        terminal.line(pluralize(count, "finding"))?;
    }
    Ok(count == 0)
}

/// Prints the changes between two schemas, and fails if they need a new major version.
pub fn diff(args: &DiffArgs, terminal: &mut Terminal) -> CommandResult {
    let old = input::load_contract(&args.old, &args.loading)?;
    let new = input::load_contract(&args.new, &args.loading)?;
    let diff = old.diff(&new);
    if args.json {
        terminal.json(&diff)?;
    } else {
        for change in &diff.changes {
            terminal.line(change)?;
        }
        let verdict = match (diff.is_breaking(), diff.major_rose) {
            (false, _) => "every document that was valid still is",
            (true, true) => "this is breaking, and the major version rose",
            (true, false) => "this is breaking, so raise the major version in `$id`",
        };
        terminal.line(format_args!("{}: {verdict}", pluralize(diff.changes.len(), "change")))?;
    }
    Ok(!diff.needs_new_major())
}
