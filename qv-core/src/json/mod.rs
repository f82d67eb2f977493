//! Reads JSON text. Nothing here knows of Rust types or schemas.

mod keys;
mod locate;
mod node;
mod number;
mod reader;
mod scan;
mod string;
mod syntax;
mod tree;

pub use self::keys::KeySet;
pub use self::node::{Node, overflows_f64};
pub use self::reader::Reader;
pub use self::scan::plain_prefix;
pub use self::syntax::BYTE_ORDER_MARK;
