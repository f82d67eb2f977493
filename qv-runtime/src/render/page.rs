//! Formats sections as a prompt or as Markdown.
//!
//! Text from the schema is escaped, so that it cannot change the structure of the page.

use qv_core::text::{Printable, Quoted, is_identifier};

use super::phrase::Invariant;
use super::sections::{FieldRow, NO_OTHER_KEYS, Section, Summary};
use crate::contract::Offer;

/// Joins text into one printable line, so that no part of it can look like a heading or a field.
fn one_line(text: &str) -> String {
    let mut lines = Vec::new();
    for line in text.lines() {
        let line = line.trim();
        if !line.is_empty() {
            lines.push(line);
        }
    }
    Printable(&lines.join(" ")).to_string()
}

/// Lists the type of a value and its constraints, as in `integer, at least 1`.
fn type_and_constraints(summary: &Summary) -> String {
    let mut text = summary.kind.clone();
    for constraint in &summary.constraints {
        text += ", ";
        text += constraint;
    }
    text
}

/// Formats sections for a prompt. The first section is the root.
///
/// ```text
/// Reply with only a JSON value: `Page`.
///
/// Page: object
/// - from: integer, at least 1
/// - to: integer, at least 0
/// Rule: from <= to
/// ```
pub fn prompt(mut sections: Vec<Section>) -> String {
    let root = one_line(&sections[0].name);
    let mut out = format!("Reply with only a JSON value: `{root}`.\n");
    out += &take_closed_objects(&mut sections);
    for section in &sections {
        out += &format!("\n{}: {}\n", one_line(&section.name), prompt_summary(&section.summary));
        for FieldRow { name, is_required, summary } in &section.fields {
            let name = if is_identifier(name) { name.clone() } else { Quoted(name).to_string() };
            let optional = if *is_required { "" } else { " (optional)" };
            out += &format!("- {name}{optional}: {}\n", prompt_summary(summary));
            push_prompt_rules(&mut out, summary, "  ");
        }
        push_prompt_rules(&mut out, &section.summary, "");
    }
    out
}

/// Formats a line for each offer, with all of its values.
pub fn offer_lines(offers: &[Offer<'_>]) -> String {
    let mut lines: Vec<String> = Vec::new();
    for offer in offers {
        let field = offer.rule.offered_path().unwrap_or_default();
        let mut values = Vec::new();
        for value in offer.values() {
            values.push(value.to_string());
        }
        let choice = if values.is_empty() {
            format!("there is no value for {field} to have")
        } else {
            format!("{field} must be one of {}", values.join(", "))
        };
        let line =
            format!("{}\n", Printable(&format!("In the rule {}, {choice}", offer.rule.text)));
        if !lines.contains(&line) {
            lines.push(line);
        }
    }
    lines.concat()
}

/// If several sections are closed objects, removes that constraint from each, and returns one line
/// that states it for all of them.
fn take_closed_objects(sections: &mut [Section]) -> String {
    let is_closed = |section: &Section| {
        !section.fields.is_empty()
            && section.summary.constraints.iter().any(|text| text == NO_OTHER_KEYS)
    };
    let mut closed = Vec::new();
    let mut with_fields = 0;
    for section in sections.iter() {
        if is_closed(section) {
            closed.push(one_line(&section.name));
        }
        if !section.fields.is_empty() {
            with_fields += 1;
        }
    }
    if closed.len() < 2 {
        return String::new();
    }

    let line = if closed.len() == with_fields {
        format!("Objects with fields: {NO_OTHER_KEYS}.\n")
    } else {
        format!("These allow {NO_OTHER_KEYS}: {}\n", closed.join(", "))
    };
    for section in sections {
        if is_closed(section) {
            section.summary.constraints.retain(|text| text != NO_OTHER_KEYS);
        }
    }
    line
}

fn prompt_summary(summary: &Summary) -> String {
    let mut text = type_and_constraints(summary);
    if !summary.description.is_empty() {
        text += ". ";
        text += &summary.description;
    }
    one_line(&text)
}

fn push_prompt_rules(out: &mut String, summary: &Summary, indent: &str) {
    for invariant in &summary.invariants {
        out.push_str(&format!("{indent}Rule: {}\n", one_line(&invariant.to_string())));
    }
}

/// Formats sections as a Markdown page. The first section is the root, and gets the page's title.
pub fn markdown(id: &str, sections: &[Section]) -> String {
    let mut blocks = Vec::new();
    for (index, section) in sections.iter().enumerate() {
        let Section { name, summary, fields } = section;
        if index == 0 {
            blocks.push(format!("# {}", escape(name)));
            blocks.push(code_span(id));
        } else {
            blocks.push(format!("## {}", escape(name)));
        }
        if !summary.description.is_empty() {
            blocks.push(escape(&summary.description));
        }
        blocks.push(format!("Type: {}", escape(&type_and_constraints(summary))));
        if !fields.is_empty() {
            blocks.push(field_table(fields));
        }
        let rules = rule_list(section);
        if !rules.is_empty() {
            blocks.push(format!("Rules:\n\n{}", rules.join("\n")));
        }
    }
    blocks.join("\n\n") + "\n"
}

fn field_table(fields: &[FieldRow]) -> String {
    let mut table =
        "| Field | Type | Required | Constraints | Description |\n|---|---|---|---|---|".to_owned();
    for FieldRow { name, is_required, summary } in fields {
        // Markdown splits a row at each `|` before it reads code spans, so a span cannot hold one.
        let name = if name.contains('|') { escape(name) } else { code_span(name) };
        let required = if *is_required { "yes" } else { "no" };
        let cells = [
            name,
            escape(&summary.kind),
            required.to_owned(),
            escape(&summary.constraints.join("; ")),
            escape(&summary.description),
        ];
        table += &format!("\n| {} |", cells.join(" | "));
    }
    table
}

/// Returns a list item for each invariant: first those of the fields, then those of the section.
fn rule_list(section: &Section) -> Vec<String> {
    let mut items = Vec::new();
    for field in &section.fields {
        for invariant in &field.summary.invariants {
            items.push(format!(
                "- On {}: {}",
                code_span(&field.name),
                markdown_invariant(invariant)
            ));
        }
    }
    for invariant in &section.summary.invariants {
        items.push(format!("- {}", markdown_invariant(invariant)));
    }
    items
}

fn markdown_invariant(invariant: &Invariant) -> String {
    let expression = invariant.expression.as_deref().map(|text| code_span(&one_line(text)));
    let message = invariant.message.as_deref().map(escape);
    let text = match (expression, message) {
        (Some(expression), Some(message)) => format!("{expression} (otherwise: {message})"),
        (Some(text), None) | (None, Some(text)) => text,
        (None, None) => String::new(),
    };
    text + &invariant.remarks
}

/// Puts text on one line, and escapes everything that Markdown or HTML would interpret.
fn escape(text: &str) -> String {
    const MARKUP: &str = "\\`*_[]#|!~$";

    let text = one_line(text);
    let list_marker = list_marker_position(&text);
    let mut escaped = String::new();
    for (position, c) in text.char_indices() {
        match c {
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '&' => escaped.push_str("&amp;"),
            _ => {
                let is_in_url = text[position..].starts_with("://");
                if MARKUP.contains(c) || list_marker == Some(position) || is_in_url {
                    escaped.push('\\');
                }
                escaped.push(c);
            }
        }
    }
    escaped
}

/// Returns the position of the character that could make a line a list item or a heading's
/// underline: a leading `-`, `+` or `=`, or the `.` or `)` after leading digits.
fn list_marker_position(line: &str) -> Option<usize> {
    if line.starts_with(['-', '+', '=']) {
        return Some(0);
    }
    let digits = line.bytes().take_while(u8::is_ascii_digit).count();
    if digits > 0 && line[digits..].starts_with(['.', ')']) { Some(digits) } else { None }
}

/// Formats text as a code span. The delimiters are longer than any run of backticks in the text.
fn code_span(text: &str) -> String {
    let text = Printable(text).to_string();
    let mut longest_run = 0;
    let mut run = 0;
    for c in text.chars() {
        run = if c == '`' { run + 1 } else { 0 };
        longest_run = longest_run.max(run);
    }
    let ticks = "`".repeat(longest_run + 1);
    let pad = if longest_run > 0 || text.is_empty() { " " } else { "" };
    format!("{ticks}{pad}{text}{pad}{ticks}")
}
