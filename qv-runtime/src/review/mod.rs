//! Reviews a contract: `lint` gives advice on its schema, and `diff` compares it with another
//! version.

mod diff;
mod lint;

pub use self::diff::{Change, Diff, Effect};
pub use self::lint::Finding;
use crate::contract::Contract;

impl<T> Contract<T> {
    /// Returns advice on the schema, such as objects that accept unknown keys.
    pub fn lint(&self) -> Vec<Finding> {
        self.with_graph(lint::lint)
    }

    /// Compares this contract with a `new` version. The result lists the changes, and says whether
    /// a document that was valid may now be invalid.
    pub fn diff<U>(&self, new: &Contract<U>) -> Diff {
        self.with_graph(|old_graph| {
            new.with_graph(|new_graph| diff::diff(old_graph, new_graph, self.id(), new.id()))
        })
    }
}
