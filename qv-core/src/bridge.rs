//! Lets `Verified` types stand where schemars expects its own.

use std::any::type_name;
use std::borrow::Cow;
use std::marker::PhantomData;

use schemars::{JsonSchema, Schema, SchemaGenerator};

use crate::schema::{self, Extensions, Type};
use crate::verified::Verified;

/// `JsonSchema` for any `Verified` type. The derive's own impl forwards to this one.
///
/// `IS_HELD` says that the type stands inside one that has `qv::Deserialize`. Strict clients refuse
/// unknown keywords anywhere in a schema, so there it has none either.
pub struct Bridge<T, const IS_HELD: bool = false>(PhantomData<T>);

pub fn register<T: Verified>(generator: &mut SchemaGenerator, extensions: Extensions) -> Schema {
    match extensions {
        Extensions::Kept => generator.subschema_for::<Bridge<T, false>>(),
        Extensions::Dropped => generator.subschema_for::<Bridge<T, true>>(),
    }
}

impl<T: Verified, const IS_HELD: bool> Bridge<T, IS_HELD> {
    fn extensions() -> Extensions {
        let checks_itself = matches!(T::__describe(), Type::Named(named) if named.checks_itself);
        if IS_HELD || checks_itself { Extensions::Dropped } else { Extensions::Kept }
    }
}

impl<T: Verified, const IS_HELD: bool> JsonSchema for Bridge<T, IS_HELD> {
    fn inline_schema() -> bool {
        matches!(T::__describe(), Type::Named(named) if named.is_inline)
    }

    fn schema_name() -> Cow<'static, str> {
        T::__describe().short_name().into()
    }

    fn schema_id() -> Cow<'static, str> {
        match Self::extensions() {
            Extensions::Kept => type_name::<Bridge<T, false>>().into(),
            Extensions::Dropped => type_name::<Bridge<T, true>>().into(),
        }
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        schema::embed(T::__describe, generator, Self::extensions())
    }
}

/// The items of an impl of `JsonSchema` that forwards to the [`Bridge`] of a type.
#[doc(hidden)]
#[macro_export]
macro_rules! __forward_json_schema {
    ($type:ty) => {
        #[inline]
        fn inline_schema() -> $crate::__private::bool {
            <$crate::__private::Bridge<$type> as $crate::__private::JsonSchema>::inline_schema()
        }

        #[inline]
        fn schema_name() -> $crate::__private::Cow<'static, $crate::__private::str> {
            <$crate::__private::Bridge<$type> as $crate::__private::JsonSchema>::schema_name()
        }

        #[inline]
        fn schema_id() -> $crate::__private::Cow<'static, $crate::__private::str> {
            <$crate::__private::Bridge<$type> as $crate::__private::JsonSchema>::schema_id()
        }

        #[inline]
        fn json_schema(
            __generator: &mut $crate::__private::SchemaGenerator,
        ) -> $crate::__private::Schema {
            <$crate::__private::Bridge<$type> as $crate::__private::JsonSchema>::json_schema(
                __generator,
            )
        }
    };
}
