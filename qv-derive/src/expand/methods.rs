//! The expansion of `#[qv::invariants]`. `qv_core::invariant::Methods` tells how the derive finds it.

use proc_macro2::TokenStream;
use quote::quote;

use super::rule::place_exists;
use super::tokens::{Extent, context_form, lint, require, scoped};
use crate::model::{Block, Method, Step};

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
    let mut warnings = TokenStream::new();
    for Method { context, cfgs, .. } in methods {
        if let Some(context) = context
            && generics.params.is_empty()
        {
            let warning = lint(context, "context", &quote!(<#self_ty>::__QV_CHECKS_ITSELF));
            warnings.extend(quote!(#(#cfgs)* #warning));
        }
    }
    let items = quote! {
        #warnings

        impl #parameters __qv::OneInvariantsBlockPerType for #self_ty #predicates {
            #[inline]
            fn visit(__visit: __qv::MethodVisitor<'_, Self>) {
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

fn visit(
    Method { ident, name, doc, at, is_warning, context, output, cfgs }: &Method,
) -> TokenStream {
    let (returned, given) = (Extent::of(output), context.iter().map(|_| quote!(__given)));
    let verdict = returned.call(
        quote!(__qv::InvariantResult::__into_result),
        returned.wrap(quote!(Self::#ident(__this #(, #given)*))),
    );
    let ran = match context {
        Some(context) => {
            let form = context_form(context);
            quote!(__qv::Context::lend::<#context, _>(__context, #form, |__given| #verdict))
        }
        None => quote!(__qv::Ok(#verdict)),
    };
    let names = at.iter().flat_map(|at| at.keys());
    let exists = at.as_ref().and_then(|at| match &at.steps[..] {
        [Step::Key(_, first), rest @ ..] => Some(place_exists(quote!(&__this.#first), rest)),
        _ => None,
    });
    quote! {
        #(#cfgs)*
        __visit(__qv::Method { name: #name, doc: #doc, at: &[#(#names),*], is_warning: #is_warning }, |__this: &Self, __context| {
            #exists
            #ran
        });
    }
}
