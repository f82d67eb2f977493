//! The expansion of `#[derive(qv::Deserialize)]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::{DeriveInput, parse_quote};

use super::tokens::scoped;
use crate::model::Options;

pub fn deserialize(input: &DeriveInput, options: &Options) -> TokenStream {
    let ident = &input.ident;
    let (own_parameters, arguments, own_predicates) = input.generics.split_for_impl();
    let mut generics = input.generics.clone();
    generics.params.insert(0, parse_quote!('__de));
    if !input.generics.params.is_empty() {
        generics.make_where_clause().predicates.push(parse_quote!(Self: __qv::Verified));
    }
    let (parameters, _, predicates) = generics.split_for_impl();
    let body = quote_spanned!(ident.span()=> __qv::deserialize::<#ident #arguments, __D>);
    let items = quote! {
        #[automatically_derived]
        impl #parameters __qv::Deserialize<'__de> for #ident #arguments #predicates {
            fn deserialize<__D: __qv::Deserializer<'__de>>(__from: __D) -> __qv::Result<Self, __D::Error> {
                #body(__from)
            }
        }

        impl #own_parameters #ident #arguments #own_predicates {
            #[doc(hidden)]
            pub const __QV_CHECKS_ITSELF: __qv::bool = true;
        }
    };
    scoped(&options.krate, &items)
}
