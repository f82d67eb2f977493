//! The rule language.
//!
//! The derive compiles a rule to calls of [`function`] on the typed values of [`view`]. A loaded
//! schema has its rules interpreted over a JSON tree, by the same functions. When a compiled rule
//! fails, the interpreter explains it, so both paths say the same.

mod ast;
mod check;
mod eval;
mod explain;
pub mod function;
mod parse;
mod token;
pub mod view;

pub use self::ast::{Closure, Expr, Function, ListFunction, Operator, Path};
pub use self::check::{Rule, place, settle};
pub use self::parse::parse;
pub use self::token::SyntaxError;
