//! Contracts from schemas that are values, files or folders.

use std::path::Path;
use std::sync::Arc;

use qv_core::Limits;
use qv_core::decode::Options;
use qv_core::json::TOO_DEEP;
use qv_core::violation::message::{self, Limit};
use serde::Serialize;
use serde_json::Value;

use super::Contract;
use super::Registry;
use super::source::Source;
use super::verdict::Verdict;
use crate::error::Error;
use crate::schema::document::safe_name;
use crate::schema::load::{Library, Loaded, check_depth, read_json, to_tape};

/// The id of a schema that has neither a `$id` nor a file.
fn default_id(schema: &Value) -> String {
    format!("qv://local/{}/0.0.0", safe_name(schema["title"].as_str().unwrap_or_default()))
}

impl Registry {
    /// Adds a JSON Schema, unless it is there already, and returns its contract.
    ///
    /// A `$ref` may name any schema that the registry has by now, and nothing else.
    ///
    /// # Errors
    ///
    /// If the schema or one of its rules is broken, or a different schema has its id.
    pub fn load(&mut self, schema: &Value) -> Result<Contract<Value>, Error> {
        self.load_from(schema, &default_id(schema))
    }

    /// As [`Registry::load`], from a file in UTF-8 or UTF-16.
    ///
    /// # Errors
    ///
    /// As that, or if the file cannot be read.
    pub fn load_file(&mut self, path: impl AsRef<Path>) -> Result<Contract<Value>, Error> {
        let path = path.as_ref();
        self.load_from(&read_json(path)?, &self.library.address_of(path))
            .map_err(|error| error.in_file(path))
    }

    /// Loads every `.json` file in and below a folder. They may refer to each other by `$id` or
    /// by relative path.
    ///
    /// # Errors
    ///
    /// As [`Registry::load_file`], for the first file that fails.
    pub fn load_dir(&mut self, folder: impl AsRef<Path>) -> Result<(), Error> {
        self.library
            .add_folder(folder.as_ref())?
            .into_iter()
            .try_for_each(|path| self.load_file(path).map(drop))
    }

    /// Lets a `$ref` reach the `.json` files in and below a folder, without making them contracts.
    ///
    /// # Errors
    ///
    /// If the folder cannot be listed.
    pub fn add_reference_dir(&mut self, folder: impl AsRef<Path>) -> Result<(), Error> {
        self.library.add_folder(folder.as_ref()).map(drop)
    }

    /// Lets a `$ref` to `uri` reach this schema, without making it a contract.
    pub fn add_reference(&mut self, uri: &str, schema: Value) {
        self.library.add(uri, Ok(schema));
    }

    fn load_from(&mut self, schema: &Value, uri: &str) -> Result<Contract<Value>, Error> {
        check_depth(schema)?;
        let id = Library::id_of(schema, uri).unwrap_or_else(|| uri.to_owned());
        match self.sources.get(&id) {
            Some(known) if known.is_same_as(schema) => {}
            Some(_) => return Err(Error::Conflict(id)),
            None => {
                let source =
                    Source::loaded(id.clone(), Loaded::new(schema, uri, &id, &self.library)?);
                self.library.add(uri, Ok(schema.clone()));
                self.sources.insert(id.clone(), Arc::new(source));
            }
        }
        self.contract(&id)
    }
}

impl Contract<Value> {
    /// The contract of a JSON Schema that refers to no other. For one that does, use a [`Registry`].
    ///
    /// # Errors
    ///
    /// If the schema or one of its rules is broken.
    pub fn from_schema(schema: &Value) -> Result<Self, Error> {
        Registry::new().load(schema)
    }
}

/// Checks any `Serialize` value against a JSON Schema and its rules.
///
/// What JSON cannot hold, such as NaN, is a violation. The schema is compiled on each call; to
/// check many values, keep a [`Contract`].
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
/// If the schema or one of its rules is broken. An invalid value is a verdict, not an error.
pub fn verify_schema<T: Serialize + ?Sized>(
    value: &T,
    schema: &Value,
    strict: bool,
) -> Result<Verdict, Error> {
    let contract = Contract::from_schema(schema)?.strict(strict);
    let limits = Limits::default();
    let tape = to_tape(value, limits.nesting);
    let root = tape.root();
    Ok(match (root.find_opaque(), contract.source.as_loaded()) {
        (Some(TOO_DEEP), _) => Verdict(Err(message::limit(Limit::Nesting, &limits).into())),
        (Some(_), Some(loaded)) => {
            Verdict(loaded.check_opaque(root, Options { strict, ..Options::DEFAULT }))
        }
        _ => contract.validate(root.to_string()),
    })
}
