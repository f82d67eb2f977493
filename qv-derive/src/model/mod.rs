//! What the macros know of their input. Nodes keep their syntax, so that a message can underline it.

mod container;
mod keyword;
mod rule;

pub use self::container::{
    Body, Container, Field, Hatch, Key, Options, Shape, Style, Tagging, Variant,
};
pub use self::keyword::{Assertion, Keyword, Keywords, Literal};
pub use self::rule::{Base, Block, Expr, ExprKind, Method, Path, Rule, RuleOptions, quoted};
