//! Turns any `Serialize` value into a tree, marking what JSON cannot hold.
//!
//! `serde_json::to_value` will not do: it turns NaN into null, and fails whole on a tuple key.

use std::borrow::Cow;

use qv_core::Limits;
use qv_core::json::{Node, RAW_VALUE_TOKEN};
use serde::ser::{self, Serialize, Serializer};
use serde_json::Error;

type Tree = Node<'static>;

/// What lies below `depth` levels is opaque.
pub fn to_node<T: Serialize + ?Sized>(value: &T, depth: usize) -> Tree {
    // Options and newtypes recurse without nesting, so they draw on an allowance of their own.
    Level { depth, wrappers: depth.saturating_mul(4) }.node(value)
}

#[derive(Clone, Copy)]
struct Level {
    depth: usize,
    wrappers: usize,
}

impl Level {
    fn node<T: Serialize + ?Sized>(self, value: &T) -> Tree {
        value.serialize(self).unwrap_or(Node::Opaque("a value that failed to serialize"))
    }

    fn wrapped<T: Serialize + ?Sized>(self, value: &T) -> Tree {
        self.wrappers
            .checked_sub(1)
            .map_or(Node::Opaque(Node::TOO_DEEP), |wrappers| Level { wrappers, ..self }.node(value))
    }

    fn child<T: Serialize + ?Sized>(self, value: &T) -> Tree {
        self.depth
            .checked_sub(1)
            .map_or(Node::Opaque(Node::TOO_DEEP), |depth| Level { depth, ..self }.node(value))
    }

    fn open(self, variant: Option<&'static str>) -> Result<Compound, Error> {
        Ok(Compound { level: self, variant, keys: Vec::new(), values: Vec::new() })
    }
}

macro_rules! scalars {
    ($($method:ident($($value:tt: $type:ty),*) => $node:expr;)*) => {$(
        fn $method(self $(, $value: $type)*) -> Result<Tree, Error> {
            Ok($node)
        }
    )*};
}

macro_rules! integers {
    ($($method:ident $type:ty),*) => {
        scalars!($($method(value: $type) => Node::number(value);)*);
    };
}

macro_rules! compounds {
    ($($method:ident($($argument:tt: $type:ty),*) -> $name:ident => $variant:expr;)*) => {$(
        type $name = Compound;

        fn $method(self $(, $argument: $type)*) -> Result<Compound, Error> {
            self.open($variant)
        }
    )*};
}

impl Serializer for Level {
    type Ok = Tree;
    type Error = Error;

    integers!(serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64, serialize_i128 i128);
    integers!(serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64, serialize_u128 u128);

    scalars! {
        serialize_bool(value: bool) => Node::Bool(value);
        serialize_f32(value: f32) => Node::float(value);
        serialize_f64(value: f64) => Node::float(value);
        serialize_char(value: char) => Node::String(value.to_string().into());
        serialize_str(value: &str) => Node::String(value.to_owned().into());
        serialize_bytes(value: &[u8]) => Node::Array(value.iter().map(Node::number).collect());
        serialize_none() => Node::Null;
        serialize_unit() => Node::Null;
        serialize_unit_struct(_: &'static str) => Node::Null;
        serialize_unit_variant(_: &'static str, _: u32, variant: &'static str) => Node::String(variant.into());
    }

    compounds! {
        serialize_seq(_: Option<usize>) -> SerializeSeq => None;
        serialize_tuple(_: usize) -> SerializeTuple => None;
        serialize_tuple_struct(_: &'static str, _: usize) -> SerializeTupleStruct => None;
        serialize_tuple_variant(_: &'static str, _: u32, variant: &'static str, _: usize) -> SerializeTupleVariant => Some(variant);
        serialize_map(_: Option<usize>) -> SerializeMap => None;
        serialize_struct(_: &'static str, _: usize) -> SerializeStruct => None;
        serialize_struct_variant(_: &'static str, _: u32, variant: &'static str, _: usize) -> SerializeStructVariant => Some(variant);
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Tree, Error> {
        Ok(self.wrapped(value))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        value: &T,
    ) -> Result<Tree, Error> {
        Ok(self.wrapped(value))
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Result<Tree, Error> {
        Ok(Node::Object(vec![(variant.into(), self.child(value))]))
    }
}

struct Compound {
    level: Level,
    variant: Option<&'static str>,
    /// `None` for a key that JSON cannot spell.
    keys: Vec<Option<Cow<'static, str>>>,
    values: Vec<Tree>,
}

impl Compound {
    fn push<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        self.values.push(self.level.child(value));
        Ok(())
    }

    fn close(self, is_object: bool) -> Result<Tree, Error> {
        let node = match self.keys.into_iter().collect::<Option<Vec<_>>>() {
            _ if !is_object => Node::Array(self.values),
            // This is how serde_json's `RawValue` passes its text.
            Some(keys)
                if keys == [RAW_VALUE_TOKEN]
                    && let [Node::String(json)] = &self.values[..] =>
            {
                Node::parse(json.as_bytes(), &Limits::default())
                    .map_or(Node::Opaque("raw text that is not JSON"), |node| node.to_owned_node())
            }
            Some(keys) => Node::from_serde_map(keys.into_iter().zip(self.values).collect()),
            None => Node::Opaque("a map whose keys are not strings"),
        };
        Ok(match self.variant {
            Some(variant) => Node::Object(vec![(variant.into(), node)]),
            None => node,
        })
    }
}

macro_rules! parts {
    ($($name:ident, $is_object:literal, $method:ident($($key:ident)?);)*) => {$(
        impl ser::$name for Compound {
            type Ok = Tree;
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(&mut self, $($key: &'static str,)? value: &T) -> Result<(), Error> {
                $(self.keys.push(Some($key.into()));)?
                self.push(value)
            }

            fn end(self) -> Result<Tree, Error> {
                self.close($is_object)
            }
        }
    )*};
}

parts! {
    SerializeSeq, false, serialize_element();
    SerializeTuple, false, serialize_element();
    SerializeTupleStruct, false, serialize_field();
    SerializeTupleVariant, false, serialize_field();
    SerializeStruct, true, serialize_field(key);
    SerializeStructVariant, true, serialize_field(key);
}

impl ser::SerializeMap for Compound {
    type Ok = Tree;
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Error> {
        self.keys.push(match self.level.wrapped(key) {
            Node::String(text) | Node::Number(text) => Some(text),
            Node::Bool(truth) => Some(truth.to_string().into()),
            _ => None,
        });
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        self.push(value)
    }

    fn end(self) -> Result<Tree, Error> {
        self.close(true)
    }
}
