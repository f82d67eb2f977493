//! Schemas as files under version control.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{fs, io};

use super::Registry;
use crate::error::Error;
use crate::schema::document::{name_and_major, safe_name};

const SUFFIX: &str = ".schema.json";

/// The name in an id: the segment before its version, or else its last.
fn stem(id: &str) -> String {
    let last = || {
        id.trim_end_matches(['#', '/'])
            .rsplit(['/', ':'])
            .next()
            .unwrap_or_default()
            .trim_end_matches(".json")
            .trim_end_matches(".schema")
    };
    safe_name(name_and_major(id).map_or_else(last, |(name, _)| name))
}

impl Registry {
    /// The content of each file, by name.
    fn files(&self) -> Result<BTreeMap<String, String>, Error> {
        let mut files = BTreeMap::<String, String>::new();
        for (id, source) in &self.sources {
            let mut name = stem(id);
            if self.ids().any(|other| other != id && stem(other).eq_ignore_ascii_case(&name)) {
                let version = name_and_major(id).and(id.rsplit('/').next()).unwrap_or_default();
                name = format!(
                    "{name}-{}",
                    version.split('.').map(safe_name).collect::<Vec<_>>().join(".")
                );
            }
            name += SUFFIX;
            // Some file systems take names that differ only in case for one.
            if files.keys().any(|taken| taken.eq_ignore_ascii_case(&name)) {
                return Err(Error::Conflict(id.clone()).in_file(name));
            }
            let schema = self.settings.with_options(|options| source.schema(options.changes));
            files.insert(name, format!("{schema:#}\n"));
        }
        Ok(files)
    }

    /// Writes each schema to `<folder>/<name>.schema.json`, where the name is that in its `$id`.
    ///
    /// Several versions of one name get their version too: `order-2.0.0.schema.json`. A file is
    /// replaced in one step, and only if its content changes. No file is deleted.
    ///
    /// # Errors
    ///
    /// If writing fails, or two ids share both their name and their version.
    pub fn write_dir(&self, folder: impl AsRef<Path>) -> Result<(), Error> {
        let folder = folder.as_ref();
        let files = self.files()?;
        fs::create_dir_all(folder).map_err(|error| Error::Io(error).in_file(folder))?;
        for (name, content) in files {
            let path = folder.join(name);
            if !is_fresh(&path, &content) {
                replace(&path, &content).map_err(|error| Error::Io(error).in_file(path))?;
            }
        }
        Ok(())
    }

    /// A test helper: checks that a folder holds what [`Registry::write_dir`] would write.
    ///
    /// With `QV_UPDATE_SCHEMAS=1` in the environment it writes the files first.
    ///
    /// # Panics
    ///
    /// If a file is missing or stale, or a `.schema.json` file belongs to no contract.
    #[track_caller]
    pub fn assert_fresh(&self, folder: impl AsRef<Path>) {
        let folder = folder.as_ref();
        let updated = if std::env::var_os("QV_UPDATE_SCHEMAS").is_some_and(|value| value == "1") {
            self.write_dir(folder)
        } else {
            Ok(())
        };
        let files = match updated.and_then(|()| self.files()) {
            Ok(files) => files,
            Err(error) => panic!("{error}"),
        };
        let stale = files.iter().filter(|(name, content)| !is_fresh(&folder.join(name), content));
        let on_disk = fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(|entry| entry.file_name().into_string().ok());
        let orphans = on_disk.filter(|name| name.ends_with(SUFFIX) && !files.contains_key(name));
        let faults: Vec<_> = (stale.map(|(name, _)| {
            format!("{name} is missing or stale; run with QV_UPDATE_SCHEMAS=1 to write it")
        }))
        .chain(orphans.map(|name| format!("{name} belongs to no contract; delete or move it")))
        .collect();
        assert!(
            faults.is_empty(),
            "the schemas in {} are out of date:\n{}",
            folder.display(),
            faults.join("\n")
        );
    }
}

/// Git may have changed the line ends on checkout, which does not make a file stale.
fn is_fresh(path: &Path, content: &str) -> bool {
    fs::read_to_string(path).is_ok_and(|found| found.replace("\r\n", "\n") == content)
}

fn replace(path: &Path, content: &str) -> io::Result<()> {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let temporary = path.with_extension(format!(
        "{}-{}.tmp",
        std::process::id(),
        COUNT.fetch_add(1, Ordering::Relaxed)
    ));
    let mut file = fs::File::create_new(&temporary)?;
    let written = file.write_all(content.as_bytes()).and_then(|()| file.sync_all());
    drop(file);
    written
        .and_then(|()| fs::rename(&temporary, path))
        .inspect_err(|_| _ = fs::remove_file(&temporary))
}
