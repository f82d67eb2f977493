//! Warnings about what `qv::Deserialize` does not do. Only a deprecation can warn from a macro.

use std::marker::PhantomData;

use serde::de::DeserializeOwned;

/// `Serde::<T>::IS_DESERIALIZE` is the inherent constant if its bound holds, and else the trait's.
pub struct Serde<T: ?Sized>(PhantomData<T>);

impl<T: DeserializeOwned> Serde<T> {
    pub const IS_DESERIALIZE: bool = true;
}

pub trait NotDeserialize {
    const IS_DESERIALIZE: bool = false;
}

impl<T: ?Sized> NotDeserialize for Serde<T> {}

pub struct WarnIf<const CONDITION: bool>;

impl WarnIf<false> {
    pub const fn own_deserialize() {}

    pub const fn context() {}
}

impl WarnIf<true> {
    #[deprecated(
        note = "this type has a `Deserialize` of its own, which qv does not run. To run it, put \
                `#[qv(foreign)]` on the field. If serde derives it, derive `qv::Deserialize` instead"
    )]
    pub const fn own_deserialize() {}

    #[deprecated(
        note = "`qv::Deserialize` cannot be given a context, so it refuses every value whose \
                invariants read one. Use `validate_json_with`, or a contract with `with_context`"
    )]
    pub const fn context() {}
}
