//! Writes any `Serialize` value to a tape, and marks the parts that JSON cannot represent as
//! opaque.
//!
//! `serde_json::to_value` is not suitable: it turns NaN into null, and one tuple key makes it fail
//! for the whole value.

use qv_core::Limits;
use qv_core::json::{Content, RAW_VALUE_TOKEN, TOO_DEEP, Tape, is_number_token};
use qv_core::number::Digits;
use serde::ser::{self, Serialize, Serializer};
use serde_json::Error;

/// How many options and newtypes may be entered for each level of nesting that is allowed.
const WRAPPERS_PER_LEVEL: usize = 4;

/// Serializes `value` to a tape. Anything nested more than `depth` levels deep becomes opaque.
pub fn to_tape<T: Serialize + ?Sized>(value: &T, depth: usize) -> Tape<'static> {
    // Options and newtypes recurse without adding nesting, so they need a separate limit.
    let wrappers = depth.saturating_mul(WRAPPERS_PER_LEVEL);
    Tape::build(|tape| TapeSerializer { tape, depth, wrappers }.push(value))
}

/// A serializer for one value.
struct TapeSerializer<'t> {
    tape: &'t mut Tape<'static>,
    /// How many more containers may be opened.
    depth: usize,
    /// How many more options and newtypes may be entered.
    wrappers: usize,
}

impl<'t> TapeSerializer<'t> {
    /// Writes `value`, or an opaque token in its place if it fails to serialize.
    fn push<T: Serialize + ?Sized>(self, value: &T) {
        let start = self.tape.end();
        if value.serialize(TapeSerializer { tape: self.tape, ..self }).is_err() {
            self.tape.rewind(start);
            self.tape.push_opaque("a value that failed to serialize");
        }
    }

    /// Writes a value that adds no nesting: the content of an option or a newtype, or a map's key.
    fn push_wrapped<T: Serialize + ?Sized>(&mut self, value: &T) {
        match self.wrappers.checked_sub(1) {
            Some(wrappers) => {
                TapeSerializer { tape: self.tape, depth: self.depth, wrappers }.push(value);
            }
            None => self.tape.push_opaque(TOO_DEEP),
        }
    }

    /// Writes an item or a member, one level deeper.
    fn push_child<T: Serialize + ?Sized>(&mut self, value: &T) {
        match self.depth.checked_sub(1) {
            Some(depth) => {
                TapeSerializer { tape: self.tape, depth, wrappers: self.wrappers }.push(value);
            }
            None => self.tape.push_opaque(TOO_DEEP),
        }
    }

    /// Opens the object that holds the content of an enum's variant.
    fn open_variant(&mut self, variant: &str) -> usize {
        let object = self.tape.open_object();
        self.tape.push_string(variant);
        object
    }

    /// Opens an array or an object. With a `variant`, it is wrapped in an object with that key.
    fn open(
        mut self,
        open: fn(&mut Tape<'static>) -> usize,
        variant: Option<&str>,
    ) -> Compound<'t> {
        let variant = variant.map(|variant| self.open_variant(variant));
        let start = open(self.tape);
        Compound { writer: self, start, variant, has_bad_key: false }
    }
}

/// Implements each listed method of `Serializer` by calling a method of the tape.
macro_rules! scalars {
    ($($method:ident($type:ty) => $push:ident;)*) => {$(
        fn $method(self, value: $type) -> Result<(), Error> {
            self.tape.$push(value);
            Ok(())
        }
    )*};
}

/// Implements each listed method of `Serializer` that starts a container, and its associated type.
macro_rules! compounds {
    ($(
        $method:ident($($argument:tt: $type:ty),*) -> $name:ident => $open:ident($variant:expr);
    )*) => {$(
        type $name = Compound<'t>;

        fn $method(self $(, $argument: $type)*) -> Result<Compound<'t>, Error> {
            Ok(self.open(Tape::$open, $variant))
        }
    )*};
}

impl<'t> Serializer for TapeSerializer<'t> {
    type Ok = ();
    type Error = Error;

    scalars! {
        serialize_i8(i8) => push_number;
        serialize_i16(i16) => push_number;
        serialize_i32(i32) => push_number;
        serialize_i64(i64) => push_number;
        serialize_i128(i128) => push_number;
        serialize_u8(u8) => push_number;
        serialize_u16(u16) => push_number;
        serialize_u32(u32) => push_number;
        serialize_u64(u64) => push_number;
        serialize_u128(u128) => push_number;
        serialize_f32(f32) => push_float;
        serialize_f64(f64) => push_float;
        serialize_bool(bool) => push_bool;
        serialize_str(&str) => push_string;
    }

    compounds! {
        serialize_seq(_: Option<usize>) -> SerializeSeq => open_array(None);
        serialize_tuple(_: usize) -> SerializeTuple => open_array(None);
        serialize_tuple_struct(_: &'static str, _: usize)
            -> SerializeTupleStruct => open_array(None);
        serialize_tuple_variant(_: &'static str, _: u32, variant: &'static str, _: usize)
            -> SerializeTupleVariant => open_array(Some(variant));
        serialize_map(_: Option<usize>) -> SerializeMap => open_object(None);
        serialize_struct(_: &'static str, _: usize) -> SerializeStruct => open_object(None);
        serialize_struct_variant(_: &'static str, _: u32, variant: &'static str, _: usize)
            -> SerializeStructVariant => open_object(Some(variant));
    }

    fn serialize_char(self, value: char) -> Result<(), Error> {
        self.serialize_str(value.encode_utf8(&mut [0; 4]))
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Result<(), Error> {
        let array = self.tape.open_array();
        for byte in bytes {
            self.tape.push_number(byte);
        }
        self.tape.close(array);
        Ok(())
    }

    fn serialize_unit(self) -> Result<(), Error> {
        self.tape.push_null();
        Ok(())
    }

    fn serialize_none(self) -> Result<(), Error> {
        self.serialize_unit()
    }

    fn serialize_unit_struct(self, _: &str) -> Result<(), Error> {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &str) -> Result<(), Error> {
        self.serialize_str(variant)
    }

    fn serialize_some<T: Serialize + ?Sized>(mut self, value: &T) -> Result<(), Error> {
        self.push_wrapped(value);
        Ok(())
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &str,
        value: &T,
    ) -> Result<(), Error> {
        self.serialize_some(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        mut self,
        _: &str,
        _: u32,
        variant: &str,
        value: &T,
    ) -> Result<(), Error> {
        let object = self.open_variant(variant);
        self.push_child(value);
        self.tape.close(object);
        Ok(())
    }
}

/// An array or an object that is being written.
struct Compound<'t> {
    writer: TapeSerializer<'t>,
    start: usize,
    /// The position of the enclosing object, if this is the content of an enum's variant.
    variant: Option<usize>,
    /// Whether a key could not be converted to a string.
    has_bad_key: bool,
}

impl Compound<'_> {
    fn close(self) -> Result<(), Error> {
        let tape = self.writer.tape;
        tape.close(self.start);
        if self.has_bad_key {
            tape.rewind(self.start);
            tape.push_opaque("a map whose keys are not strings");
        } else {
            unwrap_token(tape, self.start);
        }
        if let Some(variant) = self.variant {
            tape.close(variant);
        }
        Ok(())
    }
}

/// Replaces the last value on the tape, at `position`, if it is one of serde_json's private
/// wrappers.
///
/// serde_json serializes a `RawValue`, and a number under `arbitrary_precision`, as an object with
/// one private key whose value is the JSON text. That text's value replaces the object.
fn unwrap_token(tape: &mut Tape<'static>, position: usize) {
    let mut members = tape.at(position).members();
    let Some((key, value)) = members.next() else { return };
    if members.next().is_some() {
        return;
    }
    let Some(text) = value.as_str() else { return };
    let is_a_number = is_number_token(key) && Digits::parse(text).is_some();
    if !is_a_number && key != RAW_VALUE_TOKEN {
        return;
    }
    let text = text.to_owned();
    tape.rewind(position);
    if is_a_number {
        tape.push_number(text);
        return;
    }
    match Tape::parse(text.as_bytes(), &Limits::default()) {
        Ok(raw) => tape.push_instance(raw.root()),
        Err(_) => tape.push_opaque("raw text that is not JSON"),
    }
}

/// Implements serde's traits for the items of a sequence and the fields of a struct.
macro_rules! parts {
    ($($name:ident::$method:ident($($key:ident)?);)*) => {$(
        impl ser::$name for Compound<'_> {
            type Ok = ();
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(
                &mut self,
                $($key: &'static str,)?
                value: &T,
            ) -> Result<(), Error> {
                $(self.writer.tape.push_string($key);)?
                self.writer.push_child(value);
                Ok(())
            }

            fn end(self) -> Result<(), Error> {
                self.close()
            }
        }
    )*};
}

parts! {
    SerializeSeq::serialize_element();
    SerializeTuple::serialize_element();
    SerializeTupleStruct::serialize_field();
    SerializeTupleVariant::serialize_field();
    SerializeStruct::serialize_field(key);
    SerializeStructVariant::serialize_field(key);
}

impl ser::SerializeMap for Compound<'_> {
    type Ok = ();
    type Error = Error;

    /// Writes a key. As in serde_json, a number or a boolean is converted to a string.
    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Error> {
        let position = self.writer.tape.end();
        self.writer.push_wrapped(key);
        let tape = &mut self.writer.tape;
        match tape.at(position).content() {
            Content::String(_) => {}
            Content::Number(_) | Content::Bool(_) => {
                let text = tape.at(position).to_string();
                tape.rewind(position);
                tape.push_string(&text);
            }
            _ => self.has_bad_key = true,
        }
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        self.writer.push_child(value);
        Ok(())
    }

    fn end(self) -> Result<(), Error> {
        self.close()
    }
}
