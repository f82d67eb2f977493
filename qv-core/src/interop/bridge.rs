//! Implements schemars' `JsonSchema` for `Verified` types.

use std::any::type_name;
use std::borrow::Cow;
use std::marker::PhantomData;

use schemars::{JsonSchema, Schema, SchemaGenerator};

use crate::describe::{About, Body, Named, RustType, Subject};
use crate::rule::method::MethodVisitor;
use crate::verified::Verified;

/// Implements `JsonSchema` for any `Verified` type. The impl that the derive generates forwards to
/// this one.
pub struct Bridge<T>(PhantomData<T>);

impl Named {
    /// Creates the description of a type that has only a name and a body.
    pub fn new<T: Verified>(name: &'static str, body: Body) -> Box<Named> {
        Named::with_type(RustType::of::<T>(), name, body)
    }

    fn with_type(rust_type: RustType, name: &'static str, body: Body) -> Box<Named> {
        Box::new(Named {
            rust_type: rust_type.id,
            rust_name: rust_type.name,
            name,
            parameters: Vec::new(),
            holders: Vec::new(),
            templated_name: None,
            title: None,
            id: None,
            about: About::NOTHING,
            body,
            written: None,
            is_inline: false,
            checks_itself: false,
            context: None,
            methods: Vec::new(),
        })
    }

    /// Adds the methods that `methods` hands to its visitor.
    pub fn add_methods<T, R>(&mut self, methods: impl FnOnce(MethodVisitor<'_, T>) -> R) {
        methods(&mut |method, _| self.methods.push(method));
    }
}

impl<T: Verified> Bridge<T> {
    fn subject() -> Subject {
        Subject { describe: T::__describe, rust_name: type_name::<T>(), is_held: false }
    }
}

impl<T: Verified> JsonSchema for Bridge<T> {
    fn inline_schema() -> bool {
        Self::subject().is_inline()
    }

    fn schema_name() -> Cow<'static, str> {
        Self::subject().name()
    }

    fn schema_id() -> Cow<'static, str> {
        Self::subject().id()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        Self::subject().schema(generator)
    }
}

/// Expands to the items of a `JsonSchema` impl that forwards to the [`Bridge`] of a type.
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
