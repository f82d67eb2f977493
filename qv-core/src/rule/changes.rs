//! Invariants that are added to a contract, or removed from it, at run time.

use std::any::{Any, TypeId};
use std::sync::Arc;

use super::method::run;
use crate::violation::Sink;

/// A closure added to a contract.
#[derive(Clone)]
pub struct Added {
    pub name: String,
    pub at: Vec<String>,
    pub check: InvariantFn,
}

pub type InvariantFn = Arc<dyn Fn(&dyn Any) -> Result<(), Option<String>> + Send + Sync>;

impl Added {
    pub fn run(&self, value: &dyn Any, sink: &mut Sink) {
        run(&self.name, "", false, || self.at.clone(), sink, || Ok((self.check)(value)));
    }
}

/// How the invariants of one type or schema differ from those it declares.
#[derive(Clone)]
pub struct InvariantEdits {
    pub id: String,
    /// `None` for a loaded schema.
    pub rust_type: Option<TypeId>,
    /// A type without the derive, such as a `Vec`, has its closures run only as a whole document.
    pub is_root_only: bool,
    /// Makes the value that the closures take out of sound JSON.
    pub instantiate: fn(&str) -> Option<Box<dyn Any>>,
    pub removed: Vec<String>,
    pub added: Vec<Added>,
}

impl InvariantEdits {
    pub fn removes(&self, name: &str) -> bool {
        self.removed.iter().any(|removed| removed == name)
    }
}

/// Every change in force. One validation sees one of these, which never changes under it.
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
