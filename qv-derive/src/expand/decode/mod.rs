//! Generates `__decode` and the other functions that read a type from JSON.
//!
//! In the generated code, `__d` is the decoder, `__m` is the open object, and `__k` holds the
//! keywords that the enclosing field puts on the value.

mod fields;
mod value;
mod variants;

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use self::fields::{build_newtype, claims, payload, payload_members};
use self::value::absent;
use self::variants::enum_bodies;
use super::tokens::verified_item;
use crate::model::{Body, Container, Shape, Style};

/// The bodies of a type's decoding functions.
struct Bodies {
    /// The body of `__decode`, which reads a whole value.
    decode: TokenStream,
    /// `None` if the type can never be read from an object that is already open.
    object: Option<ObjectBodies>,
}

/// The bodies of the functions that let a type share an object, as a flattened field does.
struct ObjectBodies {
    /// The body of `__members`, which reads the value from an object that is already open.
    members: TokenStream,
    /// The body of `__claims`, which says whether `__members` has a field for `__key`.
    claims: TokenStream,
}

/// Generates the decoding functions. `assertions` are compile-time checks to start them with.
pub fn functions(container: &Container<'_>, assertions: &TokenStream) -> TokenStream {
    let Bodies { decode, object } = match &container.body {
        Body::Struct(shape) => struct_bodies(shape),
        Body::Enum(tagging, variants) => enum_bodies(tagging, variants),
        Body::Converted { source, fallible, .. } => {
            converted_bodies(&container.name, source, *fallible)
        }
    };
    let members = object.map(|ObjectBodies { members, claims }| {
        quote! {
            #[inline]
            fn __members<'__de>(
                __d: &mut __qv::Decoder<'__de>,
                __m: &mut __qv::Members<'__de>,
                __k: &__qv::Keywords
            ) -> __qv::Option<Self> {
                #assertions
                #members
            }

            #[inline]
            fn __claims(__key: &__qv::str) -> __qv::bool {
                #claims
            }
        }
    });
    let missing = missing_function(&container.body);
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

/// Generates `__missing` for a transparent struct, whose key may be missing if its field's may.
fn missing_function(body: &Body<'_>) -> Option<TokenStream> {
    let Body::Struct(shape) = body else { return None };
    if !shape.transparent {
        return None;
    }
    let field = shape.newtype_field()?;
    let missing = absent(field);
    let build = build_newtype(shape, field);
    Some(quote! {
        #[inline]
        fn __missing() -> __qv::Option<Self> {
            (#missing)().map(#build)
        }
    })
}

fn struct_bodies(shape: &Shape<'_>) -> Bodies {
    let decode = match shape.style {
        // Calling `__members` avoids generating the code for the fields twice.
        Style::Struct => {
            quote!(__d.object(|__d, __m| <Self as __qv::Verified>::__members(__d, __m, __k)))
        }
        Style::Newtype | Style::Tuple | Style::Unit => payload(shape),
    };
    let object = match shape.style {
        Style::Struct | Style::Newtype => {
            Some(ObjectBodies { members: payload_members(shape), claims: claims(shape) })
        }
        Style::Tuple | Style::Unit => None,
    };
    Bodies { decode, object }
}

/// Generates the bodies that decode a `source`, and convert it with `TryFrom` or `From`.
fn converted_bodies(name: &str, source: &syn::Type, fallible: bool) -> Bodies {
    let convert = if fallible {
        quote_spanned!(source.span()=> <Self as __qv::TryFrom<#source>>::try_from)
    } else {
        let from = quote_spanned!(source.span()=> <Self as __qv::From<#source>>::from);
        quote!(|__source| __qv::Ok::<Self, __qv::Infallible>(#from(__source)))
    };
    let decode = verified_item(source, "__decode");
    let members = verified_item(source, "__members");
    let claims = verified_item(source, "__claims");
    Bodies {
        decode: quote!(__qv::convert::converted(__d, #name, |__d| #decode(__d, __k), #convert)),
        object: Some(ObjectBodies {
            members: quote! {
                __qv::convert::converted(__d, #name, |__d| #members(__d, __m, __k), #convert)
            },
            claims: quote!(#claims(__key)),
        }),
    }
}
