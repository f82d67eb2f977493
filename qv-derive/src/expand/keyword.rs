//! Generates the constants that hold each field's keywords.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::Generics;
use syn::spanned::Spanned;

use super::bounds::is_generic;
use super::kind::kind_of;
use super::tokens::keywords_of;
use crate::model::{Argument, Assertion, Field, Keyword, KeywordOrigin, Keywords};

/// Generates the constant for a field's keywords, if it has any.
///
/// ```text
/// const __KEYWORDS_1: Keywords = Keywords::NONE.item_count(1usize, !0).unique_items();
/// ```
pub fn constant(field: &Field<'_>, generics: &Generics) -> Option<TokenStream> {
    if field.keywords.list.is_empty() {
        return None;
    }
    // Only for such a field does the derive warn of keywords that do not apply to its type.
    let has_known_kind = field.has_schema_of_its_type() && !is_generic(field.json_type(), generics);
    let name = keywords_of(field);
    let value = build(&field.keywords, has_known_kind.then_some(field), 0);
    Some(quote!(const #name: __qv::Keywords = #value;))
}

/// Generates an expression for `keywords`, where there is no constant to name.
pub fn value(keywords: &Keywords) -> TokenStream {
    build(keywords, None, 0)
}

/// Generates an expression of type `Keywords`. `level` counts the lists and maps around the value.
///
/// If `field` is given, other crates' keywords that do not apply to its type are left out.
fn build(keywords: &Keywords, field: Option<&Field<'_>>, level: usize) -> TokenStream {
    let mut out = quote!(__qv::Keywords::NONE);
    let mut patterns = Vec::new();
    let mut formats = Vec::new();
    for keyword in &keywords.list {
        match &keyword.assertion {
            Assertion::Pattern(text) => patterns.push(quote!(__qv::Pattern::new(|| #text.into()))),
            Assertion::ComputedPattern(pattern) => patterns.push(pattern.clone()),
            Assertion::Format(format) => formats.push(format_ident!("{format}")),
            Assertion::Inner(inner) => {
                let inner = build(inner, field, level + 1);
                out.extend(quote!(.each(&const { #inner })));
            }
            _ => {
                if let Some(call) = builder_call(keyword) {
                    out.extend(quote!(.#call));
                }
            }
        }
    }
    if !patterns.is_empty() {
        let count = patterns.len();
        out.extend(quote!(.patterns({
            static __PATTERNS: [__qv::Pattern; #count] = [#(#patterns),*];
            &__PATTERNS
        })));
    }
    if !formats.is_empty() {
        out.extend(quote!(.formats(&[#(__qv::Format::#formats),*])));
    }
    let has_other_crates =
        keywords.list.iter().any(|keyword| keyword.origin == KeywordOrigin::OtherCrate);
    if has_other_crates && keywords.checks_rust_value {
        out.extend(quote!(.checking_rust_value()));
    }
    if has_other_crates && let Some(field) = field {
        let kind = kind_of(field, level);
        out.extend(quote!(.fitted_to(#kind)));
    }
    out
}

/// Generates the call of the method of `Keywords` that adds `keyword`.
///
/// Returns `None` for a keyword that has no such method of its own.
fn builder_call(keyword: &Keyword) -> Option<TokenStream> {
    let bound = format_ident!("{}", format!("{:?}", keyword.id));
    Some(match &keyword.assertion {
        Assertion::Bound(limit) => {
            let text = &limit.text;
            let nearest = Literal::f64_suffixed(limit.nearest);
            quote!(bound(__qv::Bound::#bound, #text, #nearest))
        }
        Assertion::ConstantBound(limit) => {
            // The macro cannot see the constant's type, so it passes both casts and the size.
            let cast = |ty: TokenStream| quote_spanned!(limit.span()=> (#limit) as __qv::#ty);
            let whole = cast(quote!(i128));
            let float = cast(quote!(f64));
            quote!(constant(__qv::Bound::#bound, #whole, #float, __qv::size_of_val(&(#limit))))
        }
        Assertion::Count(tokens, count) => {
            let count = match count {
                Some(count) => quote!(#count),
                None => quote!((#tokens) as __qv::usize),
            };
            // The method's arguments are a minimum and a maximum. `!0` is `usize::MAX`.
            let (method, range) = match keyword.id.info().argument {
                Argument::MinCount(method) => (method, quote!(#count, !0)),
                Argument::MaxCount(method) => (method, quote!(0, #count)),
                _ => return None,
            };
            let method = format_ident!("{method}");
            quote!(#method(#range))
        }
        Assertion::Required => quote!(required()),
        Assertion::Unique => quote!(unique_items()),
        _ => return None,
    })
}
