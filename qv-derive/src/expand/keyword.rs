//! The constants that hold each field's keywords.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::tokens::keywords_of;
use crate::model::{Assertion, Field, Keyword, Keywords};

pub fn constant(field: &Field<'_>) -> Option<TokenStream> {
    let (name, value) = (keywords_of(field), value(&field.keywords));
    (!field.keywords.list.is_empty()).then(|| quote!(const #name: __qv::Keywords = #value;))
}

fn value(keywords: &Keywords) -> TokenStream {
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
        Assertion::Count(_, count) => {
            let method = match keyword.family().0 {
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
        Assertion::Pattern(pattern) => quote!(pattern({
            static PATTERN: __qv::Pattern = __qv::Pattern::new(#pattern);
            &PATTERN
        })),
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
