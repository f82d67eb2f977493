//! A contract for people: as a prompt or a page, with advice on it, and against another version.

mod diff;
mod lint;
mod page;
pub mod phrase;
mod sections;

pub use self::diff::{Change, Diff, Effect};
pub use self::lint::Finding;
use crate::contract::Contract;

impl<T> Contract<T> {
    /// A compact description for a prompt: the title, fields, constraints and rules.
    pub fn prompt(&self) -> String {
        page::prompt(&sections::sections(&self.document()))
    }

    /// The same as a Markdown page.
    pub fn markdown(&self) -> String {
        page::markdown(self.id(), &sections::sections(&self.document()))
    }

    /// Advice on the schema.
    pub fn lint(&self) -> Vec<Finding> {
        let document = self.document();
        lint::lint(&document, &self.source.outline_of(&document))
    }

    /// What changes from this contract to `new`, and whether that breaks those who send documents.
    pub fn diff<U>(&self, new: &Contract<U>) -> Diff {
        diff::diff(
            &self.source.outline_of(&self.document()),
            &new.source.outline_of(&new.document()),
            [self.id(), new.id()],
        )
    }
}
