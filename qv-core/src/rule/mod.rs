//! The rule language, whose syntax is in `qv-syntax`.
//!
//! The derive compiles a rule to calls of [`function`] on the typed values of [`view`]. A loaded
//! schema has its rules interpreted over a JSON tree, by the same functions. When a compiled rule
//! fails, the interpreter explains it, so both paths say the same.

mod cache;
mod call;
pub mod changes;
mod check;
mod collate;
mod compare;
mod context;
mod cycle;
mod eval;
mod explain;
pub mod function;
pub mod method;
mod note;
mod offenders;
mod parse;
mod positions;
mod report;
mod token;
mod value;
pub mod view;

pub use qv_syntax::rule::{ExprKind, Function, Operator, Piece, Plain, Root, Step};

pub use self::cache::{Cache, Caches, Find};
pub use self::check::{At, Message, Rule};
pub use self::collate::{Route, collate};
pub use self::compare::{Collation, Comparer, Text};
pub use self::context::{Context, ContextForm, ContextForms, ContextValue, Fit, Fitted};
pub(crate) use self::context::{Shared, Wanted, misfit};
pub use self::cycle::Links;
pub use self::note::{Closure, Expr, Note, Path, Template};
pub use self::parse::{parse, parse_beside, parse_template};
pub use self::report::{Operands, place};
pub use self::token::SyntaxError;
pub use self::value::UNSOUND;
