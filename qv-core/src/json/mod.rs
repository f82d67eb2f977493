//! Reads JSON text. Nothing here knows about Rust types or schemas.
//!
//! - [`Reader`] is a cursor over a document. It reads or skips one value at a time.
//! - [`Tape`] holds a whole value in memory, and [`Instance`] refers to one value on a tape.

mod equality;
mod float;
mod instance;
mod keys;
mod locate;
mod number;
mod reader;
mod scan;
mod skip;
mod string;
mod syntax;
mod tape;
mod tape_builder;
mod value;
mod value_text;

pub use self::instance::{Children, Content, Instance, Pairs};
pub use self::keys::{KeySet, is_same_key};
pub use self::reader::{Reader, to_str};
pub use self::scan::{plain_prefix, plain_prefix_from};
pub use self::syntax::{BYTE_ORDER_MARK, message_needs_more_text};
pub use self::tape::{Spare, Tape, TokenKind};
pub use self::tape_builder::TOO_DEEP;
pub use self::value::{
    NUMBER_TOKEN, RAW_VALUE_TOKEN, is_number_token, number_to_value, overflows_f64,
};
pub(crate) use self::value_text::ValueText;
