//! Generates the expansion of `#[qv::invariants]`.
//!
//! The docs of `Methods` in `qv-core` explain how the derive finds this code.

use proc_macro2::TokenStream;
use quote::quote;

use super::deserialize::NO_CONTEXT;
use super::rule::place_exists;
use super::tokens::{Extent, context_form, require, scoped, warn_if};
use crate::model::{Block, Method, Step};

pub fn methods(block: &Block) -> TokenStream {
    let Block { krate, generics, self_ty, methods } = block;
    let (parameters, _, predicates) = generics.split_for_impl();
    let warnings = context_warnings(block);
    let distinct = methods.iter().map(|method| assert_distinct_name(block, method));
    let visits = methods.iter().map(visit);
    let confirmation = confirmation(block);
    let items = quote! {
        #warnings

        impl #parameters __qv::OneInvariantsBlockPerType for #self_ty #predicates {
            #[inline]
            fn visit(__visit: __qv::MethodVisitor<'_, Self>) {
                #(#distinct)*
                #(#visits)*
            }
        }

        #confirmation
    };
    scoped(krate, &items)
}

/// Warns of each method that needs a context, if the type derives `qv::Deserialize`.
fn context_warnings(block: &Block) -> TokenStream {
    let mut warnings = TokenStream::new();
    // A warning is a free constant, which cannot name generic parameters.
    if !block.generics.params.is_empty() {
        return warnings;
    }
    let self_ty = &block.self_ty;
    for Method { context, cfgs, .. } in &block.methods {
        if let Some(context) = context {
            let warning =
                warn_if(Extent::of(context), &quote!(<#self_ty>::__QV_CHECKS_ITSELF), NO_CONTEXT);
            warnings.extend(quote!(#(#cfgs)* #warning));
        }
    }
    warnings
}

/// Fails the build if a rule on the type has the same name as `method`.
fn assert_distinct_name(block: &Block, method: &Method) -> TokenStream {
    let self_ty = &block.self_ty;
    let Method { name, cfgs, .. } = method;
    let why = format!("two invariants are named `{}`; rename one", name.value());
    let is_distinct = quote!(!__qv::has_name(<#self_ty>::__QV_RULE_NAMES, #name));
    let check = require(name.span(), &is_distinct, &why);
    // Only an inline `const` can name generic parameters.
    if block.generics.params.is_empty() {
        quote!(#(#cfgs)* const _: () = { #check };)
    } else {
        quote!(#(#cfgs)* const { #check };)
    }
}

/// Generates an impl that compiles only if the derive's `__qv_methods` finds this block.
///
/// Without it, a block with extra bounds, such as `impl<T: Copy>`, would be skipped silently.
fn confirmation(block: &Block) -> TokenStream {
    let Block { generics, self_ty, .. } = block;
    let (parameters, _, predicates) = generics.split_for_impl();
    let mut bounds = Vec::new();
    if let Some(clause) = predicates {
        for own in &clause.predicates {
            bounds.push(quote!(#own));
        }
    }
    for syn::LifetimeParam { lifetime, .. } in generics.lifetimes() {
        bounds.push(quote!(#lifetime: 'static));
    }
    for syn::TypeParam { ident, .. } in generics.type_params() {
        bounds.push(quote!(#ident: __qv::Verified));
    }
    let at = Extent::of(self_ty);
    let found = at.wrap(quote!(Self::__qv_methods(&mut |_, _| {})));
    let confirm = at.call(quote!(__qv::MethodsRun::confirm), found);
    quote! {
        trait __Confirm {
            fn confirm();
        }

        impl #parameters __Confirm for #self_ty where #(#bounds,)* {
            fn confirm() {
                #confirm
            }
        }
    }
}

/// Generates the statement that hands one method to the visitor.
///
/// ```text
/// __visit(Method { name: "balanced", … }, |__this: &Self, __context| {
///     Ok(InvariantResult::__into_result(Self::balanced(__this)))
/// });
/// ```
fn visit(method: &Method) -> TokenStream {
    let Method { ident, name, doc, at, is_warning, context, output, cfgs } = method;
    let context_argument = context.is_some().then(|| quote!(, __given));
    let return_type = Extent::of(output);
    let returned = return_type.wrap(quote!(Self::#ident(__this #context_argument)));
    let verdict = return_type.call(quote!(__qv::InvariantResult::__into_result), returned);
    let run = match context {
        Some(context) => {
            let form = context_form(context);
            quote!(__qv::Context::with_value::<#context, _>(__context, #form, |__given| #verdict))
        }
        None => quote!(__qv::Ok(#verdict)),
    };
    let mut names = Vec::new();
    let mut exists = None;
    if let Some(at) = at {
        for name in at.keys() {
            names.push(name);
        }
        if let [Step::Key(_, first), rest @ ..] = &at.steps[..] {
            exists = Some(place_exists(quote!(&__this.#first), rest));
        }
    }
    quote! {
        #(#cfgs)*
        __visit(
            __qv::Method { name: #name, doc: #doc, at: &[#(#names),*], is_warning: #is_warning },
            |__this: &Self, __context| {
                #exists
                #run
            }
        );
    }
}
