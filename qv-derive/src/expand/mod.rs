//! From the model to code. That code only calls into `qv-core`, through its `__private` module.
//!
//! Every use of a field's type is spelled `<Type as Verified>::…` with the type's own span, so that
//! rustc reports a type which is not `Verified` once.

mod about;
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
