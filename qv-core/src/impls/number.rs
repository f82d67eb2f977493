//! `Verified` for integers, floats and `serde_json::Number`.

use std::any::TypeId;
use std::num::NonZero;

use super::prelude::*;
use crate::json::{Tape, number_to_value, overflows_f64};
use crate::keyword::Range;
use crate::number::{Fixed, Number, Undefined};
use crate::rule::view::number_constant;
use crate::verified::MapKey;

/// Implements `Verified` and `Operand` for a numeric type. `exact` converts a value to an
/// `Option<Number>`, which is `None` for NaN and the infinities.
macro_rules! number {
    (
        $type:ty,
        exact: |$value:ident| $exact:expr,
        $(hundredths: $hundredths:expr,)?
        encode: $encode:expr,
        describe: $describe:expr,
        decode: |$decoder:ident, $keywords:ident| $decode:expr
    ) => {
        impl Verified for $type {
            const __KIND_0: Kind = kind::NUMBER;

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn __decode($decoder: &mut Decoder<'_>, $keywords: &Keywords) -> Option<Self> {
                $decode
            }

            #[inline]
            fn __walk<P: Pass>(&self, walker: &mut Walker<'_>, keywords: &Keywords) {
                if P::KEYWORDS {
                    let is_f32 = TypeId::of::<Self>() == TypeId::of::<f32>();
                    let keywords = if is_f32 { &keywords.with_single_bounds() } else { keywords };
                    check_keywords(self.view(), |encoder| self.__encode(encoder), walker, keywords);
                }
            }

            fn __encode(&self, encoder: &mut Encoder<'_>) {
                $encode(&mut encoder.tape, *self);
            }

            $(
                #[inline]
                fn __hundredths(&self) -> Fixed {
                    let $value = *self;
                    $hundredths
                }
            )?

            fn __describe() -> Type {
                $describe
            }
        }

        impl Operand<'_, Number> for $type {
            #[inline]
            fn view(&self) -> Eval<Number> {
                let $value = *self;
                $exact.ok_or(Undefined::NotANumber)
            }
        }

        number_constant!($type);
    };
}

/// Checks the keywords of a number that was built in Rust. NaN and the infinities have no exact
/// value and are reported as not being JSON, under the description that `encode` gives them.
fn check_keywords(
    exact: Eval<Number>,
    encode: impl Fn(&mut Encoder<'_>),
    walker: &mut Walker<'_>,
    keywords: &Keywords,
) {
    match exact {
        Ok(exact) => walker.number(keywords, &exact),
        Err(_) => {
            let opaque = Encoding::Whole.to_tape(&encode);
            walker.sink.error(Sink::IN_ORDER, || message::not_json(opaque.root().type_name()));
        }
    }
}

/// What the integer types and their `NonZero` forms have in common.
trait Integer: Copy {
    fn exact(self) -> Number;
    fn range() -> Range;
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl Integer for $type {
            #[inline]
            fn exact(self) -> Number {
                match i128::try_from(self) {
                    Ok(units) => Number::scaled(units, 0),
                    Err(_) => Number::from_u128(self as u128),
                }
            }

            fn range() -> Range {
                (<$type>::MIN.exact(), <$type>::MAX.exact())
            }
        }

        impl Integer for NonZero<$type> {
            #[inline]
            fn exact(self) -> Number {
                self.get().exact()
            }

            fn range() -> Range {
                (Self::MIN.exact(), Self::MAX.exact())
            }
        }

        number!(
            $type,
            exact: |value| Some(value.exact()),
            hundredths: Fixed::new(value as f64 * 100.0),
            encode: Tape::push_number,
            describe: Type::Integer { range: Self::range(), excludes_zero: false },
            decode: |decoder, keywords| decoder.integer(keywords, Self::range)
        );

        number!(
            NonZero<$type>,
            exact: |value| Some(value.exact()),
            encode: Tape::push_number,
            describe: Type::Integer { range: Self::range(), excludes_zero: <$type>::MIN != 0 },
            decode: |decoder, keywords| {
                decoder.json.peek();
                let start = decoder.json.offset();
                // Only the decoder's exact path checks the range, so zero must be sent there.
                let value = decoder.integer(&keywords.exact_below_one(), Self::range)?;
                let non_zero = NonZero::new(value);
                // An unsigned type's range starts at 1, so its zero has been reported already.
                if non_zero.is_none() && <$type>::MIN != 0 {
                    let text = decoder.json.since(start);
                    decoder.json.reject(|| message::excluded(&0, &text));
                }
                non_zero
            }
        );

        impl MapKey for $type {
            const IS_INTEGER: bool = true;
        }

        impl MapKey for NonZero<$type> {
            const IS_INTEGER: bool = true;
        }
    )*};
}

integers!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);

impl Verified for serde_json::Number {
    const __KIND_0: Kind = kind::NUMBER;

    fn __decode(decoder: &mut Decoder<'_>, keywords: &Keywords) -> Option<Self> {
        let text = decoder.number("number")?;
        decoder.check_exactly(text, keywords, None);
        if overflows_f64(text) {
            decoder.json.reject(|| message::float_overflow(text));
        }
        number_to_value(text).as_number().cloned()
    }

    fn __walk<P: Pass>(&self, walker: &mut Walker<'_>, keywords: &Keywords) {
        if P::KEYWORDS {
            check_keywords(self.view(), |encoder| self.__encode(encoder), walker, keywords);
        }
    }

    fn __encode(&self, encoder: &mut Encoder<'_>) {
        encoder.tape.push_number(self);
    }

    fn __describe() -> Type {
        Type::Float(None)
    }
}

impl Operand<'_, Number> for serde_json::Number {
    fn view(&self) -> Eval<Number> {
        Number::parse(&self.to_string()).ok_or(Undefined::NotANumber)
    }
}

fn f32_range() -> Range {
    let exact = |value: f32| Number::from_float(value).unwrap_or(Number::ZERO);
    (exact(f32::MIN), exact(f32::MAX))
}

number!(
    f64,
    exact: |value| Number::from_f64(value),
    hundredths: Fixed::hundredths(value),
    encode: Tape::push_float,
    describe: Type::Float(None),
    decode: |decoder, keywords| decoder.f64(keywords)
);

number!(
    f32,
    exact: |value| Number::from_float(value),
    encode: Tape::push_float,
    describe: Type::Float(Some(f32_range())),
    decode: |decoder, keywords| decoder.f32(keywords, f32_range)
);
