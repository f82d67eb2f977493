//! The parsed form of the macros' input.
//!
//! Nodes keep their syntax, so that an error message can underline it.

mod about;
mod container;
mod keyword;
mod keyword_table;
mod rule;

pub use self::about::{About, SchemaEdit, Shown};
pub use self::container::{
    Body, Container, Field, Key, Shape, Style, Tagging, TypeOptions, Variant, is_type_parameter,
    option_content, type_arguments,
};
pub use self::keyword::{Assertion, Keyword, KeywordOrigin, Keywords, NumberLiteral};
pub use self::keyword_table::{Argument, Family, KEYWORDS, KeywordId};
pub use self::rule::{
    Block, Closure, Expr, Method, Path, Rule, RuleOptions, Step, Template, first_span, paths_in,
};
