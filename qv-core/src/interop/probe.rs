//! Lets generated code use a type as `Verified` if it is, and otherwise through serde and schemars.
//!
//! The derive cannot know which traits a type implements, so it relies on name resolution.
//! `Probe::<T>::item` resolves to the inherent item if `T` is `Verified`, and otherwise to the item
//! of [`Unknown`], [`SerdeReadable`] or [`Showable`].

use std::marker::PhantomData;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::read::{check_json, read, read_members};
use crate::decode::{Decoder, Members};
use crate::describe::encode::Encoder;
use crate::describe::{Foreign, Type};
use crate::keyword::Keywords;
use crate::keyword::kind::{self, Kind};
use crate::verified::Verified;
use crate::verified::walk::{Pass, Walker};

/// Dispatches on whether `T` is `Verified`. The inherent items forward to that trait.
pub struct Probe<T: ?Sized>(PhantomData<T>);

impl<T: Verified> Probe<T> {
    pub const __KIND_0: Kind = T::__KIND_0;
    pub const __KIND_1: Kind = T::__KIND_1;
    pub const __KIND_2: Kind = T::__KIND_2;
    pub const __KIND_3: Kind = T::__KIND_3;
    pub const __IS_VERIFIED: bool = true;
    /// The union of the kind bits of the type and of the types that it holds.
    pub const __KINDS: Kind = T::__KIND_0 | T::__KIND_1 | T::__KIND_2 | T::__KIND_3;

    /// Skips the value without checking it, since the decoded value can be checked instead.
    pub fn __check_unless_verified(decoder: &mut Decoder<'_>, _: &Keywords) {
        decoder.json.skip_without_key_check();
    }

    pub fn __decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<T> {
        T::__decode(decoder, keywords)
    }

    pub fn __check(decoder: &mut Decoder<'_>, keywords: &Keywords) {
        T::__decode(decoder, keywords);
    }

    pub fn __members<'a>(
        decoder: &mut Decoder<'a>,
        members: &mut Members<'a>,
        keywords: &Keywords,
    ) -> Option<T> {
        T::__members(decoder, members, keywords)
    }

    pub fn __claims(key: &str) -> bool {
        T::__claims(key)
    }

    pub fn __missing() -> Option<T> {
        T::__missing()
    }

    pub fn __walk<P: Pass>(value: &T, walker: &mut Walker<'_>, keywords: &Keywords) {
        value.__walk::<P>(walker, keywords);
    }

    pub fn __encode(value: &T, encoder: &mut Encoder<'_>) {
        value.__encode(encoder);
    }

    pub fn __is_null(value: &T) -> bool {
        value.__is_null()
    }

    pub fn __describe() -> Type {
        T::__describe()
    }

    pub fn __show() -> Type {
        T::__describe()
    }
}

/// The fallbacks that are available for any type.
pub trait Unknown<T: ?Sized> {
    const __KIND_0: Kind = kind::UNKNOWN | kind::INHERITED;
    const __KIND_1: Kind = kind::UNKNOWN;
    const __KIND_2: Kind = kind::UNKNOWN;
    const __KIND_3: Kind = kind::UNKNOWN;
    const __IS_VERIFIED: bool = false;
    const __KINDS: Kind = 0;

    fn __check_unless_verified(decoder: &mut Decoder<'_>, keywords: &Keywords) {
        check_json(decoder, keywords);
    }

    fn __check(decoder: &mut Decoder<'_>, keywords: &Keywords) {
        check_json(decoder, keywords);
    }

    fn __claims(_: &str) -> bool {
        false
    }

    fn __walk<P: Pass>(_: &T, _: &mut Walker<'_>, _: &Keywords) {}

    fn __encode(_: &T, encoder: &mut Encoder<'_>) {
        encoder.push_converted();
    }

    fn __is_null(_: &T) -> bool {
        false
    }

    fn __describe() -> Type {
        Type::Any
    }
}

impl<T: ?Sized> Unknown<T> for Probe<T> {}

/// The fallbacks for a type that serde can read.
pub trait SerdeReadable<T: DeserializeOwned> {
    fn __decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<T> {
        read(decoder, keywords, |json| T::deserialize(json), skip_walk)
    }

    fn __members<'a>(
        decoder: &mut Decoder<'a>,
        members: &mut Members<'a>,
        keywords: &Keywords,
    ) -> Option<T> {
        read_members(decoder, members, keywords, |json| T::deserialize(json), skip_walk)
    }

    fn __missing() -> Option<T> {
        None
    }
}

impl<T: DeserializeOwned> SerdeReadable<T> for Probe<T> {}

/// The keyword pass of a type that is not `Verified`, which qv cannot look into.
fn skip_walk<T>(_: &T, _: &mut Walker<'_>, _: &Keywords) {}

/// The fallback for a type that implements `JsonSchema`.
pub trait Showable<T: JsonSchema + ?Sized> {
    fn __show() -> Type {
        shown::<T>()
    }
}

impl<T: JsonSchema + ?Sized> Showable<T> for Probe<T> {}

/// Describes a type by its `JsonSchema` impl.
pub fn shown<T: JsonSchema + ?Sized>() -> Type {
    Type::Foreign(Foreign {
        refer: |generator| generator.subschema_for::<T>(),
        define: T::json_schema,
        name: T::schema_name,
        id: T::schema_id,
        is_inline: T::inline_schema(),
    })
}

/// Describes a value by the function that `#[schemars(schema_with = …)]` names.
pub fn shown_by(function: fn(&mut SchemaGenerator) -> Schema) -> Type {
    Type::Foreign(Foreign {
        refer: function,
        define: function,
        name: || "Any".into(),
        id: || "Any".into(),
        is_inline: true,
    })
}

/// Serializes a value if its type allows that. `to_value` resolves to the inherent method if `T` is
/// `Serialize`, and otherwise to that of [`NotSerialize`].
pub struct MaybeSerialize<'v, T>(pub &'v T);

impl<T: Serialize> MaybeSerialize<'_, T> {
    pub fn to_value(&self) -> Option<Value> {
        serde_json::to_value(self.0).ok()
    }
}

/// The fallback for a type that does not implement `Serialize`.
pub trait NotSerialize {
    fn to_value(&self) -> Option<Value> {
        None
    }
}

impl<T> NotSerialize for MaybeSerialize<'_, T> {}
