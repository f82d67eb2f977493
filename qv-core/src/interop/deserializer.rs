//! A serde `Deserializer` over a part of a document that is known to be valid JSON.
//!
//! It accepts what serde_json accepts. qv has its own so that an error has a path, every float is
//! correctly rounded, and `3.0` is an integer, as it is in the schema.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::fmt;

use serde::de::value::{BorrowedStrDeserializer, MapDeserializer};
use serde::de::{Deserializer, Error as _, Unexpected, Visitor};

use super::access::{ItemAccess, MemberAccess, TaggedVariant};
use super::error::Error;
use crate::decode::Options;
use crate::json::{RAW_VALUE_TOKEN, Reader};
use crate::number::Digits;

/// The text that is being deserialized.
pub struct JsonText<'de> {
    text: &'de str,
    reader: RefCell<Reader<'de>>,
    options: Options<'de>,
    /// Whether `3.0` is passed as the integer 3 even to a visitor that did not ask for an integer.
    pub prefers_integers: Cell<bool>,
    /// Whether a visitor has received a float that `prefers_integers` would have made an integer.
    pub gave_a_whole_float: Cell<bool>,
}

impl<'de> JsonText<'de> {
    pub fn new(text: &'de str, options: Options<'de>) -> Self {
        JsonText {
            text,
            reader: RefCell::new(Reader::over(text, options.limits)),
            options,
            prefers_integers: Cell::new(false),
            gave_a_whole_float: Cell::new(false),
        }
    }

    /// Returns a deserializer for the whole text.
    pub fn root(&self) -> JsonDeserializer<'_, 'de> {
        JsonDeserializer { source: self, start: 0, end: self.text.len() }
    }

    /// Skips the value at the cursor, and returns a deserializer for it. The reader remembers where
    /// large values end, so finding the children at each level does not read the deeper levels
    /// again.
    fn next_value(&self, reader: &mut Reader<'de>) -> JsonDeserializer<'_, 'de> {
        // Peeking skips the whitespace before the value.
        reader.peek();
        let start = reader.offset();
        reader.skip_without_key_check();
        JsonDeserializer { source: self, start, end: reader.offset() }
    }
}

/// A deserializer for one value within a JSON text.
#[derive(Clone, Copy)]
pub struct JsonDeserializer<'s, 'de> {
    source: &'s JsonText<'de>,
    start: usize,
    end: usize,
}

impl<'s, 'de> JsonDeserializer<'s, 'de> {
    fn text(self) -> &'de str {
        &self.source.text[self.start..self.end]
    }

    fn first_byte(self) -> u8 {
        self.text().bytes().next().unwrap_or_default()
    }

    fn is_number(self) -> bool {
        matches!(self.first_byte(), b'-' | b'0'..=b'9')
    }

    /// Whether serde_json reads this number as a float.
    fn is_float(self) -> bool {
        self.text().contains(['.', 'e', 'E']) || self.text() == "-0"
    }

    /// Decodes this value, which must be a string.
    pub(super) fn string(self) -> Cow<'de, str> {
        let mut reader = self.source.reader.borrow_mut();
        reader.seek(self.start);
        reader.string().unwrap_or_default()
    }

    /// Returns the inside of a quoted key, if it is a number or a boolean, such as `12` for `"12"`.
    pub(super) fn unquoted(self) -> Option<Self> {
        let inside = JsonDeserializer { start: self.start + 1, end: self.end - 1, ..self };
        let text = inside.text();
        let is_scalar = matches!(text, "true" | "false") || Digits::parse(text).is_some();
        if is_scalar { Some(inside) } else { None }
    }

    /// Returns the items of this value, which must be an array.
    fn items(self) -> Vec<Self> {
        let mut reader = self.source.reader.borrow_mut();
        reader.seek(self.start);
        reader.open();
        let mut items = Vec::new();
        while reader.next_element(items.is_empty()) {
            items.push(self.source.next_value(&mut reader));
        }
        items
    }

    /// Returns the keys and values of this value, which must be an object.
    fn members(self) -> Vec<(Self, Self)> {
        let mut reader = self.source.reader.borrow_mut();
        reader.seek(self.start);
        reader.open();
        let mut members = Vec::new();
        while reader.next_member(members.is_empty()) {
            let key = self.source.next_value(&mut reader);
            // Skip the colon, and any whitespace before it.
            reader.peek();
            reader.advance(1);
            let value = self.source.next_value(&mut reader);
            members.push((key, value));
        }
        members
    }

    /// Returns the value if it is an integer that fits in `T`, in any notation, such as `3.0` or
    /// `3e2`. A number that may have been rounded on its way here does not count.
    fn integer<T: TryFrom<u128> + TryFrom<i128>>(self) -> Option<T> {
        if self.source.options.may_be_rounded(self.text()) {
            return None;
        }
        Digits::parse(self.text())?.to_integer()
    }

    fn float(self) -> Result<f64, Error> {
        match self.text().parse() {
            Ok(float) if f64::is_finite(float) => Ok(float),
            _ => Err(Error::custom("number out of range")),
        }
    }

    /// Visits a number as a `u64` or an `i64` if it fits, and otherwise as a float.
    fn visit_integer<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if let Some(value) = self.integer() {
            visitor.visit_u64(value)
        } else if let Some(value) = self.integer() {
            visitor.visit_i64(value)
        } else {
            visitor.visit_f64(self.float()?)
        }
    }

    /// Visits a number for a visitor that did not ask for a particular type.
    fn visit_number<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if !self.is_float() || self.source.prefers_integers.get() {
            return self.visit_integer(visitor);
        }
        if self.integer::<i128>().is_some() {
            self.source.gave_a_whole_float.set(true);
        }
        visitor.visit_f64(self.float()?)
    }

    fn wrong_type(self, visitor: &dyn serde::de::Expected) -> Error {
        let string;
        let found = match self.first_byte() {
            b'n' => Unexpected::Other("null"),
            b't' => Unexpected::Bool(true),
            b'f' => Unexpected::Bool(false),
            b'[' => Unexpected::Seq,
            b'{' => Unexpected::Map,
            b'"' => {
                string = self.string();
                Unexpected::Str(&string)
            }
            _ => Unexpected::Other("number"),
        };
        Error::invalid_type(found, visitor)
    }
}

impl fmt::Display for JsonDeserializer<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut reader = Reader::over(self.text(), self.source.options.limits);
        reader.advance(self.text().len());
        reader.value_text(0).fmt(f)
    }
}

/// Defines methods that accept only the values that start with one of the given bytes.
macro_rules! deserialize_only {
    ($($method:ident($($argument:ty),*): $first:pat,)*) => {$(
        fn $method<V: Visitor<'de>>(self, $(_: $argument,)* visitor: V) -> Result<V::Value, Error> {
            match self.first_byte() {
                $first => self.deserialize_any(visitor),
                _ => Err(self.wrong_type(&visitor)),
            }
        }
    )*};
}

/// Defines the methods for integer types. The visitor checks the range.
macro_rules! deserialize_integers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            if self.is_number() {
                self.visit_integer(visitor)
            } else {
                Err(self.wrong_type(&visitor))
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for JsonDeserializer<'_, 'de> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.first_byte() {
            b'n' => visitor.visit_unit(),
            b't' => visitor.visit_bool(true),
            b'f' => visitor.visit_bool(false),
            b'"' => match self.string() {
                Cow::Borrowed(text) => visitor.visit_borrowed_str(text),
                Cow::Owned(text) => visitor.visit_string(text),
            },
            b'[' => ItemAccess::visit(self.items(), visitor),
            b'{' => MemberAccess::visit(self.members(), visitor),
            _ => self.visit_number(visitor),
        }
    }

    deserialize_only! {
        deserialize_bool(): b't' | b'f',
        deserialize_char(): b'"',
        deserialize_str(): b'"',
        deserialize_string(): b'"',
        deserialize_identifier(): b'"',
        deserialize_unit(): b'n',
        deserialize_unit_struct(&'static str): b'n',
        deserialize_seq(): b'[',
        deserialize_tuple(usize): b'[',
        deserialize_tuple_struct(&'static str, usize): b'[',
        deserialize_map(): b'{',
        deserialize_struct(&'static str, &'static [&'static str]): b'[' | b'{',
    }

    deserialize_integers! {
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64
    }

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_f64(visitor)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if !self.is_number() {
            Err(self.wrong_type(&visitor))
        } else if self.is_float() {
            visitor.visit_f64(self.float()?)
        } else {
            self.visit_integer(visitor)
        }
    }

    fn deserialize_i128<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.integer() {
            Some(value) => visitor.visit_i128(value),
            None => self.deserialize_i64(visitor),
        }
    }

    fn deserialize_u128<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.integer() {
            Some(value) => visitor.visit_u128(value),
            None => self.deserialize_u64(visitor),
        }
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.first_byte() != b'"' {
            return self.deserialize_seq(visitor);
        }
        match self.string() {
            Cow::Borrowed(text) => visitor.visit_borrowed_bytes(text.as_bytes()),
            Cow::Owned(text) => visitor.visit_byte_buf(text.into_bytes()),
        }
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_bytes(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.first_byte() == b'n' { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        // This is serde_json's protocol for `RawValue`: a map from the token to the original text.
        if name == RAW_VALUE_TOKEN {
            let entry = (name, BorrowedStrDeserializer::new(self.text()));
            return visitor.visit_map(MapDeserializer::new(std::iter::once(entry)));
        }
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        match self.first_byte() {
            b'"' => visitor.visit_enum(TaggedVariant { name: self, content: None }),
            b'{' => match self.members()[..] {
                [(name, content)] => {
                    visitor.visit_enum(TaggedVariant { name, content: Some(content) })
                }
                _ => Err(Error::invalid_value(Unexpected::Map, &"an object with a single key")),
            },
            _ => Err(self.wrong_type(&visitor)),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }
}
