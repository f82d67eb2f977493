//! Converts the default value of a field into JSON for a schema.

use serde_json::Value;

use super::encode::{Encoder, Encoding};

/// The default of a field.
///
/// Each method computes the default twice, and returns `None` if it differs from call to call, as
/// the current time does.
#[derive(Clone, Copy)]
pub struct DefaultValue {
    pub encode: fn(&mut Encoder<'_>),
    /// Returns what the type's `Serialize` writes, if it has one. schemars shows only this form.
    pub serialize: fn() -> Option<Value>,
}

impl DefaultValue {
    /// Returns the whole default, including any private parts.
    pub(super) fn whole(self) -> Option<Value> {
        self.encoded(Encoding::Whole)
    }

    /// Returns the default without the parts that `Serialize` skips or rewrites.
    pub(super) fn public(self) -> Option<Value> {
        self.encoded(Encoding::Public)
    }

    /// Returns the default as `Serialize` writes it.
    pub(super) fn serialized(self) -> Option<Value> {
        let first = (self.serialize)()?;
        let second = (self.serialize)()?;
        // A constant hash set may be serialized in a different order each time.
        let is_constant = first == second || self.whole().is_some();
        is_constant.then_some(first)
    }

    fn encoded(self, encoding: Encoding<'_>) -> Option<Value> {
        let first = encoding.to_tape(&self.encode);
        let second = encoding.to_tape(&self.encode);
        let is_constant = first.root().canonical()? == second.root().canonical()?;
        is_constant.then(|| first.root().to_value())
    }
}
