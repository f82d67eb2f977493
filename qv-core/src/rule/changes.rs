//! Invariants that are added to a contract, or removed from it, at run time.

use std::any::{Any, TypeId};
use std::sync::Arc;

use super::method::run;
use crate::violation::Sink;

/// An invariant closure that was added to a contract.
#[derive(Clone)]
pub struct Added {
    pub name: String,
    /// The path at which a failure is reported.
    pub at: Vec<String>,
    pub check: InvariantFn,
}

/// A type-erased invariant closure. `Err(None)` is a failure without a message.
pub type InvariantFn = Arc<dyn Fn(&dyn Any) -> Result<(), Option<String>> + Send + Sync>;

impl Added {
    /// Runs the closure on `value`, and reports a failure to `sink`.
    pub fn run(&self, value: &dyn Any, sink: &mut Sink) {
        let doc = "";
        let is_warning = false;
        run(&self.name, doc, is_warning, &|| self.at.clone(), sink, &|| Ok((self.check)(value)));
    }
}

/// How the invariants of one type or schema differ from those it declares.
#[derive(Clone)]
pub struct InvariantEdits {
    pub id: String,
    /// The edited type, or `None` for a loaded schema.
    pub rust_type: Option<TypeId>,
    /// Whether the closures run only when the value is the whole document. That is the case for a
    /// type without the derive, such as a `Vec`.
    pub is_root_only: bool,
    /// Builds the value that the closures receive, from structurally valid JSON.
    pub instantiate: fn(&str) -> Option<Box<dyn Any>>,
    pub removed: Vec<String>,
    pub added: Vec<Added>,
}

impl InvariantEdits {
    pub fn removes(&self, name: &str) -> bool {
        self.removed.iter().any(|removed| removed == name)
    }
}

/// All the edits that are in force. A validation uses one snapshot of them from start to finish.
#[derive(Clone, Default)]
pub struct InvariantChanges(pub Vec<InvariantEdits>);

impl InvariantChanges {
    pub const NONE: &'static InvariantChanges = &InvariantChanges(Vec::new());

    #[inline]
    pub fn of_type(&self, rust_type: TypeId) -> Option<&InvariantEdits> {
        self.0.iter().find(|change| change.rust_type == Some(rust_type))
    }

    pub fn of_id(&self, id: &str) -> Option<&InvariantEdits> {
        self.0.iter().find(|change| change.id == id)
    }
}
