//! The constants that hold each field's keywords.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;

use super::tokens::keywords_of;
use crate::model::{Assertion, Field, Keyword, Keywords};

pub fn constant(field: &Field<'_>) -> Option<TokenStream> {
    let (name, value) = (keywords_of(field), value(&field.keywords));
    (!field.keywords.list.is_empty()).then(|| quote!(const #name: __qv::Keywords = #value;))
}

pub fn value(keywords: &Keywords) -> TokenStream {
    let calls = keywords.list.iter().map(call);
    quote!(__qv::Keywords::NONE #(.#calls)*)
}

fn call(keyword: &Keyword) -> TokenStream {
    match &keyword.assertion {
        Assertion::Bound(bound, limit) => {
            let (bound, text, nearest) =
                (format_ident!("{bound}"), &limit.text, Literal::f64_suffixed(limit.nearest));
            quote!(bound(__qv::Bound::#bound, #text, #nearest))
        }
        Assertion::ConstantBound(bound, limit) => {
            let bound = format_ident!("{bound}");
            let [whole, float] = [quote!(i128), quote!(f64)]
                .map(|ty| quote_spanned!(limit.span()=> (#limit) as __qv::#ty));
            quote!(constant(__qv::Bound::#bound, #whole, #float, __qv::size_of_val(&(#limit))))
        }
        Assertion::Count(tokens, count) => {
            let count =
                count.map_or_else(|| quote!((#tokens) as __qv::usize), |count| quote!(#count));
            let method = match keyword.family().0 {
                "SIZED" => quote!(size),
                "STRING" => quote!(length),
                "LIST" => quote!(item_count),
                _ => quote!(property_count),
            };
            if keyword.name.to_string().starts_with("min") {
                quote!(#method(#count, !0))
            } else {
                quote!(#method(0, #count))
            }
        }
        Assertion::Pattern(literal) => pattern(&quote!(#literal.into())),
        Assertion::ComputedPattern(text) => pattern(text),
        Assertion::Required => quote!(required()),
        Assertion::Format(format) => {
            let format = format_ident!("{format}");
            quote!(format(__qv::Format::#format))
        }
        Assertion::Unique => quote!(unique_items()),
        Assertion::Inner(inner) => {
            let inner = value(inner);
            quote!(each(&const { #inner }))
        }
    }
}

fn pattern(text: &TokenStream) -> TokenStream {
    quote!(pattern({
        static __PATTERN: __qv::Pattern = __qv::Pattern::new(|| #text);
        &__PATTERN
    }))
}
