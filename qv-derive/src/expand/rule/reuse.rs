//! Compiles the caches that keep a rule from computing the same result twice.
//!
//! `qv_syntax` decides what to cache. For example, in `all(picks, |x| x <= max(prices))` the value
//! of `max(prices)` is cached, because it does not depend on `x`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use qv_syntax::rule::{Lifetime, Reuse};
use syn::Ident;

use super::Compiler;
use super::path::parameter;
use crate::expand::describe::rule_static;
use crate::model::Expr;

/// What to cache for each subexpression of a rule.
pub struct Plan<'c> {
    exprs: Vec<&'c Expr>,
    /// The plan for each of `exprs`, in the same order.
    reuses: Vec<Reuse>,
}

/// One cache of a rule.
struct PlannedCache<'p> {
    /// Unique within the rule: even for the cache of a value, and odd for that of an index.
    number: usize,
    lifetime: &'p Lifetime,
}

impl<'c> Plan<'c> {
    pub fn new(rule: &'c Expr) -> Self {
        Plan { exprs: rule.descendants(), reuses: rule.plan_reuse() }
    }

    /// Finds `expr` by its address, since a rule may hold equal expressions in several places.
    fn position(&self, expr: &Expr) -> Option<usize> {
        self.exprs.iter().position(|&known| std::ptr::eq(known, expr))
    }

    /// The cache for the value of `expr`, if it has one.
    fn value_cache(&self, expr: &Expr) -> Option<PlannedCache<'_>> {
        let position = self.position(expr)?;
        let lifetime = self.reuses[position].value.as_ref()?;
        Some(PlannedCache { number: 2 * position, lifetime })
    }

    /// The cache for an index of the list that `expr` searches, if it has one.
    fn index_cache(&self, expr: &Expr) -> Option<PlannedCache<'_>> {
        let position = self.position(expr)?;
        let lifetime = self.reuses[position].index.as_ref()?;
        Some(PlannedCache { number: 2 * position + 1, lifetime })
    }
}

fn variable(number: usize) -> Ident {
    format_ident!("__cache{number}")
}

impl Compiler<'_> {
    /// Declares the variables for the caches that last for one run of `body`, which is either the
    /// whole rule or the body of a closure.
    pub(super) fn declare_caches(&self, body: &Expr) -> TokenStream {
        let mut statements = TokenStream::new();
        for expr in body.descendants() {
            for cache in [self.plan.value_cache(expr), self.plan.index_cache(expr)] {
                let Some(PlannedCache { number, lifetime }) = cache else { continue };
                let variable = variable(number);
                match *lifetime {
                    Lifetime::Closures(depth) if depth == self.depth => {
                        statements.extend(quote!(let #variable = __qv::Cache::new();));
                    }
                    Lifetime::EachList { is_in_context: false } if self.depth == 0 => {
                        statements.extend(quote!(let #variable = __qv::Caches::new();));
                    }
                    _ => {}
                }
            }
        }
        statements
    }

    pub(super) fn value_cache(&self, expr: &Expr) -> Option<TokenStream> {
        self.plan.value_cache(expr).map(|cache| self.cache(cache))
    }

    pub(super) fn index_cache(&self, expr: &Expr) -> Option<TokenStream> {
        self.plan.index_cache(expr).map(|cache| self.cache(cache))
    }

    /// Whether the call keeps a separate index for each list or text that it may search.
    pub(super) fn has_an_index_for_each(&self, call: &Expr) -> bool {
        let cache = self.plan.index_cache(call);
        cache.is_some_and(|cache| matches!(cache.lifetime, Lifetime::EachList { .. }))
    }

    /// Generates an expression that is a `Cache`, or points to one.
    ///
    /// The expression may read `__first`, which is the address of a list's first item.
    fn cache(&self, cache: PlannedCache<'_>) -> TokenStream {
        let PlannedCache { number, lifetime } = cache;
        let declared = rule_static(self.rule);
        match lifetime {
            Lifetime::Closures(_) => {
                let variable = variable(number);
                quote!(#variable)
            }
            Lifetime::EachList { is_in_context: false } => {
                let variable = variable(number);
                quote!(#variable.of_list(__first))
            }
            Lifetime::EachList { is_in_context: true } => {
                quote!(__fitted.compiled_cache(&#declared, #number, __first))
            }
            Lifetime::Context => quote!(__fitted.compiled_cache(&#declared, #number, 0)),
            Lifetime::ContextItem(name) => {
                let item = parameter(name);
                quote!(__fitted.compiled_cache(&#declared, #number, __qv::view::address(#item)))
            }
        }
    }
}
