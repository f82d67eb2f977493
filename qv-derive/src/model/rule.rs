//! Invariants: expressions, and methods.

use proc_macro2::{Span, TokenStream};
use qv_syntax::rule::{self as syntax, Root};
use syn::{Attribute, Generics, Ident, LitStr, Type};

// The note on each node is the user's tokens.
pub type Expr = syntax::Expr<TokenStream>;
pub type Path = syntax::Path<TokenStream>;
pub type Step = syntax::Step<TokenStream>;
pub type Closure = syntax::Closure<TokenStream>;
pub type Template = syntax::Template<TokenStream>;

#[derive(Clone, Default)]
pub struct RuleOptions {
    pub name: Option<LitStr>,
    /// A path.
    pub at: Option<Expr>,
    pub message: Option<LitStr>,
    /// The same message, if it stands in `format!`.
    pub template: Option<Template>,
    pub is_warning: bool,
}

pub struct Rule {
    /// Distinct within the whole type.
    pub number: usize,
    pub expr: Expr,
    pub options: RuleOptions,
}

/// An impl block under `#[qv::invariants]`.
pub struct Block {
    pub krate: syn::Path,
    pub generics: Generics,
    pub self_ty: Type,
    pub methods: Vec<Method>,
}

pub struct Method {
    pub ident: Ident,
    pub name: LitStr,
    pub doc: TokenStream,
    pub at: Option<Path>,
    pub is_warning: bool,
    /// The type of its second argument.
    pub context: Option<Type>,
    pub output: Type,
    pub cfgs: Vec<Attribute>,
}

impl Rule {
    pub fn name(&self) -> String {
        self.options.name.as_ref().map_or_else(|| self.expr.to_string(), LitStr::value)
    }

    /// The paths in its message.
    pub fn told(&self) -> impl Iterator<Item = &Expr> {
        self.options.template.iter().flat_map(Template::values)
    }

    /// The paths whose values it reads, for its verdict or for its message.
    pub fn reads(&self) -> impl Iterator<Item = (&Expr, &Path)> {
        self.expr.paths().chain(self.told().flat_map(Expr::paths))
    }

    /// Whether its verdict depends on the context.
    pub fn needs_context(&self) -> bool {
        self.expr.paths().any(|(_, path)| path.root == Root::Context)
    }
}

/// Where some of the user's tokens start.
pub fn start(tokens: &TokenStream) -> Span {
    tokens.clone().into_iter().next().map_or_else(Span::call_site, |token| token.span())
}
