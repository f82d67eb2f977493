//! Implements schemars' `JsonSchema` for `Verified` types.

use std::any::{TypeId, type_name};
use std::borrow::Cow;
use std::marker::PhantomData;

use schemars::{JsonSchema, Schema, SchemaGenerator};

use crate::describe::{self, About, Body, Describe, Extensions, Named, Type};
use crate::verified::Verified;

/// Implements `JsonSchema` for any `Verified` type. The impl that the derive generates forwards to
/// this one.
///
/// `IS_HELD` says that the type is nested in a type that has `qv::Deserialize`. Strict clients
/// reject unknown keywords anywhere in a schema, so qv's extension keywords are then omitted from
/// the nested type too.
pub struct Bridge<T, const IS_HELD: bool = false>(PhantomData<T>);

/// Registers `T` with schemars' generator, and returns the schema that refers to it.
fn register<T: Verified>(generator: &mut SchemaGenerator, extensions: Extensions) -> Schema {
    match extensions {
        Extensions::Kept => generator.subschema_for::<Bridge<T, false>>(),
        Extensions::Dropped => generator.subschema_for::<Bridge<T, true>>(),
    }
}

impl Named {
    /// Creates the description of a type that has only a name and a body.
    pub fn new<T: Verified>(name: &'static str, body: Body) -> Named {
        Named {
            rust_type: TypeId::of::<T>(),
            rust_name: type_name::<T>(),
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
            register: register::<T>,
        }
    }
}

impl<T: Verified, const IS_HELD: bool> Bridge<T, IS_HELD> {
    /// Returns the type that a framework sees, inside any transparent wrappers, and whether its
    /// schema keeps qv's extension keywords.
    fn target() -> (Describe, Extensions) {
        let mut describe: Describe = T::__describe;
        let mut is_checked = IS_HELD;
        while let Type::Named(named) = describe() {
            is_checked |= named.checks_itself;
            let Some(inner) = named.forwards_to() else { break };
            describe = inner;
        }
        let extensions = if is_checked { Extensions::Dropped } else { Extensions::Kept };
        (describe, extensions)
    }
}

impl<T: Verified, const IS_HELD: bool> JsonSchema for Bridge<T, IS_HELD> {
    fn inline_schema() -> bool {
        let (describe, _) = Self::target();
        match describe() {
            Type::Named(named) => named.is_inline,
            Type::Foreign(foreign) => foreign.is_inline,
            _ => true,
        }
    }

    fn schema_name() -> Cow<'static, str> {
        T::__describe().schemars_name().into()
    }

    fn schema_id() -> Cow<'static, str> {
        let (describe, extensions) = Self::target();
        let rust_name = match describe() {
            Type::Named(named) => named.rust_name,
            Type::Foreign(foreign) => return (foreign.id)(),
            _ => type_name::<T>(),
        };
        match extensions {
            Extensions::Kept => format!("qv::Verified<{rust_name}>").into(),
            Extensions::Dropped => format!("qv::Valid<{rust_name}>").into(),
        }
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let (describe, extensions) = Self::target();
        describe::embed(describe, generator, extensions)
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
