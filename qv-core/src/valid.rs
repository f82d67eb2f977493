//! `Valid<T>` and `qv::Deserialize`: full validation behind `Deserialize`.

use std::fmt;
use std::ops::Deref;

use schemars::JsonSchema;
use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde::{Serialize, Serializer};

use crate::json::Node;
use crate::limits::Limits;
use crate::verified::Verified;
use crate::violation::feedback::{Channel, Feedback};
use crate::violation::message::{self, Limit};

/// A `T` that has passed full validation, for frameworks that deserialize for you.
///
/// The error of a failed `Deserialize` lists every violation. Numbers arrive as the deserializer
/// read them, so prefer [`Verified::validate_json`] where the bytes are at hand.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Valid<T>(T);

impl<T> Valid<T> {
    /// The value.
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
        T::validate_json(to_json(deserializer)?).map(Valid).map_err(de::Error::custom)
    }
}

/// `qv::Deserialize`. Its error is written for a model.
pub fn deserialize<'de, T: Verified, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    let json = to_json(deserializer)?;
    T::validate_json(&json).map_err(|violations| {
        let feedback = Feedback { channel: Channel::Unknown, withholds: false };
        de::Error::custom(feedback.write_on(json.as_bytes(), &violations))
    })
}

fn to_json<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let tree = Tree { depth: 0 }.deserialize(deserializer)?;
    match tree.find_opaque() {
        Some(what) => Err(de::Error::custom(message::not_json(what))),
        None => Ok(tree.to_string()),
    }
}

impl<T: Serialize> Serialize for Valid<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<T: Verified> JsonSchema for Valid<T> {
    crate::__forward_json_schema!(T);
}

/// Reads any self-describing format into a tree. Unlike `Value`, it keeps repeated keys.
#[derive(Clone, Copy)]
struct Tree {
    depth: usize,
}

impl Tree {
    fn nested<E: de::Error>(self) -> Result<Tree, E> {
        // One level is spare, for a number that serde_json passes as a map.
        if self.depth > Limits::DEFAULT.nesting {
            return Err(E::custom(message::limit(Limit::Nesting, &Limits::DEFAULT)));
        }
        Ok(Tree { depth: self.depth + 1 })
    }
}

impl<'de> DeserializeSeed<'de> for Tree {
    type Value = Node<'static>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! visit {
    ($($method:ident($($value:ident: $type:ty)?) => $node:expr;)*) => {$(
        fn $method<E: de::Error>(self $(, $value: $type)?) -> Result<Self::Value, E> {
            Ok($node)
        }
    )*};
}

impl<'de> Visitor<'de> for Tree {
    type Value = Node<'static>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    visit! {
        visit_unit() => Node::Null;
        visit_none() => Node::Null;
        visit_bool(value: bool) => Node::Bool(value);
        visit_i64(value: i64) => Node::number(value);
        visit_u64(value: u64) => Node::number(value);
        visit_i128(value: i128) => Node::number(value);
        visit_u128(value: u128) => Node::number(value);
        visit_f32(value: f32) => Node::float(value);
        visit_f64(value: f64) => Node::float(value);
        visit_str(value: &str) => Node::String(value.to_owned().into());
    }

    fn visit_some<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        self.nested()?.deserialize(deserializer)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(
        self,
        deserializer: D,
    ) -> Result<Self::Value, D::Error> {
        self.visit_some(deserializer)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Self::Value, A::Error> {
        let inner = self.nested()?;
        std::iter::from_fn(|| access.next_element_seed(inner).transpose())
            .collect::<Result<_, _>>()
            .map(Node::Array)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Self::Value, A::Error> {
        let (inner, mut members) = (self.nested()?, Vec::new());
        while let Some(key) = access.next_key::<String>()? {
            members.push((key.into(), access.next_value_seed(inner)?));
        }
        Ok(Node::from_serde_map(members))
    }
}
