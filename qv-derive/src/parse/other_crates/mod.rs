//! Reads the attributes of other crates: `schemars`, `validate` and `garde`.
//!
//! Whatever schemars would put into a schema, qv also puts there, and enforces. An attribute that
//! qv cannot honour gives a warning or an error.

mod checks;
mod item;
mod overrides;
mod schemars;

use std::fmt::Display;

use proc_macro2::Span;
use syn::Attribute;

use self::item::Item;
pub use self::overrides::override_serde;
pub use self::schemars::OtherAttributes;
use super::attribute::named;
use crate::errors::Errors;

/// The crate whose attribute an item is in.
#[derive(Clone, Copy, PartialEq)]
enum AttributeCrate {
    Schemars,
    Validate,
    Garde,
}

impl AttributeCrate {
    /// The name of the crate's attribute.
    fn name(self) -> &'static str {
        match self {
            AttributeCrate::Schemars => "schemars",
            AttributeCrate::Validate => "validate",
            AttributeCrate::Garde => "garde",
        }
    }
}

/// The parser for other crates' attributes.
pub struct OtherCrates<'e> {
    pub errors: &'e mut Errors,
    /// Whether the type has a `JsonSchema` other than qv's, which reads `#[schemars]` too.
    pub has_own_schema: bool,
}

impl OtherCrates<'_> {
    /// Returns the items in all the attributes of `source`.
    fn items(&mut self, attributes: &[Attribute], source: AttributeCrate) -> Vec<Item> {
        let mut items = Vec::new();
        for attribute in named(attributes, source.name()) {
            match Item::of_attribute(attribute) {
                Ok(mut found) => items.append(&mut found),
                Err(error) => self.report_unsupported(source, error.span(), error),
            }
        }
        items
    }

    /// Whether another derive also reads the attributes of `source`, so that they have an effect
    /// even if qv ignores them.
    fn is_shared(&self, source: AttributeCrate) -> bool {
        source != AttributeCrate::Schemars || self.has_own_schema
    }

    /// Reports something that qv cannot honour: as a warning if another derive reads the
    /// attribute too, and otherwise as an error.
    fn report_unsupported(&mut self, source: AttributeCrate, span: Span, why: impl Display) {
        if self.is_shared(source) {
            self.errors.warn(span, format!("qv does not check this: {why}"));
        } else {
            self.errors.at(span, why);
        }
    }

    /// Returns the value of `result`, or reports its error as unsupported and returns `None`.
    fn ok_or_report<T>(&mut self, source: AttributeCrate, result: syn::Result<T>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(error) => {
                self.report_unsupported(source, error.span(), error);
                None
            }
        }
    }
}
