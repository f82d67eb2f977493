//! Reads JSON text. Nothing here knows of Rust types or schemas.

mod any_value;
mod equality;
mod float;
mod instance;
mod keys;
mod locate;
mod node;
mod number;
mod reader;
mod scan;
mod skip;
mod string;
mod syntax;
mod tape;
mod tape_builder;

pub use self::instance::{Children, Content, Instance, Pairs};
pub use self::keys::KeySet;
pub use self::node::{NUMBER_TOKEN, Node, RAW_VALUE_TOKEN, is_number_token, overflows_f64};
pub use self::reader::{Reader, to_str};
pub use self::scan::plain_prefix;
pub use self::syntax::BYTE_ORDER_MARK;
pub use self::tape::{Kind, Spare, Tape};
