//! `Verified` for the types of the standard library and of other crates.

#[cfg(feature = "chrono")]
mod chrono;
#[cfg(feature = "rust_decimal")]
mod decimal;
#[cfg(feature = "jiff")]
mod jiff;
mod list;
mod map;
mod number;
mod other;
mod pair;
mod text;
#[cfg(any(feature = "chrono", feature = "jiff"))]
mod time;
mod tuple;
mod wrapper;

/// The names that every implementation needs.
mod prelude {
    pub(super) use crate::decode::Decoder;
    pub(super) use crate::describe::Type;
    pub(super) use crate::describe::encode::{Encoder, Encoding};
    pub(super) use crate::keyword::Keywords;
    pub(super) use crate::keyword::kind::{self, Kind};
    pub(super) use crate::rule::function::Eval;
    pub(super) use crate::rule::view::Operand;
    pub(super) use crate::verified::Verified;
    pub(super) use crate::verified::walk::{Pass, Walker};
    pub(super) use crate::violation::{Sink, message};
}
