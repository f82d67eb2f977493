//! The set of documents that a `$ref` may refer to. qv never fetches any other document.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use foldhash::HashMap;
use qv_core::json::Tape;
use qv_core::{Limits, Verified, Violations, sort};
use referencing::{Draft, Retrieve, Uri, uri};
use serde_json::Value;

use super::numbers::reject_rounded_numbers;
use super::transcode::utf8_reader;
use crate::error::Error;

/// The base URI of files. It hides their real paths, so a relative reference cannot leave their
/// folder.
const FILES: &str = "qv://files/";

/// The documents that references can be resolved against.
#[derive(Clone, Default)]
pub struct Library {
    /// Each document by its URI, or the reason why it could not be read. That reason becomes an
    /// error only if something refers to the document.
    documents: Arc<HashMap<String, Arc<Result<Value, String>>>>,
    /// The canonical paths of the folders that were added.
    folders: Vec<PathBuf>,
}

impl Library {
    /// Adds a document under `uri`, and also under its own id if it has one.
    pub fn add(&mut self, uri: &str, mut document: Result<Value, String>) {
        if let Ok(value) = &document
            && let Err(error) = check_depth(value)
        {
            document = Err(error.to_string());
        }
        let id = document.as_ref().ok().and_then(|document| Library::id_of(document, uri));
        let document = Arc::new(document);
        let documents = Arc::make_mut(&mut self.documents);
        if let Some(id) = id {
            documents.insert(id, document.clone());
        }
        documents.insert(uri.trim_end_matches('#').to_owned(), document);
    }

    /// Returns a document's own id, resolved against `uri`, if it has one.
    pub fn id_of(document: &Value, uri: &str) -> Option<String> {
        let draft = Draft::default().detect(document);
        let id = draft.create_resource_ref(document).id()?.to_owned();
        let absolute = uri::resolve_against(&uri::from_str(uri).ok()?.borrow(), &id).ok()?;
        Some(absolute.as_str().trim_end_matches('#').to_owned())
    }

    /// Adds the `.json` files in and below a folder, and returns their paths, sorted.
    pub fn add_folder(&mut self, folder: &Path) -> Result<Vec<PathBuf>, Error> {
        let io_error = |error| Error::Io(error).in_file(folder);
        let root = folder.canonicalize().map_err(io_error)?;
        let mut files = Vec::new();
        find_files(folder, &root, &mut files).map_err(io_error)?;
        self.folders.push(root);
        sort::by(&mut files, PathBuf::cmp);
        for path in &files {
            let uri = address(path.strip_prefix(folder).unwrap_or(path));
            self.add(&uri, read_json(path).map_err(|error| error.to_string()));
        }
        Ok(files)
    }

    /// Returns the URI of a file. It is relative to the last added folder that contains the file. A
    /// file outside those folders is treated as if it were at the top of one.
    pub fn address_of(&self, path: &Path) -> String {
        // The parent of a bare file name is empty, and cannot be canonicalized without the `.`.
        let parent =
            path.parent().and_then(|parent| Path::new(".").join(parent).canonicalize().ok());
        let inside =
            self.folders.iter().rev().find_map(|folder| parent.as_ref()?.strip_prefix(folder).ok());
        address(&inside.unwrap_or(Path::new("")).join(path.file_name().unwrap_or_default()))
    }
}

/// Converts a relative path to a URI: `shop/my order.json` gives `qv://files/shop/my%20order.json`.
fn address(relative: &Path) -> String {
    let encode = |&byte: &u8| match byte {
        b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' | b'-' | b'.' | b'_' | b'~' | b'@' | b'+' => {
            char::from(byte).to_string()
        }
        _ => format!("%{byte:02X}"),
    };
    let parts: Vec<String> =
        relative.iter().map(|part| part.as_encoded_bytes().iter().map(encode).collect()).collect();
    format!("{FILES}{}", parts.join("/"))
}

/// Collects the `.json` files in and below `folder`, and skips hidden files and folders.
///
/// Links to folders are not followed. Links to files are followed only if they stay under `root`.
fn find_files(folder: &Path, root: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let path = entry.path();
        let kind = entry.file_type()?;
        let is_hidden =
            path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        if is_hidden {
            continue;
        }
        if kind.is_dir() {
            find_files(&path, root, files)?;
        } else if is_json_file_under(root, &path) {
            files.push(path);
        }
    }
    Ok(())
}

fn is_json_file_under(root: &Path, path: &Path) -> bool {
    let is_json = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"));
    is_json && path.canonicalize().is_ok_and(|real| real.starts_with(root) && real.is_file())
}

/// Reads at most `max_bytes` of a text file, converted to UTF-8.
fn read_text(path: &Path, max_bytes: u64) -> io::Result<Vec<u8>> {
    let reader = utf8_reader(fs::File::open(path)?)?;
    let mut text = Vec::new();
    reader.take(max_bytes).read_to_end(&mut text)?;
    Ok(text)
}

/// Reads a JSON file in UTF-8 or UTF-16. Rejects a file that a `Value` cannot hold unchanged.
pub fn read_json(path: &Path) -> Result<Value, Error> {
    let limits = Limits::default();
    // One byte beyond the limit is enough for validation to report that the file is too large.
    let json = read_text(path, limits.input_bytes as u64 + 1)
        .map_err(|error| Error::Io(error).in_file(path))?;
    let unreadable = |found: Violations| {
        Error::schema(&format!("#{}", found[0].pointer), &found[0].message).in_file(path)
    };
    let schema = Value::validate_json(&json).map_err(unreadable)?;
    let tape = Tape::parse(&json, &limits).map_err(unreadable)?;
    reject_rounded_numbers(tape.root(), "#").map_err(|error| error.in_file(path))?;
    Ok(schema)
}

/// Rejects a schema that is nested deeply enough to overflow the stack.
pub fn check_depth(schema: &Value) -> Result<(), Error> {
    match qv_core::verified::to_text(schema, &Limits::default()) {
        Ok(_) => Ok(()),
        Err(found) => Err(Error::schema("#", &found[0].message)),
    }
}

impl Retrieve for Library {
    fn retrieve(
        &self,
        uri: &Uri<String>,
    ) -> Result<Value, Box<dyn std::error::Error + Send + Sync>> {
        let document = self
            .documents
            .get(uri.as_str())
            .ok_or("it is not among the given schemas, and qv fetches nothing")?;
        Ok(Result::clone(document)?)
    }
}
