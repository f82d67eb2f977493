//! Deserializes violations, including those that a later release of qv serialized.

use std::sync::{Mutex, PoisonError};

use serde::de::{Deserialize, DeserializeOwned, Deserializer, Error};
use serde_json::{Map, Value};

use super::Origin;
use super::{IssueType, KeywordName, Severity, Violation, Violations};

/// Converts a keyword to the `&'static str` that a violation stores.
///
/// A keyword from a later release has to be leaked. To bound the leaked memory, a keyword becomes
/// `unknown` if it is too long or if too many have been leaked already.
fn intern(keyword: String) -> &'static str {
    const MAX_KEYWORDS: usize = 256;
    const MAX_KEYWORD_BYTES: usize = 64;
    static LEAKED: Mutex<Vec<&str>> = Mutex::new(Vec::new());

    if let Some(known) = KeywordName::parse(&keyword) {
        return known.as_str();
    }
    let mut leaked = LEAKED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = leaked.iter().find(|known| **known == keyword) {
        return known;
    }
    if leaked.len() == MAX_KEYWORDS || keyword.len() > MAX_KEYWORD_BYTES {
        return "unknown";
    }
    let interned = Box::leak(keyword.into_boxed_str());
    leaked.push(interned);
    interned
}

/// The members of a JSON object, to be removed by name. Unknown members are ignored, because a
/// later release may add some.
pub struct ObjectFields(Map<String, Value>);

impl ObjectFields {
    pub fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<ObjectFields, D::Error> {
        Map::deserialize(deserializer).map(ObjectFields)
    }

    /// Removes and deserializes a member. A missing member is read as `null`, so it is an error
    /// unless `T` is optional.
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
        let mut fields = ObjectFields::read(deserializer)?;
        let keyword: String = fields.take("keyword")?;
        let path = fields.take("path")?;
        let pointer = fields.take("pointer")?;
        let issue_type: String = fields.take("issue_type")?;
        let severity: String = fields.take("severity")?;
        Ok(Violation {
            path,
            pointer,
            keyword: intern(keyword),
            issue_type: issue_type.parse().unwrap_or(IssueType::Unknown),
            severity: severity.parse().unwrap_or(Severity::Error),
            expected: fields.take("expected")?,
            received: fields.take("received")?,
            message: fields.take("message")?,
            invariant: fields.take("invariant")?,
            origin: Origin::Value,
            culprit: None,
            hint: None,
        })
    }
}

/// The number of omitted violations is not serialized, so it is zero after deserializing.
impl<'de> Deserialize<'de> for Violations {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(|kept| Violations { kept, omitted: 0 })
    }
}
