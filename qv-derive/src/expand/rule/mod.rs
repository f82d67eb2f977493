//! Compiles a rule to Rust.
//!
//! Each operand passes through a trait of `qv_core::rule::view`, with the span of the user's
//! tokens, so that rustc checks the rule's types and underlines the right place. For example,
//! `price * 2` becomes:
//!
//! ```text
//! Numeric::number(Present::given(view(__field1)?))
//!     .multiply(Numeric::number(Number::scaled(2, 0)), __meter)?
//! ```

mod call;
mod fixed;
mod path;
mod reuse;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use qv_syntax::rule::{ExprKind, Function, Operator, Root};

pub use self::path::place_exists;
use self::reuse::Plan;
use super::describe::rule_static;
use super::tokens::Extent;
use crate::model::{Expr, Path, Rule, RuleOptions, Shape};

/// Compiles a rule to an expression of type `bool`, which may use `?`, `__meter` and `__sides`.
///
/// If the rule needs its context, the expression also uses `__fitted`, and `__context`, which
/// refers to a value of the type `context`.
pub fn condition(rule: &Rule, shape: &Shape<'_>, context: &TokenStream) -> TokenStream {
    let plan = Plan::new(&rule.expr);
    let compiler = Compiler { rule, shape, plan: &plan, depth: 0, present: Vec::new() };
    let options = compiler.options_exist(|root| !matches!(root, Root::Parameter(_)));
    let caches = compiler.declare_caches(&rule.expr);
    let mut condition = compiler.condition(&rule.expr);
    if let Some(shortcut) = compiler.shortcut() {
        // A shortcut that proves nothing is not charged for, so it never changes a verdict.
        condition = quote!({
            let __balance = __meter.balance();
            #shortcut || {
                __meter.set_balance(__balance);
                #condition
            }
        });
    }
    // The closure is never called. It makes rustc check the paths in the options.
    quote!({
        let _ = |__context: &#context| { #options };
        #caches
        #condition
    })
}

#[derive(Clone)]
struct Compiler<'c> {
    rule: &'c Rule,
    shape: &'c Shape<'c>,
    plan: &'c Plan<'c>,
    /// How many closures are around the current expression.
    depth: usize,
    /// The paths that the enclosing conditions have shown to be present.
    present: Vec<&'c Expr>,
}

/// Generates a call of the function `view` of `__qv::view`, which rustc underlines as `expr`.
fn call_view(view: &str, expr: &Expr, value: TokenStream) -> TokenStream {
    let function: TokenStream = format!("__qv::view::{view}").parse().unwrap_or_default();
    Extent::of(&expr.note).call(function, value)
}

/// Wraps `value` in a compile-time check that it may be compared with the string `literal`.
///
/// This rejects, for example, a string that names no variant of an enum. If `literal` is
/// neither a string nor a constant, `value` is returned unchanged.
fn check_literal(literal: &Expr, value: TokenStream) -> TokenStream {
    let Some(check) = literal_check(literal, quote!(__qv::view::type_of(&__beside))) else {
        return value;
    };
    Extent::of(&value).wrap(quote! {
        match #value {
            __beside => {
                #check
                __beside
            }
        }
    })
}

/// Generates a statement that compiles only if the string `literal` suits a view, whose type is
/// given as a `PhantomData`. Returns `None` if `literal` is neither a string nor a constant.
fn literal_check(literal: &Expr, view_type: TokenStream) -> Option<TokenStream> {
    let literal = literal.ungrouped();
    let at = Extent::of(&literal.note);
    let text = match &literal.kind {
        ExprKind::Text(text) => quote!(#text),
        ExprKind::Constant(_) => {
            let constant = at.call(quote!(__qv::view::Literal), literal.note.clone());
            quote_spanned!(at.last=> #constant.text())
        }
        _ => return None,
    };
    let function =
        quote!(__qv::view::literal::<{ __qv::hash(#text) }, { __qv::view::form_of(#text) }, _>);
    let check = at.call(function, at.wrap(view_type));
    Some(quote!(#check;))
}

impl<'c> Compiler<'c> {
    /// The paths in `at` and in the message.
    fn option_paths(&self) -> Vec<&'c Path> {
        let RuleOptions { at, template, .. } = &self.rule.options;
        let mut paths = Vec::new();
        if let Some(at) = at
            && let Some(path) = at.as_path()
        {
            paths.push(path);
        }
        if let Some(template) = template {
            paths.append(&mut template.paths());
        }
        paths
    }

    /// Generates statements that compile only if the paths in `at` and in the message exist.
    /// Only paths whose root `is_wanted` are checked.
    fn options_exist(&self, is_wanted: fn(&Root) -> bool) -> TokenStream {
        let has_wanted_root =
            |expr: &Expr| expr.as_path().is_some_and(|path| is_wanted(&path.root));
        let mut statements = TokenStream::new();
        if let Some(at) = &self.rule.options.at
            && has_wanted_root(at)
        {
            let (start, steps) = self.start(at);
            statements.extend(place_exists(quote!(#start), steps));
        }
        for path in self.rule.message_paths() {
            if has_wanted_root(path) {
                let is_present = self.is_present(path);
                statements.extend(quote! {
                    let _ = || -> __qv::function::Eval<__qv::bool> { __qv::Ok(#is_present) };
                });
            }
        }
        statements
    }

    /// Returns the compiler for code that runs only if `expr` evaluated to `outcome`.
    ///
    /// For example, the right side of `present(x) && x > 0` may read the optional `x`.
    fn assuming(&self, expr: &'c Expr, outcome: bool) -> Self {
        match (&expr.ungrouped().kind, outcome) {
            (ExprKind::Not(inner), _) => self.assuming(inner, !outcome),
            (ExprKind::Binary(Operator::And, sides), true)
            | (ExprKind::Binary(Operator::Or, sides), false) => {
                self.assuming(&sides[0], outcome).assuming(&sides[1], outcome)
            }
            (ExprKind::Call(Function::Implies, sides), false) => {
                self.assuming(&sides[0], true).assuming(&sides[1], false)
            }
            (ExprKind::Call(Function::Present, arguments), true) => {
                let mut inside = self.clone();
                inside.present.push(&arguments[0]);
                inside
            }
            _ => self.clone(),
        }
    }

    fn condition(&self, expr: &'c Expr) -> TokenStream {
        call_view("Condition::holds", expr, self.value(expr))
    }

    fn number(&self, expr: &'c Expr) -> TokenStream {
        call_view("Numeric::number", expr, self.value(expr))
    }

    /// Compiles an expression to its view, which is never that of an `Option`. The result is
    /// cached if the plan says so.
    fn value(&self, expr: &'c Expr) -> TokenStream {
        let value = self.compute(expr);
        match self.value_cache(expr) {
            Some(cache) => Extent::of(&expr.note).wrap(quote!(#cache.value(|| __qv::Ok(#value))?)),
            None => value,
        }
    }

    /// Generates the `Comparer` of an operator or a call, which decides how strings compare.
    fn comparer(&self, comparison: &Expr) -> TokenStream {
        let comparisons = self.rule.expr.comparisons();
        let index = comparisons.iter().position(|&known| std::ptr::eq(known, comparison));
        let declared = rule_static(self.rule);
        let owner = quote!(<Self as __qv::Verified>::__describe);
        let comparer =
            quote!(__qv::Comparer::lazy(__meter, || #declared.collation(#owner, #index)));
        let is_the_rule = std::ptr::eq(comparison, self.rule.expr.ungrouped());
        if is_the_rule && matches!(comparison.kind, ExprKind::Binary(..)) {
            return quote!(#comparer.remembering(__sides));
        }
        comparer
    }

    /// Compiles an expression to its view, without caching the result.
    fn compute(&self, expr: &'c Expr) -> TokenStream {
        let value = match &expr.kind {
            ExprKind::Number(text) => number_literal(text),
            ExprKind::Text(text) => quote!(__qv::view::text(#text)),
            ExprKind::Bool(value) => quote!(#value),
            ExprKind::Constant(_) => {
                let at = Extent::of(&expr.note);
                at.try_call(quote!(__qv::view::Constant::view), expr.note.clone())
            }
            ExprKind::Path(_) => self.read(expr),
            ExprKind::Group(inner) => self.value(inner),
            ExprKind::Not(inner) => {
                let inner = self.condition(inner);
                quote!(!#inner)
            }
            ExprKind::Negate(inner) => {
                let inner = self.number(inner);
                quote!(#inner.negate(__meter)?)
            }
            ExprKind::Binary(operator, sides) => self.binary(expr, *operator, &sides[0], &sides[1]),
            ExprKind::If(parts) => {
                let [condition, then, otherwise] = &**parts;
                let holds = self.condition(condition);
                let first = self.assuming(condition, true).value(then);
                let first = quote!(if #holds { __qv::Some(#first) } else { __qv::None });
                self.assuming(condition, false).or_else(&first, otherwise)
            }
            ExprKind::Call(function, arguments) => self.call(expr, *function, arguments),
            ExprKind::Key(parts) => {
                let parts = parts.iter().map(|part| self.value(part));
                quote!(__qv::function::join_key([#(#parts),*])?)
            }
            ExprKind::KeyPart(inner) => {
                let by = self.comparer(expr);
                let value = call_view("Comparable::plain", inner, self.value(inner));
                quote!(__qv::function::key_part(#by, #value))
            }
            ExprKind::Literals(items) if items.is_empty() => quote!(__qv::view::EmptyList),
            ExprKind::Literals(_) | ExprKind::Closure(_) => {
                unreachable!("a call compiles such arguments itself")
            }
        };
        Extent::of(&expr.note).wrap(value)
    }

    /// Generates the content of the `Option` in `first`, or else the value of `fallback`.
    fn or_else(&self, first: &TokenStream, fallback: &'c Expr) -> TokenStream {
        let at = Extent::of(&fallback.note);
        let value = self.value(fallback);
        let closure = at.wrap(quote!(|| -> __qv::function::Eval<_> { __qv::Ok(#value) }));
        check_literal(fallback, at.try_call(quote!(__qv::view::or_else), quote!(#first, #closure)))
    }

    fn binary(
        &self,
        expr: &Expr,
        operator: Operator,
        left: &'c Expr,
        right: &'c Expr,
    ) -> TokenStream {
        // The right side runs only if the left side evaluates to `left_outcome`.
        let logic = |left_outcome: bool, operator| {
            let a = self.condition(left);
            let b = self.assuming(left, left_outcome).condition(right);
            quote!(#a #operator #b)
        };
        let equality = |wanted: bool| {
            // Between two paths, both checks underline the whole comparison. If neither side can be
            // compared, rustc then gives one error instead of two.
            let are_paths = left.as_path().is_some() && right.as_path().is_some();
            let plain = |side, other| {
                let value = check_literal(other, self.value(side));
                if are_paths {
                    call_view("Comparable::plain", expr, Extent::of(&expr.note).wrap(value))
                } else {
                    call_view("Comparable::plain", side, value)
                }
            };
            let a = plain(left, right);
            let b = plain(right, left);
            let by = self.comparer(expr);
            quote!(__qv::view::equal(#by, &#a, #b)? == #wanted)
        };
        let order = |test| {
            let a = check_literal(right, self.value(left));
            let b = check_literal(left, self.value(right));
            let by = self.comparer(expr);
            quote!(__qv::view::order(#by, #a, #b)?.#test())
        };
        let arithmetic = |method| {
            let a = self.number(left);
            let b = self.number(right);
            quote!(#a.#method(#b, __meter)?)
        };
        match operator {
            Operator::And => logic(true, quote!(&&)),
            Operator::Or => logic(false, quote!(||)),
            Operator::Equal => equality(true),
            Operator::NotEqual => equality(false),
            Operator::Less => order(quote!(is_lt)),
            Operator::LessOrEqual => order(quote!(is_le)),
            Operator::Greater => order(quote!(is_gt)),
            Operator::GreaterOrEqual => order(quote!(is_ge)),
            Operator::Add => arithmetic(quote!(add)),
            Operator::Subtract => arithmetic(quote!(subtract)),
            Operator::Multiply => arithmetic(quote!(multiply)),
            Operator::Divide => arithmetic(quote!(divide)),
            Operator::Remainder => arithmetic(quote!(remainder)),
        }
    }
}

/// Compiles a number, so that `1.25` becomes `Number::scaled(125, 2)`. A number that has an
/// exponent, or too many digits for an `i128`, is parsed at run time.
fn number_literal(text: &str) -> TokenStream {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    if let Ok(units) = format!("{whole}{fraction}").parse::<i128>()
        && let Ok(scale) = u32::try_from(fraction.len())
    {
        quote!(__qv::Number::scaled(#units, #scale))
    } else {
        quote!(__qv::view::long_number(#text)?)
    }
}
