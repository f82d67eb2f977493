//! The value of a field whose key is missing, as a schema may show it.

use serde_json::Value;

use super::encode::{Encoder, Encoding};

/// Each method gives `None` for a default that differs from call to call, such as the time.
#[derive(Clone, Copy)]
pub struct DefaultValue {
    pub encode: fn(&mut Encoder<'_>),
    /// What its `Serialize` writes, if it has one. That is all that schemars shows.
    pub serialize: fn() -> Option<Value>,
}

impl DefaultValue {
    pub(super) fn whole(self) -> Option<Value> {
        self.encoded(Encoding::Whole)
    }

    pub(super) fn public(self) -> Option<Value> {
        self.encoded(Encoding::Public)
    }

    pub(super) fn serialized(self) -> Option<Value> {
        let first = (self.serialize)()?;
        // A hash set is serialized in another order each time, and is constant all the same.
        let is_constant = first == (self.serialize)()? || self.whole().is_some();
        is_constant.then_some(first)
    }

    fn encoded(self, encoding: Encoding<'_>) -> Option<Value> {
        let first = encoding.to_tape(&self.encode);
        let second = encoding.to_tape(&self.encode);
        let is_constant = first.root().canonical()? == second.root().canonical()?;
        is_constant.then(|| first.root().to_value())
    }
}
