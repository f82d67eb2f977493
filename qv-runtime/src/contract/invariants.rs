//! Adds, removes and restores the invariants of a contract while it is in use.

use std::any::{Any, TypeId};
use std::sync::{Arc, PoisonError};

use qv_core::InvariantResult;
use qv_core::rule::changes::{Added, InvariantChanges, InvariantEdits};
use qv_core::violation::parse_pointer;

use super::Contract;
use crate::error::Error;

impl<T> Contract<T> {
    /// Adds an invariant, which runs after the declared ones and reports its failure at `pointer`.
    ///
    /// # Errors
    ///
    /// Fails if an invariant with this name is in force, or if `pointer` is not a JSON pointer. It
    /// also fails on a `Contract<Value>` for a Rust type, because the closure must accept that
    /// type.
    pub fn add_invariant<R: InvariantResult>(
        &self,
        name: impl Into<String>,
        pointer: &str,
        check: impl Fn(&T) -> R + Send + Sync + 'static,
    ) -> Result<(), Error>
    where
        T: Any,
    {
        if self.source.rust_type() != TypeId::of::<T>() {
            return Err(Error::WrongType(self.id().to_owned()));
        }
        let name = name.into();
        let at = parse_pointer(pointer).ok_or_else(|| Error::BadPointer(pointer.to_owned()))?;
        let check = Arc::new(move |value: &dyn Any| match value.downcast_ref() {
            Some(value) => check(value).__into_result(),
            None => Err(None),
        });
        self.edit_invariants(|edits| {
            let is_added = edits.added.iter().any(|added| added.name == name);
            if self.is_declared_and_in_force(edits, &name) || is_added {
                return Err(Error::DuplicateInvariant(name));
            }
            edits.added.push(Added { name, at, check });
            Ok(())
        })
    }

    /// Removes a declared or added invariant, and returns whether it was in force.
    ///
    /// A rule without a `name` is identified by its text in the schema, and a method by its own
    /// name.
    pub fn remove_invariant(&self, name: &str) -> bool {
        self.edit_invariants(|edits| {
            if self.is_declared_and_in_force(edits, name) {
                edits.removed.push(name.to_owned());
                return true;
            }
            let was_added = edits.added.iter().any(|added| added.name == name);
            edits.added.retain(|added| added.name != name);
            was_added
        })
    }

    /// Puts a declared invariant back in force, and returns whether it had been removed.
    ///
    /// If a closure has since been added under the same name, that closure is removed.
    pub fn restore_invariant(&self, name: &str) -> bool {
        self.edit_invariants(|edits| {
            if !edits.removes(name) {
                return false;
            }
            edits.removed.retain(|removed| removed != name);
            edits.added.retain(|added| added.name != name);
            true
        })
    }

    fn is_declared_and_in_force(&self, edits: &InvariantEdits, name: &str) -> bool {
        !edits.removes(name) && self.source.declares(name)
    }

    /// Runs `edit` on a copy of this contract's edits, and then publishes the result. A validation
    /// that is already running keeps its old snapshot.
    fn edit_invariants<R>(&self, edit: impl FnOnce(&mut InvariantEdits) -> R) -> R {
        let shared = &self.settings.invariants;
        let _writer = shared.writer.lock().unwrap_or_else(PoisonError::into_inner);
        let mut changes = InvariantChanges::clone(&shared.current.load());
        let mut edits = match changes.0.iter().position(|edits| edits.id == self.source.id) {
            Some(position) => changes.0.remove(position),
            None => self.source.empty_edits(),
        };
        let result = edit(&mut edits);
        // Empty edits are dropped, because validation has a faster path for when there are none.
        if !edits.removed.is_empty() || !edits.added.is_empty() {
            changes.0.push(edits);
        }
        shared.current.store(Arc::new(changes));
        result
    }
}
