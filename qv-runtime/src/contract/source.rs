//! The source of a contract, which is a Rust type or a loaded schema. Each is compiled only once.

use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use qv_core::decode::Options;
use qv_core::describe::{self, Describe, LenientSchema, ListItems, Named, Type};
use qv_core::keyword::Keywords;
use qv_core::limits::Meter;
use qv_core::rule::changes::{InvariantChanges, InvariantEdits};
use qv_core::verified::walk::{ChangedPass, DeclaredPass};
use qv_core::verified::{instantiate, validate, validate_item};
use qv_core::{Verified, Violations};
use serde_json::Value;

use crate::schema::graph::{Graph, Id};
#[cfg(feature = "dynamic")]
use crate::schema::load::Loaded;

/// The result of a validation: the value with its warnings, or else the violations.
pub type Checked<T> = Result<(T, Violations), Violations>;

/// A Rust type or a loaded schema. Every contract for that type or schema shares it.
pub struct Source {
    pub id: String,
    kind: SourceKind,
    /// The exported forms of the schema, with the declared invariants.
    pub exports: Exports,
}

/// A cache of schemas in providers' dialects. It has at most one for each dialect and purpose.
pub type Exports = RwLock<Vec<CachedExport>>;

pub struct CachedExport {
    /// The exporter chooses the key.
    pub key: (&'static str, u8),
    pub schema: Value,
    pub is_strict: bool,
}

enum SourceKind {
    Typed {
        rust_type: TypeId,
        describe: Describe,
        judge: fn(&[u8], Options<'_>) -> Result<Violations, Violations>,
        instantiate: fn(&str) -> Option<Box<dyn Any>>,
        /// Both graphs are compiled on first use, because validating a Rust type needs neither.
        graph: OnceLock<Box<Graph>>,
        lenient: OnceLock<Box<Lenient>>,
    },
    #[cfg(feature = "dynamic")]
    Loaded(Box<Loaded>),
}

/// The compiled lenient schema of a Rust type.
struct Lenient {
    graph: Graph,
    lists: Vec<ListItems>,
}

/// Validates a document against the Rust type `T`.
pub fn check_typed<T: Verified>(json: &[u8], options: Options<'_>) -> Checked<T> {
    let mut warnings = Violations::default();
    let validate = if options.changes.0.is_empty() {
        validate::<T, DeclaredPass>
    } else {
        validate::<T, ChangedPass>
    };
    validate(json, options, Some(&mut warnings)).map(|value| (value, warnings))
}

fn instantiate_boxed<T: Verified>(json: &str) -> Option<Box<dyn Any>> {
    Some(Box::new(instantiate::<T>(json)?))
}

impl Source {
    /// Returns the source of a type. It is cached for the whole process, so that creating a
    /// contract for each request is cheap.
    pub fn typed<T: Verified>() -> Arc<Source> {
        static SOURCES: RwLock<BTreeMap<TypeId, Arc<Source>>> = RwLock::new(BTreeMap::new());
        let rust_type = TypeId::of::<T>();
        let cached =
            SOURCES.read().unwrap_or_else(PoisonError::into_inner).get(&rust_type).cloned();
        if let Some(source) = cached {
            return source;
        }
        let source = Arc::new(Source::of_type::<T>());
        // Another thread may have added the type in the meantime. Its source is then kept.
        let mut sources = SOURCES.write().unwrap_or_else(PoisonError::into_inner);
        sources.entry(rust_type).or_insert(source).clone()
    }

    fn of_type<T: Verified>() -> Source {
        let kind = SourceKind::Typed {
            rust_type: TypeId::of::<T>(),
            describe: T::__describe,
            judge: |json, options| check_typed::<T>(json, options).map(|(_, warnings)| warnings),
            instantiate: instantiate_boxed::<T>,
            graph: OnceLock::new(),
            lenient: OnceLock::new(),
        };
        Source { id: T::__describe().id(), kind, exports: Exports::default() }
    }

    #[cfg(feature = "dynamic")]
    pub fn loaded(id: String, loaded: Loaded) -> Source {
        Source { id, kind: SourceKind::Loaded(Box::new(loaded)), exports: Exports::default() }
    }

    #[cfg(feature = "dynamic")]
    pub fn as_loaded(&self) -> Option<&Loaded> {
        if let SourceKind::Loaded(loaded) = &self.kind { Some(loaded) } else { None }
    }

    /// Returns the Rust type that the closures of added invariants receive.
    pub fn rust_type(&self) -> TypeId {
        match &self.kind {
            SourceKind::Typed { rust_type, .. } => *rust_type,
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(_) => TypeId::of::<Value>(),
        }
    }

    /// Validates a document, and returns the warnings if it is valid or the violations if it is
    /// not.
    pub fn judge(&self, json: &[u8], options: Options<'_>) -> Result<Violations, Violations> {
        match &self.kind {
            SourceKind::Typed { judge, .. } => judge(json, options),
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(loaded) => {
                loaded.check(json, options, |_| ()).map(|(_, warnings)| warnings)
            }
        }
    }

    /// Validates one item of a list, and reads it as an `I`. A Rust type checks it with the
    /// list's `keywords`, and a loaded schema against the item's `schemas`.
    #[cfg_attr(not(feature = "dynamic"), expect(unused_variables, reason = "no loaded schemas"))]
    pub fn check_item<I: Verified>(
        &self,
        json: &[u8],
        keywords: &Keywords,
        schemas: &[Id],
        options: Options<'_>,
        meter: &Meter,
    ) -> Result<I, Violations> {
        #[cfg(feature = "dynamic")]
        if let Some(loaded) = self.as_loaded() {
            loaded.check_part(schemas, json, options, meter, |_| ())?;
        }
        validate_item(json, keywords, options, meter)
    }

    /// Validates a document, and returns it as a `Value` that holds the JSON as it was written.
    pub fn check_value(&self, json: &[u8], options: Options<'_>) -> Checked<Value> {
        match &self.kind {
            SourceKind::Typed { judge, .. } => {
                let warnings = judge(json, options)?;
                check_typed(json, Options { changes: InvariantChanges::NONE, ..options })
                    .map(|(value, _)| (value, warnings))
            }
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(loaded) => loaded.check(json, options, |root| root.to_value()),
        }
    }

    /// Returns the schema in normal form, with the invariants that are in force.
    pub fn schema(&self, changes: &InvariantChanges) -> Value {
        match &self.kind {
            SourceKind::Typed { describe, .. } => describe::root(*describe, changes).to_value(),
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(loaded) => loaded.schema(&self.id, changes),
        }
    }

    /// Whether `schema` equals this source's schema, either as it was loaded or as it is exported.
    #[cfg(feature = "dynamic")]
    pub fn is_same_as(&self, schema: &Value) -> bool {
        self.as_loaded().is_some_and(|loaded| loaded.original == *schema)
            || self.schema(InvariantChanges::NONE) == *schema
    }

    /// Returns the graph of the schema, with the declared invariants.
    pub fn graph(&self) -> &Graph {
        match &self.kind {
            SourceKind::Typed { graph, .. } => {
                graph.get_or_init(|| Box::new(self.compile(self.schema(InvariantChanges::NONE))))
            }
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(loaded) => &loaded.graph,
        }
    }

    /// Returns a graph that rejects nothing that the contract accepts.
    ///
    /// Any code that rejects a reply or reports a violation without running the contract must use
    /// this graph. The exported schema of a type may accept more or less than the type does.
    #[inline]
    pub fn lenient_graph(&self) -> &Graph {
        match self.lenient() {
            Some(lenient) => &lenient.graph,
            None => self.graph(),
        }
    }

    /// Returns `None` for a loaded schema, which has only one graph.
    #[inline]
    fn lenient(&self) -> Option<&Lenient> {
        match &self.kind {
            SourceKind::Typed { describe, lenient, .. } => Some(lenient.get_or_init(|| {
                let LenientSchema { schema, lists } =
                    describe::lenient_root(*describe, InvariantChanges::NONE);
                Box::new(Lenient { graph: self.compile(schema.to_value()), lists })
            })),
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(_) => None,
        }
    }

    pub fn is_typed(&self) -> bool {
        matches!(self.kind, SourceKind::Typed { .. })
    }

    /// Returns the type of the items, if a clause of the lenient graph is a list of a Rust type.
    pub fn list_items(&self, id: Id) -> Option<ListItems> {
        let lenient = self.lenient()?;
        let position = lenient.graph.source(id)[describe::extension::LIST].as_u64()?;
        lenient.lists.get(position as usize).copied()
    }

    /// Whether null and a missing key give the same value, where the schema allows both and has no
    /// default. A user's function may distinguish the two, and so may the rules of a loaded schema.
    pub fn reads_null_as_missing(&self) -> bool {
        self.is_typed() && self.lenient_graph().document.get(describe::extension::INEXACT).is_none()
    }

    /// Returns the schema behind [`Source::lenient_graph`], with the invariants that are in force.
    pub fn lenient_schema(&self, changes: &InvariantChanges) -> Value {
        match &self.kind {
            SourceKind::Typed { describe, .. } => {
                describe::lenient_root(*describe, changes).schema.to_value()
            }
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(_) => self.schema(changes),
        }
    }

    /// Compiles a document from [`Source::schema`] into a graph.
    pub fn compile(&self, document: Value) -> Graph {
        Graph::tolerant(document, &self.id)
    }

    /// Returns the description of the type, if the type itself derives `Verified`. A `Box` of such
    /// a type has the same description, but does not count.
    fn derived(&self) -> Option<Box<Named>> {
        match &self.kind {
            SourceKind::Typed { rust_type, describe, .. } => match describe() {
                Type::Named(named) if named.rust_type == *rust_type => Some(named),
                _ => None,
            },
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(_) => None,
        }
    }

    /// Whether the contract declares an invariant with this name.
    pub fn declares(&self, name: &str) -> bool {
        match &self.kind {
            SourceKind::Typed { describe, .. } => {
                let Some(named) = self.derived() else { return false };
                let is_rule = named
                    .rules()
                    .into_iter()
                    .any(|declared| describe::resolve(declared, *describe).name() == name);
                is_rule || named.methods.iter().any(|method| method.name == name)
            }
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(loaded) => {
                // The graph also has the clauses of other contracts that this one refers to.
                let mut own_clauses =
                    loaded.graph.clauses.iter().filter(|clause| *clause.owner == self.id);
                own_clauses.any(|clause| {
                    let is_rule = clause.rules.iter().any(|rule| rule.name() == name);
                    is_rule || clause.methods.iter().any(|method| method == name)
                })
            }
        }
    }

    /// Returns an empty record of the edits to this contract's invariants.
    pub fn empty_edits(&self) -> InvariantEdits {
        let (rust_type, instantiate) = match &self.kind {
            SourceKind::Typed { rust_type, instantiate, .. } => (Some(*rust_type), *instantiate),
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(_) => (None, instantiate_boxed::<Value> as fn(&str) -> _),
        };
        InvariantEdits {
            id: self.id.clone(),
            rust_type,
            is_root_only: rust_type.is_some() && self.derived().is_none(),
            instantiate,
            removed: Vec::new(),
            added: Vec::new(),
        }
    }
}
