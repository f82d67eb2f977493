//! Standard output and standard error.

use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};
use std::time::{Duration, Instant};

use anstream::AutoStream;

const PROGRESS_INTERVAL: Duration = Duration::from_millis(500);

pub struct Terminal {
    /// Removes colours, unless it is a terminal that wants them.
    pub out: BufWriter<AutoStream<StdoutLock<'static>>>,
    /// When progress was last shown, if standard error is a terminal.
    last_progress: Option<Instant>,
    shows_progress: bool,
    has_complained: bool,
}

/// Characters that a terminal would act on, or that reorder the text around them.
fn is_active(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Shows one character for each one, so that nothing in a file can act on the terminal.
pub fn printable(text: &str) -> String {
    text.replace('\t', " ").replace(is_active, "\u{FFFD}")
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl Terminal {
    pub fn new() -> Self {
        Terminal {
            out: BufWriter::new(AutoStream::auto(io::stdout().lock())),
            last_progress: io::stderr().is_terminal().then(Instant::now),
            shows_progress: false,
            has_complained: false,
        }
    }

    pub fn line(&mut self, text: impl std::fmt::Display) -> io::Result<()> {
        self.clear_progress();
        writeln!(self.out, "{text}")?;
        if self.last_progress.is_some() { self.out.flush() } else { Ok(()) }
    }

    pub fn json(&mut self, value: &impl serde::Serialize) -> io::Result<()> {
        self.json_text(&serde_json::to_string(value)?)
    }

    /// Prints JSON. Active characters other than its white space are inside strings, where they can be escaped.
    pub fn json_text(&mut self, json: &str) -> io::Result<()> {
        let mut escaped = String::with_capacity(json.len());
        for c in json.chars().filter(|&c| c != '\r') {
            if is_active(c) && !c.is_ascii_whitespace() {
                escaped += &format!("\\u{:04x}", u32::from(c));
            } else {
                escaped.push(c);
            }
        }
        self.line(escaped)
    }

    /// Shows how far the work is, if it has been a while.
    pub fn progress(&mut self, text: impl FnOnce() -> String) {
        if let Some(last) =
            self.last_progress.as_mut().filter(|last| last.elapsed() >= PROGRESS_INTERVAL)
        {
            (*last, self.shows_progress) = (Instant::now(), true);
            _ = write!(io::stderr(), "\r{}", text());
        }
    }

    fn clear_progress(&mut self) {
        if std::mem::take(&mut self.shows_progress) {
            _ = write!(io::stderr(), "\r\x1b[K");
        }
    }

    /// Reports a bad call. The command may go on, but its exit status will be 2.
    pub fn complain(&mut self, message: &str) {
        self.has_complained = true;
        self.warn(message);
    }

    pub fn warn(&mut self, message: &str) {
        self.clear_progress();
        _ = self.out.flush();
        _ = writeln!(io::stderr(), "qv: {}", printable(message));
    }

    pub fn has_complained(&self) -> bool {
        self.has_complained
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.clear_progress();
    }
}
