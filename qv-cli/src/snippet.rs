//! Renders a violation as a compiler would: the message, the location, and the source line with the
//! value underlined.

use anstyle::{AnsiColor, Style};
use qv::Violation;
use unicode_width::UnicodeWidthStr;

use crate::terminal::printable;

const ERROR: Style = AnsiColor::Red.on_default().bold();
const WARNING: Style = AnsiColor::Yellow.on_default().bold();
const GUTTER: Style = AnsiColor::Blue.on_default().bold();

/// How many characters of the line are shown before the value.
const CHARS_BEFORE: usize = 50;
/// How many characters of the line are shown from the start of the value.
const CHARS_AFTER: usize = 70;

/// Renders a violation of the document `json`, which starts on line `first_line` of the file
/// `name`.
pub fn render(violation: &Violation, json: &str, name: &str, first_line: usize) -> String {
    let span = violation.span(json);
    let (preceding, rest) = json.split_at(span.start);
    let before = preceding.rsplit(['\n', '\r']).next().unwrap_or_default();
    let after = rest.split(['\n', '\r']).next().unwrap_or_default();
    let line = first_line + count_line_breaks(preceding);
    let column = before.chars().count() + 1;

    // A document is often one long line, so only the part around the value is shown.
    let start = before.char_indices().rev().nth(CHARS_BEFORE).map_or(0, |(at, _)| at);
    let end = after.char_indices().nth(CHARS_AFTER).map_or(after.len(), |(at, _)| at);
    let mut lead = printable(&before[start..]);
    if start > 0 {
        lead.insert(0, '…');
    }
    let mut tail = printable(&after[..end]);
    if end < after.len() {
        tail.push('…');
    }
    let indent = " ".repeat(lead.width());
    let visible_value = printable(&after[..span.len().min(end)]);
    let carets = "^".repeat(visible_value.width().max(1));

    let (style, label) = if violation.is_error() { (ERROR, "error") } else { (WARNING, "warning") };
    let margin = " ".repeat(line.to_string().len());
    format!(
        "{style}{label}{style:#}: {violation}\n\
         {margin}{GUTTER}-->{GUTTER:#} {name}:{line}:{column}\n\
         {GUTTER}{line} |{GUTTER:#} {lead}{tail}\n\
         {margin} {GUTTER}|{GUTTER:#} {indent}{style}{carets}{style:#}\n"
    )
}

/// Counts LF, CR and CRLF as one line break each.
fn count_line_breaks(text: &str) -> usize {
    text.matches(['\n', '\r']).count() - text.matches("\r\n").count()
}
