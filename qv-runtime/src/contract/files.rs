//! Writes a registry's schemas to files for version control, and checks that they are up to date.

use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fs, io};

use qv_core::sort;

use super::Registry;
use crate::error::Error;
use crate::schema::document::{name_and_major, safe_name};

const SUFFIX: &str = ".schema.json";

struct SchemaFile {
    name: String,
    content: String,
}

/// Returns the name in an id, made safe for a file name. That is the segment before the version, as
/// `order` is in `https://example.com/order/1.0.0`, or the last segment if there is no version.
fn stem(id: &str) -> String {
    if let Some((name, _)) = name_and_major(id) {
        return safe_name(name);
    }
    let path = id.trim_end_matches(['#', '/']);
    let last_segment = path.rsplit(['/', ':']).next().unwrap_or_default();
    safe_name(last_segment.trim_end_matches(".json").trim_end_matches(".schema"))
}

/// Returns the version in an id, made safe for a file name. An id without one gives `schema`, which
/// is what [`safe_name`] makes of an empty string.
fn version(id: &str) -> String {
    let version = match name_and_major(id) {
        Some(_) => id.rsplit('/').next().unwrap_or_default(),
        None => "",
    };
    // `safe_name` would replace the dots, so it is applied to each part.
    let mut parts = Vec::new();
    for part in version.split('.') {
        parts.push(safe_name(part));
    }
    parts.join(".")
}

impl Registry {
    /// Returns the file name for an id. It includes the version only if another id has the same
    /// name.
    fn file_name(&self, id: &str) -> String {
        let name = stem(id);
        let is_shared =
            self.ids().any(|other| other != id && stem(other).eq_ignore_ascii_case(&name));
        if is_shared {
            format!("{name}-{}{SUFFIX}", version(id))
        } else {
            format!("{name}{SUFFIX}")
        }
    }

    /// Returns the schema files, sorted by name.
    fn files(&self) -> Result<Vec<SchemaFile>, Error> {
        let mut files: Vec<SchemaFile> = Vec::new();
        for (id, source) in &self.sources {
            let name = self.file_name(id);
            // On some file systems, names that differ only in case refer to the same file.
            if files.iter().any(|file| file.name.eq_ignore_ascii_case(&name)) {
                return Err(Error::Conflict(id.clone()).in_file(name));
            }
            // The schema reflects any invariants that were added or removed at run time.
            let schema = self.settings.with_options(|options| source.schema(options.changes));
            files.push(SchemaFile { name, content: format!("{schema:#}\n") });
        }
        sort::by(&mut files, |a, b| a.name.cmp(&b.name));
        Ok(files)
    }

    /// Writes each schema to `<folder>/<name>.schema.json`, where `<name>` comes from its `$id`.
    ///
    /// If several schemas have the same name, their file names also include the version, as in
    /// `order-2.0.0.schema.json`. A file is replaced atomically, and only if its content changes.
    /// No file is deleted.
    ///
    /// # Errors
    ///
    /// Fails if a file cannot be written, or if two ids share both their name and their version.
    pub fn write_dir(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        let folder = folder.as_ref();
        let files = self.files()?;
        fs::create_dir_all(folder).map_err(|error| Error::Io(error).in_file(folder))?;
        for SchemaFile { name, content } in files {
            let path = folder.join(name);
            if !is_fresh(&path, &content) {
                replace(&path, &content).map_err(|error| Error::Io(error).in_file(path))?;
            }
        }
        Ok(())
    }

    /// Asserts that a folder holds what [`Registry::write_dir`] would write. It is meant for tests.
    ///
    /// If the environment has `QV_UPDATE_SCHEMAS=1`, it writes the files first.
    ///
    /// # Panics
    ///
    /// Panics if a file is missing or stale, or if the folder has a `.schema.json` file that
    /// belongs to none of this registry's schemas.
    #[track_caller]
    pub fn assert_fresh(&self, folder: impl AsRef<Path>) {
        let folder = folder.as_ref();
        let should_update = std::env::var_os("QV_UPDATE_SCHEMAS").is_some_and(|value| value == "1");
        if should_update && let Err(error) = self.write_dir(folder) {
            panic!("{error}");
        }
        let files = match self.files() {
            Ok(files) => files,
            Err(error) => panic!("{error}"),
        };
        let problems = find_problems(folder, &files);
        assert!(
            problems.is_empty(),
            "the schemas in {} are out of date:\n{}",
            folder.display(),
            problems.join("\n")
        );
    }
}

/// Returns a message for each schema file in which `folder` differs from the `expected` files.
fn find_problems(folder: &Path, expected: &[SchemaFile]) -> Vec<String> {
    let mut problems = Vec::new();
    for SchemaFile { name, content } in expected {
        if !is_fresh(&folder.join(name), content) {
            problems.push(format!(
                "{name} is missing or stale; run with QV_UPDATE_SCHEMAS=1 to write it"
            ));
        }
    }
    let Ok(entries) = fs::read_dir(folder) else { return problems };
    for entry in entries {
        let Ok(entry) = entry else { continue };
        let Ok(name) = entry.file_name().into_string() else { continue };
        let is_expected = expected.binary_search_by(|file| file.name.cmp(&name)).is_ok();
        if name.ends_with(SUFFIX) && !is_expected {
            problems.push(format!("{name} belongs to no contract; delete or move it"));
        }
    }
    problems
}

/// Whether a file has this content. Line endings are ignored, because Git may convert them on
/// checkout.
fn is_fresh(path: &Path, content: &str) -> bool {
    fs::read_to_string(path).is_ok_and(|found| found.replace("\r\n", "\n") == content)
}

/// Replaces a file atomically, by writing a temporary file next to it and renaming that.
fn replace(path: &Path, content: &str) -> io::Result<()> {
    // The process id and the counter keep concurrent writers from choosing the same name.
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let count = COUNT.fetch_add(1, Ordering::Relaxed);
    let temporary = path.with_extension(format!("{}-{count}.tmp", std::process::id()));

    let file = fs::File::create_new(&temporary)?;
    let mut result = write_and_close(file, content);
    if result.is_ok() {
        result = fs::rename(&temporary, path);
    }
    if result.is_err() {
        // The first error is the one to report, even if the cleanup fails too.
        _ = fs::remove_file(&temporary);
    }
    result
}

/// Writes `content` through to the disk, so that a crash after the rename leaves a whole file.
fn write_and_close(mut file: fs::File, content: &str) -> io::Result<()> {
    file.write_all(content.as_bytes())?;
    file.sync_all()
}
