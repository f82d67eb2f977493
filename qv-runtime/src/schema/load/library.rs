//! The documents that a `$ref` may reach. Nothing else is ever fetched.

use std::collections::HashMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use qv_core::{Limits, Verified};
use referencing::{Draft, Retrieve, Uri, uri};
use serde_json::Value;

use super::numbers::refuse_rounded_numbers;
use super::transcode::utf8_reader;
use crate::error::Error;
use qv_core::Violations;
use qv_core::json::Tape;

/// Files have addresses under this one, so that a relative reference cannot leave their folder.
const FILES: &str = "qv://files/";

#[derive(Clone, Default)]
pub struct Library {
    /// A file that is not JSON is an error only if something refers to it.
    documents: Arc<HashMap<String, Arc<Result<Value, String>>>>,
    folders: Vec<PathBuf>,
}

impl Library {
    pub fn add(&mut self, uri: &str, document: Result<Value, String>) {
        let document = document.and_then(|document| {
            check_depth(&document).map(|()| document).map_err(|error| error.to_string())
        });
        let id = document.as_ref().ok().and_then(|document| Library::id_of(document, uri));
        let document = Arc::new(document);
        let documents = Arc::make_mut(&mut self.documents);
        documents.extend(id.map(|id| (id, document.clone())));
        documents.insert(uri.trim_end_matches('#').to_owned(), document);
    }

    /// The absolute form of a document's own id, if it has one.
    pub fn id_of(document: &Value, uri: &str) -> Option<String> {
        let draft = Draft::default().detect(document);
        let id = draft.create_resource_ref(document).id()?.to_owned();
        let absolute = uri::resolve_against(&uri::from_str(uri).ok()?.borrow(), &id).ok()?;
        Some(absolute.as_str().trim_end_matches('#').to_owned())
    }

    /// Adds the `.json` files in and below a folder, and returns their paths in order.
    pub fn add_folder(&mut self, folder: &Path) -> Result<Vec<PathBuf>, Error> {
        let mut files = Vec::new();
        let root = folder
            .canonicalize()
            .and_then(|root| find_files(folder, &root, &mut files).map(|()| root));
        self.folders.push(root.map_err(|error| Error::Io(error).in_file(folder))?);
        files.sort();
        for path in &files {
            self.add(
                &address(path.strip_prefix(folder).unwrap_or(path)),
                read_json(path).map_err(|error| error.to_string()),
            );
        }
        Ok(files)
    }

    /// The address of a file: its place in a known folder, or else the top of one.
    pub fn address_of(&self, path: &Path) -> String {
        let parent = path
            .parent()
            .map(|parent| Path::new(".").join(parent))
            .and_then(|parent| parent.canonicalize().ok());
        let inside =
            self.folders.iter().rev().find_map(|folder| parent.as_ref()?.strip_prefix(folder).ok());
        address(&inside.unwrap_or(Path::new("")).join(path.file_name().unwrap_or_default()))
    }
}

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

/// Links to folders are not followed, and links to files only if they stay under `root`.
fn find_files(folder: &Path, root: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let (path, kind) = entry.and_then(|entry| Ok((entry.path(), entry.file_type()?)))?;
        if path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".")) {
            continue;
        }
        if kind.is_dir() {
            find_files(&path, root, files)?;
        } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json"))
            && path.canonicalize().is_ok_and(|real| real.starts_with(root) && real.is_file())
        {
            files.push(path);
        }
    }
    Ok(())
}

/// Reads a JSON file as people save it, and refuses one that a `Value` would change.
pub fn read_json(path: &Path) -> Result<Value, Error> {
    let mut json = Vec::new();
    let most = Limits::default().input_bytes as u64 + 1;
    let read = fs::File::open(path)
        .and_then(utf8_reader)
        .and_then(|reader| reader.take(most).read_to_end(&mut json));
    read.map_err(|error| Error::Io(error).in_file(path))?;
    let unreadable = |found: Violations| {
        Error::schema(&format!("#{}", found[0].pointer), &found[0].message).in_file(path)
    };
    let schema = Value::validate_json(&json).map_err(unreadable)?;
    let limits = Limits::default();
    let tape = Tape::parse(&json, &limits).map_err(unreadable)?;
    refuse_rounded_numbers(tape.root(), "#").map_err(|error| error.in_file(path))?;
    Ok(schema)
}

/// Refuses a schema that is deep enough to endanger the stack.
pub fn check_depth(schema: &Value) -> Result<(), Error> {
    qv_core::verified::to_text(schema, &Limits::default())
        .map(drop)
        .map_err(|found| Error::schema("#", &found[0].message))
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
