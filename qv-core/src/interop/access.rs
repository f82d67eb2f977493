//! Gives serde access to the children of an array, an object or an enum variant, and adds each
//! child's index or key to the path of its errors.

use std::vec;

use serde::de::{
    Deserialize, DeserializeSeed, Deserializer, EnumAccess, Error as _, MapAccess, SeqAccess,
    Unexpected, VariantAccess, Visitor,
};
use serde::forward_to_deserialize_any;

use super::deserializer::JsonDeserializer;
use super::error::Error;
use crate::violation::Segment;

/// Adds `key` to the path of an error in its value.
fn under_key(
    error: Error,
    key: JsonDeserializer<'_, '_>,
    value: JsonDeserializer<'_, '_>,
) -> Error {
    error.under(Segment::Key(key.string().into_owned().into()), &value)
}

/// The items of an array.
pub(super) struct ItemAccess<'s, 'de> {
    rest: std::iter::Enumerate<vec::IntoIter<JsonDeserializer<'s, 'de>>>,
}

impl<'s, 'de> ItemAccess<'s, 'de> {
    /// Passes the items to `visitor`. Fails if the visitor leaves any of them unread.
    pub fn visit<V: Visitor<'de>>(
        all: Vec<JsonDeserializer<'s, 'de>>,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let count = all.len();
        let mut items = ItemAccess { rest: all.into_iter().enumerate() };
        let value = visitor.visit_seq(&mut items)?;
        if items.rest.len() > 0 {
            return Err(Error::invalid_length(count, &"fewer items"));
        }
        Ok(value)
    }
}

impl<'de> SeqAccess<'de> for ItemAccess<'_, 'de> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some((index, item)) = self.rest.next() else { return Ok(None) };
        match seed.deserialize(item) {
            Ok(value) => Ok(Some(value)),
            Err(error) => Err(error.under(Segment::Index(index), &item)),
        }
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.rest.len())
    }
}

/// The members of an object.
pub(super) struct MemberAccess<'s, 'de> {
    rest: vec::IntoIter<(JsonDeserializer<'s, 'de>, JsonDeserializer<'s, 'de>)>,
    /// The member whose key has been read, but whose value has not.
    current: Option<(JsonDeserializer<'s, 'de>, JsonDeserializer<'s, 'de>)>,
}

impl<'s, 'de> MemberAccess<'s, 'de> {
    /// Passes the members to `visitor`. Fails if the visitor leaves any of them unread.
    pub fn visit<V: Visitor<'de>>(
        all: Vec<(JsonDeserializer<'s, 'de>, JsonDeserializer<'s, 'de>)>,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let count = all.len();
        let mut members = MemberAccess { rest: all.into_iter(), current: None };
        let value = visitor.visit_map(&mut members)?;
        if members.rest.len() > 0 {
            return Err(Error::invalid_length(count, &"fewer keys"));
        }
        Ok(value)
    }
}

impl<'de> MapAccess<'de> for MemberAccess<'_, 'de> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        self.current = self.rest.next();
        let Some((key, _)) = self.current else { return Ok(None) };
        seed.deserialize(KeyDeserializer(key)).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        let Some((key, value)) = self.current.take() else {
            return Err(Error::custom("a value was asked for before its key"));
        };
        seed.deserialize(value).map_err(|error| under_key(error, key, value))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.rest.len())
    }
}

/// A variant of an externally tagged enum: `"Name"` or `{"Name": content}`.
pub(super) struct TaggedVariant<'s, 'de> {
    pub name: JsonDeserializer<'s, 'de>,
    pub content: Option<JsonDeserializer<'s, 'de>>,
}

impl<'s, 'de> TaggedVariant<'s, 'de> {
    /// Reads the variant's content, and adds the variant's name to the path of an error.
    fn read_content<T>(
        self,
        read: impl FnOnce(JsonDeserializer<'s, 'de>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let Some(content) = self.content else {
            return Err(Error::invalid_type(Unexpected::UnitVariant, &"a variant with content"));
        };
        read(content).map_err(|error| under_key(error, self.name, content))
    }
}

impl<'de> EnumAccess<'de> for TaggedVariant<'_, 'de> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        Ok((seed.deserialize(self.name)?, self))
    }
}

impl<'de> VariantAccess<'de> for TaggedVariant<'_, 'de> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        if self.content.is_none() { Ok(()) } else { self.read_content(<()>::deserialize) }
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        self.read_content(|content| seed.deserialize(content))
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.read_content(|content| content.deserialize_seq(visitor))
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.read_content(|content| content.deserialize_struct("", fields, visitor))
    }
}

/// Deserializes the key of a member. As in serde_json, the quotes may hold a number or a boolean.
struct KeyDeserializer<'s, 'de>(JsonDeserializer<'s, 'de>);

/// Defines methods that read a number or a boolean from inside the key's quotes.
macro_rules! deserialize_unquoted {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.0.unquoted().unwrap_or(self.0).$method(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for KeyDeserializer<'_, 'de> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.0.deserialize_any(visitor)
    }

    deserialize_unquoted! {
        deserialize_bool deserialize_f32 deserialize_f64
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 deserialize_i128
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 deserialize_u128
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.0.deserialize_enum(name, variants, visitor)
    }

    forward_to_deserialize_any! {
        char str string bytes byte_buf unit unit_struct seq tuple tuple_struct map struct identifier
        ignored_any
    }
}
