//! Reviews a contract: advice on its schema, and a comparison with another version.

mod diff;
mod lint;

pub use self::diff::{Change, Diff, Effect};
pub use self::lint::Finding;
use crate::contract::Contract;

impl<T> Contract<T> {
    /// Advice on the schema.
    pub fn lint(&self) -> Vec<Finding> {
        self.with_graph(lint::lint)
    }

    /// What changes from this contract to `new`, and whether that breaks those who send documents.
    pub fn diff<U>(&self, new: &Contract<U>) -> Diff {
        self.with_graph(|before| {
            new.with_graph(|now| diff::diff(before, now, [self.id(), new.id()]))
        })
    }
}
