//! Writes results to standard output, and errors and progress to standard error.

use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};
use std::time::{Duration, Instant};

use anstream::AutoStream;

const PROGRESS_INTERVAL: Duration = Duration::from_millis(500);

pub struct Terminal {
    /// Standard output. Colours are stripped unless it is a terminal that supports them.
    pub out: BufWriter<AutoStream<StdoutLock<'static>>>,
    /// When progress was last shown. It is `None` if standard error is not a terminal.
    last_progress: Option<Instant>,
    is_progress_visible: bool,
    has_reported_error: bool,
}

/// Whether a terminal would act on `c`, or `c` would reorder the text around it.
fn is_unprintable(c: char) -> bool {
    let is_direction_mark = matches!(c, '\u{61C}' | '\u{200E}' | '\u{200F}');
    let is_separator = matches!(c, '\u{2028}' | '\u{2029}');
    let is_direction_control = matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    c.is_control() || is_direction_mark || is_separator || is_direction_control
}

/// Replaces each unprintable character with one printable character, so that the contents of a file
/// cannot control the terminal.
pub fn printable(text: &str) -> String {
    text.replace('\t', " ").replace(is_unprintable, "\u{FFFD}")
}

/// Removes the byte order mark, the line breaks and the indentation from JSON text.
pub fn on_one_line(json: &str) -> String {
    let lines = json.trim_start_matches('\u{FEFF}').split(['\n', '\r']);
    lines.map(str::trim_ascii).collect()
}

/// Formats a count with its noun, as in `1 change` or `2 changes`.
pub fn pluralize(count: usize, noun: &str) -> String {
    let suffix = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{suffix}")
}

impl Terminal {
    pub fn new() -> Self {
        Terminal {
            out: BufWriter::new(AutoStream::auto(io::stdout().lock())),
            last_progress: io::stderr().is_terminal().then(Instant::now),
            is_progress_visible: false,
            has_reported_error: false,
        }
    }

    /// Prints a line to standard output.
    pub fn line(&mut self, text: impl std::fmt::Display) -> io::Result<()> {
        self.clear_progress();
        writeln!(self.out, "{text}")?;
        let is_interactive = self.last_progress.is_some();
        if is_interactive {
            self.out.flush()?;
        }
        Ok(())
    }

    /// Prints a value as one line of JSON.
    pub fn json(&mut self, value: &impl serde::Serialize) -> io::Result<()> {
        self.json_text(&serde_json::to_string(value)?)
    }

    /// Prints JSON text, with its unprintable characters escaped.
    ///
    /// In valid JSON, an unprintable character other than white space can only be inside a string,
    /// so the escape does not change the value.
    pub fn json_text(&mut self, json: &str) -> io::Result<()> {
        let mut escaped = String::with_capacity(json.len());
        for c in json.chars().filter(|&c| c != '\r') {
            if is_unprintable(c) && !c.is_ascii_whitespace() {
                escaped += &format!("\\u{:04x}", u32::from(c));
            } else {
                escaped.push(c);
            }
        }
        self.line(escaped)
    }

    /// Shows a progress line, at most once in each [`PROGRESS_INTERVAL`].
    pub fn progress(&mut self, text: impl FnOnce() -> String) {
        if let Some(last) = self.last_progress
            && last.elapsed() >= PROGRESS_INTERVAL
        {
            self.last_progress = Some(Instant::now());
            self.is_progress_visible = true;
            _ = write!(io::stderr(), "\r{}", text());
        }
    }

    fn clear_progress(&mut self) {
        if self.is_progress_visible {
            self.is_progress_visible = false;
            // Return to the start of the line and erase it.
            _ = write!(io::stderr(), "\r\x1b[K");
        }
    }

    /// Reports an error. The command may continue, but its exit status will be 2.
    pub fn error(&mut self, message: &str) {
        self.has_reported_error = true;
        self.warn(message);
    }

    /// Prints a message to standard error, without affecting the exit status.
    pub fn warn(&mut self, message: &str) {
        self.clear_progress();
        _ = self.out.flush();
        _ = writeln!(io::stderr(), "qv: {}", printable(message));
    }

    pub fn has_reported_error(&self) -> bool {
        self.has_reported_error
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.clear_progress();
    }
}
