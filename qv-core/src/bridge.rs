//! Lets `Verified` types stand where schemars expects its own.

use std::any::type_name;
use std::borrow::Cow;
use std::marker::PhantomData;

use schemars::{JsonSchema, Schema, SchemaGenerator};

use crate::schema;
use crate::verified::Verified;

/// `JsonSchema` for any `Verified` type. The derive's own impl forwards to this one.
pub struct Bridge<T>(PhantomData<T>);

impl<T: Verified> Bridge<T> {
    pub fn register(generator: &mut SchemaGenerator) -> Schema {
        generator.subschema_for::<Self>()
    }
}

impl<T: Verified> JsonSchema for Bridge<T> {
    fn schema_name() -> Cow<'static, str> {
        T::__describe().short_name().into()
    }

    fn schema_id() -> Cow<'static, str> {
        type_name::<Self>().into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        schema::embed(T::__describe, generator)
    }
}

/// The items of an impl of `JsonSchema` that forwards to the [`Bridge`] of a type.
#[doc(hidden)]
#[macro_export]
macro_rules! __forward_json_schema {
    ($type:ty) => {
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
