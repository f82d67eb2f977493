//! Contracts, and the registry that stores them by id.
//!
//! A contract is a Rust type or a loaded schema, together with the options for validating against
//! it.

mod files;
mod invariants;
#[cfg(feature = "dynamic")]
mod loading;
mod offers;
mod registry;
mod source;
mod verdict;

use std::cell::Cell;
use std::fmt;
use std::sync::{Arc, Mutex};

use arc_swap::ArcSwap;
use qv_core::decode::Options;
use qv_core::json::Instance;
use qv_core::limits::Meter;
use qv_core::rule::changes::InvariantChanges;
use qv_core::rule::{Context, ContextForms, ContextValue};
use qv_core::{Limits, Schema, Verified, Violation, Violations};
use serde_json::Value;

#[cfg(feature = "dynamic")]
pub use self::loading::verify_schema;
pub use self::offers::{Offer, has_offer};
pub use self::registry::Registry;
use self::source::check_typed;
pub use self::source::{CachedExport, Checked, Source};
pub use self::verdict::Verdict;
use crate::schema::graph::Graph;
use crate::schema::validate::{Leniency, Validator, enforce_on_valid_parts};

/// The run-time changes to invariants, which a registry, its contracts and their clones all share.
#[derive(Default)]
struct SharedInvariants {
    /// Readers get a snapshot without a lock, so validation scales across threads.
    current: ArcSwap<InvariantChanges>,
    /// Held while `current` is copied, edited and replaced, so that no edit is lost.
    writer: Mutex<()>,
}

/// The options of a contract. A contract from a registry starts with the registry's options.
#[derive(Clone)]
pub struct Settings {
    invariants: Arc<SharedInvariants>,
    pub strict: bool,
    pub limits: Limits,
    context: Option<HeldContext>,
}

/// The value that was given to [`Contract::with_context`].
#[derive(Clone)]
struct HeldContext {
    value: Arc<dyn ContextValue + Send + Sync>,
    /// A cache of the forms into which the value has been converted for the rules.
    forms: Arc<ContextForms>,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            invariants: Arc::default(),
            strict: true,
            limits: Limits::default(),
            context: None,
        }
    }
}

impl Settings {
    /// Calls `run` with the options for one validation, which include a snapshot of the invariants.
    pub fn with_options<R>(&self, run: impl FnOnce(Options<'_>) -> R) -> R {
        let context =
            self.context.as_ref().map(|held| Context::new(&*held.value, Some(&held.forms)));
        run(Options {
            context: context.as_ref(),
            strict: self.strict,
            limits: &self.limits,
            changes: &self.invariants.current.load(),
            ..Options::DEFAULT
        })
    }
}

/// Validates JSON against a Rust type or a loaded schema.
///
/// A contract holds the options for validation, and its invariants can be changed while it is in
/// use.
///
/// Clones are cheap and share their invariants. Each validation sees one consistent set of
/// invariants, even if another thread changes them meanwhile.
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
    /// Creates the contract of a type. It is strict, and has the default limits and the declared
    /// invariants.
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
    /// Sets whether an unknown key in a closed object is an error, which it is by default.
    ///
    /// With `false`, such a key is only a warning. Nothing else changes.
    #[must_use]
    pub fn strict(mut self, strict: bool) -> Self {
        self.settings.strict = strict;
        self
    }

    /// Replaces the limits.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.settings.limits = limits;
        // Whether the context is valid may depend on the limits, so its cache is reset.
        if let Some(held) = &mut self.settings.context {
            held.forms = Arc::default();
        }
        self
    }

    /// Returns a copy of this contract whose rules read `context`, typically for one request. The
    /// copy shares everything else with the original.
    ///
    /// The context is a value of the type that `#[qv(context = …)]` names, or of any type with the
    /// same JSON, such as `serde_json::Value`. If it does not match that type, each rule that reads
    /// it reports a violation.
    ///
    /// The copy's exports and prompt list the values that its rules with `offer` allow. They show
    /// nothing else of the context.
    #[must_use]
    pub fn with_context(&self, context: impl Verified + Send + Sync) -> Self {
        let mut copy = self.clone();
        copy.settings.context =
            Some(HeldContext { value: Arc::new(context), forms: Arc::default() });
        copy
    }

    /// Returns the schema's `$id`, or a default id if it declares none.
    pub fn id(&self) -> &str {
        &self.source.id
    }

    /// Returns the JSON Schema, with the invariants now in force.
    ///
    /// A loaded schema is returned in Draft 2020-12, with everything that it refers to under
    /// `$defs`.
    pub fn schema(&self) -> Schema {
        Schema::try_from(self.document()).unwrap_or_default()
    }

    /// Calls `run` with the graph of the schema, with the invariants now in force.
    pub(crate) fn with_graph<R>(&self, run: impl FnOnce(&Graph) -> R) -> R {
        self.settings.with_options(|Options { changes, .. }| {
            if changes.0.is_empty() {
                run(self.source.graph())
            } else {
                run(&self.compile(self.source.schema(changes)))
            }
        })
    }

    /// Compiles a schema document that was derived from this contract's schema.
    pub(crate) fn compile(&self, document: Value) -> Graph {
        self.source.compile(document)
    }

    /// Whether the invariants in force are the declared ones.
    pub(crate) fn is_as_declared(&self) -> bool {
        self.settings.with_options(|options| options.changes.0.is_empty())
    }

    /// Returns the schema as JSON, with the invariants now in force.
    pub(crate) fn document(&self) -> Value {
        self.settings.with_options(|options| self.source.schema(options.changes))
    }

    /// Validates a document, and returns the verdict with any violations or warnings.
    pub fn validate(&self, json: impl AsRef<[u8]>) -> Verdict {
        Verdict(self.settings.with_options(|options| self.source.judge(json.as_ref(), options)))
    }

    /// Returns whether a document is valid.
    pub fn is(&self, json: impl AsRef<[u8]>) -> bool {
        self.validate(json).is_valid()
    }

    /// Validates a document and returns its value.
    ///
    /// # Errors
    ///
    /// Returns the violations if the document is invalid.
    pub fn instantiate(&self, json: impl AsRef<[u8]>) -> Result<T, Violations> {
        self.check(json.as_ref()).map(|(value, _)| value)
    }

    /// Validates a document and returns its value.
    ///
    /// This is an alias of [`Contract::instantiate`] that matches the name in [`Verified`].
    ///
    /// # Errors
    ///
    /// Returns the violations if the document is invalid.
    pub fn validate_json(&self, json: impl AsRef<[u8]>) -> Result<T, Violations> {
        self.instantiate(json)
    }

    /// Returns whether a document is valid.
    ///
    /// This is an alias of [`Contract::is`] that matches the name in [`Verified`].
    pub fn is_valid(&self, json: impl AsRef<[u8]>) -> bool {
        self.is(json)
    }

    /// Validates a document, and returns its value together with any warnings.
    pub(crate) fn check(&self, json: &[u8]) -> Checked<T> {
        self.settings.with_options(|options| (self.check)(&self.source, json, options))
    }

    /// Validates a model's reply for the gate. Returns the result of [`Contract::check`], and
    /// whether the document may have an unknown key.
    ///
    /// With `closes_variants`, an untagged variant is chosen as if its objects were closed.
    pub(crate) fn check_reply(&self, json: &[u8], closes_variants: bool) -> (Checked<T>, bool) {
        self.with_reply_options(closes_variants, |options| {
            (self.check)(&self.source, json, options)
        })
    }

    /// Calls `check` with the options for a reply or a part of one. Returns its result, and whether
    /// it may have seen an unknown key.
    pub(crate) fn with_reply_options<R>(
        &self,
        closes_variants: bool,
        check: impl FnOnce(Options<'_>) -> R,
    ) -> (R, bool) {
        let has_unknown_key = Cell::new(false);
        let checked = self.settings.with_options(|options| {
            check(Options { closes_variants, has_unknown_key: Some(&has_unknown_key), ..options })
        });
        (checked, has_unknown_key.get())
    }

    /// Returns the expression rules that an invalid document breaks in addition to `violations`.
    ///
    /// Rules normally run only after types and keywords pass. Feedback is an exception: it also
    /// lists the broken rules whose own inputs are valid, so that one retry can fix everything.
    pub(crate) fn other_broken_rules(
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
            enforce_on_valid_parts(validator, root, options, violations)
        };
        self.settings.with_options(|options| {
            if options.changes.0.is_empty() {
                return enforce(self.source.lenient_graph(), options);
            }
            // The cached forms of the context refer to clauses of the cached graph, so they cannot
            // be used with this temporary graph.
            let context =
                self.settings.context.as_ref().map(|held| Context::new(&*held.value, None));
            let graph = self.compile(self.source.lenient_schema(options.changes));
            enforce(&graph, Options { context: context.as_ref(), ..options })
        })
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
