//! Creates contracts from JSON Schemas, which may be given as values, files or folders.

use std::path::Path;
use std::sync::Arc;

use qv_core::Limits;
use qv_core::decode::Options;
use qv_core::json::TOO_DEEP;
use qv_core::violation::message::{self, Limit};
use serde::Serialize;
use serde_json::Value;

use super::source::Source;
use super::verdict::Verdict;
use super::{Contract, Registry};
use crate::error::Error;
use crate::schema::document::safe_name;
use crate::schema::load::{Library, Loaded, check_depth, read_json, to_tape};

/// Returns the id for a schema that has no `$id` and does not come from a file.
fn default_id(schema: &Value) -> String {
    format!("qv://local/{}/0.0.0", safe_name(schema["title"].as_str().unwrap_or_default()))
}

impl Registry {
    /// Adds a JSON Schema, unless it is already present, and returns its contract.
    ///
    /// A `$ref` can refer only to schemas that the registry already has.
    ///
    /// # Errors
    ///
    /// Fails if the schema or one of its rules is invalid, or if a different schema has the same
    /// id.
    pub fn load(&mut self, schema: &Value) -> Result<Contract<Value>, Error> {
        self.load_from(schema, &default_id(schema))
    }

    /// Adds a JSON Schema from a UTF-8 or UTF-16 file, and returns its contract. See
    /// [`Registry::load`].
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, and in the same cases as [`Registry::load`].
    pub fn load_file(&mut self, path: impl AsRef<Path>) -> Result<Contract<Value>, Error> {
        let path = path.as_ref();
        let schema = read_json(path)?;
        let uri = self.library.address_of(path);
        self.load_from(&schema, &uri).map_err(|error| error.in_file(path))
    }

    /// Loads every `.json` file in a folder and its subfolders. The files may refer to each other
    /// by `$id` or by relative path.
    ///
    /// # Errors
    ///
    /// Stops at the first file that fails, and returns its error from [`Registry::load_file`].
    pub fn load_dir(&mut self, folder: impl AsRef<Path>) -> Result<(), Error> {
        for path in self.library.add_folder(folder.as_ref())? {
            self.load_file(path)?;
        }
        Ok(())
    }

    /// Makes the `.json` files in a folder and its subfolders available to `$ref`, without adding
    /// them as contracts.
    ///
    /// # Errors
    ///
    /// Fails if the folder cannot be listed.
    pub fn add_reference_dir(&mut self, folder: impl AsRef<Path>) -> Result<(), Error> {
        self.library.add_folder(folder.as_ref())?;
        Ok(())
    }

    /// Makes a schema available to `$ref` under `uri`, without adding it as a contract.
    pub fn add_reference(&mut self, uri: &str, schema: Value) {
        self.library.add(uri, Ok(schema));
    }

    /// Adds a schema whose address is `uri`. That address is also its id, unless it has a `$id`.
    fn load_from(&mut self, schema: &Value, uri: &str) -> Result<Contract<Value>, Error> {
        check_depth(schema)?;
        let id = Library::id_of(schema, uri).unwrap_or_else(|| uri.to_owned());
        match self.sources.get(&id) {
            Some(known) if known.is_same_as(schema) => {}
            Some(_) => return Err(Error::Conflict(id)),
            None => {
                let loaded = Loaded::new(schema, uri, &id, &self.library)?;
                let source = Source::loaded(id.clone(), loaded);
                self.library.add(uri, Ok(schema.clone()));
                self.sources.insert(id.clone(), Arc::new(source));
            }
        }
        self.contract(&id)
    }
}

impl Contract<Value> {
    /// Creates the contract of a self-contained JSON Schema.
    ///
    /// If the schema refers to other schemas, use a [`Registry`] instead.
    ///
    /// # Errors
    ///
    /// Fails if the schema or one of its rules is invalid.
    pub fn from_schema(schema: &Value) -> Result<Self, Error> {
        Registry::new().load(schema)
    }
}

/// Checks any `Serialize` value against a JSON Schema and its rules.
///
/// A value that JSON cannot represent, such as NaN, is a violation. The schema is compiled on each
/// call; to check many values, keep a [`Contract`].
///
/// ```
/// # use qv_runtime::verify_schema;
/// let schema = serde_json::json!({"items": {"type": ["number", "null"]}});
/// assert!(verify_schema(&[1.5], &schema, true)?.is_valid());
/// assert!(!verify_schema(&[f64::NAN], &schema, true)?.is_valid());
/// # Ok::<(), qv_runtime::Error>(())
/// ```
///
/// # Errors
///
/// Fails if the schema or one of its rules is invalid. An invalid value is not an error: it is
/// reported in the verdict.
pub fn verify_schema<T: Serialize + ?Sized>(
    value: &T,
    schema: &Value,
    strict: bool,
) -> Result<Verdict, Error> {
    let contract = Contract::from_schema(schema)?.strict(strict);
    let limits = Limits::default();
    let tape = to_tape(value, limits.nesting);
    let root = tape.root();
    // The tape has an opaque value wherever the input was too deep or could not be written as JSON.
    Ok(match (root.find_opaque(), contract.source.as_loaded()) {
        (Some(TOO_DEEP), _) => Verdict(Err(message::limit(Limit::Nesting, &limits).into())),
        (Some(_), Some(loaded)) => {
            Verdict(loaded.check_opaque(root, Options { strict, ..Options::DEFAULT }))
        }
        _ => contract.validate(root.to_string()),
    })
}
