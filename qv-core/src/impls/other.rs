//! `Verified` for `bool`, for `()` and `PhantomData`, and for untyped JSON.

use std::marker::PhantomData;
use std::rc::Rc;
use std::sync::Arc;

use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::prelude::*;
use crate::decode::Members;
use crate::json::Tape;
use crate::limits::Limits;

impl Verified for bool {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn __decode(decoder: &mut Decoder<'_>, _: &Keywords) -> Option<Self> {
        decoder.boolean()
    }

    #[inline]
    fn __walk<P: Pass>(&self, _: &mut Walker<'_>, _: &Keywords) {}

    fn __encode(&self, encoder: &mut Encoder<'_>) {
        encoder.tape.push_bool(*self);
    }

    fn __describe() -> Type {
        Type::Boolean
    }
}

impl Operand<'_, bool> for bool {
    #[inline]
    fn view(&self) -> Eval<bool> {
        Ok(*self)
    }
}

/// Implements `Verified` for a type whose only value is `null` in JSON.
macro_rules! null {
    ([$($generics:tt)*] $type:ty) => {
        impl<$($generics)*> Verified for $type {
            fn __decode(decoder: &mut Decoder<'_>, _: &Keywords) -> Option<Self> {
                decoder.null().map(|()| Self::default())
            }

            fn __walk<P: Pass>(&self, _: &mut Walker<'_>, _: &Keywords) {}

            fn __encode(&self, encoder: &mut Encoder<'_>) {
                encoder.tape.push_null();
            }

            fn __is_null(&self) -> bool {
                true
            }

            fn __describe() -> Type {
                Type::Null
            }
        }
    };
}

null!([]());
null!([T: ?Sized + 'static] PhantomData<T>);

impl Verified for Value {
    const __KIND_0: Kind = kind::SHARES | kind::INHERITED | kind::NEEDS_TEXT;

    fn __decode(decoder: &mut Decoder<'_>, _: &Keywords) -> Option<Self> {
        decoder.json.value()
    }

    fn __members<'a>(
        decoder: &mut Decoder<'a>,
        members: &mut Members<'a>,
        keywords: &Keywords,
    ) -> Option<Self> {
        Map::__members(decoder, members, keywords).map(Value::Object)
    }

    #[inline]
    fn __walk<P: Pass>(&self, walker: &mut Walker<'_>, keywords: &Keywords) {
        // A `Value` has no keywords or invariants inside it. The keyword pass descends anyway,
        // because that pass also enforces the nesting limit.
        match self {
            Value::Array(items) if P::KEYWORDS => items.__walk::<P>(walker, keywords),
            Value::Object(map) if P::KEYWORDS => map.__walk::<P>(walker, keywords),
            _ => {}
        }
    }

    fn __encode(&self, encoder: &mut Encoder<'_>) {
        encoder.tape.push_value(self, Limits::DEFAULT.nesting);
    }

    fn __is_null(&self) -> bool {
        self.is_null()
    }

    fn __describe() -> Type {
        Type::Any
    }
}

/// Implements `Verified` for pointers to a `RawValue`, which keeps any JSON value as written.
macro_rules! raw_values {
    ($($type:ty),*) => {$(
        impl Verified for $type {
            const __KIND_0: Kind = kind::NEEDS_TEXT;

            fn __decode(decoder: &mut Decoder<'_>, _: &Keywords) -> Option<Self> {
                let text = decoder.json.skip_text();
                RawValue::from_string(text.to_owned()).ok().map(Self::from)
            }

            fn __walk<P: Pass>(&self, _: &mut Walker<'_>, _: &Keywords) {}

            fn __encode(&self, encoder: &mut Encoder<'_>) {
                match Tape::parse(self.get().as_bytes(), &Limits::DEFAULT) {
                    Ok(parsed) => encoder.tape.push_instance(parsed.root()),
                    Err(_) => encoder.tape.push_opaque("raw text that passes a limit"),
                }
            }

            fn __is_null(&self) -> bool {
                self.get() == "null"
            }

            fn __describe() -> Type {
                Type::Any
            }
        }
    )*};
}

raw_values!(Box<RawValue>, Rc<RawValue>, Arc<RawValue>);
