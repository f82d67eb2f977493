//! Compiles a rule to Rust. Each operand passes through a trait of `qv_core::rule::view`, spanned
//! with the user's tokens, so that rustc checks the rule's types and underlines the right place.

mod call;
mod path;
mod reuse;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use qv_syntax::rule::{ExprKind, Function, Operator, Root};

pub use self::path::place_exists;
use self::reuse::Plan;
use super::describe::declared;
use super::tokens::{Extent, hash};
use crate::model::{Expr, Path, Rule, Shape};

/// An expression of type `bool`, which may use `?` and the variable `__meter`. If the rule needs its
/// context it also uses `__context`, which is a `context`, and `__fitted`.
pub fn condition(rule: &Rule, shape: &Shape<'_>, context: &TokenStream) -> TokenStream {
    let plan = Plan::new(&rule.expr);
    let compiler = Compiler { rule, shape, plan: &plan, depth: 0, present: Vec::new() };
    let options = compiler.options_exist(|root| !matches!(root, Root::Parameter(_)));
    let caches = compiler.declare_caches(&rule.expr);
    let condition = compiler.condition(&rule.expr);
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
    /// What the conditions around the current expression have shown to be present.
    present: Vec<&'c Expr>,
}

fn through(view: &str, expr: &Expr, value: TokenStream) -> TokenStream {
    let function: TokenStream = format!("__qv::view::{view}").parse().unwrap_or_default();
    Extent::of(&expr.note).call(function, value)
}

/// `value`, if `literal` is no string or is one that may stand beside it.
fn beside(literal: &Expr, value: TokenStream) -> TokenStream {
    let ExprKind::Text(text) = &literal.ungrouped().kind else { return value };
    let (hash, at) = (hash(text), Extent::of(&literal.note));
    let function = quote!(__qv::view::literal::<#hash, { __qv::view::form_of(#text) }, _>);
    let literal = at.call(function, at.reference(quote!(__beside)));
    let check = quote_spanned!(at.0=> #literal.variant());
    Extent::of(&value).wrap(
        quote!(match #value { __beside => { #[deny(deprecated)] let () = #check; __beside } }),
    )
}

impl<'c> Compiler<'c> {
    /// The paths in `at` and in the message.
    fn option_paths(&self) -> Vec<&'c Path> {
        self.rule.options.at.iter().chain(self.rule.told()).filter_map(Expr::as_path).collect()
    }

    /// Statements that compile only if the paths in the options, those with these roots, exist.
    fn options_exist(&self, is_wanted: impl Fn(&Root) -> bool) -> TokenStream {
        let is_wanted = |expr: &&Expr| expr.as_path().is_some_and(|path| is_wanted(&path.root));
        let at = self.rule.options.at.iter().filter(is_wanted).map(|at| {
            let (start, steps) = self.start(at);
            place_exists(quote!(#start), steps)
        });
        let told = self.rule.told().filter(is_wanted).map(|path| {
            let is_present = self.is_present(path);
            quote!(let _ = || -> __qv::function::Eval<__qv::bool> { __qv::Ok(#is_present) };)
        });
        at.chain(told).collect()
    }

    /// This compiler, inside code that runs only if `expr` came out as `outcome`.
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
        through("Condition::holds", expr, self.value(expr))
    }

    fn number(&self, expr: &'c Expr) -> TokenStream {
        through("Numeric::number", expr, self.value(expr))
    }

    /// The view of an expression; never that of an `Option`.
    fn value(&self, expr: &'c Expr) -> TokenStream {
        let value = self.compute(expr);
        match self.value_cache(expr) {
            Some(cache) => Extent::of(&expr.note).wrap(quote!(#cache.value(|| __qv::Ok(#value))?)),
            None => value,
        }
    }

    /// The `Comparer` of an operator or a call.
    fn comparer(&self, comparison: &Expr) -> TokenStream {
        let comparisons = self.rule.expr.comparisons();
        let index = comparisons.iter().position(|&known| std::ptr::eq(known, comparison));
        let declared = declared(self.rule);
        let owner = quote!(<Self as __qv::Verified>::__describe);
        quote!(__qv::Comparer::lazy(__meter, || #declared.collation(#owner, #index)))
    }

    fn compute(&self, expr: &'c Expr) -> TokenStream {
        Extent::of(&expr.note).wrap(match &expr.kind {
            ExprKind::Number(text) => number_literal(text),
            ExprKind::Text(text) => quote!(__qv::view::text(#text)),
            ExprKind::Bool(value) => quote!(#value),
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
                let (holds, first) =
                    (self.condition(condition), self.assuming(condition, true).value(then));
                let first = quote!(if #holds { __qv::Some(#first) } else { __qv::None });
                self.assuming(condition, false).or_else(&first, otherwise)
            }
            ExprKind::Call(function, arguments) => self.call(expr, *function, arguments),
            ExprKind::Literals(_) | ExprKind::Closure(_) => {
                unreachable!("a call compiles such arguments itself")
            }
        })
    }

    fn or_else(&self, first: &TokenStream, fallback: &'c Expr) -> TokenStream {
        let (at, value) = (Extent::of(&fallback.note), self.value(fallback));
        let closure = at.wrap(quote!(|| -> __qv::function::Eval<_> { __qv::Ok(#value) }));
        beside(fallback, at.try_call(quote!(__qv::view::or_else), quote!(#first, #closure)))
    }

    fn binary(
        &self,
        expr: &Expr,
        operator: Operator,
        left: &'c Expr,
        right: &'c Expr,
    ) -> TokenStream {
        let logic = |first_goes_on: bool, operator| {
            let (a, b) =
                (self.condition(left), self.assuming(left, first_goes_on).condition(right));
            quote!(#a #operator #b)
        };
        let equality = |wanted: bool| {
            let plain =
                |side, other| through("Comparable::plain", side, beside(other, self.value(side)));
            let (a, b) = (plain(left, right), plain(right, left));
            let by = self.comparer(expr);
            quote!(__qv::view::equal(#by, &#a, #b)? == #wanted)
        };
        let order = |test| {
            let (a, b) = (beside(right, self.value(left)), beside(left, self.value(right)));
            let by = self.comparer(expr);
            quote!(__qv::view::order(#by, #a, #b)?.#test())
        };
        let arithmetic = |method| {
            let (a, b) = (self.number(left), self.number(right));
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

fn number_literal(text: &str) -> TokenStream {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    match (format!("{whole}{fraction}").parse::<i128>(), u32::try_from(fraction.len())) {
        (Ok(units), Ok(scale)) => quote!(__qv::Number::scaled(#units, #scale)),
        _ => quote!(__qv::view::long_number(#text)?),
    }
}
