//! The lenient schema, which the gate uses internally. It follows what a type really accepts, and
//! records what JSON Schema cannot say about that type.

use schemars::Schema;

use super::{Fidelity, Generator, document};
use crate::describe::edit::{Edit, Object};
use crate::describe::extension::{FLOAT_BITS, LIST};
use crate::describe::types::{Describe, RustType, Slot, Type};
use crate::keyword::Keywords;
use crate::rule::changes::InvariantChanges;

/// The result of [`lenient_root`].
pub struct LenientSchema {
    pub schema: Schema,
    /// The lists in the schema. Each has its position here under the keyword [`LIST`].
    pub lists: Vec<ListItems>,
}

/// What is needed to validate one item of a list without the rest of the document.
#[derive(Clone, Copy)]
pub struct ListItems {
    pub rust_type: RustType,
    /// The keywords that the list's field puts on each item.
    pub keywords: &'static Keywords,
}

/// Returns a schema that rejects nothing that the type accepts.
///
/// It has only the rules that it can evaluate exactly as the type does. It includes hidden fields
/// and variants, and ignores whatever the user's code writes into the schema. It allows any value
/// where serde does the reading.
pub fn lenient_root(describe: Describe, changes: &InvariantChanges) -> LenientSchema {
    document(describe, changes, Fidelity::Lenient)
}

impl Generator<'_> {
    /// Returns the type and the keywords that the lenient schema shows for a slot that has these
    /// `keywords`.
    pub(super) fn lenient_content_of(
        &mut self,
        slot: &Slot,
        keywords: Keywords,
    ) -> (Describe, Keywords) {
        self.omitted_keywords = Keywords::NONE;
        if slot.is_read_by_serde {
            self.accepts_more = true;
            return (|| Type::Any, Keywords::NONE);
        }
        // Keywords from garde or validator check the Rust value, which a schema can only
        // approximate.
        if keywords.any_checks_rust_value() {
            self.accepts_more = true;
            self.omitted_keywords = keywords;
            return (slot.describe, Keywords::NONE);
        }
        if slot.about.shown_as.is_some() {
            self.accepts_more = true;
        }
        (slot.describe, keywords)
    }

    /// Moves on from a list or a map to its items. Returns the collection's omitted keywords.
    pub(super) fn enter_collection(&mut self) -> Keywords {
        let omitted = self.omitted_keywords;
        self.omitted_keywords = *omitted.inner();
        omitted
    }

    pub(super) fn mark_float(&self, schema: &mut Object, bits: u8) {
        if self.is_lenient() {
            schema.set(FLOAT_BITS, bits);
        }
    }

    pub(super) fn mark_list(
        &mut self,
        schema: &mut Object,
        rust_type: RustType,
        keywords: &'static Keywords,
    ) {
        if self.is_lenient() {
            schema.set(LIST, self.lists.len());
            self.lists.push(ListItems { rust_type, keywords });
        }
    }
}
