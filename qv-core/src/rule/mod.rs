//! The rule language, whose syntax is in `qv-syntax`.
//!
//! The derive compiles a rule to calls of [`function`] on the typed values of [`view`]. A loaded
//! schema has its rules interpreted over a JSON tree, by the same functions. When a compiled rule
//! fails, the interpreter explains it, so both paths say the same. It also runs a derived rule that
//! reads the context or looks for a cycle, once rustc has checked its types.

mod call;
mod check;
mod context;
mod cycle;
mod eval;
mod explain;
pub mod function;
mod note;
mod offenders;
mod parse;
mod token;
mod value;
pub mod view;

pub use qv_syntax::rule::{Function, Kind, Operator, Piece, Plain, Root, Step};

pub use self::check::{At, Message, Rule, place};
pub use self::context::{Context, ContextKind, Fit, Fitted, Given};
pub use self::note::{Closure, Expr, Note, Path, Template};
pub use self::parse::{parse, parse_beside, parse_template};
pub use self::token::SyntaxError;
pub use self::value::UNSOUND;
