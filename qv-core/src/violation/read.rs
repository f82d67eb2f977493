//! Reads back violations that were serialized.

use serde::de::{Deserialize, DeserializeOwned, Deserializer, Error};
use serde_json::{Map, Value};

use super::one::Origin;
use super::{Violation, Violations};
use crate::names::find;

/// Every keyword that a violation may have.
pub(super) const KEYWORDS: [&str; 37] = [
    "type",
    "required",
    "additionalProperties",
    "enum",
    "const",
    "pattern",
    "format",
    "uniqueItems",
    "not",
    "oneOf",
    "propertyNames",
    "minimum",
    "maximum",
    "exclusiveMinimum",
    "exclusiveMaximum",
    "multipleOf",
    "minLength",
    "maxLength",
    "minItems",
    "maxItems",
    "minProperties",
    "maxProperties",
    "contains",
    "minContains",
    "maxContains",
    "conversion",
    "invariant",
    "syntax",
    "truncated",
    "duplicateKey",
    "limit",
    "ambiguous",
    "envelope",
    "tool",
    "unwrap",
    "repair",
    "stop",
];

/// The members of an object, to be taken by name. Others are left, since a later release may add some.
pub struct Fields(Map<String, Value>);

impl Fields {
    pub fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Fields, D::Error> {
        Map::deserialize(deserializer).map(Fields)
    }

    pub fn take<T: DeserializeOwned, E: Error>(&mut self, name: &'static str) -> Result<T, E> {
        match self.0.remove(name) {
            Some(value) => {
                T::deserialize(value).map_err(|error| E::custom(format!("`{name}`: {error}")))
            }
            None => T::deserialize(Value::Null).map_err(|_| E::missing_field(name)),
        }
    }
}

impl<'de> Deserialize<'de> for Violation {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut fields = Fields::read(deserializer)?;
        let keyword: String = fields.take("keyword")?;
        Ok(Violation {
            path: fields.take("path")?,
            pointer: fields.take("pointer")?,
            keyword: find(&KEYWORDS, |keyword| keyword, &keyword).map_err(D::Error::custom)?,
            issue_type: fields.take("issue_type")?,
            severity: fields.take("severity")?,
            expected: fields.take("expected")?,
            received: fields.take("received")?,
            message: fields.take("message")?,
            invariant: fields.take("invariant")?,
            origin: Origin::Value,
            culprit: None,
        })
    }
}

/// The count of those that were omitted is not serialized, so it comes back as zero.
impl<'de> Deserialize<'de> for Violations {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(|kept| Violations { kept, omitted: 0 })
    }
}
