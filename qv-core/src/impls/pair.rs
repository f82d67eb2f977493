//! `Verified` for durations and ranges, which serde writes as objects of two fields, such as
//! `{"secs": 1, "nanos": 0}` and `{"start": 1, "end": 5}`.

use std::ops::{Range, RangeInclusive};
use std::time::Duration;

use super::prelude::*;
use crate::decode::{Name, Table};
use crate::describe::{Body, Field, Key, Named, Payload, Presence, Slot};

/// A type that is a closed object with two required fields in JSON.
trait Pair: Sized {
    type First: Verified;
    type Second: Verified;

    const NAME: &'static str;
    const KEYS: [&'static str; 2];
    const TABLE: Table = Table(&[Name::new(Self::KEYS[0], 0), Name::new(Self::KEYS[1], 1)]);

    /// Builds the value from its fields. Returns `None` if the result would overflow.
    fn join(first: Self::First, second: Self::Second) -> Option<Self>;

    /// Calls `then` with the two fields. A callback is used because a `Duration` has no fields to
    /// borrow.
    fn split<R>(&self, then: impl FnOnce(&Self::First, &Self::Second) -> R) -> R;
}

impl Pair for Duration {
    type First = u64;
    type Second = u32;

    const NAME: &'static str = "Duration";
    const KEYS: [&'static str; 2] = ["secs", "nanos"];

    fn join(seconds: u64, nanoseconds: u32) -> Option<Self> {
        Duration::from_secs(seconds).checked_add(Duration::from_nanos(nanoseconds.into()))
    }

    fn split<R>(&self, then: impl FnOnce(&u64, &u32) -> R) -> R {
        then(&self.as_secs(), &self.subsec_nanos())
    }
}

impl<T: Verified> Pair for Range<T> {
    type First = T;
    type Second = T;

    const NAME: &'static str = "Range";
    const KEYS: [&'static str; 2] = ["start", "end"];

    fn join(start: T, end: T) -> Option<Self> {
        Some(start..end)
    }

    fn split<R>(&self, then: impl FnOnce(&T, &T) -> R) -> R {
        then(&self.start, &self.end)
    }
}

impl<T: Verified> Pair for RangeInclusive<T> {
    type First = T;
    type Second = T;

    const NAME: &'static str = "RangeInclusive";
    const KEYS: [&'static str; 2] = ["start", "end"];

    fn join(start: T, end: T) -> Option<Self> {
        Some(start..=end)
    }

    fn split<R>(&self, then: impl FnOnce(&T, &T) -> R) -> R {
        then(self.start(), self.end())
    }
}

fn decode<P: Pair>(decoder: &mut Decoder<'_>) -> Option<P> {
    let (first, second) = decoder.object(|decoder, members| {
        members.close();
        let mut first = None;
        let mut second = None;
        while let Some(position) = members.next(decoder, &P::TABLE) {
            match position {
                0 => members.read(decoder, &mut first, P::First::__decode, &Keywords::NONE),
                _ => members.read(decoder, &mut second, P::Second::__decode, &Keywords::NONE),
            }
        }
        let first = members.take(decoder, first, P::KEYS[0], || None);
        let second = members.take(decoder, second, P::KEYS[1], || None);
        Some((first?, second?))
    })?;
    let pair = P::join(first, second);
    if pair.is_none() {
        decoder.json.reject(|| message::conversion(P::NAME, "it is too large", &""));
    }
    pair
}

fn encode<P: Pair>(pair: &P, encoder: &mut Encoder<'_>) {
    pair.split(|first, second| {
        let object = encoder.tape.open_object();
        let member = encoder.begin_member(P::KEYS[0]);
        first.__encode(encoder);
        encoder.end_member(member);
        let member = encoder.begin_member(P::KEYS[1]);
        second.__encode(encoder);
        encoder.end_member(member);
        encoder.tape.close(object);
    });
}

fn required_field<T: Verified>(name: &'static str) -> Field {
    Field {
        rust_name: name,
        key: Some(Key(name, &[])),
        slot: Slot::new(T::__describe),
        presence: Presence::Required,
        may_be_skipped: false,
    }
}

/// Implements `Verified` for [`Pair`] types. The brackets hold the type parameter of a range.
macro_rules! pairs {
    ($([$($parameter:ident)?] $type:ty),*) => {$(
        impl<$($parameter: Verified)?> Verified for $type {
            fn __decode(decoder: &mut Decoder<'_>, _: &Keywords) -> Option<Self> {
                decode(decoder)
            }

            fn __walk<P: Pass>(&self, walker: &mut Walker<'_>, _: &Keywords) {
                self.split(|first, second| {
                    walker.field::<P>(Self::KEYS[0], |walker| {
                        first.__walk::<P>(walker, &Keywords::NONE);
                    });
                    walker.field::<P>(Self::KEYS[1], |walker| {
                        second.__walk::<P>(walker, &Keywords::NONE);
                    });
                });
            }

            fn __encode(&self, encoder: &mut Encoder<'_>) {
                encode(self, encoder);
            }

            fn __describe() -> Type {
                let [first_key, second_key] = Self::KEYS;
                let fields = vec![
                    required_field::<<Self as Pair>::First>(first_key),
                    required_field::<<Self as Pair>::Second>(second_key),
                ];
                let body = Body::Struct(Payload::Record { fields, closed: true }, &[]);
                let parameters = vec![$($parameter::__describe as fn() -> Type)?];
                let named = Named { parameters, ..*Named::new::<Self>(Self::NAME, body) };
                $(let named = Named {
                    templated_name: Some(|| {
                        format!("Range_of_{}", $parameter::__describe().schemars_name())
                    }),
                    ..named
                };)?
                Type::Named(Box::new(named))
            }
        }
    )*};
}

pairs!([] Duration, [T] Range<T>, [T] RangeInclusive<T>);
