//! Compile-time warnings about what `qv::Deserialize` does not do.
//!
//! A macro can only warn by using a deprecated item. The derive therefore calls a function of
//! [`WarnIf`], which is deprecated only if the condition is true.

use std::marker::PhantomData;

use serde::de::DeserializeOwned;

/// Detects whether `T` implements `Deserialize`. `Serde::<T>::IS_DESERIALIZE` resolves to the
/// inherent constant if it does, and otherwise to that of [`NotDeserialize`].
pub struct Serde<T: ?Sized>(PhantomData<T>);

impl<T: DeserializeOwned> Serde<T> {
    pub const IS_DESERIALIZE: bool = true;
}

/// The fallback for a type that does not implement `Deserialize`.
pub trait NotDeserialize {
    const IS_DESERIALIZE: bool = false;
}

impl<T: ?Sized> NotDeserialize for Serde<T> {}

/// Has one function for each warning. Calling it warns if `CONDITION` is true.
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
