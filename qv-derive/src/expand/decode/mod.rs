//! The decoder. In its fragments `__d` is the decoder, `__m` the open object, `__k` the keywords.

mod fields;
mod variants;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use self::fields::{absent, build_newtype, claims, payload, payload_members};
use self::variants::{Bodies, enumeration};
use super::tokens::of;
use crate::model::{Body, Container, Style};

pub fn functions(container: &Container<'_>, assertions: &TokenStream) -> TokenStream {
    let Bodies { decode, members } = match &container.body {
        Body::Struct(shape) => Bodies {
            decode: if matches!(shape.style, Style::Struct) {
                through_members()
            } else {
                payload(shape)
            },
            members: matches!(shape.style, Style::Struct | Style::Newtype)
                .then(|| (payload_members(shape), claims(shape))),
        },
        Body::Enum(tagging, variants) => enumeration(tagging, variants),
        Body::Converted { wire, fallible, .. } => converted(&container.name, wire, *fallible),
    };
    let members = members.map(|(members, claims)| {
        quote! {
            #[inline]
            fn __members<'__de>(__d: &mut __qv::Decoder<'__de>, __m: &mut __qv::Members<'__de>, __k: &__qv::Keywords) -> __qv::Option<Self> {
                #assertions
                #members
            }

            #[inline]
            fn __claims(__key: &__qv::str) -> __qv::bool {
                #claims
            }
        }
    });
    let missing = match &container.body {
        Body::Struct(shape) if let Some(field) = shape.only().filter(|_| shape.transparent) => {
            let (missing, build) = (absent(field), build_newtype(shape, field));
            Some(
                quote!(#[inline] fn __missing() -> __qv::Option<Self> { (#missing)().map(#build) }),
            )
        }
        _ => None,
    };
    quote! {
        #[inline]
        fn __decode(__d: &mut __qv::Decoder<'_>, __k: &__qv::Keywords) -> __qv::Option<Self> {
            #assertions
            #decode
        }

        #members
        #missing
    }
}

fn through_members() -> TokenStream {
    quote!(__d.object(|__d, __m| <Self as __qv::Verified>::__members(__d, __m, __k)))
}

fn converted(name: &str, wire: &syn::Type, fallible: bool) -> Bodies {
    let convert = if fallible {
        quote_spanned!(wire.span()=> <Self as __qv::TryFrom<#wire>>::try_from)
    } else {
        let from = quote_spanned!(wire.span()=> <Self as __qv::From<#wire>>::from);
        quote!(|__wire| __qv::Ok::<Self, __qv::Infallible>(#from(__wire)))
    };
    let (decode, members, claims) =
        (of(wire, "__decode"), of(wire, "__members"), of(wire, "__claims"));
    Bodies {
        decode: quote!(__qv::convert::converted(__d, #name, |__d| #decode(__d, __k), #convert)),
        members: Some((
            quote!(__qv::convert::converted(__d, #name, |__d| #members(__d, __m, __k), #convert)),
            quote!(#claims(__key)),
        )),
    }
}
