//! Shows a violation in its line, with the value underlined.

use anstyle::{AnsiColor, Style};
use qv::Violation;
use unicode_width::UnicodeWidthStr;

use crate::terminal::printable;

const ERROR: Style = AnsiColor::Red.on_default().bold();
const WARNING: Style = AnsiColor::Yellow.on_default().bold();
const GUTTER: Style = AnsiColor::Blue.on_default().bold();

/// How many characters are shown before the value, and from its start on.
const BEFORE: usize = 50;
const AFTER: usize = 70;

/// `first_line` is the number of the document's first line in the file `name`.
pub fn render(violation: &Violation, json: &str, name: &str, first_line: usize) -> String {
    let span = violation.span(json);
    let (above, rest) = json.split_at(span.start);
    let before = above.rsplit(['\n', '\r']).next().unwrap_or_default();
    let after = rest.split(['\n', '\r']).next().unwrap_or_default();
    let line = first_line + above.matches(['\n', '\r']).count() - above.matches("\r\n").count();
    let column = before.chars().count() + 1;

    // A document is often one long line, so only the part around the value is shown.
    let start = before.char_indices().rev().nth(BEFORE).map_or(0, |(at, _)| at);
    let end = after.char_indices().nth(AFTER).map_or(after.len(), |(at, _)| at);
    let mut lead = printable(&before[start..]);
    if start > 0 {
        lead.insert(0, '…');
    }
    let mut tail = printable(&after[..end]);
    if end < after.len() {
        tail.push('…');
    }
    let indent = " ".repeat(lead.width());
    let carets = "^".repeat(printable(&after[..span.len().min(end)]).width().max(1));

    let (style, label) = if violation.is_error() { (ERROR, "error") } else { (WARNING, "warning") };
    let margin = " ".repeat(line.to_string().len());
    format!(
        "{style}{label}{style:#}: {violation}\n\
         {margin}{GUTTER}-->{GUTTER:#} {name}:{line}:{column}\n\
         {GUTTER}{line} |{GUTTER:#} {lead}{tail}\n\
         {margin} {GUTTER}|{GUTTER:#} {indent}{style}{carets}{style:#}\n"
    )
}
