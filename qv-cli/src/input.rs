//! Reads files and standard input, in whatever way they were saved.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};

use qv::{Contract, Limits, Registry, Verified};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::args::Loading;
use crate::failure::CommandError;
use crate::terminal::printable;

pub fn contract(path: &Path, loading: &Loading) -> Result<Contract<Value>, CommandError> {
    let in_file =
        |error: &dyn std::fmt::Display| CommandError::Fatal(format!("{}: {error}", path.display()));
    if loading.jtd {
        let definition = Value::validate_json(read(path).map_err(|error| in_file(&error))?)
            .map_err(|violations| in_file(&violations[0]))?;
        return qv::from_jtd(&definition)
            .and_then(|schema| Contract::from_schema(&schema))
            .map_err(|error| in_file(&error));
    }
    let mut registry = Registry::new();
    loading.refs.iter().try_for_each(|folder| registry.add_reference_dir(folder))?;
    registry.load_file(path).map_err(|error| {
        if loading.refs.is_none() && lacks_a_document(&error) {
            CommandError::Fatal(format!("{error}; name the folder that holds it with --refs"))
        } else {
            error.into()
        }
    })
}

fn lacks_a_document(error: &qv::Error) -> bool {
    match error {
        qv::Error::File { error, .. } => lacks_a_document(error),
        qv::Error::Schema { __lacks_a_document, .. } => *__lacks_a_document,
        _ => false,
    }
}

/// The contract with the context in this file, if one is named.
pub fn with_context(
    contract: Contract<Value>,
    path: Option<&Path>,
) -> Result<Contract<Value>, CommandError> {
    let Some(path) = path else { return Ok(contract) };
    let in_file =
        |error: &dyn std::fmt::Display| CommandError::Fatal(format!("{}: {error}", name(path)));
    // A `Value` would round long numbers.
    let context = Box::<RawValue>::validate_json(read(path).map_err(|error| in_file(&error))?);
    Ok(contract.with_context(context.map_err(|violations| in_file(&violations[0]))?))
}

/// The given files, or standard input if there are none.
pub fn or_standard_input(files: &[PathBuf]) -> Vec<&Path> {
    if files.is_empty() {
        vec![Path::new("-")]
    } else {
        files.iter().map(PathBuf::as_path).collect()
    }
}

pub fn name(path: &Path) -> String {
    if path == Path::new("-") { "<stdin>".to_owned() } else { printable(&path.to_string_lossy()) }
}

fn open_as_it_is(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(if path == Path::new("-") { Box::new(io::stdin()) } else { Box::new(File::open(path)?) })
}

pub fn open(path: &Path) -> io::Result<impl BufRead> {
    qv::utf8_reader(open_as_it_is(path)?)
}

/// One byte more than a document may have, so that validation reports the limit.
fn most_bytes() -> usize {
    Limits::default().input_bytes + 1
}

fn read_all(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(most_bytes() as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    read_all(open(path)?)
}

/// A binary stream starts with a zero, which must not be taken for UTF-16.
pub fn read_binary_or_text(path: &Path) -> io::Result<Vec<u8>> {
    let bytes = read_all(open_as_it_is(path)?)?;
    if bytes.first() == Some(&0) { Ok(bytes) } else { read_all(qv::utf8_reader(&*bytes)?) }
}

/// Lines that end in LF, CRLF or CR, read in constant memory.
pub struct Lines<R> {
    reader: R,
    line: Vec<u8>,
    number: usize,
    after_return: bool,
    /// Whether the next line has to wait for the source.
    pub is_drained: bool,
}

impl<R: BufRead> Lines<R> {
    pub fn new(reader: R) -> Self {
        Lines { reader, line: Vec::new(), number: 0, after_return: false, is_drained: true }
    }

    /// The next line and its number.
    pub fn next(&mut self) -> io::Result<Option<(usize, &[u8])>> {
        self.line.clear();
        self.number += 1;
        loop {
            let buffer = self.reader.fill_buf()?;
            if buffer.is_empty() {
                return Ok((!self.line.is_empty()).then_some((self.number, &self.line)));
            }
            let start = usize::from(std::mem::take(&mut self.after_return) && buffer[0] == b'\n');
            let end = buffer[start..]
                .iter()
                .position(|byte| matches!(byte, b'\n' | b'\r'))
                .map(|length| start + length);
            let text = &buffer[start..end.unwrap_or(buffer.len())];
            self.line.extend_from_slice(&text[..text.len().min(most_bytes() - self.line.len())]);
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.is_drained = used + usize::from(self.after_return) >= buffer.len();
            self.reader.consume(used);
            if end.is_some() {
                return Ok(Some((self.number, &self.line)));
            }
        }
    }
}
