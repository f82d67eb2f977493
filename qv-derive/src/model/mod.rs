//! What the macros know of their input. Nodes keep their syntax, so that a message can underline it.

mod about;
mod container;
mod keyword;
mod keyword_table;
mod rule;

pub use self::about::{About, Shown, Touch};
pub use self::container::{
    Body, Container, Field, Key, Shape, Style, Tagging, TypeOptions, Variant, option_content,
    type_arguments,
};
pub use self::keyword::{Assertion, Keyword, KeywordOrigin, Keywords, NumberLiteral};
pub use self::keyword_table::{Argument, Family, KEYWORDS, KeywordId};
pub use self::rule::{
    Block, Closure, Expr, Method, Path, Rule, RuleOptions, Step, Template, start,
};
