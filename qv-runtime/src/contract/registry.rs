//! The registry, which stores contracts by `$id`.

use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use qv_core::{InvariantResult, Limits, Verified};
use serde_json::Value;

use super::source::Source;
use super::verdict::Verdict;
use super::{Contract, Settings};
use crate::error::Error;

/// A collection of contracts, looked up by `$id`. Each contract is compiled once.
///
/// The contracts share one set of invariants, so a change to the rules of a type applies wherever
/// that type is nested. Fill the registry first, and then share it between threads.
#[derive(Default)]
pub struct Registry {
    pub(super) sources: BTreeMap<String, Arc<Source>>,
    pub(super) settings: Settings,
    #[cfg(feature = "dynamic")]
    pub(super) library: crate::schema::load::Library,
}

impl Registry {
    /// Creates an empty registry. It is strict and has the default limits.
    pub fn new() -> Self {
        Registry::default()
    }

    /// Sets whether an unknown key is an error, for every contract. See [`Contract::strict`].
    #[must_use]
    pub fn strict(mut self, strict: bool) -> Self {
        self.settings.strict = strict;
        self
    }

    /// Replaces the limits for every contract. See [`Contract::limits`].
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.settings.limits = limits;
        self
    }

    /// Adds a type, unless it is already present, and returns its contract.
    ///
    /// # Errors
    ///
    /// Fails if another type or a loaded schema has the same id.
    pub fn add<T: Verified>(&mut self) -> Result<Contract<T>, Error> {
        let source = Source::typed::<T>();
        let source = self.sources.entry(source.id.clone()).or_insert(source).clone();
        if source.rust_type() != TypeId::of::<T>() {
            return Err(Error::Conflict(source.id.clone()));
        }
        #[cfg(feature = "dynamic")]
        self.library.add(&source.id, Ok(T::schema().to_value()));
        Ok(Contract::typed(source, self.settings.clone()))
    }

    /// Returns the ids of all contracts, in sorted order.
    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.sources.keys().map(String::as_str)
    }

    fn source(&self, id: &str) -> Result<&Arc<Source>, Error> {
        self.sources.get(id).ok_or_else(|| Error::UnknownId(id.to_owned()))
    }

    /// Returns the contract with this id.
    ///
    /// `T` is the contract's Rust type, or `serde_json::Value`, which works for any contract.
    ///
    /// # Errors
    ///
    /// Fails if the id is unknown or belongs to a different type.
    pub fn contract<T: Verified>(&self, id: &str) -> Result<Contract<T>, Error> {
        let source = self.source(id)?.clone();
        let settings = self.settings.clone();
        // The downcast succeeds exactly when `T` is `Value`.
        let untyped: Box<dyn Any> = Box::new(Contract::untyped(source.clone(), settings.clone()));
        if let Ok(contract) = untyped.downcast() {
            return Ok(*contract);
        }
        if source.rust_type() != TypeId::of::<T>() {
            return Err(Error::WrongType(id.to_owned()));
        }
        Ok(Contract::typed(source, settings))
    }

    /// Validates a document against the contract with this id. See [`Contract::validate`].
    ///
    /// # Errors
    ///
    /// Fails if the id is unknown.
    pub fn validate(&self, id: &str, json: impl AsRef<[u8]>) -> Result<Verdict, Error> {
        let source = self.source(id)?;
        Ok(Verdict(self.settings.with_options(|options| source.judge(json.as_ref(), options))))
    }

    /// Returns whether a document is valid for the contract with this id. See [`Contract::is`].
    ///
    /// If the id is unknown, the result is `false`.
    pub fn is(&self, id: &str, json: impl AsRef<[u8]>) -> bool {
        self.validate(id, json).is_ok_and(|verdict| verdict.is_valid())
    }

    /// Validates a document against the contract with this id, and returns its value. See
    /// [`Contract::instantiate`].
    ///
    /// # Errors
    ///
    /// Returns [`Error::Invalid`] with the violations if the document is invalid. Also fails if the
    /// id is unknown or belongs to a different type.
    pub fn instantiate<T: Verified>(&self, id: &str, json: impl AsRef<[u8]>) -> Result<T, Error> {
        self.contract(id)?.instantiate(json).map_err(Error::Invalid)
    }

    /// Validates a document against the contract with this id, and returns its value.
    ///
    /// This is an alias of [`Registry::instantiate`] that matches the name in [`Verified`].
    ///
    /// # Errors
    ///
    /// Fails in the same cases as [`Registry::instantiate`].
    pub fn validate_json<T: Verified>(&self, id: &str, json: impl AsRef<[u8]>) -> Result<T, Error> {
        self.instantiate(id, json)
    }

    /// Returns whether a document is valid for the contract with this id.
    ///
    /// This is an alias of [`Registry::is`] that matches the name in [`Verified`].
    pub fn is_valid(&self, id: &str, json: impl AsRef<[u8]>) -> bool {
        self.is(id, json)
    }

    /// Adds an invariant to the contract with this id. See [`Contract::add_invariant`].
    ///
    /// For a loaded schema, the closure receives a `serde_json::Value`.
    ///
    /// # Errors
    ///
    /// Fails in the same cases as [`Contract::add_invariant`], and if the id is unknown or belongs
    /// to a different type.
    pub fn add_invariant<T: Verified, R: InvariantResult>(
        &self,
        id: &str,
        name: impl Into<String>,
        pointer: &str,
        check: impl Fn(&T) -> R + Send + Sync + 'static,
    ) -> Result<(), Error> {
        self.contract(id)?.add_invariant(name, pointer, check)
    }

    /// Removes an invariant from the contract with this id, and returns whether it was in force.
    /// See [`Contract::remove_invariant`].
    ///
    /// # Errors
    ///
    /// Fails if the id is unknown.
    pub fn remove_invariant(&self, id: &str, name: &str) -> Result<bool, Error> {
        Ok(self.contract::<Value>(id)?.remove_invariant(name))
    }

    /// Restores a declared invariant of the contract with this id, and returns whether it had been
    /// removed. See [`Contract::restore_invariant`].
    ///
    /// # Errors
    ///
    /// Fails if the id is unknown.
    pub fn restore_invariant(&self, id: &str, name: &str) -> Result<bool, Error> {
        Ok(self.contract::<Value>(id)?.restore_invariant(name))
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Registry").field("ids", &self.sources.keys()).finish_non_exhaustive()
    }
}
