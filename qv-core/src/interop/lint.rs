//! Lets the derive detect a type's own `Deserialize`, to warn that `qv::Deserialize` does not run
//! it.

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
