//! Reads schemas and documents from files or standard input, and converts their encoding to UTF-8.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use qv::{Contract, Limits, Registry, Verified};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::args::Loading;
use crate::error::CommandError;
use crate::terminal::printable;

/// Loads the schema at `path`.
pub fn load_contract(path: &Path, loading: &Loading) -> Result<Contract<Value>, CommandError> {
    if loading.jtd {
        return load_jtd(path);
    }
    let mut registry = Registry::new();
    if let Some(folder) = &loading.refs {
        registry.add_reference_dir(folder)?;
    }
    registry.load_file(path).map_err(|error| {
        if loading.refs.is_none() && lacks_a_document(&error) {
            CommandError::Fatal(format!("{error}; name the folder that holds it with --refs"))
        } else {
            error.into()
        }
    })
}

/// Loads the JSON Type Definition at `path`.
fn load_jtd(path: &Path) -> Result<Contract<Value>, CommandError> {
    let name = path.display();
    let bytes = read(path).map_err(|error| CommandError::in_file(&name, error))?;
    let definition = Value::validate_json(bytes)
        .map_err(|violations| CommandError::in_file(&name, &violations[0]))?;
    let schema = qv::from_jtd(&definition).map_err(|error| CommandError::in_file(&name, error))?;
    Contract::from_schema(&schema).map_err(|error| CommandError::in_file(&name, error))
}

/// Whether loading failed because the schema refers to a document that was not provided.
fn lacks_a_document(error: &qv::Error) -> bool {
    match error {
        qv::Error::File { error, .. } => lacks_a_document(error),
        qv::Error::Schema { __lacks_a_document, .. } => *__lacks_a_document,
        _ => false,
    }
}

/// Gives `contract` the context in the file at `path`, if there is a path.
pub fn with_context(
    contract: Contract<Value>,
    path: Option<&Path>,
) -> Result<Contract<Value>, CommandError> {
    let Some(path) = path else { return Ok(contract) };
    let name = display_name(path);
    let bytes = read(path).map_err(|error| CommandError::in_file(&name, error))?;
    // Keep the original text, because a `Value` would round long numbers.
    let context = Box::<RawValue>::validate_json(bytes)
        .map_err(|violations| CommandError::in_file(&name, &violations[0]))?;
    Ok(contract.with_context(context))
}

/// Returns the given files, or `-` for standard input if there are none.
pub fn or_standard_input(files: &[PathBuf]) -> Vec<&Path> {
    if files.is_empty() {
        vec![Path::new("-")]
    } else {
        files.iter().map(PathBuf::as_path).collect()
    }
}

/// Returns the name of an input for use in messages.
pub fn display_name(path: &Path) -> String {
    if path == Path::new("-") { "<stdin>".to_owned() } else { printable(&path.to_string_lossy()) }
}

/// Opens a file, or standard input for `-`, without converting its encoding.
fn open_raw(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(if path == Path::new("-") { Box::new(io::stdin()) } else { Box::new(File::open(path)?) })
}

/// Opens an input as UTF-8.
pub fn open(path: &Path) -> io::Result<Box<dyn BufRead>> {
    Ok(Box::new(qv::utf8_reader(open_raw(path)?)?))
}

/// Returns how many bytes of a document to read. This is one more than the input limit, so that
/// validation reports a document that is too large.
fn max_read_bytes() -> usize {
    Limits::default().input_bytes + 1
}

/// Reads up to [`max_read_bytes`].
pub fn read_all(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(max_read_bytes() as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Reads an input as UTF-8, up to [`max_read_bytes`].
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    read_all(open(path)?)
}

/// Opens an input that may be a binary event stream.
///
/// Such a stream starts with a zero byte. It is returned unchanged, so that it is not mistaken for
/// UTF-16.
pub fn open_binary_or_text(path: &Path) -> io::Result<Box<dyn BufRead>> {
    let mut raw = BufReader::new(open_raw(path)?);
    if raw.fill_buf()?.first() == Some(&0) {
        return Ok(Box::new(raw));
    }
    Ok(Box::new(qv::utf8_reader(raw)?))
}

/// Reads lines that end in LF, CRLF or CR. Memory use is bounded, because each line is truncated to
/// [`max_read_bytes`].
pub struct Lines<R> {
    reader: R,
    line: Vec<u8>,
    number: usize,
    /// Whether the previous line ended in CR, so that a following LF belongs to that line break.
    after_cr: bool,
    /// Whether the buffer is used up, so that reading the next line may block.
    pub is_drained: bool,
}

impl<R: BufRead> Lines<R> {
    pub fn new(reader: R) -> Self {
        Lines { reader, line: Vec::new(), number: 0, after_cr: false, is_drained: true }
    }

    /// Returns the number and the contents of the next line, or `None` at the end of the input.
    pub fn next(&mut self) -> io::Result<Option<(usize, &[u8])>> {
        self.line.clear();
        self.number += 1;
        loop {
            let buffer = self.reader.fill_buf()?;
            if buffer.is_empty() {
                if self.line.is_empty() {
                    return Ok(None);
                }
                return Ok(Some((self.number, &self.line)));
            }

            let start = if self.after_cr && buffer[0] == b'\n' { 1 } else { 0 };
            let line_break = buffer[start..]
                .iter()
                .position(|byte| matches!(byte, b'\n' | b'\r'))
                .map(|length| start + length);
            let text = &buffer[start..line_break.unwrap_or(buffer.len())];
            let room = max_read_bytes() - self.line.len();
            self.line.extend_from_slice(&text[..text.len().min(room)]);

            self.after_cr = line_break.is_some_and(|at| buffer[at] == b'\r');
            let consumed = line_break.map_or(buffer.len(), |at| at + 1);
            // The byte after a CR may be only the LF of the same line break.
            let next_line_start = if self.after_cr { consumed + 1 } else { consumed };
            self.is_drained = next_line_start >= buffer.len();
            self.reader.consume(consumed);
            if line_break.is_some() {
                return Ok(Some((self.number, &self.line)));
            }
        }
    }
}
