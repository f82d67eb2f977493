//! `Verified` for tuples, which are arrays of a fixed length in JSON.

use super::prelude::{Decoder, Encoder, Keywords, Pass, Type, Verified, Walker};
use crate::describe::Slot;

/// Implements `Verified` for tuples. Each row is a length, then an index and a type parameter for
/// each element.
macro_rules! tuples {
    ($($length:literal: $($index:tt $type:ident),+;)*) => {$(
        impl<$($type: Verified),+> Verified for ($($type,)+) {
            fn __decode(decoder: &mut Decoder<'_>, _: &Keywords) -> Option<Self> {
                decoder.tuple($length, $length, |decoder, elements| {
                    // Decode every element before giving up on any, so that all are checked.
                    let slots = ($(elements.next(decoder, $type::__decode, &Keywords::NONE),)+);
                    Some(($(slots.$index??,)+))
                })
            }

            fn __walk<P: Pass>(&self, walker: &mut Walker<'_>, _: &Keywords) {
                $(
                    walker.element::<P>($index, |walker| {
                        self.$index.__walk::<P>(walker, &Keywords::NONE);
                    });
                )+
            }

            fn __encode(&self, encoder: &mut Encoder<'_>) {
                let array = encoder.tape.open_array();
                $(self.$index.__encode(encoder);)+
                encoder.tape.close(array);
            }

            fn __describe() -> Type {
                Type::Tuple(vec![$(Slot::new($type::__describe)),+])
            }
        }
    )*};
}

tuples! {
    1: 0 A;
    2: 0 A, 1 B;
    3: 0 A, 1 B, 2 C;
    4: 0 A, 1 B, 2 C, 3 D;
    5: 0 A, 1 B, 2 C, 3 D, 4 E;
    6: 0 A, 1 B, 2 C, 3 D, 4 E, 5 F;
    7: 0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G;
    8: 0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G, 7 H;
    9: 0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G, 7 H, 8 I;
    10: 0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G, 7 H, 8 I, 9 J;
    11: 0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G, 7 H, 8 I, 9 J, 10 K;
    12: 0 A, 1 B, 2 C, 3 D, 4 E, 5 F, 6 G, 7 H, 8 I, 9 J, 10 K, 11 L;
}
