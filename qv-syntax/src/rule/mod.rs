//! The rule language: its syntax tree, its canonical text form, and the table of its functions.
//!
//! The derive builds the tree from Rust tokens, and `qv-core` builds it from text. The type
//! parameter `N` is the annotation that each of them attaches to the nodes.
#![allow(missing_docs)]

mod blame;
mod display;
mod functions;
mod offer;
mod operator;
mod reuse;
mod template;
mod tree;

pub use self::blame::{Blamable, Chain, binder};
pub use self::display::is_keyword;
pub use self::functions::{Function, ParameterKind, Plain, ResultKind, Signature};
pub use self::offer::Offer;
pub use self::operator::Operator;
pub use self::reuse::{Lifetime, Reads, Reuse, Search};
pub use self::template::{Piece, Template};
pub use self::tree::{Closure, Expr, ExprKind, Path, Root, Step};
