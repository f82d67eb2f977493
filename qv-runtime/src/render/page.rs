//! Writes sections as a prompt or as Markdown. Whatever the schema's texts hold, they stay text.

use qv_core::text::{Printable, Quoted, is_identifier};

use super::phrase::Invariant;
use super::sections::{FieldRow, Section, Summary};

/// On one line, so that it cannot pass for a heading or another field.
fn line(text: &str) -> String {
    Printable(
        &text.lines().map(str::trim).filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" "),
    )
    .to_string()
}

pub fn prompt(sections: &[Section]) -> String {
    let brief = |Summary { kind, constraints, description, .. }: &Summary| {
        let parts = [kind]
            .into_iter()
            .chain(constraints)
            .map(String::as_str)
            .collect::<Vec<_>>()
            .join(", ");
        line(&if description.is_empty() { parts } else { format!("{parts}. {description}") })
    };
    let rules = |summary: &Summary, indent: &str| {
        summary
            .invariants
            .iter()
            .map(|each| format!("{indent}Rule: {}\n", line(&each.to_string())))
            .collect::<String>()
    };
    let mut out = format!(
        "Reply with one JSON value, as `{}` below, and nothing else.\n",
        line(&sections[0].name)
    );
    for Section { name, summary, fields } in sections {
        out += &format!("\n{}: {}\n", line(name), brief(summary));
        for FieldRow { name, is_required, summary } in fields {
            let name = if is_identifier(name) { name.clone() } else { Quoted(name).to_string() };
            out += &format!(
                "- {name}{}: {}\n{}",
                if *is_required { "" } else { " (optional)" },
                brief(summary),
                rules(summary, "  ")
            );
        }
        out += &rules(summary, "");
    }
    out
}

/// Escapes whatever Markdown or HTML would act on.
fn text(text: &str) -> String {
    let text = line(text);
    let starts_a_list = text.starts_with(['-', '+', '=']).then_some(0).or_else(|| {
        let digits = text.bytes().take_while(u8::is_ascii_digit).count();
        (digits > 0 && text[digits..].starts_with(['.', ')'])).then_some(digits)
    });
    let escape = |(at, c): (usize, char)| match c {
        '<' => "&lt;".to_owned(),
        '>' => "&gt;".to_owned(),
        '&' => "&amp;".to_owned(),
        _ if "\\`*_[]#|!~$".contains(c)
            || starts_a_list == Some(at)
            || text[at..].starts_with("://") =>
        {
            format!("\\{c}")
        }
        _ => c.to_string(),
    };
    text.char_indices().map(escape).collect()
}

/// A code span, with more backticks around it than any run inside.
fn code(text: &str) -> String {
    let text = Printable(text).to_string();
    let ticks = "`".repeat(1 + text.split(|c| c != '`').map(str::len).max().unwrap_or(0));
    let pad = if ticks.len() > 1 || text.is_empty() { " " } else { "" };
    format!("{ticks}{pad}{text}{pad}{ticks}")
}

fn invariant(Invariant { expression, words, remarks }: &Invariant) -> String {
    let said = match (
        expression.as_deref().map(|expression| code(&line(expression))),
        words.as_deref().map(text),
    ) {
        (Some(expression), Some(words)) => format!("{expression} (otherwise: {words})"),
        (expression, words) => expression.or(words).unwrap_or_default(),
    };
    said + remarks
}

pub fn markdown(id: &str, sections: &[Section]) -> String {
    let mut blocks = Vec::new();
    for (index, Section { name, summary, fields }) in sections.iter().enumerate() {
        blocks.push(format!("{} {}", if index == 0 { "#" } else { "##" }, text(name)));
        blocks.extend((index == 0).then(|| code(id)));
        blocks.extend((!summary.description.is_empty()).then(|| text(&summary.description)));
        blocks.push(format!(
            "Type: {}",
            text(
                &[&summary.kind]
                    .into_iter()
                    .chain(&summary.constraints)
                    .cloned()
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        ));
        let row = |FieldRow { name, is_required, summary }: &FieldRow| {
            // A table is split at its bars before code spans are read.
            let name = if name.contains('|') { text(name) } else { code(name) };
            let cells = [
                name,
                text(&summary.kind),
                if *is_required { "yes" } else { "no" }.to_owned(),
                text(&summary.constraints.join("; ")),
                text(&summary.description),
            ];
            format!("\n| {} |", cells.join(" | "))
        };
        let header =
            "| Field | Type | Required | Constraints | Description |\n|---|---|---|---|---|";
        blocks.extend(
            (!fields.is_empty())
                .then(|| header.to_owned() + &fields.iter().map(row).collect::<String>()),
        );
        let of_fields = fields.iter().flat_map(|field| {
            field
                .summary
                .invariants
                .iter()
                .map(|each| format!("- On {}: {}", code(&field.name), invariant(each)))
        });
        let rules: Vec<_> = of_fields
            .chain(summary.invariants.iter().map(|each| format!("- {}", invariant(each))))
            .collect();
        blocks.extend((!rules.is_empty()).then(|| format!("Rules:\n\n{}", rules.join("\n"))));
    }
    blocks.join("\n\n") + "\n"
}
