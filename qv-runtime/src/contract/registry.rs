//! Contracts by `$id`.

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

/// Contracts by `$id`, each compiled once.
///
/// They share one set of invariants, so a rule that is changed on a type holds wherever that type
/// is nested. Fill a registry first; then share it between threads.
#[derive(Default)]
pub struct Registry {
    pub(super) sources: BTreeMap<String, Arc<Source>>,
    pub(super) settings: Settings,
    #[cfg(feature = "dynamic")]
    pub(super) library: crate::schema::load::Library,
}

impl Registry {
    /// An empty registry: strict, with the default limits.
    pub fn new() -> Self {
        Registry::default()
    }

    /// As [`Contract::strict`], for every contract.
    #[must_use]
    pub fn strict(mut self, strict: bool) -> Self {
        self.settings.strict = strict;
        self
    }

    /// As [`Contract::limits`], for every contract.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.settings.limits = limits;
        self
    }

    /// Adds a type, unless it is there already, and returns its contract.
    ///
    /// # Errors
    ///
    /// If another type or a loaded schema has its id.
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

    /// The ids, sorted.
    pub fn ids(&self) -> impl Iterator<Item = &str> {
        self.sources.keys().map(String::as_str)
    }

    fn source(&self, id: &str) -> Result<&Arc<Source>, Error> {
        self.sources.get(id).ok_or_else(|| Error::UnknownId(id.to_owned()))
    }

    /// The contract with this id. `T` is its type, or `serde_json::Value` for any contract.
    ///
    /// # Errors
    ///
    /// If the id is unknown, or is another type's.
    pub fn contract<T: Verified>(&self, id: &str) -> Result<Contract<T>, Error> {
        let (source, settings) = (self.source(id)?.clone(), self.settings.clone());
        let untyped: Box<dyn Any> = Box::new(Contract::untyped(source.clone(), settings.clone()));
        match untyped.downcast() {
            Ok(contract) => Ok(*contract),
            Err(_) if source.rust_type() == TypeId::of::<T>() => {
                Ok(Contract::typed(source, settings))
            }
            Err(_) => Err(Error::WrongType(id.to_owned())),
        }
    }

    /// As [`Contract::validate`].
    ///
    /// # Errors
    ///
    /// If the id is unknown.
    pub fn validate(&self, id: &str, json: impl AsRef<[u8]>) -> Result<Verdict, Error> {
        let source = self.source(id)?;
        Ok(Verdict(self.settings.with_options(|options| source.judge(json.as_ref(), options))))
    }

    /// As [`Contract::is`]. No document is valid under an unknown id.
    pub fn is(&self, id: &str, json: impl AsRef<[u8]>) -> bool {
        self.validate(id, json).is_ok_and(|verdict| verdict.is_valid())
    }

    /// As [`Contract::instantiate`].
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`] with the violations; or as [`Registry::contract`].
    pub fn instantiate<T: Verified>(&self, id: &str, json: impl AsRef<[u8]>) -> Result<T, Error> {
        self.contract(id)?.instantiate(json).map_err(Error::Invalid)
    }

    /// The same as [`Registry::instantiate`], under the name that [`Verified`] has for it.
    ///
    /// # Errors
    ///
    /// As [`Registry::instantiate`].
    pub fn validate_json<T: Verified>(&self, id: &str, json: impl AsRef<[u8]>) -> Result<T, Error> {
        self.instantiate(id, json)
    }

    /// The same as [`Registry::is`], under the name that [`Verified`] has for it.
    pub fn is_valid(&self, id: &str, json: impl AsRef<[u8]>) -> bool {
        self.is(id, json)
    }

    /// As [`Contract::add_invariant`]. For a loaded schema, the closure takes a `serde_json::Value`.
    ///
    /// # Errors
    ///
    /// As that, and as [`Registry::contract`].
    pub fn add_invariant<T: Verified, R: InvariantResult>(
        &self,
        id: &str,
        name: impl Into<String>,
        pointer: &str,
        check: impl Fn(&T) -> R + Send + Sync + 'static,
    ) -> Result<(), Error> {
        self.contract(id)?.add_invariant(name, pointer, check)
    }

    /// As [`Contract::remove_invariant`].
    ///
    /// # Errors
    ///
    /// If the id is unknown.
    pub fn remove_invariant(&self, id: &str, name: &str) -> Result<bool, Error> {
        Ok(self.contract::<Value>(id)?.remove_invariant(name))
    }

    /// As [`Contract::restore_invariant`].
    ///
    /// # Errors
    ///
    /// If the id is unknown.
    pub fn restore_invariant(&self, id: &str, name: &str) -> Result<bool, Error> {
        Ok(self.contract::<Value>(id)?.restore_invariant(name))
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Registry").field("ids", &self.sources.keys()).finish_non_exhaustive()
    }
}
