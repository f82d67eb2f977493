//! Reads JSON text. Nothing here knows of Rust types or schemas.

mod equality;
mod float;
mod instance;
mod keys;
mod locate;
mod number;
mod passed;
mod reader;
mod scan;
mod skip;
mod string;
mod syntax;
mod tape;
mod tape_builder;
mod value;

pub use self::instance::{Children, Content, Instance, Pairs};
pub use self::keys::KeySet;
pub use self::reader::{Reader, to_str};
pub use self::scan::plain_prefix;
pub use self::syntax::BYTE_ORDER_MARK;
pub use self::tape::{Spare, Tape, TokenKind};
pub use self::tape_builder::TOO_DEEP;
pub use self::value::{
    NUMBER_TOKEN, RAW_VALUE_TOKEN, is_number_token, number_to_value, overflows_f64,
};
