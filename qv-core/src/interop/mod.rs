//! Interoperation with serde and schemars.
//!
//! It works in both directions. `qv::Deserialize`, `Valid` and the `JsonSchema` bridge let those
//! crates use a `Verified` type. The probe and qv's own `Deserializer` let a `Verified` type have
//! fields that only those crates can handle.

mod access;
pub(crate) mod bridge;
pub mod convert;
mod deserializer;
mod error;
pub mod lint;
pub(crate) mod nested;
mod probe;
mod read;
pub(crate) mod request;
pub(crate) mod transcode;
pub(crate) mod valid;

pub use self::deserializer::JsonDeserializer;
pub use self::error::Error;
pub use self::probe::{
    MaybeSerialize, NotSerialize, Probe, SerdeReadable, Showable, Unknown, shown, shown_by,
};
pub use self::read::{check_default, check_json, read, read_members, shown_as};
pub(crate) use self::read::{deserialize, deserialize_null};
