//! Parses a Rust expression as a rule, and rejects whatever the rule language lacks.

use proc_macro2::TokenStream;
use quote::ToTokens;
use qv_syntax::rule::{self as syntax, Function, Operator, Root, is_keyword};
use syn::ext::IdentExt;
use syn::{BinOp, Ident, Lit, Member, Pat, Stmt, UnOp};

use super::attribute::number_text;
use super::mistakes::{USE_A_METHOD, check_position, declaring_call, function, unsupported_expr};
use crate::errors::error_on;
use crate::model::{Closure, Expr, Path, Step};

type ExprKind = syntax::ExprKind<TokenStream>;

/// The longest number literal that a rule may hold, in bytes.
const MAX_NUMBER_LENGTH: usize = 1000;
/// The largest magnitude that the exponent of a number literal may have.
const MAX_EXPONENT: u64 = 1000;

#[derive(Default)]
pub struct Parser<'r> {
    /// The Rust names of the fields that a path may start at.
    fields: &'r [String],
    /// The closure parameters in scope.
    parameters: Vec<String>,
    /// The rule whose options are being parsed, if any.
    rule: Option<&'r Expr>,
}

impl<'r> Parser<'r> {
    pub fn new(fields: &'r [String]) -> Self {
        Parser { fields, ..Parser::default() }
    }

    /// Returns a parser for the options of `rule`, which may name the parameters of the closures
    /// whose items can be blamed for a failure.
    pub fn for_options_of(rule: &'r Expr, fields: &'r [String]) -> Self {
        let mut parameters = Vec::new();
        for name in rule.option_parameters(&|name| fields.iter().any(|field| field == name)) {
            parameters.push(name.to_owned());
        }
        Parser { fields, parameters, rule: Some(rule) }
    }

    pub fn expr(&mut self, expr: &syn::Expr) -> syn::Result<Expr> {
        let kind = match expr {
            syn::Expr::Group(group) => grouped(self.expr(&group.expr)?),
            syn::Expr::Paren(paren) => ExprKind::Group(self.boxed(&paren.expr)?),
            syn::Expr::Lit(literal) => self::literal(&literal.lit)?,
            syn::Expr::Path(path) if self.is_constant(path) => {
                ExprKind::Constant(path.to_token_stream().to_string().replace(' ', ""))
            }
            syn::Expr::Path(_) | syn::Expr::Field(_) | syn::Expr::Index(_) => {
                ExprKind::Path(self.path(expr)?)
            }
            syn::Expr::Unary(unary) if let UnOp::Neg(_) = unary.op => {
                ExprKind::Negate(self.boxed(&unary.expr)?)
            }
            syn::Expr::Unary(unary) if let UnOp::Not(_) = unary.op => {
                ExprKind::Not(self.boxed(&unary.expr)?)
            }
            syn::Expr::Binary(binary) => ExprKind::Binary(
                operator(&binary.op)?,
                Box::new([self.expr(&binary.left)?, self.expr(&binary.right)?]),
            ),
            syn::Expr::If(conditional) => {
                let Some((_, otherwise)) = &conditional.else_branch else {
                    return Err(error_on(
                        &conditional.if_token,
                        "`if` needs an `else`; or write `implies(condition, rule)`",
                    ));
                };
                ExprKind::If(Box::new([
                    self.expr(&conditional.cond)?,
                    self.block(&conditional.then_branch)?,
                    self.delimited(otherwise)?,
                ]))
            }
            syn::Expr::Block(block) => grouped(self.block(&block.block)?),
            syn::Expr::Call(call) => self.call(call)?,
            other => return Err(unsupported_expr(other)),
        };
        Ok(Expr { kind, note: expr.to_token_stream() })
    }

    /// Whether `path` is in the upper case of a constant, and names no field or parameter.
    fn is_constant(&self, path: &syn::ExprPath) -> bool {
        let segments = &path.path.segments;
        let Some(last) = segments.last() else { return false };
        let name = last.ident.unraw().to_string();
        if !name.contains(char::is_uppercase) || name.contains(char::is_lowercase) {
            return false;
        }
        if segments.len() > 1 {
            return segments[0].ident != "context";
        }
        !self.fields.contains(&name) && !self.parameters.contains(&parameter(&last.ident))
    }

    /// Parses an expression that must be a path.
    pub fn path_expr(&mut self, expr: &syn::Expr) -> syn::Result<Expr> {
        Ok(Expr { kind: ExprKind::Path(self.path(expr)?), note: expr.to_token_stream() })
    }

    fn boxed(&mut self, expr: &syn::Expr) -> syn::Result<Box<Expr>> {
        self.expr(expr).map(Box::new)
    }

    /// Parses an `else` branch or a closure's body, whose braces are not a grouping.
    fn delimited(&mut self, expr: &syn::Expr) -> syn::Result<Expr> {
        if let syn::Expr::Block(block) = expr { self.block(&block.block) } else { self.expr(expr) }
    }

    fn block(&mut self, block: &syn::Block) -> syn::Result<Expr> {
        match block.stmts.as_slice() {
            [Stmt::Expr(expr, None)] => self.expr(expr),
            _ => Err(error_on(
                block,
                format!("braces in a rule hold one expression; {USE_A_METHOD}"),
            )),
        }
    }

    fn path(&mut self, expr: &syn::Expr) -> syn::Result<Path> {
        let (base, step) = match expr {
            syn::Expr::Group(group) => return self.path(&group.expr),
            syn::Expr::Path(path) => return self.root(&path.path),
            syn::Expr::Field(access) if let Member::Named(name) = &access.member => {
                (&access.base, key(name))
            }
            syn::Expr::Field(access) => {
                let why =
                    "a rule sees through newtypes, and cannot index a tuple; remove the number";
                return Err(error_on(access, why));
            }
            syn::Expr::Index(index) => (&index.expr, Step::Position(self.expr(&index.index)?)),
            syn::Expr::Call(call) if let ExprKind::Path(path) = self.call(call)? => {
                return Ok(path);
            }
            _ => {
                return Err(error_on(
                    expr,
                    "expected a field, such as `total` or `customer.country`",
                ));
            }
        };
        let mut path = self.path(base)?;
        path.steps.push(step);
        Ok(path)
    }

    /// Parses the start of a path: `self`, a closure's parameter, a field or `context::name`.
    fn root(&self, path: &syn::Path) -> syn::Result<Path> {
        let mut names = Vec::new();
        for segment in &path.segments {
            names.push(&segment.ident);
        }
        let (root, steps) = match names[..] {
            [name] if name == "self" => (Root::SelfValue, Vec::new()),
            [name] if self.parameters.contains(&parameter(name)) => {
                (Root::Parameter(parameter(name)), Vec::new())
            }
            [name] => (self.field_root(name)?, vec![key(name)]),
            [context, name] if context == "context" => (Root::Context, vec![key(name)]),
            _ => {
                let why = "a rule cannot name a variant by its path; \
                           write `status == \"paid\"` or `present(status.Paid)`";
                return Err(error_on(path, why));
            }
        };
        Ok(Path { root, steps })
    }

    /// Returns the root of a path that starts with `name`, which is no parameter in scope.
    fn field_root(&self, name: &Ident) -> syn::Result<Root> {
        let is_field = self.fields.contains(&name.unraw().to_string());
        if !is_field && name == "None" {
            let why = "a rule has no `None`; write `present(x)` or `!present(x)`";
            return Err(error_on(name, why));
        }
        let Some(function) = self.rule.and_then(|rule| declaring_call(rule, &parameter(name)))
        else {
            return Ok(Root::Implied);
        };
        if is_field {
            // In the option's text, this keeps the field apart from the parameter.
            return Ok(Root::SelfValue);
        }
        let why = format!(
            "`{name}` is a parameter of `{}`, and no single item is to blame if that call fails \
             here; `at` and a message may name the item of an `all`, `unique` or `sorted` that \
             must hold",
            function.signature().name
        );
        Err(error_on(name, why))
    }

    fn call(&mut self, call: &syn::ExprCall) -> syn::Result<ExprKind> {
        let function = function(&call.func)?;
        let mut arguments = Vec::new();
        for argument in &call.args {
            arguments.push(self.argument(argument)?);
        }
        function.check(&arguments).map_err(|(argument, why)| match argument {
            Some(argument) => error_on(&argument.note, why),
            None => error_on(call, why),
        })?;
        for argument in &arguments {
            if let Some(closure) = argument.as_closure() {
                check_position(function, closure)?;
            }
        }
        if function == Function::Last
            && let Some(mut path) = arguments[0].as_path().cloned()
        {
            path.steps.push(Step::Last(call.to_token_stream()));
            return Ok(ExprKind::Path(path));
        }
        Ok(ExprKind::Call(function, arguments))
    }

    /// Parses an argument of a call, which may also be a closure or a list of literals.
    fn argument(&mut self, expr: &syn::Expr) -> syn::Result<Expr> {
        let kind = match expr {
            syn::Expr::Group(group)
                if let syn::Expr::Closure(_) | syn::Expr::Array(_) = *group.expr =>
            {
                return self.argument(&group.expr);
            }
            syn::Expr::Closure(closure) => ExprKind::Closure(self.closure(closure)?),
            syn::Expr::Array(array) => {
                let mut items = Vec::new();
                for item in &array.elems {
                    items.push(self.expr(item)?);
                }
                ExprKind::literals(items).map_err(|(item, why)| error_on(&item.note, why))?
            }
            _ => return self.expr(expr),
        };
        Ok(Expr { kind, note: expr.to_token_stream() })
    }

    fn closure(&mut self, closure: &syn::ExprClosure) -> syn::Result<Closure> {
        let Some((item, position)) = closure_parameters(closure) else {
            let why = "a closure in a rule takes the item, and perhaps its position, \
                       as in `|item, i| …`";
            return Err(error_on(closure, why));
        };
        let outer_count = self.parameters.len();
        self.parameters.push(item.clone());
        if let Some(position) = &position {
            self.parameters.push(position.clone());
        }
        let body = match &*closure.body {
            syn::Expr::Tuple(tuple) if tuple.elems.len() > 1 => self.key(tuple),
            body => self.delimited(body),
        };
        self.parameters.truncate(outer_count);
        Ok(Closure { item, position, body: Box::new(body?) })
    }

    /// Parses a key of several values, such as `(a, b)`.
    fn key(&mut self, tuple: &syn::ExprTuple) -> syn::Result<Expr> {
        let mut parts = Vec::new();
        for part in &tuple.elems {
            let kind = ExprKind::KeyPart(self.boxed(part)?);
            parts.push(Expr { kind, note: part.to_token_stream() });
        }
        Ok(Expr { kind: ExprKind::Key(parts), note: tuple.to_token_stream() })
    }
}

/// Returns the names in `|item|` or `|item, position|`, or `None` for any other parameter list.
fn closure_parameters(closure: &syn::ExprClosure) -> Option<(String, Option<String>)> {
    let patterns = &closure.inputs;
    let item = pattern_name(patterns.first()?, "_item")?;
    match patterns.len() {
        1 => Some((item, None)),
        2 => {
            let position = pattern_name(&patterns[1], "_position")?;
            if item == position { None } else { Some((item, Some(position))) }
        }
        _ => None,
    }
}

/// Returns the name that a simple pattern binds. The pattern `_` gets `wildcard_name`.
fn pattern_name(pattern: &Pat, wildcard_name: &str) -> Option<String> {
    match pattern {
        Pat::Ident(pattern) if pattern.subpat.is_none() && pattern.ident != "self" => {
            Some(parameter(&pattern.ident))
        }
        Pat::Wild(_) => Some(wildcard_name.to_owned()),
        _ => None,
    }
}

fn key(name: &Ident) -> Step {
    Step::Key(name.unraw().to_string(), name.to_token_stream())
}

/// Returns a parameter's name in a form that a rule's text can hold.
///
/// A keyword or a name that is not ASCII is written in hexadecimal, so `é` becomes `_e9`.
fn parameter(ident: &Ident) -> String {
    let name = ident.unraw().to_string();
    if name.is_ascii() && !is_keyword(&name) {
        return name;
    }
    let mut encoded = String::new();
    for c in name.chars() {
        encoded += &format!("_{:x}", u32::from(c));
    }
    encoded
}

/// Makes the contents of braces or of a `macro_rules` fragment bind as if they were in parentheses.
fn grouped(inner: Expr) -> ExprKind {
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
            let text = number_text(literal)
                .ok_or_else(|| error_on(literal, "expected a number, a string or a boolean"))?;
            if text.len() > MAX_NUMBER_LENGTH || !is_exponent_in_range(&text) {
                return Err(error_on(
                    literal,
                    "a number in a rule has at most 1000 digits, and an exponent within ±1000",
                ));
            }
            Ok(ExprKind::Number(text))
        }
    }
}

fn is_exponent_in_range(number: &str) -> bool {
    let Some((_, exponent)) = number.split_once(['e', 'E']) else { return true };
    exponent.parse::<i64>().is_ok_and(|exponent| exponent.unsigned_abs() <= MAX_EXPONENT)
}

fn operator(operator: &BinOp) -> syn::Result<Operator> {
    let text = operator.to_token_stream().to_string();
    Operator::from_text(&text).ok_or_else(|| {
        let mut symbols = Vec::new();
        for &(_, symbol) in &Operator::ALL {
            symbols.push(symbol);
        }
        let known = symbols.join(" ");
        error_on(operator, format!("`{text}` is not an operator of rules; they have `{known}`"))
    })
}
