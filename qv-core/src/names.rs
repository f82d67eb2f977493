//! Parsing and printing for public enums whose variants have textual names.

use std::fmt;

use crate::text::{Quoted, excerpt};

/// The error returned when a string is not the name of any variant of an enum.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownName(String);

impl fmt::Display for UnknownName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for UnknownName {}

/// Returns the variant in `all` that has this name. The error suggests a known name.
pub fn find<T: Copy>(
    all: &[T],
    name_of: fn(T) -> &'static str,
    name: &str,
) -> Result<T, UnknownName> {
    if let Some(&variant) = all.iter().find(|&&variant| name_of(variant) == name) {
        return Ok(variant);
    }
    let mut known = Vec::new();
    for &variant in all {
        known.push(name_of(variant));
    }
    Err(unknown_name(name, &known))
}

fn unknown_name(name: &str, known: &[&str]) -> UnknownName {
    let advice = qv_syntax::advice(&excerpt(name), known);
    UnknownName(format!("unknown name {}; {advice}", excerpt(Quoted(name))))
}

/// Implements `Display`, `FromStr`, `Serialize` and `Deserialize` for an enum that has a constant
/// `ALL` and a method `as_str`.
#[doc(hidden)]
#[macro_export]
macro_rules! __named {
    ($type:ty) => {
        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::UnknownName;

            fn from_str(name: &str) -> Result<Self, Self::Err> {
                $crate::names::find(Self::ALL, Self::as_str, name)
            }
        }

        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.as_str())
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}
