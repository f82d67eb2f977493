//! `Verified` for types that hold one value and add nothing to its JSON: `Option`, pointers and
//! `Cow`.

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::Arc;

use super::prelude::*;
use crate::decode::Members;
use crate::rule::view::Optional;

impl<T: Verified> Verified for Option<T> {
    // If `T` claims every remaining key, there is no way to know whether it is absent. Such an
    // `Option` therefore cannot be flattened.
    const __KIND_0: Kind = kind::OPTIONAL
        | if T::__KIND_0 & kind::TAKES_ALL == 0 {
            T::__KIND_0
        } else {
            T::__KIND_0 & !kind::SHARES
        };
    const __KIND_1: Kind = T::__KIND_1;
    const __KIND_2: Kind = T::__KIND_2;
    const __KIND_3: Kind = T::__KIND_3;

    #[inline]
    fn __decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self> {
        if decoder.at_null() && !keywords.is_required {
            decoder.null().map(|()| None)
        } else {
            T::__decode(decoder, keywords).map(Some)
        }
    }

    fn __members<'a>(
        decoder: &mut Decoder<'a>,
        members: &mut Members<'a>,
        keywords: &Keywords,
    ) -> Option<Self> {
        if keywords.is_required {
            return T::__members(decoder, members, keywords).map(Some);
        }
        members.optional(decoder, T::__claims, |decoder, members| {
            T::__members(decoder, members, keywords)
        })
    }

    fn __claims(key: &str) -> bool {
        T::__claims(key)
    }

    #[inline]
    fn __missing() -> Option<Self> {
        Some(None)
    }

    #[inline]
    fn __walk<P: Pass>(&self, walker: &mut Walker<'_>, keywords: &Keywords) {
        if let Some(value) = self {
            value.__walk::<P>(walker, keywords);
        } else if P::KEYWORDS && keywords.is_required {
            walker.sink.error(Sink::IN_ORDER, || message::wrong_type("a value", "null", &"null"));
        }
    }

    fn __encode(&self, encoder: &mut Encoder<'_>) {
        match self {
            Some(value) => value.__encode(encoder),
            None => encoder.tape.push_null(),
        }
    }

    #[inline]
    fn __is_null(&self) -> bool {
        self.as_ref().is_none_or(T::__is_null)
    }

    fn __describe() -> Type {
        Type::Optional(T::__describe)
    }
}

impl<'a, T: Operand<'a, V>, V> Operand<'a, Optional<V>> for Option<T> {
    #[inline]
    fn view(&'a self) -> Eval<Optional<V>> {
        self.as_ref().map(T::view).transpose().map(Optional)
    }
}

/// Implements `Verified` and `Operand` for pointers by forwarding to `T`. `$wrap` builds the
/// pointer from a `T`.
macro_rules! pointers {
    ($($type:ty $(where T: $bound:path)? => $wrap:expr),*) => {$(
        impl<T: Verified $(+ $bound)?> Verified for $type {
            const __KIND_0: Kind = T::__KIND_0;
            const __KIND_1: Kind = T::__KIND_1;
            const __KIND_2: Kind = T::__KIND_2;
            const __KIND_3: Kind = T::__KIND_3;

            fn __decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self> {
                decoder.pointee(|decoder| T::__decode(decoder, keywords).map($wrap))
            }

            fn __members<'a>(
                decoder: &mut Decoder<'a>,
                members: &mut Members<'a>,
                keywords: &Keywords,
            ) -> Option<Self> {
                decoder.pointee(|decoder| T::__members(decoder, members, keywords).map($wrap))
            }

            fn __claims(key: &str) -> bool {
                T::__claims(key)
            }

            fn __missing() -> Option<Self> {
                T::__missing().map($wrap)
            }

            #[inline]
            fn __walk<P: Pass>(&self, walker: &mut Walker<'_>, keywords: &Keywords) {
                walker.pointee::<P>(|walker| T::__walk::<P>(self, walker, keywords));
            }

            fn __encode(&self, encoder: &mut Encoder<'_>) {
                T::__encode(self, encoder);
            }

            fn __is_null(&self) -> bool {
                T::__is_null(self)
            }

            fn __describe() -> Type {
                T::__describe()
            }
        }

        impl<'a, T: Operand<'a, V> $(+ $bound)?, V> Operand<'a, V> for $type {
            #[inline]
            fn view(&'a self) -> Eval<V> {
                T::view(self)
            }
        }
    )*};
}

pointers!(
    Box<T> => Box::new,
    Rc<T> => Rc::new,
    Arc<T> => Arc::new,
    Cow<'static, T> where T: Clone => Cow::Owned
);
