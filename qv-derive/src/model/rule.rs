//! The model of invariants, which are either rule expressions or methods.

use proc_macro2::{Span, TokenStream};
use qv_syntax::rule::{self as syntax, Root};
use syn::{Attribute, Generics, Ident, LitStr, Type};

// The note on each node is the user's tokens.
pub type Expr = syntax::Expr<TokenStream>;
pub type Path = syntax::Path<TokenStream>;
pub type Step = syntax::Step<TokenStream>;
pub type Closure = syntax::Closure<TokenStream>;
pub type Template = syntax::Template<TokenStream>;

/// The options of an `#[invariant(…)]`.
#[derive(Clone, Default)]
pub struct RuleOptions {
    pub name: Option<LitStr>,
    /// The path at which a violation is reported.
    pub at: Option<Expr>,
    pub message: Option<LitStr>,
    /// The parsed form of `message`, if it was written as `format!("…")`.
    pub template: Option<Template>,
    pub is_warning: bool,
    /// The word `offer`, if the rule has that option.
    pub offer: Option<Ident>,
}

pub struct Rule {
    /// A number that is unique within the whole type, across variants too.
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

/// A method that is marked `#[invariant]`.
pub struct Method {
    pub ident: Ident,
    pub name: LitStr,
    pub doc: TokenStream,
    pub at: Option<Path>,
    pub is_warning: bool,
    /// The type that the method's second argument refers to.
    pub context: Option<Type>,
    pub output: Type,
    pub cfgs: Vec<Attribute>,
}

impl Rule {
    /// The rule's `name` option, or else its text.
    pub fn name(&self) -> String {
        match &self.options.name {
            Some(name) => name.value(),
            None => self.expr.to_string(),
        }
    }

    /// The paths that the rule's message interpolates.
    pub fn message_paths(&self) -> Vec<&Expr> {
        let mut paths = Vec::new();
        if let Some(template) = &self.options.template {
            for value in template.values() {
                paths.push(value);
            }
        }
        paths
    }

    /// The paths whose values the rule reads, for its verdict or for its message.
    pub fn reads(&self) -> Vec<&Expr> {
        let mut reads = paths_in(&self.expr);
        for value in self.message_paths() {
            reads.append(&mut paths_in(value));
        }
        reads
    }

    /// The first of [`Rule::reads`] that starts at the context.
    pub fn first_context_read(&self) -> Option<&Expr> {
        let is_in_context = |path: &Path| path.root == Root::Context;
        self.reads().into_iter().find(|read| read.as_path().is_some_and(is_in_context))
    }

    /// The constants that the rule names, in the order of its text.
    pub fn constants(&self) -> Vec<&Expr> {
        let mut constants = Vec::new();
        for expr in self.expr.descendants() {
            if let syntax::ExprKind::Constant(_) = expr.kind {
                constants.push(expr);
            }
        }
        constants
    }

    /// Whether the rule's verdict depends on the context. Its message does not count.
    pub fn needs_context(&self) -> bool {
        self.expr.paths().any(|(_, path)| path.root == Root::Context)
    }
}

/// Returns every path in `expr`, including those inside the brackets of another.
pub fn paths_in(expr: &Expr) -> Vec<&Expr> {
    let mut paths = Vec::new();
    for (path, _) in expr.paths() {
        paths.push(path);
    }
    paths
}

/// Returns the span of the first token.
pub fn first_span(tokens: &TokenStream) -> Span {
    match tokens.clone().into_iter().next() {
        Some(token) => token.span(),
        None => Span::call_site(),
    }
}
