//! Compiles the caches that keep a rule from working the same thing out again.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use qv_syntax::rule::{Lifetime, Reuse};
use syn::Ident;

use super::Compiler;
use super::path::parameter;
use crate::expand::describe::declared;
use crate::model::Expr;

/// Each part of a rule, with what is kept of it.
pub struct Plan<'c>(Vec<(&'c Expr, Reuse)>);

impl<'c> Plan<'c> {
    pub fn new(rule: &'c Expr) -> Self {
        Plan(rule.descendants().into_iter().zip(rule.plan_reuse()).collect())
    }

    /// The lifetimes of the caches for the value of `expr` and for its index, each with a number of its own.
    fn caches(&self, expr: &Expr) -> [Option<(usize, &Lifetime)>; 2] {
        let Some(position) = self.0.iter().position(|(known, _)| std::ptr::eq(*known, expr)) else {
            return [None, None];
        };
        let Reuse { value, index, .. } = &self.0[position].1;
        [
            value.as_ref().map(|lifetime| (2 * position, lifetime)),
            index.as_ref().map(|lifetime| (2 * position + 1, lifetime)),
        ]
    }
}

fn variable(number: usize) -> Ident {
    format_ident!("__cache{number}")
}

impl Compiler<'_> {
    /// The variables for the caches that last as long as one run of `body`: the rule, or a closure.
    pub(super) fn declare_caches(&self, body: &Expr) -> TokenStream {
        let mut statements = TokenStream::new();
        for expr in body.descendants() {
            for (number, lifetime) in self.plan.caches(expr).into_iter().flatten() {
                let variable = variable(number);
                if *lifetime == Lifetime::Closures(self.depth) {
                    statements.extend(quote!(let #variable = __qv::Cache::new();));
                } else if self.depth == 0
                    && *lifetime == (Lifetime::EachList { is_in_context: false })
                {
                    statements.extend(quote!(let #variable = __qv::Caches::new();));
                }
            }
        }
        statements
    }

    pub(super) fn value_cache(&self, expr: &Expr) -> Option<TokenStream> {
        let [value, _] = self.plan.caches(expr);
        value.map(|cache| self.cache(cache))
    }

    pub(super) fn index_cache(&self, expr: &Expr) -> Option<TokenStream> {
        let [_, index] = self.plan.caches(expr);
        index.map(|cache| self.cache(cache))
    }

    /// An expression that is a `Cache`, or points to one. It may read `__first`, the address of a list's first item.
    fn cache(&self, (number, lifetime): (usize, &Lifetime)) -> TokenStream {
        let declared = declared(self.rule);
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
