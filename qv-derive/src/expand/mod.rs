//! Generates code from the model. That code only calls into `qv-core`, through its `__private`
//! module, which it imports as `__qv`.
//!
//! Every use of a field's type is written as `<Type as Verified>::…` with the type's own span, so
//! that rustc reports a type which is not `Verified` only once.
//!
//! The examples of generated code in these modules are abridged, and leave out the `__qv::` prefix.

mod about;
mod assertions;
mod bounds;
mod decode;
mod describe;
mod deserialize;
mod encode;
mod keyword;
mod kind;
mod methods;
mod operand;
mod rule;
mod tokens;
mod verified;
mod walk;

pub use self::deserialize::deserialize;
pub use self::methods::methods;
pub use self::verified::{stub, verified};
