//! Implements `Valid<T>` and `qv::Deserialize`, which run full validation inside serde's
//! `Deserialize`.

use std::ops::Deref;

use schemars::JsonSchema;
use serde::de::{self, Deserialize, Deserializer};
use serde::{Serialize, Serializer};

use super::request::{is_same_type, request};
use super::transcode::{Original, Transcript, transcode};
use super::{Error, JsonDeserializer, nested};
use crate::decode::{Decoder, Options};
use crate::feedback::{Channel, Feedback};
use crate::keyword::kind;
use crate::verified::walk::DeclaredPass;
use crate::verified::{Verified, check, conclude, validate};
use crate::violation::{Violation, Violations};

/// A `T` that has passed full validation, for frameworks that deserialize for you.
///
/// If deserialization fails, the error lists every violation. If `T` has a `Deserialize` impl of
/// its own, that impl does not run.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Valid<T>(T);

impl<T> Valid<T> {
    /// Returns the validated value.
    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<T> Deref for Valid<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<'de, T: Verified> Deserialize<'de> for Valid<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        read(deserializer, |_, violations| violations.to_string()).map(Valid)
    }
}

/// Implements `qv::Deserialize`. Its error message is feedback that is written for a model.
pub fn deserialize<'de, T: Verified, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    read(deserializer, |json, violations| {
        Feedback { channel: Channel::Unknown, withholds: false }.write_for(json, violations)
    })
}

/// Reads and validates the next value of a deserializer. `describe` formats the error message,
/// unless this validation runs inside another one.
fn read<'de, T: Verified, D: Deserializer<'de>>(
    deserializer: D,
    describe: fn(&[u8], &Violations) -> String,
) -> Result<T, D::Error> {
    // qv's own error type means that an outer validation has handed this value to serde.
    let is_nested = is_same_type::<D::Error, Error>();
    // A nested value from any other deserializer was buffered by serde, which loses its path.
    let has_a_path = is_same_type::<D, JsonDeserializer<'_, '_>>();
    let is_serde_json = is_same_type::<D::Error, serde_json::Error>();
    let needs_own_text = T::__KIND_0 & (kind::NUMBER | kind::NEEDS_TEXT) != 0;
    let original = if has_a_path {
        Original::OfWhole
    } else if !is_serde_json {
        Original::No
    } else if needs_own_text {
        Original::OfWhole
    } else {
        Original::OfChildren
    };

    let mut value = None;
    transcode(deserializer, request::<T, D>(), original, &mut |transcript| {
        let violations = match validate_transcript(transcript, is_nested) {
            Ok(valid) => {
                value = Some(valid);
                return Ok(());
            }
            Err(violations) => violations,
        };
        if !is_nested {
            return Err(describe(&transcript.json, &violations));
        }
        let lines: Vec<_> = violations.iter().map(Violation::to_string).collect();
        if has_a_path {
            nested::attach(violations);
        }
        Err(lines.join("; "))
    })?;
    value.ok_or_else(|| de::Error::custom("the deserializer gave no value"))
}

/// Validates JSON as a `T`. A nested validation uses the limits and the remaining work budget of
/// the outer one.
fn validate_transcript<T: Verified>(
    transcript: &Transcript,
    is_nested: bool,
) -> Result<T, Violations> {
    let mut options = Options::DEFAULT;
    options.has_rounded_floats = transcript.has_rounded_floats;
    let outer = if is_nested { nested::outer() } else { None };
    let Some(outer) = outer else {
        return validate::<T, DeclaredPass>(&transcript.json, options, None);
    };
    options.has_rounded_floats |= outer.has_rounded_floats;
    let mut decoder = Decoder::new(&transcript.json, Options { limits: &outer.limits, ..options });
    decoder.meter.set_balance(outer.work_left);
    let value = check::<T, DeclaredPass>(&mut decoder);
    nested::leave(outer, decoder.meter.balance());
    conclude(value, decoder.json.sink, None)
}

impl<T: Serialize> Serialize for Valid<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<T: Verified> JsonSchema for Valid<T> {
    crate::__forward_json_schema!(T);
}
