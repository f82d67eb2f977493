//! Assembles the expansion of `#[derive(Verified)]`.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{DeriveInput, GenericParam, Generics, Ident};

use super::tokens::{scoped, warn_unless, without_self};
use super::{bounds, decode, describe, encode, keyword, kind, operand, walk};
use crate::model::{Container, TypeOptions};

pub fn verified(container: &Container<'_>, warnings: &[(Span, String)]) -> TokenStream {
    let (ident, shapes) = (container.ident, container.shapes());
    let (full, basic) = (bounds::full(container), bounds::basic(container));
    let (parameters, arguments, predicates) = full.split_for_impl();
    let (own_predicates, basic_predicates) =
        (&container.generics.where_clause, &basic.where_clause);

    let fields = shapes.iter().flat_map(|shape| shape.read());
    let keywords = fields.filter_map(|field| keyword::constant(field, container.generics));
    let keywords = without_self(keywords.collect(), ident);
    let warnings = warnings.iter().map(|(span, why)| warn_unless(*span, &quote!(false), why));
    let schemars = container.options.schemars.iter();
    let rules = describe::statics(container);
    let names: Vec<_> = shapes
        .iter()
        .flat_map(|shape| &shape.rules)
        .filter_map(|rule| rule.options.name.as_ref())
        .collect();
    let names = (!names.is_empty()).then(|| {
        quote! {
            impl #parameters #ident #arguments #own_predicates {
                #[doc(hidden)]
                pub const __QV_RULE_NAMES: &'static [&'static __qv::str] = &[#(#names),*];
            }
        }
    });
    let (assertions, late_assertions) = kind::assertions(container);
    let items = [
        kind::constants(container),
        decode::functions(container, &late_assertions),
        walk::function(container),
        encode::functions(container),
        describe::function(container),
    ];
    let operand = operand::impls(container);
    let captured = container.generics.params.iter().map(|parameter| match parameter {
        GenericParam::Lifetime(parameter) => parameter.lifetime.to_token_stream(),
        GenericParam::Type(parameter) => parameter.ident.to_token_stream(),
        GenericParam::Const(parameter) => parameter.ident.to_token_stream(),
    });
    let json_schema = json_schema(ident, &full, container.options);
    let items = quote! {
        #(use #schemars as schemars;)*
        #(#warnings)*
        #keywords
        #rules
        #assertions

        #[automatically_derived]
        impl #parameters __qv::Verified for #ident #arguments #predicates {
            #(#items)*
        }

        impl #parameters #ident #arguments #basic_predicates {
            #[doc(hidden)]
            #[inline]
            pub fn __qv_methods(__visit: __qv::MethodVisitor<'_, Self>) -> impl __qv::Sized + use<#(#captured),*> {
                __qv::Methods::<Self>::visit(__visit)
            }
        }

        #names
        #operand
        #json_schema
    };
    scoped(&container.options.krate, &items)
}

/// The errors, and impls that keep the rest of the user's code from adding more. They never run,
/// since the build fails.
pub fn stub(input: &DeriveInput, options: &TypeOptions, mut errors: TokenStream) -> TokenStream {
    let (ident, generics) = (&input.ident, bounds::owned(&input.generics));
    let (parameters, arguments, predicates) = generics.split_for_impl();
    let json_schema = json_schema(ident, &generics, options);
    let items = quote! {
        impl #parameters __qv::Verified for #ident #arguments #predicates {
            const __KIND_0: __qv::kind::Kind = __qv::kind::UNKNOWN;
            const __KIND_1: __qv::kind::Kind = __qv::kind::UNKNOWN;
            const __KIND_2: __qv::kind::Kind = __qv::kind::UNKNOWN;
            const __KIND_3: __qv::kind::Kind = __qv::kind::UNKNOWN;

            fn __decode(_: &mut __qv::Decoder<'_>, _: &__qv::Keywords) -> __qv::Option<Self> { __qv::None }
            fn __walk<__P: __qv::Pass>(&self, _: &mut __qv::Walker<'_>, _: &__qv::Keywords) {}
            fn __encode(&self, _: &mut __qv::Encoder<'_>) {}
            fn __describe() -> __qv::describe::Type { __qv::describe::Type::Null }
        }

        impl #parameters #ident #arguments #predicates {
            #[doc(hidden)]
            pub fn __qv_methods(_: __qv::MethodVisitor<'_, Self>) {}
        }

        impl #parameters __qv::MapKey for #ident #arguments #predicates {}

        #json_schema
    };
    errors.extend(scoped(&options.krate, &items));
    errors
}

fn json_schema(ident: &Ident, generics: &Generics, options: &TypeOptions) -> Option<TokenStream> {
    let (parameters, arguments, predicates) = generics.split_for_impl();
    options.json_schema.then(|| {
        quote! {
            #[automatically_derived]
            impl #parameters __qv::JsonSchema for #ident #arguments #predicates {
                __qv::forward_json_schema!(Self);
            }
        }
    })
}
