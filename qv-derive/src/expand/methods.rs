//! The expansion of `#[qv::invariants]`. `qv_core::invariant::Fallback` tells how the derive finds it.

use proc_macro2::TokenStream;
use quote::quote;

use super::rule::place_exists;
use super::tokens::{Extent, require, scoped};
use crate::model::{Block, Method};

pub fn methods(block: &Block) -> TokenStream {
    let Block { krate, generics, self_ty, methods } = block;
    let (parameters, _, predicates) = generics.split_for_impl();
    let (types, lifetimes) = (
        generics.type_params().map(|parameter| &parameter.ident),
        generics.lifetimes().map(|parameter| &parameter.lifetime),
    );

    let distinct = methods.iter().map(|Method { name, cfgs, .. }| {
        let why = format!("two invariants are named `{}`; rename one", name.value());
        let check = require(
            name.span(),
            &quote!(!__qv::has_name(<#self_ty>::__QV_RULE_NAMES, #name)),
            &why,
        );
        if generics.params.is_empty() {
            quote!(#(#cfgs)* const _: () = { #check };)
        } else {
            quote!(#(#cfgs)* const { #check };)
        }
    });
    let own = predicates.into_iter().flat_map(|clause| &clause.predicates);
    let visits = methods.iter().map(visit);
    let at = Extent::of(self_ty);
    let confirm = at.call(
        quote!(__qv::MethodsRun::confirm),
        at.wrap(quote!(Self::__qv_methods(&mut |_, _| {}))),
    );
    let items = quote! {
        impl #parameters #self_ty #predicates {
            #[doc(hidden)]
            #[inline]
            pub fn __qv_one_invariants_block_per_type(__visit: __qv::MethodVisitor<'_, Self>) {
                #(#distinct)*
                #(#visits)*
            }
        }

        trait __Confirm {
            fn confirm();
        }

        impl #parameters __Confirm for #self_ty where #(#own,)* #(#lifetimes: 'static,)* #(#types: __qv::Verified,)* {
            fn confirm() {
                #confirm
            }
        }
    };
    scoped(krate, &items)
}

fn visit(Method { ident, name, doc, at, output, cfgs }: &Method) -> TokenStream {
    let returned = Extent::of(output);
    let verdict = returned.call(
        quote!(__qv::InvariantResult::__into_result),
        returned.wrap(quote!(Self::#ident(__this))),
    );
    let names = at.iter().flat_map(|at| at.rust_names());
    let exists = at
        .as_ref()
        .and_then(|at| at.names.split_first())
        .map(|(first, rest)| place_exists(quote!(&__this.#first), rest));
    quote! {
        #(#cfgs)*
        __visit(__qv::Method { name: #name, doc: #doc, at: &[#(#names),*] }, |__this: &Self| {
            #exists
            #verdict
        });
    }
}
