//! Invariants: expressions, and methods.

use std::fmt;

use proc_macro2::{Span, TokenStream};
use syn::ext::IdentExt;
use syn::{Attribute, Generics, Ident, LitStr, Type};

#[derive(Clone, Default)]
pub struct RuleOptions {
    pub name: Option<LitStr>,
    pub at: Option<Path>,
    pub message: Option<LitStr>,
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
    pub output: Type,
    pub cfgs: Vec<Attribute>,
}

pub struct Expr {
    pub kind: ExprKind,
    pub tokens: TokenStream,
}

pub enum ExprKind {
    /// In JSON's grammar.
    Number(String),
    Text(String),
    Bool(bool),
    Path(Path),
    Group(Box<Expr>),
    Unary(char, Box<Expr>),
    Binary(String, Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
    Call(String, Vec<Expr>),
    /// A list function, with the closure's parameter, its number and its body.
    Each(String, Box<Expr>, Option<(Ident, usize, Box<Expr>)>),
}

#[derive(Clone)]
pub struct Path {
    pub base: Base,
    pub names: Vec<Ident>,
}

#[derive(Clone)]
pub enum Base {
    /// The first name is a field.
    Field,
    SelfValue(Span),
    /// A closure's parameter, and a number that no other in the rule has.
    Parameter(Ident, usize),
}

impl Rule {
    pub fn name(&self) -> String {
        self.options.name.as_ref().map_or_else(|| self.expr.to_string(), LitStr::value)
    }
}

impl Path {
    /// Where it starts.
    pub fn span(&self) -> Span {
        match &self.base {
            Base::Field => self.names.first().map_or_else(Span::call_site, Ident::span),
            Base::SelfValue(span) => *span,
            Base::Parameter(ident, _) => ident.span(),
        }
    }

    pub fn rust_names(&self) -> Vec<String> {
        self.names.iter().map(|name| name.unraw().to_string()).collect()
    }
}

impl Expr {
    pub fn ungrouped(&self) -> &Expr {
        if let ExprKind::Group(inner) = &self.kind { inner.ungrouped() } else { self }
    }

    pub fn children(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Bool(_) | ExprKind::Path(_) => {
                Vec::new()
            }
            ExprKind::Group(inner) | ExprKind::Unary(_, inner) => vec![inner],
            ExprKind::Binary(_, sides) => sides.iter().collect(),
            ExprKind::If(parts) => parts.iter().collect(),
            ExprKind::Call(_, arguments) => arguments.iter().collect(),
            ExprKind::Each(_, list, closure) => {
                [&**list].into_iter().chain(closure.iter().map(|(.., body)| &**body)).collect()
            }
        }
    }

    /// The paths that start at the value which the rule is on.
    pub fn own_paths(&self) -> Vec<&Path> {
        match &self.kind {
            ExprKind::Path(path) if !matches!(path.base, Base::Parameter(..)) => vec![path],
            _ => self.children().into_iter().flat_map(Expr::own_paths).collect(),
        }
    }
}

/// A JSON string.
pub fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        ..' ' => format!("\\u{:04x}", u32::from(c)),
        _ => c.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

fn is_plain(name: &str) -> bool {
    name.is_ascii() && !matches!(name, "if" | "else" | "true" | "false")
}

/// A parameter's name in a form that the parser in `qv-core` takes.
fn parameter(ident: &Ident, number: usize) -> String {
    Some(ident.unraw().to_string())
        .filter(|name| is_plain(name))
        .unwrap_or_else(|| format!("__{number}"))
}

/// The rule in Rust names, for the parser in `qv-core`.
impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            ExprKind::Number(text) => f.write_str(text),
            ExprKind::Text(text) => f.write_str(&quoted(text)),
            ExprKind::Bool(value) => write!(f, "{value}"),
            ExprKind::Path(path) => {
                let mut names = path.rust_names();
                f.write_str(&match &path.base {
                    Base::Parameter(ident, number) => parameter(ident, *number),
                    Base::Field if is_plain(&names[0]) => names.remove(0),
                    _ => "self".to_owned(),
                })?;
                names.iter().try_for_each(|name| {
                    if is_plain(name) {
                        write!(f, ".{name}")
                    } else {
                        write!(f, "[{}]", quoted(name))
                    }
                })
            }
            ExprKind::Group(inner) => write!(f, "({inner})"),
            ExprKind::Unary(operator, inner) => write!(f, "{operator}{inner}"),
            ExprKind::Binary(operator, sides) => write!(f, "{} {operator} {}", sides[0], sides[1]),
            ExprKind::If(parts) => {
                write!(f, "if {} {{ {} }} else {{ {} }}", parts[0], parts[1], parts[2])
            }
            ExprKind::Call(name, arguments) => {
                write!(
                    f,
                    "{name}({})",
                    arguments.iter().map(Expr::to_string).collect::<Vec<_>>().join(", ")
                )
            }
            ExprKind::Each(name, list, None) => write!(f, "{name}({list})"),
            ExprKind::Each(name, list, Some((ident, number, body))) => {
                write!(f, "{name}({list}, |{}| {body})", parameter(ident, *number))
            }
        }
    }
}
