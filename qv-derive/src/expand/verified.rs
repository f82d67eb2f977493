//! Assembles the expansion of `#[derive(Verified)]`.

use std::collections::HashSet;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{DeriveInput, GenericParam, Generics, Ident};

use super::tokens::{scoped, warn_unless, without_self};
use super::{assertions, bounds, decode, describe, encode, keyword, kind, operand, walk};
use crate::model::{Body, Container, TypeOptions};

/// Generates the impl of `Verified`, with the constants, checks and other impls that go with it.
pub fn verified(container: &Container<'_>, warnings: &[(Span, String)]) -> TokenStream {
    let ident = container.ident;
    let generics = bounds::full(container);
    let (parameters, arguments, predicates) = generics.split_for_impl();

    let schemars = container.options.schemars.iter();
    let warnings = warnings.iter().map(|(span, why)| warn_unless(*span, &quote!(false), why));
    let keywords = keyword_constants(container);
    let rules = describe::statics(container);
    let assertions = assertions::generate(container);
    let items = [
        kind::constants(container),
        decode::functions(container, &assertions.statements),
        walk::function(container),
        encode::functions(container),
        describe::function(container),
    ];
    let assertions = assertions.items;
    let methods = methods_hook(container);
    let names = rule_names(container);
    let operand = operand::impls(container);
    let json_schema = json_schema(ident, &generics, container.options);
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

        #methods
        #names
        #operand
        #json_schema
    };
    scoped(&container.options.krate, &items)
}

/// Generates a constant for each field that has keywords.
fn keyword_constants(container: &Container<'_>) -> TokenStream {
    let mut constants = TokenStream::new();
    for field in container.read_fields() {
        if let Some(constant) = keyword::constant(field, container.generics) {
            constants.extend(constant);
        }
    }
    without_self(constants, container.ident)
}

/// Generates `__qv_methods`, which visits the methods of the type's `#[qv::invariants]` block, if
/// it has one. The docs of `Methods` in `qv-core` explain the opaque return type.
fn methods_hook(container: &Container<'_>) -> TokenStream {
    let ident = container.ident;
    let generics = bounds::basic(container);
    let (parameters, arguments, _) = generics.split_for_impl();
    let basic_predicates = &generics.where_clause;
    let captured = container.generics.params.iter().map(|parameter| match parameter {
        GenericParam::Lifetime(parameter) => parameter.lifetime.to_token_stream(),
        GenericParam::Type(parameter) => parameter.ident.to_token_stream(),
        GenericParam::Const(parameter) => parameter.ident.to_token_stream(),
    });
    quote! {
        impl #parameters #ident #arguments #basic_predicates {
            #[doc(hidden)]
            #[inline]
            pub fn __qv_methods(
                __visit: __qv::MethodVisitor<'_, Self>
            ) -> impl __qv::Sized + use<#(#captured),*> {
                __qv::Methods::<Self>::visit(__visit)
            }
        }
    }
}

/// Generates the list of rule names, with which `#[qv::invariants]` detects a duplicate name.
fn rule_names(container: &Container<'_>) -> Option<TokenStream> {
    let mut names = Vec::new();
    for shape in container.shapes() {
        for rule in &shape.rules {
            if let Some(name) = &rule.options.name {
                names.push(name.to_token_stream());
            }
        }
    }
    if names.is_empty() {
        return None;
    }
    let ident = container.ident;
    let (parameters, arguments, own_predicates) = container.generics.split_for_impl();
    Some(quote! {
        impl #parameters #ident #arguments #own_predicates {
            #[doc(hidden)]
            pub const __QV_RULE_NAMES: &'static [&'static __qv::str] = &[#(#names),*];
        }
    })
}

/// Generates the errors, and placeholder impls that keep the rest of the user's code from causing
/// more errors. The impls never run, since the build fails.
///
/// `container` is `None` if the type's shape could not be parsed.
pub fn stub(
    input: &DeriveInput,
    options: &TypeOptions,
    container: Option<&Container<'_>>,
    mut errors: TokenStream,
) -> TokenStream {
    let ident = &input.ident;
    let generics = bounds::owned(&input.generics);
    let (parameters, arguments, predicates) = generics.split_for_impl();
    let json_schema = json_schema(ident, &generics, options);
    // The rules of other types may read this one.
    let operand = match container {
        Some(container) if !repeats_a_variant(container) => operand::impls(container),
        _ => quote!(impl #parameters __qv::MapKey for #ident #arguments #predicates {}),
    };
    let items = quote! {
        impl #parameters __qv::Verified for #ident #arguments #predicates {
            const __KIND_0: __qv::kind::Kind = __qv::kind::UNKNOWN;
            const __KIND_1: __qv::kind::Kind = __qv::kind::UNKNOWN;
            const __KIND_2: __qv::kind::Kind = __qv::kind::UNKNOWN;
            const __KIND_3: __qv::kind::Kind = __qv::kind::UNKNOWN;

            fn __decode(_: &mut __qv::Decoder<'_>, _: &__qv::Keywords) -> __qv::Option<Self> {
                __qv::None
            }
            fn __walk<__P: __qv::Pass>(&self, _: &mut __qv::Walker<'_>, _: &__qv::Keywords) {}
            fn __encode(&self, _: &mut __qv::Encoder<'_>) {}
            fn __describe() -> __qv::describe::Type { __qv::describe::Type::Null }
        }

        impl #parameters #ident #arguments #predicates {
            #[doc(hidden)]
            pub fn __qv_methods(_: __qv::MethodVisitor<'_, Self>) {}
        }

        #operand
        #json_schema
    };
    errors.extend(scoped(&options.krate, &items));
    errors
}

/// Whether two variants have the same name, in Rust or in JSON. Their impls would then conflict.
fn repeats_a_variant(container: &Container<'_>) -> bool {
    let Body::Enum(_, variants) = &container.body else { return false };
    let mut idents = HashSet::new();
    let mut names = HashSet::new();
    for variant in variants {
        idents.insert(variant.ident.to_token_stream().to_string());
        names.insert(variant.key.name.clone());
    }
    idents.len() < variants.len() || names.len() < variants.len()
}

/// Generates the impl of schemars' `JsonSchema`, unless the type has `no_json_schema`.
fn json_schema(ident: &Ident, generics: &Generics, options: &TypeOptions) -> Option<TokenStream> {
    if !options.json_schema {
        return None;
    }
    let (parameters, arguments, predicates) = generics.split_for_impl();
    Some(quote! {
        #[automatically_derived]
        impl #parameters __qv::JsonSchema for #ident #arguments #predicates {
            __qv::forward_json_schema!(Self);
        }
    })
}
