//! The rule language: its syntax tree, its one spelling, and the table of its functions.
//!
//! The derive builds this tree from Rust's tokens, and `qv-core` from text. Each hangs its own notes
//! on the nodes.
#![allow(missing_docs)]

mod functions;
mod operator;
mod reuse;
mod spelling;
mod template;
mod tree;

pub use self::functions::{Function, Gives, Plain, Signature, Takes};
pub use self::operator::Operator;
pub use self::reuse::{Lifetime, Reads, Reuse, Search};
pub use self::spelling::is_keyword;
pub use self::template::{Piece, Template};
pub use self::tree::{Closure, Expr, ExprKind, Path, Root, Step};
