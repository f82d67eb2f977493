//! Parses a Rust expression as a rule, refusing what the rule language lacks.

use quote::ToTokens;
use qv_syntax::advice;
use syn::{BinOp, Error, Ident, Lit, Member, Pat, Stmt, UnOp};

use super::attribute::number_text;
use crate::model::{Base, Expr, ExprKind, Path};

const LIST_FUNCTIONS: [&str; 8] = ["sum", "min", "max", "count", "all", "any", "unique", "sorted"];

/// Each with its parameters.
const FUNCTIONS: [(&str, &str); 10] = [
    ("len", "x"),
    ("contains", "list, x"),
    ("abs", "x"),
    ("round", "x, places"),
    ("round_even", "x, places"),
    ("approx", "a, b, tolerance"),
    ("implies", "a, b"),
    ("present", "field"),
    ("default", "field, fallback"),
    ("number", "text"),
];

const OPERATORS: [&str; 13] =
    ["||", "&&", "==", "!=", "<", "<=", ">", ">=", "+", "-", "*", "/", "%"];

const USE_A_METHOD: &str = "for any Rust, use an `#[invariant]` method";

#[derive(Default)]
pub struct Parser {
    /// The closure parameters in scope, with their numbers.
    parameters: Vec<(Ident, usize)>,
    closures: usize,
}

impl Parser {
    pub fn expr(&mut self, expr: &syn::Expr) -> syn::Result<Expr> {
        let kind = match expr {
            syn::Expr::Group(group) => as_a_whole(self.expr(&group.expr)?),
            syn::Expr::Paren(paren) => ExprKind::Group(self.boxed(&paren.expr)?),
            syn::Expr::Lit(literal) => self::literal(&literal.lit)?,
            syn::Expr::Path(_) | syn::Expr::Field(_) => ExprKind::Path(self.path(expr)?),
            syn::Expr::Unary(unary) if let UnOp::Neg(_) = unary.op => {
                ExprKind::Unary('-', self.boxed(&unary.expr)?)
            }
            syn::Expr::Unary(unary) if let UnOp::Not(_) = unary.op => {
                ExprKind::Unary('!', self.boxed(&unary.expr)?)
            }
            syn::Expr::Binary(binary) => ExprKind::Binary(
                operator(&binary.op)?,
                Box::new([self.expr(&binary.left)?, self.expr(&binary.right)?]),
            ),
            syn::Expr::If(conditional) => {
                let Some((_, otherwise)) = &conditional.else_branch else {
                    return Err(Error::new_spanned(
                        conditional.if_token,
                        "`if` needs an `else`; or write `implies(condition, rule)`",
                    ));
                };
                ExprKind::If(Box::new([
                    self.expr(&conditional.cond)?,
                    self.block(&conditional.then_branch)?,
                    self.delimited(otherwise)?,
                ]))
            }
            syn::Expr::Block(block) => as_a_whole(self.block(&block.block)?),
            syn::Expr::Call(call) => self.call(call)?,
            other => return Err(foreign(other)),
        };
        Ok(Expr { kind, tokens: expr.to_token_stream() })
    }

    fn boxed(&mut self, expr: &syn::Expr) -> syn::Result<Box<Expr>> {
        self.expr(expr).map(Box::new)
    }

    /// An expression whose braces, if it has any, delimit it rather than group it.
    fn delimited(&mut self, expr: &syn::Expr) -> syn::Result<Expr> {
        if let syn::Expr::Block(block) = expr { self.block(&block.block) } else { self.expr(expr) }
    }

    fn block(&mut self, block: &syn::Block) -> syn::Result<Expr> {
        match block.stmts.as_slice() {
            [Stmt::Expr(expr, None)] => self.expr(expr),
            _ => Err(Error::new_spanned(
                block,
                format!("braces in a rule hold one expression; {USE_A_METHOD}"),
            )),
        }
    }

    pub fn path(&self, expr: &syn::Expr) -> syn::Result<Path> {
        match expr {
            syn::Expr::Group(group) => self.path(&group.expr),
            syn::Expr::Field(access) => {
                let Member::Named(name) = &access.member else {
                    return Err(Error::new_spanned(
                        access,
                        "a rule sees through newtypes, and cannot index a tuple; remove the number",
                    ));
                };
                let mut path = self.path(&access.base)?;
                path.names.push(name.clone());
                Ok(path)
            }
            syn::Expr::Path(path) if let Some(name) = path.path.get_ident() => {
                Ok(match self.parameters.iter().rev().find(|(parameter, _)| parameter == name) {
                    Some((_, number)) => {
                        Path { base: Base::Parameter(name.clone(), *number), names: Vec::new() }
                    }
                    None if name == "self" => {
                        Path { base: Base::SelfValue(name.span()), names: Vec::new() }
                    }
                    None => Path { base: Base::Field, names: vec![name.clone()] },
                })
            }
            syn::Expr::Path(_) => Err(Error::new_spanned(
                expr,
                "a rule cannot name a constant or a variant; write its JSON value, as in `status == \"paid\"`",
            )),
            _ => Err(Error::new_spanned(
                expr,
                "expected a field, such as `total` or `customer.country`",
            )),
        }
    }

    fn call(&mut self, call: &syn::ExprCall) -> syn::Result<ExprKind> {
        let name = call.func.to_token_stream().to_string();
        let arguments: Vec<_> = call.args.iter().collect();
        if LIST_FUNCTIONS.contains(&name.as_str()) {
            let closure = match arguments[..] {
                [_] => None,
                [_, syn::Expr::Closure(closure)] => Some(self.closure(closure)?),
                _ => {
                    return Err(Error::new_spanned(
                        call,
                        format!("write `{name}(list)` or `{name}(list, |x| …)`"),
                    ));
                }
            };
            return Ok(ExprKind::Each(name, self.boxed(arguments[0])?, closure));
        }
        let Some((_, parameters)) = FUNCTIONS.iter().find(|(known, _)| *known == name) else {
            let known: Vec<_> =
                LIST_FUNCTIONS.into_iter().chain(FUNCTIONS.map(|(name, _)| name)).collect();
            return Err(Error::new_spanned(
                &call.func,
                format!("unknown function `{name}`; {}", advice(&name, &known)),
            ));
        };
        if arguments.len() != parameters.split(',').count() {
            return Err(Error::new_spanned(
                call,
                format!("wrong number of arguments; write `{name}({parameters})`"),
            ));
        }
        if parameters.starts_with("field") {
            self.path(arguments[0])?;
        }
        Ok(ExprKind::Call(
            name,
            arguments
                .into_iter()
                .map(|argument| self.expr(argument))
                .collect::<syn::Result<_>>()?,
        ))
    }

    fn closure(&mut self, closure: &syn::ExprClosure) -> syn::Result<(Ident, usize, Box<Expr>)> {
        let parameter = match Vec::from_iter(&closure.inputs)[..] {
            [Pat::Ident(pattern)] if pattern.subpat.is_none() && pattern.ident != "self" => {
                pattern.ident.clone()
            }
            [Pat::Wild(pattern)] => Ident::new("_item", pattern.underscore_token.span),
            _ => {
                return Err(Error::new_spanned(
                    closure,
                    "a closure in a rule takes one plain name, as in `|item| item.price`",
                ));
            }
        };
        self.closures += 1;
        let number = self.closures;
        self.parameters.push((parameter.clone(), number));
        let body = self.delimited(&closure.body);
        self.parameters.pop();
        Ok((parameter, number, Box::new(body?)))
    }
}

/// What braces or a `macro_rules` fragment hold binds as if it were in parentheses.
fn as_a_whole(inner: Expr) -> ExprKind {
    if matches!(inner.kind, ExprKind::Binary(..)) {
        ExprKind::Group(Box::new(inner))
    } else {
        inner.kind
    }
}

fn literal(literal: &Lit) -> syn::Result<ExprKind> {
    match literal {
        Lit::Str(text) => Ok(ExprKind::Text(text.value())),
        Lit::Bool(truth) => Ok(ExprKind::Bool(truth.value)),
        _ => {
            let text = number_text(literal).ok_or_else(|| {
                Error::new_spanned(literal, "expected a number, a string or a boolean")
            })?;
            let exponent =
                text.split_once(['e', 'E']).map_or(Ok(0), |(_, exponent)| exponent.parse::<i16>());
            if text.len() > 1000 || !exponent.is_ok_and(|exponent| exponent.unsigned_abs() <= 1000)
            {
                return Err(Error::new_spanned(
                    literal,
                    "a number in a rule has at most 1000 digits, and an exponent within ±1000",
                ));
            }
            Ok(ExprKind::Number(text))
        }
    }
}

fn operator(operator: &BinOp) -> syn::Result<String> {
    let text = operator.to_token_stream().to_string();
    if OPERATORS.contains(&text.as_str()) {
        return Ok(text);
    }
    Err(Error::new_spanned(
        operator,
        format!("`{text}` is not an operator of rules; they have `{}`", OPERATORS.join(" ")),
    ))
}

fn foreign(expr: &syn::Expr) -> Error {
    match expr {
        syn::Expr::Assign(assign) => {
            Error::new_spanned(assign.eq_token, "a rule compares with `==`")
        }
        syn::Expr::Cast(cast) => Error::new_spanned(
            cast.as_token,
            "a rule needs no casts: its arithmetic is exact across all number types",
        ),
        syn::Expr::MethodCall(call) => {
            let advice = match call.method.to_string().as_str() {
                "len" => "write `len(x)`",
                "is_empty" => "write `len(x) == 0`",
                "is_some" => "write `present(x)`",
                "is_none" => "write `!present(x)`",
                "unwrap_or" => "write `default(x, fallback)`",
                "sum" => "write `sum(list)` or `sum(list, |x| …)`",
                _ => USE_A_METHOD,
            };
            Error::new_spanned(&call.method, format!("a rule cannot call methods; {advice}"))
        }
        _ => Error::new_spanned(
            expr,
            format!("this is not part of the rule language; {USE_A_METHOD}"),
        ),
    }
}
