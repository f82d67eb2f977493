//! Reads the attributes of other crates: `schemars`, `validate` and `garde`.
//!
//! What schemars would put into a schema, qv puts there and enforces. What it cannot honour it names.

mod checks;
mod item;
mod overrides;
mod schemars;

use std::fmt::Display;

use proc_macro2::Span;
use syn::Attribute;

use self::item::Item;
pub use self::overrides::override_serde;
pub use self::schemars::Said;
use super::attribute::named;
use crate::errors::Errors;

/// Whose attribute an item is in.
#[derive(Clone, Copy, PartialEq)]
enum AttributeCrate {
    Schemars,
    Validate,
    Garde,
}

impl AttributeCrate {
    fn name(self) -> &'static str {
        ["schemars", "validate", "garde"][self as usize]
    }
}

pub struct OtherCrates<'e> {
    pub errors: &'e mut Errors,
    /// Whether the type has a `JsonSchema` other than qv's, which reads `#[schemars]` too.
    pub has_own_schema: bool,
}

impl OtherCrates<'_> {
    fn items(&mut self, attributes: &[Attribute], source: AttributeCrate) -> Vec<Item> {
        let mut items = Vec::new();
        for attribute in named(attributes, source.name()) {
            match Item::of_attribute(attribute) {
                Ok(found) => items.extend(found),
                Err(error) => self.decline(source, error.span(), error),
            }
        }
        items
    }

    /// Whether another derive also reads this source, so that the program is right without qv.
    fn is_shared(&self, source: AttributeCrate) -> bool {
        source != AttributeCrate::Schemars || self.has_own_schema
    }

    /// Names what qv cannot honour.
    fn decline(&mut self, source: AttributeCrate, span: Span, why: impl Display) {
        if self.is_shared(source) {
            self.errors.warn(span, format!("qv does not check this: {why}"));
        } else {
            self.errors.keep::<()>(Err(syn::Error::new(span, why)));
        }
    }

    fn keep<T>(&mut self, source: AttributeCrate, result: syn::Result<T>) -> Option<T> {
        result.map_err(|error| self.decline(source, error.span(), error)).ok()
    }
}
