//! The decoder. In its fragments `__d` is the decoder, `__m` the open object, `__k` the keywords.

mod fields;
mod value;
mod variants;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use self::fields::{build_newtype, claims, payload, payload_members};
use self::value::absent;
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
        Body::Converted { source, fallible, .. } => converted(&container.name, source, *fallible),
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
        Body::Struct(shape)
            if let Some(field) = shape.newtype_field().filter(|_| shape.transparent) =>
        {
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

fn converted(name: &str, source: &syn::Type, fallible: bool) -> Bodies {
    let convert = if fallible {
        quote_spanned!(source.span()=> <Self as __qv::TryFrom<#source>>::try_from)
    } else {
        let from = quote_spanned!(source.span()=> <Self as __qv::From<#source>>::from);
        quote!(|__source| __qv::Ok::<Self, __qv::Infallible>(#from(__source)))
    };
    let (decode, members, claims) =
        (of(source, "__decode"), of(source, "__members"), of(source, "__claims"));
    Bodies {
        decode: quote!(__qv::convert::converted(__d, #name, |__d| #decode(__d, __k), #convert)),
        members: Some((
            quote!(__qv::convert::converted(__d, #name, |__d| #members(__d, __m, __k), #convert)),
            quote!(#claims(__key)),
        )),
    }
}
