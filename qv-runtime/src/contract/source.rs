//! What a contract is made from: a Rust type or a loaded schema. Each is compiled once.

use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use qv_core::decode::Options;
use qv_core::describe::{self, Describe, Named, Type};
use qv_core::rule::changes::{InvariantChanges, InvariantEdits};
use qv_core::verified::walk::{ChangedPass, DeclaredPass};
use qv_core::verified::{instantiate, validate};
use qv_core::{Verified, Violations};
use serde_json::Value;

use crate::schema::graph::Graph;
#[cfg(feature = "dynamic")]
use crate::schema::load::Loaded;

/// The value and the warnings, or the violations.
pub type Checked<T> = Result<(T, Violations), Violations>;

pub struct Source {
    pub id: String,
    kind: SourceKind,
    /// Its schema as it was exported, with the declared invariants.
    pub exports: Exports,
}

/// Schemas in providers' dialects, each with whether it is strict, by a key that the exporter chooses.
pub type Exports = RwLock<BTreeMap<(&'static str, u8), (Value, bool)>>;

enum SourceKind {
    Typed {
        rust_type: TypeId,
        describe: Describe,
        judge: fn(&[u8], Options<'_>) -> Result<Violations, Violations>,
        instantiate: fn(&str) -> Option<Box<dyn Any>>,
        /// Validation does not need these.
        graph: OnceLock<Box<Graph>>,
        lenient_graph: OnceLock<Box<Graph>>,
    },
    #[cfg(feature = "dynamic")]
    Loaded(Box<Loaded>),
}

pub fn check_typed<T: Verified>(json: &[u8], options: Options<'_>) -> Checked<T> {
    let mut warnings = Violations::default();
    let validate = if options.changes.0.is_empty() {
        validate::<T, DeclaredPass>
    } else {
        validate::<T, ChangedPass>
    };
    validate(json, options, Some(&mut warnings)).map(|value| (value, warnings))
}

fn boxed<T: Verified>(json: &str) -> Option<Box<dyn Any>> {
    Some(Box::new(instantiate::<T>(json)?))
}

impl Source {
    /// The one source of a type, so that a contract for each request costs little.
    pub fn typed<T: Verified>() -> Arc<Source> {
        static SOURCES: RwLock<BTreeMap<TypeId, Arc<Source>>> = RwLock::new(BTreeMap::new());
        let known =
            SOURCES.read().unwrap_or_else(PoisonError::into_inner).get(&TypeId::of::<T>()).cloned();
        known.unwrap_or_else(|| {
            let source = Arc::new(Source::describing::<T>());
            let mut sources = SOURCES.write().unwrap_or_else(PoisonError::into_inner);
            sources.entry(TypeId::of::<T>()).or_insert(source).clone()
        })
    }

    fn describing<T: Verified>() -> Source {
        let kind = SourceKind::Typed {
            rust_type: TypeId::of::<T>(),
            describe: T::__describe,
            judge: |json, options| check_typed::<T>(json, options).map(|(_, warnings)| warnings),
            instantiate: boxed::<T>,
            graph: OnceLock::new(),
            lenient_graph: OnceLock::new(),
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

    /// The type that closures take.
    pub fn rust_type(&self) -> TypeId {
        match &self.kind {
            SourceKind::Typed { rust_type, .. } => *rust_type,
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(_) => TypeId::of::<Value>(),
        }
    }

    pub fn judge(&self, json: &[u8], options: Options<'_>) -> Result<Violations, Violations> {
        match &self.kind {
            SourceKind::Typed { judge, .. } => judge(json, options),
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(loaded) => {
                loaded.check(json, options, |_| ()).map(|(_, warnings)| warnings)
            }
        }
    }

    /// Validates, and gives the document as it was written.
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

    /// The schema in normal form, with the invariants that are in force.
    pub fn schema(&self, changes: &InvariantChanges) -> Value {
        match &self.kind {
            SourceKind::Typed { describe, .. } => describe::root(*describe, changes).to_value(),
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(loaded) => loaded.schema(&self.id, changes),
        }
    }

    /// Whether a schema is this one, as it was given or as it is exported.
    #[cfg(feature = "dynamic")]
    pub fn is_same_as(&self, schema: &Value) -> bool {
        self.as_loaded().is_some_and(|loaded| loaded.original == *schema)
            || self.schema(InvariantChanges::NONE) == *schema
    }

    pub fn graph(&self) -> &Graph {
        match &self.kind {
            SourceKind::Typed { graph, .. } => {
                graph.get_or_init(|| Box::new(self.compile(self.schema(InvariantChanges::NONE))))
            }
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(loaded) => &loaded.graph,
        }
    }

    /// A graph that refuses nothing which the contract accepts. Whatever fails a reply, or names a
    /// fault, without asking the contract must use this one. A type's exported schema may differ from
    /// the type in either direction.
    pub fn lenient_graph(&self) -> &Graph {
        match &self.kind {
            SourceKind::Typed { lenient_graph, .. } => lenient_graph.get_or_init(|| {
                Box::new(self.compile(self.lenient_schema(InvariantChanges::NONE)))
            }),
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(loaded) => &loaded.graph,
        }
    }

    /// Whether null and a missing key give the same value, where the schema allows both and has no
    /// default. A function may tell them apart, and so may the rules of a loaded schema.
    pub fn reads_null_as_missing(&self) -> bool {
        matches!(self.kind, SourceKind::Typed { .. })
            && self.lenient_graph().document.get(describe::extension::INEXACT).is_none()
    }

    /// The schema of that graph, with the invariants that are in force.
    pub fn lenient_schema(&self, changes: &InvariantChanges) -> Value {
        match &self.kind {
            SourceKind::Typed { describe, .. } => {
                describe::lenient_root(*describe, changes).to_value()
            }
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(_) => self.schema(changes),
        }
    }

    /// The graph of a document that [`Source::schema`] gave.
    pub fn compile(&self, document: Value) -> Graph {
        Graph::tolerant(document, &self.id)
    }

    /// The description of the type, if the type itself has the derive. A `Box` of one has not.
    fn derived(&self) -> Option<Box<Named>> {
        match &self.kind {
            SourceKind::Typed { rust_type, describe, .. }
                if let Type::Named(named) = describe() =>
            {
                Some(named).filter(|named| named.rust_type == *rust_type)
            }
            _ => None,
        }
    }

    /// Whether the contract declares an invariant of this name.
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
                loaded.graph.clauses.iter().filter(|clause| *clause.owner == self.id).any(
                    |clause| {
                        clause.rules.iter().any(|rule| rule.name() == name)
                            || clause.methods.iter().any(|method| method == name)
                    },
                )
            }
        }
    }

    /// A record of changes to this contract, with none in it yet.
    pub fn unchanged(&self) -> InvariantEdits {
        let (rust_type, instantiate) = match &self.kind {
            SourceKind::Typed { rust_type, instantiate, .. } => (Some(*rust_type), *instantiate),
            #[cfg(feature = "dynamic")]
            SourceKind::Loaded(_) => (None, boxed::<Value> as fn(&str) -> _),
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
