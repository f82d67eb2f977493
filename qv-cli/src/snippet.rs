//! Shows a violation in its line, with the value underlined.

use qv::Violation;
use unicode_width::UnicodeWidthStr;

use crate::terminal::{BLUE, RED, Terminal, YELLOW, printable};

/// How many characters are shown before the value, and from its start on.
const BEFORE: usize = 50;
const AFTER: usize = 70;

/// `first_line` is the number of the document's first line in the file `name`.
pub fn render(
    violation: &Violation,
    json: &str,
    name: &str,
    first_line: usize,
    terminal: &Terminal,
) -> String {
    let span = violation.span(json);
    let (above, rest) = json.split_at(span.start);
    let before = above.rsplit(['\n', '\r']).next().unwrap_or_default();
    let after = rest.split(['\n', '\r']).next().unwrap_or_default();
    let line = first_line + above.matches(['\n', '\r']).count() - above.matches("\r\n").count();
    let column = before.chars().count() + 1;

    let start = before.char_indices().rev().nth(BEFORE).map_or(0, |(at, _)| at);
    let end = after.char_indices().nth(AFTER).map_or(after.len(), |(at, _)| at);
    let lead = format!("{}{}", if start > 0 { "…" } else { "" }, printable(&before[start..]));
    let shown =
        format!("{lead}{}{}", printable(&after[..end]), if end < after.len() { "…" } else { "" });
    let carets = "^".repeat(printable(&after[..span.len().min(end)]).width().max(1));

    let (colour, label) = if violation.is_error() { (RED, "error") } else { (YELLOW, "warning") };
    let (margin, bar) = (" ".repeat(line.to_string().len()), terminal.paint(BLUE, "|"));
    format!(
        "{}: {violation}\n{margin}{} {name}:{line}:{column}\n{} {bar} {shown}\n{margin} {bar} {}{}\n",
        terminal.paint(colour, label),
        terminal.paint(BLUE, "-->"),
        terminal.paint(BLUE, &line.to_string()),
        " ".repeat(lead.width()),
        terminal.paint(colour, &carets),
    )
}
