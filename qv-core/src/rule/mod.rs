//! Evaluates rules such as `total == sum(lines, |line| line.amount)`. Their syntax is in
//! `qv-syntax`.
//!
//! A rule runs in one of two ways. The derive compiles it to calls of [`function`] on the typed
//! values of [`view`]. The rules of a loaded schema are interpreted over a JSON tape, using the
//! same functions. When a compiled rule fails, the interpreter explains the failure, so both ways
//! produce the same messages.

mod blame;
mod cache;
mod call;
pub mod changes;
mod check;
mod collate;
mod compare;
mod context;
mod cycle;
mod engine;
mod eval;
mod explain;
pub mod function;
mod guard;
mod lookup;
pub mod method;
mod note;
mod offenders;
mod offer;
mod parse;
mod partial;
mod positions;
mod report;
mod search;
mod sides;
mod source;
mod token;
mod value;
pub mod view;

pub use qv_syntax::rule::{ExprKind, Function, Operator, Piece, Plain, Root, Step};

pub use self::cache::{Cache, Caches, Find};
pub use self::check::{At, Message, Rule};
pub use self::collate::{Route, RouteStep, collate};
pub use self::compare::{Collation, Comparer, Text};
pub use self::context::{Context, ContextForm, ContextForms, ContextValue, Fit, Fitted};
pub(crate) use self::context::{Shared, Wanted, invalid_context_cause};
pub use self::cycle::Links;
pub use self::engine::Engine;
pub(crate) use self::guard::has_a_dead_branch;
pub use self::note::{Closure, Expr, Note, Path, Template};
pub use self::offer::{Offering, PlaceStep};
pub use self::parse::{is_within_limits, parse, parse_any_length, parse_at, parse_template};
pub use self::partial::{ItemState, KeyPath};
pub use self::report::{Operands, place};
pub use self::sides::Sides;
pub use self::token::SyntaxError;
pub use self::value::INVALID_VALUE;
