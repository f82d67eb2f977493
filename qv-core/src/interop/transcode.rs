//! Obtains JSON text from any deserializer of a self-describing format.
//!
//! serde_json is asked for its original text, so that numbers keep their digits. The values from
//! any other deserializer are written as JSON as they arrive. For example, the YAML `a: [1, 2]`
//! becomes `{"a":[1,2]}`.

use std::fmt;

use serde::Serialize;
use serde::de::{
    DeserializeSeed, Deserializer, EnumAccess, Error, IgnoredAny, MapAccess, SeqAccess,
    VariantAccess, Visitor,
};

use super::request::{
    Request, is_a_key_of_json_text, is_a_value, is_buffered, is_raw_text, reads_json_text,
};
use crate::json::{NUMBER_TOKEN, RAW_VALUE_TOKEN, is_number_token, plain_prefix};
use crate::limits::Limits;
use crate::number::Digits;
use crate::violation::message::{self, Limit};

/// The JSON of one value.
pub struct Transcript {
    pub json: Vec<u8>,
    /// Whether a number may have passed through a float on its way here.
    pub has_rounded_floats: bool,
    /// Returns whether the deserializer is serde_json's parser of text. That is rarely needed.
    is_from_text: fn() -> bool,
}

/// Validates a transcript. The error is the message for the deserializer's own error.
pub type TranscriptCheck<'c> = &'c mut dyn FnMut(&Transcript) -> Result<(), String>;

/// The values for which a deserializer is asked for its original text.
#[derive(Clone, Copy, PartialEq)]
pub enum Original {
    /// None of them.
    No,
    /// Each member or item of the value. The check then runs inside serde_json's call for the
    /// object or array, which is the only way to make serde_json add a line and column to the
    /// error.
    OfChildren,
    /// The value as a whole.
    OfWhole,
}

/// Reads the next value of `deserializer` as JSON text, and passes that text to `check`.
pub fn transcode<'de, D: Deserializer<'de>>(
    deserializer: D,
    request: Request,
    original: Original,
    check: TranscriptCheck<'_>,
) -> Result<(), D::Error> {
    let mut out = Transcript {
        json: Vec::with_capacity(1024),
        has_rounded_floats: false,
        is_from_text: reads_json_text::<D>,
    };
    if request == Request::Unquoted {
        KeyWriter(&mut out).deserialize(deserializer)?;
        // A key that is not a number or a boolean stays a string, which the type then rejects.
        let inside = without_quotes(&out.json);
        let is_boolean = matches!(inside, b"true" | b"false");
        if is_boolean || str::from_utf8(inside).is_ok_and(is_plain_number) {
            out.json = inside.to_vec();
        }
        return check(&out).map_err(D::Error::custom);
    }
    let writer = TranscriptWriter { out: &mut out, depth: 0, original, check: Some(check) };
    match request {
        Request::Unit => deserializer.deserialize_unit_struct("", writer),
        Request::Struct(keys) => deserializer.deserialize_struct("", keys, writer),
        Request::Enum(variants) => deserializer.deserialize_enum("", variants, writer),
        Request::Missing => writer.visit_unit(),
        Request::Any | Request::Unquoted => writer.deserialize(deserializer),
    }
}

/// Whether a key is a number. An integer must have no fraction or exponent, since otherwise `"1"`
/// and `"1.0"` would be the same key twice.
fn is_plain_number(text: &str) -> bool {
    let Some(digits) = Digits::parse(text) else { return false };
    !digits.is_integer() || !text.contains(['.', 'e', 'E'])
}

fn without_quotes(quoted: &[u8]) -> &[u8] {
    &quoted[1..quoted.len() - 1]
}

/// Appends a string in quotes.
#[inline]
fn write_string(text: &str, json: &mut Vec<u8>) {
    let mut rest = text.as_bytes();
    json.reserve(rest.len() + 2);
    json.push(b'"');
    loop {
        let (plain, special) = rest.split_at(plain_prefix(rest));
        json.extend_from_slice(plain);
        let Some((&byte, after)) = special.split_first() else { break };
        match byte {
            b'"' | b'\\' => json.extend_from_slice(&[b'\\', byte]),
            b'\n' => json.extend_from_slice(b"\\n"),
            b'\t' => json.extend_from_slice(b"\\t"),
            b'\r' => json.extend_from_slice(b"\\r"),
            b'\x08' => json.extend_from_slice(b"\\b"),
            b'\x0c' => json.extend_from_slice(b"\\f"),
            _ => json.extend_from_slice(format!("\\u{byte:04x}").as_bytes()),
        }
        rest = after;
    }
    json.push(b'"');
}

/// A visitor that appends one value to a transcript, as JSON.
struct TranscriptWriter<'w, 'c> {
    out: &'w mut Transcript,
    depth: usize,
    original: Original,
    /// The check to run when the value is complete. Only the outermost writer has one.
    check: Option<TranscriptCheck<'c>>,
}

impl TranscriptWriter<'_, '_> {
    /// Returns a writer for a value inside this one.
    fn child<E: Error>(&mut self) -> Result<TranscriptWriter<'_, 'static>, E> {
        self.check_depth()?;
        let original = match self.original {
            Original::OfChildren => Original::OfWhole,
            _ => Original::No,
        };
        Ok(TranscriptWriter { out: self.out, depth: self.depth + 1, original, check: None })
    }

    fn check_depth<E: Error>(&self) -> Result<(), E> {
        if self.depth > Limits::DEFAULT.nesting {
            return Err(E::custom(message::limit(Limit::Nesting, &Limits::DEFAULT)));
        }
        Ok(())
    }

    /// Ends the value, and runs the check if this is the outermost value.
    fn finish<E: Error>(self) -> Result<(), E> {
        match self.check {
            Some(check) => check(self.out).map_err(E::custom),
            None => Ok(()),
        }
    }

    fn scalar<E: Error>(self, value: &(impl Serialize + ?Sized)) -> Result<(), E> {
        serde_json::to_writer(&mut self.out.json, value).map_err(E::custom)?;
        self.finish()
    }

    fn float<E: Error>(self, value: impl zmij::Float) -> Result<(), E> {
        let mut buffer = zmij::Buffer::new();
        match buffer.format(value) {
            "NaN" => return Err(E::custom(message::not_json("NaN"))),
            "inf" | "-inf" => return Err(E::custom(message::not_json("an infinite number"))),
            digits => self.out.json.extend_from_slice(digits.as_bytes()),
        }
        self.out.has_rounded_floats = true;
        self.finish()
    }

    /// Ends an array or an object. A comma is written after every child, so the last one is
    /// removed.
    fn close<E: Error>(self, bracket: u8) -> Result<(), E> {
        self.out.json.pop_if(|last| *last == b',');
        self.out.json.push(bracket);
        self.finish()
    }

    /// Whether the first key of a map is one of serde_json's private tokens. Such a map is not an
    /// object: its one value is the text of a raw value or of a number.
    fn is_token(&self, quoted: &[u8]) -> bool {
        let key = without_quotes(quoted);
        let is_raw = self.original == Original::OfWhole && key == RAW_VALUE_TOKEN.as_bytes();
        is_raw || (key == NUMBER_TOKEN.as_bytes() && is_number_token(NUMBER_TOKEN))
    }
}

impl<'de> DeserializeSeed<'de> for TranscriptWriter<'_, '_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(mut self, deserializer: D) -> Result<(), D::Error> {
        // A `Value` has no original text. It would print itself, with no bound on its depth.
        if is_a_value::<D>() {
            self.original = Original::No;
        }
        if self.original == Original::OfWhole {
            deserializer.deserialize_newtype_struct(RAW_VALUE_TOKEN, self)
        } else {
            deserializer.deserialize_any(self)
        }
    }
}

macro_rules! visit_scalars {
    ($($method:ident($type:ty),)*) => {$(
        fn $method<E: Error>(self, value: $type) -> Result<(), E> {
            self.scalar(&value)
        }
    )*};
}

impl<'de> Visitor<'de> for TranscriptWriter<'_, '_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON value")
    }

    visit_scalars! {
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_i128(i128),
        visit_u128(u128),
        visit_bytes(&[u8]),
    }

    #[inline]
    fn visit_str<E: Error>(self, text: &str) -> Result<(), E> {
        write_string(text, &mut self.out.json);
        self.finish()
    }

    fn visit_unit<E: Error>(self) -> Result<(), E> {
        self.scalar(&())
    }

    fn visit_none<E: Error>(self) -> Result<(), E> {
        self.scalar(&())
    }

    fn visit_f32<E: Error>(self, value: f32) -> Result<(), E> {
        // From 2²⁴ on, the shortest decimal form of an `f32` can be a different integer from the
        // one that it holds.
        const TWO_TO_THE_24: f32 = 16_777_216.0;

        if value.abs() >= TWO_TO_THE_24 { self.float(f64::from(value)) } else { self.float(value) }
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<(), E> {
        self.float(value)
    }

    fn visit_some<D: Deserializer<'de>>(mut self, deserializer: D) -> Result<(), D::Error> {
        self.check_depth()?;
        self.depth += 1;
        self.deserialize(deserializer)
    }

    /// Visits the content of a newtype. A deserializer that has no original text also answers the
    /// request for it by calling this method.
    fn visit_newtype_struct<D: Deserializer<'de>>(mut self, inner: D) -> Result<(), D::Error> {
        if self.original == Original::OfWhole {
            self.original = Original::No;
            return self.deserialize(inner);
        }
        self.visit_some(inner)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
        self.out.json.push(b'[');
        while items.next_element_seed(self.child()?)?.is_some() {
            self.out.json.push(b',');
        }
        self.close(b']')
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<(), A::Error> {
        if self.original == Original::OfWhole && is_raw_text::<A>() {
            members.next_key::<IgnoredAny>()?;
            members.next_value_seed(Verbatim(self.out))?;
            return self.finish();
        }
        let start = self.out.json.len();
        self.out.json.push(b'{');
        let mut is_first = true;
        while members.next_key_seed(KeyWriter(self.out))?.is_some() {
            if is_first && self.is_token(&self.out.json[start + 1..]) {
                self.out.json.truncate(start);
                members.next_value_seed(Verbatim(self.out))?;
                return self.finish();
            }
            is_first = false;
            self.out.json.push(b':');
            members.next_value_seed(self.child()?)?;
            self.out.json.push(b',');
        }
        self.close(b'}')
    }

    /// YAML writes a variant with content as `!Name content`, which is `{"Name": content}` in JSON.
    fn visit_enum<A: EnumAccess<'de>>(mut self, access: A) -> Result<(), A::Error> {
        self.out.json.push(b'{');
        let ((), content) = access.variant_seed(KeyWriter(self.out))?;
        self.out.json.push(b':');
        content.newtype_variant_seed(self.child()?)?;
        self.close(b'}')
    }
}

/// Writes a key in quotes. As in serde_json, an integer or a boolean can be a key too.
struct KeyWriter<'w>(&'w mut Transcript);

impl<'de> DeserializeSeed<'de> for KeyWriter<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        // Asking a text format for a string keeps the key as it was written. `deserialize_any`
        // would read `1.10` as the number 1.1.
        if is_a_key_of_json_text::<D>() {
            deserializer.deserialize_str(TextKeyWriter(self))
        } else if deserializer.is_human_readable() && !is_buffered::<D>() {
            deserializer.deserialize_str(self)
        } else {
            deserializer.deserialize_any(self)
        }
    }
}

macro_rules! visit_keys {
    ($($method:ident($type:ty),)*) => {$(
        fn $method<E: Error>(self, key: $type) -> Result<(), E> {
            self.visit_str(&key.to_string())
        }
    )*};
}

impl Visitor<'_> for KeyWriter<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key that JSON can hold")
    }

    #[inline]
    fn visit_str<E: Error>(self, key: &str) -> Result<(), E> {
        write_string(key, &mut self.0.json);
        Ok(())
    }

    visit_keys! {
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_i128(i128),
        visit_u128(u128),
    }
}

/// Writes a key from serde_json's parser of text, which lends a key only if it has no escapes.
struct TextKeyWriter<'w>(KeyWriter<'w>);

impl<'de> Visitor<'de> for TextKeyWriter<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.expecting(f)
    }

    #[inline]
    fn visit_borrowed_str<E: Error>(self, key: &'de str) -> Result<(), E> {
        let json = &mut self.0.0.json;
        json.push(b'"');
        json.extend_from_slice(key.as_bytes());
        json.push(b'"');
        Ok(())
    }

    fn visit_str<E: Error>(self, key: &str) -> Result<(), E> {
        self.0.visit_str(key)
    }
}

/// Appends a string that already holds JSON to a transcript, unchanged.
struct Verbatim<'w>(&'w mut Transcript);

impl<'de> DeserializeSeed<'de> for Verbatim<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl<'de> Visitor<'de> for Verbatim<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON text")
    }

    fn visit_borrowed_str<E: Error>(self, json: &'de str) -> Result<(), E> {
        self.0.json.extend_from_slice(json.as_bytes());
        Ok(())
    }

    /// Appends text that is not borrowed from the input. Unless it comes from the parser of text,
    /// it may have been printed from a `Value`, whose numbers have passed through floats.
    fn visit_str<E: Error>(self, json: &str) -> Result<(), E> {
        if !(self.0.is_from_text)() {
            self.0.has_rounded_floats = true;
        }
        self.0.json.extend_from_slice(json.as_bytes());
        Ok(())
    }
}
