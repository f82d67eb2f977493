//! Enums whose variants have names in text.

use std::fmt;

use crate::text::{Quoted, excerpt};

/// The error of parsing a name that an enum does not have.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownName(String);

impl fmt::Display for UnknownName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for UnknownName {}

/// The one of `all` that `spell` calls `name`.
pub fn find<T: Copy>(
    all: &[T],
    spell: fn(T) -> &'static str,
    name: &str,
) -> Result<T, UnknownName> {
    all.iter().copied().find(|&known| spell(known) == name).ok_or_else(|| {
        let known = Vec::from_iter(all.iter().copied().map(spell));
        UnknownName(format!(
            "unknown name {}; {}",
            excerpt(Quoted(name)),
            qv_syntax::advice(&excerpt(name), &known)
        ))
    })
}

/// `Display`, `FromStr`, `Serialize` and `Deserialize` for an enum with `ALL` and `as_str`.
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
