//! Serializes outcomes, and deserializes the canonical error.

use qv_core::violation::deserialize::ObjectFields;
use serde::de::{self, Deserialize, Deserializer};
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::{Accepted, Attempt, GateError, Outcome, Refused, Retry, Unanswered};
use crate::protocol::reply::Stop;
use crate::protocol::usage::Usage;

/// The value of the member `error` in the canonical error.
const FAILED: &str = "output_validation_failed";

/// Serializes an object with these members. A last argument adds `usage`, unless it is `None`.
macro_rules! object {
    ($serializer:ident, $members:tt) => {
        object!($serializer, $members, None)
    };
    ($serializer:ident, { $($key:literal: $value:expr),* }, $usage:expr) => {{
        let usage: Option<Usage> = $usage;
        let length = [$($key),*].len() + usize::from(usage.is_some());
        let mut map = $serializer.serialize_map(Some(length))?;
        $(map.serialize_entry($key, &$value)?;)*
        if let Some(usage) = usage {
            map.serialize_entry("usage", &usage)?;
        }
        map.end()
    }};
}

/// Serializes as an object with the outcome's [name](Outcome::name) under `outcome`, beside the
/// members of the variant's content. A failure has its canonical error under `error`. The
/// member `usage` is present if the provider reported any.
impl<T: Serialize> Serialize for Outcome<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let name = self.name();
        let attempts = self.attempts();
        let usage = self.usage();
        match self {
            Outcome::Valid(Accepted { value, warnings, .. }) => {
                object!(serializer, {
                    "outcome": name,
                    "value": value,
                    "warnings": warnings,
                    "attempts": attempts
                }, usage)
            }
            Outcome::Retry(Retry { error, feedback }) => {
                object!(serializer, {
                    "outcome": name,
                    "error": error,
                    "feedback": feedback,
                    "attempts": attempts
                }, usage)
            }
            Outcome::Failed(error) => {
                object!(serializer, {
                    "outcome": name,
                    "error": error,
                    "attempts": attempts
                }, usage)
            }
            Outcome::Refused(Refused { refusal, .. }) => {
                object!(serializer, {
                    "outcome": name,
                    "refusal": refusal,
                    "attempts": attempts
                }, usage)
            }
            Outcome::ProviderError(Unanswered { error, .. }) => {
                object!(serializer, {
                    "outcome": name,
                    "error": error,
                    "attempts": attempts
                }, usage)
            }
        }
    }
}

impl<T: Serialize> Serialize for Accepted<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, {
            "value": self.value,
            "warnings": self.warnings,
            "attempts": self.attempts
        })
    }
}

impl Serialize for Retry {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, { "error": self.error, "feedback": self.feedback })
    }
}

impl Serialize for Refused {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, { "refusal": self.refusal, "attempts": self.attempts })
    }
}

impl Serialize for Unanswered {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, { "error": self.error, "attempts": self.attempts })
    }
}

impl Serialize for Attempt {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, { "stop": self.stop, "violations": self.violations }, self.usage)
    }
}

/// Serializes as `"finished"`, `"truncated"`, or an object with one of the keys `refused`, `error`
/// and `unknown`.
impl Serialize for Stop {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Stop::Finished => serializer.serialize_str("finished"),
            Stop::Truncated => serializer.serialize_str("truncated"),
            Stop::Refused(refusal) => object!(serializer, { "refused": refusal }),
            Stop::Error(error) => object!(serializer, { "error": error }),
            Stop::Unknown(reason) => object!(serializer, { "unknown": reason }),
        }
    }
}

impl Serialize for GateError {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, {
            "error": FAILED,
            "schema_id": self.schema_id,
            "agent_id": self.agent_id,
            "violations": self.violations,
            "raw_output": self.raw_output,
            "retryable": self.retryable
        })
    }
}

/// The attempts are not part of the canonical error, so a deserialized error has none.
impl<'de> Deserialize<'de> for GateError {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut fields = ObjectFields::read(deserializer)?;
        let kind: String = fields.take("error")?;
        if kind != FAILED {
            return Err(de::Error::invalid_value(de::Unexpected::Str(&kind), &FAILED));
        }
        Ok(GateError {
            schema_id: fields.take("schema_id")?,
            agent_id: fields.take("agent_id")?,
            violations: fields.take("violations")?,
            raw_output: fields.take("raw_output")?,
            retryable: fields.take("retryable")?,
            attempts: Vec::new(),
        })
    }
}
