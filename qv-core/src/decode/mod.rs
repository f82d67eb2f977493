//! The one-pass decoder that the derive's code drives.
//!
//! A function here returns `None` only after it has raised a violation, and always leaves the
//! cursor after the value, so that its caller goes on to find every other one. It may also return
//! a value that breaks a keyword: the sink, not the `Option`, holds the verdict.

mod decoder;
mod list;
mod members;
mod scalar;
mod sets;
mod table;
mod tag;
mod union;

pub use self::decoder::{Decode, Decoder, Options};
pub use self::list::Elements;
pub use self::members::{FieldSlot, Members};
pub use self::sets::Sets;
pub use self::table::{Name, Table};
