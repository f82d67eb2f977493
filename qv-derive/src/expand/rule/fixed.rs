//! Compiles the shortcut for a rule that compares sums and products of fields. See
//! `qv_core::number::fixed`.
//!
//! ```text
//! total == quantity * price
//! hundredths(total) * Fixed::new(100.0) == hundredths(quantity) * hundredths(price)
//! ```

use proc_macro2::{Literal, TokenStream};
use quote::quote;
use qv_syntax::rule::{ExprKind, Function, Operator};

use super::path::parameter;
use super::{Compiler, call_view};
use crate::model::Expr;

/// The most decimal places of any term. A float holds every power of ten up to this exactly.
const MAX_PLACES: u32 = 12;

/// An expression of type `Fixed`, which counts units of 10⁻ᵖˡᵃᶜᵉˢ.
struct Term {
    code: TokenStream,
    places: u32,
}

impl Term {
    /// Returns the code for the same number in units of 10⁻ᵖˡᵃᶜᵉˢ, which must be no larger.
    fn with_places(&self, places: u32) -> TokenStream {
        let code = &self.code;
        if places == self.places {
            return quote!(#code);
        }
        let factor = Literal::f64_suffixed(10u64.pow(places - self.places) as f64);
        quote!((#code * __qv::Fixed::new(#factor)))
    }
}

/// Brings two terms to the same places, and returns their code and those places.
fn aligned(a: &Term, b: &Term) -> (TokenStream, TokenStream, u32) {
    let places = a.places.max(b.places);
    (a.with_places(places), b.with_places(places), places)
}

impl<'c> Compiler<'c> {
    /// Generates a condition that is true only if the rule holds, and that usually is true then.
    /// Returns `None` if the rule has no arithmetic, or has any that the shortcut lacks.
    pub(super) fn shortcut(&self) -> Option<TokenStream> {
        let ExprKind::Binary(operator, sides) = &self.rule.expr.ungrouped().kind else {
            return None;
        };
        let is_plain = |side: &Expr| side.as_path().is_some() || side.ungrouped().is_literal();
        if sides.iter().all(is_plain) {
            return None;
        }
        // The shortcut has no caches, so it would compute such a value again and again.
        if self.rule.expr.descendants().iter().any(|expr| self.value_cache(expr).is_some()) {
            return None;
        }
        let (a, b, _) = aligned(&self.term(&sides[0])?, &self.term(&sides[1])?);
        match operator {
            Operator::Equal => Some(quote!(#a == #b)),
            Operator::Less => Some(quote!(#a < #b)),
            Operator::LessOrEqual => Some(quote!(#a <= #b)),
            Operator::Greater => Some(quote!(#a > #b)),
            Operator::GreaterOrEqual => Some(quote!(#a >= #b)),
            // `!=` would be true for an unknown value.
            _ => None,
        }
    }

    fn term(&self, expr: &'c Expr) -> Option<Term> {
        let term = match &expr.ungrouped().kind {
            ExprKind::Number(text) => {
                let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
                let units: u32 = format!("{whole}{fraction}").parse().ok()?;
                let units = Literal::f64_suffixed(units.into());
                Term {
                    code: quote!(__qv::Fixed::new(#units)),
                    places: fraction.len().try_into().ok()?,
                }
            }
            ExprKind::Path(path) if path.has_only_keys() => {
                hundredths(&self.reference(expr.ungrouped()))
            }
            ExprKind::Negate(inner) => {
                let Term { code, places } = self.term(inner)?;
                Term { code: quote!((-#code)), places }
            }
            ExprKind::Binary(operator, sides) => {
                arithmetic(&self.term(&sides[0])?, *operator, &self.term(&sides[1])?)?
            }
            // A sum inside a closure needs a cache, or it could take quadratic time.
            ExprKind::Call(Function::Sum, arguments) if self.depth == 0 => self.sum(arguments)?,
            _ => return None,
        };
        (term.places <= MAX_PLACES).then_some(term)
    }

    fn sum(&self, arguments: &'c [Expr]) -> Option<Term> {
        let list = &arguments[0];
        if !list.as_path()?.has_only_keys() {
            return None;
        }
        let (item, Term { code, places }) = match arguments.get(1).and_then(Expr::as_closure) {
            None => (quote!(__item), hundredths(&quote!(__item))),
            Some(closure) if closure.position.is_none() => {
                let item = parameter(&closure.item);
                (quote!(#item), Compiler { depth: 1, ..self.clone() }.term(&closure.body)?)
            }
            Some(_) => return None,
        };
        let items = call_view("HasItems::items", list, self.value(list));
        let value = quote!(|#item| -> __qv::function::Eval<_> { __qv::Ok(#code) });
        Some(Term { code: quote!(__qv::Fixed::sum(__meter, #items, #value)?), places })
    }
}

fn hundredths(reference: &TokenStream) -> Term {
    Term { code: quote!(__qv::RuleValue::hundredths(#reference)), places: 2 }
}

fn arithmetic(left: &Term, operator: Operator, right: &Term) -> Option<Term> {
    if operator == Operator::Multiply {
        let a = &left.code;
        let b = &right.code;
        return Some(Term { code: quote!((#a * #b)), places: left.places + right.places });
    }
    let (a, b, places) = aligned(left, right);
    match operator {
        Operator::Add => Some(Term { code: quote!((#a + #b)), places }),
        Operator::Subtract => Some(Term { code: quote!((#a - #b)), places }),
        _ => None,
    }
}
