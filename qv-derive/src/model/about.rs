//! What a type, a variant or a field says of itself, beside what it is.

use proc_macro2::TokenStream;
use syn::{Expr, ExprPath, LitStr, Type};

#[derive(Clone, Default)]
pub struct About {
    /// An expression of type `&'static str`.
    pub doc: Option<TokenStream>,
    pub shown: Shown,
    /// In the order in which they are applied to the schema.
    pub touches: Vec<Touch>,
}

/// What stands for it in the schema.
#[derive(Clone, Default)]
pub enum Shown {
    #[default]
    Itself,
    /// `#[schemars(skip)]`.
    Nothing,
    /// `#[qv(foreign)]`.
    Foreign,
    /// `#[schemars(with = "…")]`.
    Type(Box<Type>),
    /// `#[schemars(schema_with = "…")]`.
    Function(ExprPath),
}

/// A change to a schema once qv has written it.
#[derive(Clone)]
pub enum Touch {
    /// `title` or `description`.
    Text(&'static str, Expr),
    Example(Expr),
    /// A keyword, with a value as `json!` takes it.
    Extend(LitStr, TokenStream),
    Transform(Expr),
}
