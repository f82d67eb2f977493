//! Contracts: a type or a loaded schema with its options, and the registry that keeps them by id.

mod files;
#[cfg(feature = "dynamic")]
mod loading;
mod registry;
mod source;
mod verdict;

#[cfg(feature = "dynamic")]
use std::any::Any;
use std::cell::Cell;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use arc_swap::ArcSwap;
use qv_core::decode::Options;
use qv_core::json::Instance;
use qv_core::limits::Meter;
use qv_core::rule::changes::{Added, InvariantChanges, InvariantEdits};
use qv_core::rule::{Context, ContextForms, ContextValue};
use qv_core::violation::parse_pointer;
use qv_core::{InvariantResult, Limits, Schema, Verified, Violation, Violations};
use serde_json::Value;

pub use self::loading::verify_schema;
pub use self::registry::Registry;
use self::source::{Checked, Source, check_typed};
pub use self::verdict::Verdict;
use crate::error::Error;
use crate::schema::graph::Graph;
use crate::schema::validate::{Leniency, Validator, enforce_where_sound};

/// The invariants in force. Readers take a snapshot without a lock, so they scale across threads.
#[derive(Default)]
pub struct Rules {
    current: ArcSwap<InvariantChanges>,
    writer: Mutex<()>,
}

/// What a contract shares with the registry that it came from.
#[derive(Clone)]
pub struct Settings {
    pub rules: Arc<Rules>,
    pub strict: bool,
    pub limits: Limits,
    context: Option<HeldContext>,
}

#[derive(Clone)]
struct HeldContext {
    given: Arc<dyn ContextValue + Send + Sync>,
    forms: Arc<ContextForms>,
}

impl Default for Settings {
    fn default() -> Self {
        Settings { rules: Arc::default(), strict: true, limits: Limits::default(), context: None }
    }
}

impl Settings {
    /// Runs one validation under one set of rules.
    pub fn with_options<R>(&self, run: impl FnOnce(Options<'_>) -> R) -> R {
        let context =
            self.context.as_ref().map(|held| Context::new(&*held.given, Some(&held.forms)));
        run(Options {
            context: context.as_ref(),
            strict: self.strict,
            limits: &self.limits,
            changes: &self.rules.current.load(),
            ..Options::DEFAULT
        })
    }
}

/// A type or a loaded schema, with options, and with invariants that can change while it is in use.
///
/// Clones are cheap and share their invariants. One validation sees one set of them.
///
/// ```
/// # use qv_runtime::Contract;
/// let contract = Contract::<Vec<u32>>::new();
/// contract.add_invariant("not_empty", "", |list| !list.is_empty())?;
/// assert!(!contract.is("[]"));
/// assert!(contract.remove_invariant("not_empty"));
/// assert_eq!(contract.instantiate("[]"), Ok(vec![]));
/// # Ok::<(), qv_runtime::Error>(())
/// ```
pub struct Contract<T> {
    pub(crate) source: Arc<Source>,
    pub(crate) settings: Settings,
    check: fn(&Source, &[u8], Options<'_>) -> Checked<T>,
}

impl<T: Verified> Contract<T> {
    /// The contract of a type: strict, with the default limits and the declared invariants.
    pub fn new() -> Self {
        Contract::typed(Source::typed::<T>(), Settings::default())
    }

    pub(crate) fn typed(source: Arc<Source>, settings: Settings) -> Self {
        Contract { source, settings, check: |_, json, options| check_typed(json, options) }
    }
}

impl Contract<Value> {
    pub(crate) fn untyped(source: Arc<Source>, settings: Settings) -> Self {
        Contract { source, settings, check: Source::check_value }
    }
}

impl<T> Contract<T> {
    /// With `false`, a key that a closed object forbids is a warning. Nothing else changes.
    #[must_use]
    pub fn strict(mut self, strict: bool) -> Self {
        self.settings.strict = strict;
        self
    }

    /// Replaces the limits.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.settings.limits = limits;
        // Whether the context fits may depend on them.
        if let Some(held) = &mut self.settings.context {
            held.forms = Arc::default();
        }
        self
    }

    /// A copy of this contract for one request, whose rules read `context`. Only the value is new;
    /// all else is shared.
    ///
    /// It is a value of the type that `#[qv(context = …)]` names, or any with the same JSON, such as
    /// a `serde_json::Value`. One that does not fit is a violation of each rule that reads it.
    #[must_use]
    pub fn with_context(&self, context: impl Verified + Send + Sync) -> Self {
        let mut copy = self.clone();
        copy.settings.context =
            Some(HeldContext { given: Arc::new(context), forms: Arc::default() });
        copy
    }

    /// The schema's `$id`, or the default that stands for one.
    pub fn id(&self) -> &str {
        &self.source.id
    }

    /// The JSON Schema, with the invariants now in force.
    ///
    /// That of a loaded schema is in Draft 2020-12, with everything it refers to under `$defs`.
    pub fn schema(&self) -> Schema {
        Schema::try_from(self.document()).unwrap_or_default()
    }

    /// Runs `ask` on the graph of the schema, with the invariants now in force.
    pub(crate) fn with_graph<R>(&self, ask: impl FnOnce(&Graph) -> R) -> R {
        self.settings.with_options(|Options { changes, .. }| {
            if changes.0.is_empty() {
                ask(self.source.graph())
            } else {
                ask(&self.compile(self.source.schema(changes)))
            }
        })
    }

    /// The graph of a document that was made from this contract's.
    pub(crate) fn compile(&self, document: Value) -> Graph {
        self.source.compile(document)
    }

    /// Whether the invariants in force are the declared ones.
    pub(crate) fn is_as_declared(&self) -> bool {
        self.settings.with_options(|options| options.changes.0.is_empty())
    }

    pub(crate) fn document(&self) -> Value {
        self.settings.with_options(|options| self.source.schema(options.changes))
    }

    /// The verdict on a document, with its violations or warnings.
    pub fn validate(&self, json: impl AsRef<[u8]>) -> Verdict {
        Verdict(self.settings.with_options(|options| self.source.judge(json.as_ref(), options)))
    }

    /// Whether a document is valid.
    pub fn is(&self, json: impl AsRef<[u8]>) -> bool {
        self.validate(json).is_valid()
    }

    /// The value of a valid document.
    ///
    /// # Errors
    ///
    /// Its violations, if it is not.
    pub fn instantiate(&self, json: impl AsRef<[u8]>) -> Result<T, Violations> {
        self.check(json.as_ref()).map(|(value, _)| value)
    }

    /// The same as [`Contract::instantiate`], under the name that [`Verified`] has for it.
    ///
    /// # Errors
    ///
    /// The violations of a document that is not valid.
    pub fn validate_json(&self, json: impl AsRef<[u8]>) -> Result<T, Violations> {
        self.instantiate(json)
    }

    /// The same as [`Contract::is`], under the name that [`Verified`] has for it.
    pub fn is_valid(&self, json: impl AsRef<[u8]>) -> bool {
        self.is(json)
    }

    pub(crate) fn check(&self, json: &[u8]) -> Checked<T> {
        self.settings.with_options(|options| (self.check)(&self.source, json, options))
    }

    /// As [`Contract::check`], for a gate. It also returns whether the document may have an unknown key.
    pub(crate) fn check_reply(&self, json: &[u8], closes_variants: bool) -> (Checked<T>, bool) {
        let has_unknown_key = Cell::new(false);
        let checked = self.settings.with_options(|options| {
            let options =
                Options { closes_variants, has_unknown_key: Some(&has_unknown_key), ..options };
            (self.check)(&self.source, json, options)
        });
        (checked, has_unknown_key.get())
    }

    /// The expression rules that a document with faults of structure breaks too, of those that can
    /// be judged. Validation leaves them out, but a model should hear of them with the rest.
    pub(crate) fn also_broken(
        &self,
        root: Instance<'_>,
        violations: &Violations,
    ) -> Vec<Violation> {
        let enforce = |graph: &Graph, options: Options<'_>| {
            if graph.clauses.iter().all(|clause| clause.rules.is_empty()) {
                return Vec::new();
            }
            let meter = Meter::new(options.limits);
            let leniency = Leniency { unknown_keys: !options.strict, ..Leniency::default() };
            let validator = Validator::new(graph, options.limits, &meter, leniency);
            enforce_where_sound(validator, root, options, violations)
        };
        self.settings.with_options(|options| {
            if options.changes.0.is_empty() {
                return enforce(self.source.lenient_graph(), options);
            }
            // The kept forms of the context go by the clauses of the lasting graph.
            let context =
                self.settings.context.as_ref().map(|held| Context::new(&*held.given, None));
            let graph = self.compile(self.source.lenient_schema(options.changes));
            enforce(&graph, Options { context: context.as_ref(), ..options })
        })
    }

    /// Adds an invariant, which runs after the declared ones and reports at `pointer`.
    ///
    /// # Errors
    ///
    /// If an invariant of this name is in force, or `pointer` is not a JSON pointer.
    pub fn add_invariant<R: InvariantResult>(
        &self,
        name: impl Into<String>,
        pointer: &str,
        check: impl Fn(&T) -> R + Send + Sync + 'static,
    ) -> Result<(), Error>
    where
        T: Any,
    {
        if self.source.rust_type() != std::any::TypeId::of::<T>() {
            return Err(Error::WrongType(self.id().to_owned()));
        }
        let (name, at) = (
            name.into(),
            parse_pointer(pointer).ok_or_else(|| Error::BadPointer(pointer.to_owned()))?,
        );
        let check = Arc::new(move |value: &dyn Any| {
            value.downcast_ref().map_or(Err(None), |value| check(value).__into_result())
        });
        self.change(|change| {
            if self.is_declared_and_in_force(change, &name)
                || change.added.iter().any(|added| added.name == name)
            {
                return Err(Error::DuplicateInvariant(name));
            }
            change.added.push(Added { name, at, check });
            Ok(())
        })
    }

    /// Removes an invariant, declared or added, and returns whether it was in force.
    ///
    /// A rule without a `name` goes by its text in the schema; a method by its own name.
    pub fn remove_invariant(&self, name: &str) -> bool {
        self.change(|change| {
            let is_declared = self.is_declared_and_in_force(change, name);
            change.removed.extend(is_declared.then(|| name.to_owned()));
            is_declared || change.added.extract_if(.., |added| added.name == name).count() > 0
        })
    }

    /// Puts a declared invariant back in force, in place of any closure that took its name.
    /// Returns whether it had been removed.
    pub fn restore_invariant(&self, name: &str) -> bool {
        self.change(|change| {
            let was_removed = change.removed.extract_if(.., |removed| removed == name).count() > 0;
            change.added.retain(|added| !was_removed || added.name != name);
            was_removed
        })
    }

    fn is_declared_and_in_force(&self, change: &InvariantEdits, name: &str) -> bool {
        !change.removes(name) && self.source.declares(name)
    }

    fn change<R>(&self, edit: impl FnOnce(&mut InvariantEdits) -> R) -> R {
        let rules = &self.settings.rules;
        let _writer = rules.writer.lock().unwrap_or_else(PoisonError::into_inner);
        let mut changes = InvariantChanges::clone(&rules.current.load());
        let mut change = changes
            .0
            .extract_if(.., |change| change.id == self.source.id)
            .next()
            .unwrap_or_else(|| self.source.unchanged());
        let result = edit(&mut change);
        changes.0.extend(
            Some(change).filter(|change| !change.removed.is_empty() || !change.added.is_empty()),
        );
        rules.current.store(Arc::new(changes));
        result
    }
}

impl<T: Verified> Default for Contract<T> {
    fn default() -> Self {
        Contract::new()
    }
}

impl<T> Clone for Contract<T> {
    fn clone(&self) -> Self {
        Contract { source: self.source.clone(), settings: self.settings.clone(), check: self.check }
    }
}

impl<T> fmt::Debug for Contract<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Contract")
            .field("id", &self.id())
            .field("strict", &self.settings.strict)
            .finish_non_exhaustive()
    }
}
