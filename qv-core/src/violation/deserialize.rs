//! Reads back violations that were serialized.

use std::sync::{Mutex, PoisonError};

use serde::de::{Deserialize, DeserializeOwned, Deserializer, Error};
use serde_json::{Map, Value};

use super::Origin;
use super::{IssueType, KeywordName, Severity, Violation, Violations};

/// A keyword is a `&'static str`, so one from a later release has to be kept for good. Past a fixed
/// amount of memory, such a keyword reads as `unknown`.
fn intern(keyword: String) -> &'static str {
    const MOST_KEYWORDS: usize = 256;
    const MOST_BYTES: usize = 64;
    static LATER: Mutex<Vec<&str>> = Mutex::new(Vec::new());

    if let Some(known) = KeywordName::parse(&keyword) {
        return known.as_str();
    }
    let mut later = LATER.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = later.iter().find(|known| **known == keyword) {
        return known;
    }
    if later.len() == MOST_KEYWORDS || keyword.len() > MOST_BYTES {
        return "unknown";
    }
    let kept = Box::leak(keyword.into_boxed_str());
    later.push(kept);
    kept
}

/// The members of an object, to be taken by name. Others are left, since a later release may add some.
pub struct ObjectFields(Map<String, Value>);

impl ObjectFields {
    pub fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<ObjectFields, D::Error> {
        Map::deserialize(deserializer).map(ObjectFields)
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
        })
    }
}

/// The count of those that were omitted is not serialized, so it comes back as zero.
impl<'de> Deserialize<'de> for Violations {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(|kept| Violations { kept, omitted: 0 })
    }
}
