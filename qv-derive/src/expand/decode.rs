//! The decoder. In its fragments `__d` is the decoder, `__m` the open object, `__k` the keywords.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::tokens::{Extent, binding, keywords_of, of, option};
use crate::model::{Body, Container, Field, Key, Shape, Style, Tagging, Variant};

/// The bodies of `__decode`, `__members` and `__claims`.
struct Bodies {
    decode: TokenStream,
    members: Option<(TokenStream, TokenStream)>,
}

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

fn table<'k>(keys: impl IntoIterator<Item = (usize, &'k Key)>) -> TokenStream {
    let names = keys.into_iter().flat_map(|(position, key)| {
        key.spellings().map(move |name| quote!(__qv::Name::new(#name, #position)))
    });
    quote!(const { &__qv::Table(&const { [#(#names),*] }) })
}

fn table_of(name: &str) -> TokenStream {
    quote!(const { &__qv::Table(&const { [__qv::Name::new(#name, 0)] }) })
}

fn keyed<'s, 'a>(shape: &'s Shape<'a>) -> impl Iterator<Item = &'s Field<'a>> + Clone {
    shape.read().filter(|field| !field.flattened)
}

fn deserializer(field: &Field<'_>) -> Option<TokenStream> {
    let ty = field.ty;
    field.hatch.as_ref().map(|hatch| match &hatch.deserialize_with {
        Some(function) => quote!(|__json| #function(__json)),
        None => quote!(|__json| <#ty as __qv::Deserialize>::deserialize(__json)),
    })
}

/// A call that takes one of the functions of a field's type, with that type's extent.
fn on(field: &Field<'_>, function: TokenStream, arguments: TokenStream) -> TokenStream {
    Extent::of(field.wire()).call(function, arguments)
}

/// The function that decodes a field.
fn decoder(field: &Field<'_>) -> TokenStream {
    let (wire, name) = (field.wire(), &field.key.name);
    match deserializer(field) {
        Some(deserialize) => {
            quote!(|__d: &mut __qv::Decoder<'_>, __k: &__qv::Keywords| __qv::convert::deserialized::<#wire, _>(__d, __k, #name, #deserialize))
        }
        None => of(wire, "__decode"),
    }
}

/// The function that gives a field whose key is missing, apart from any default.
fn absent(field: &Field<'_>) -> TokenStream {
    let wire = field.wire();
    match deserializer(field) {
        Some(deserialize) => {
            quote!(|| __qv::convert::deserialized_missing::<#wire, _>(#deserialize))
        }
        None => of(wire, "__missing"),
    }
}

fn missing(field: &Field<'_>) -> TokenStream {
    match &field.default {
        Some(default) => quote!(|| __qv::Some(#default)),
        None if field.always_required() => quote!(|| __qv::None),
        None => absent(field),
    }
}

/// The value, from a variable for each field that JSON gives. `after` follows each variable.
fn build(shape: &Shape<'_>, after: &TokenStream) -> TokenStream {
    let fields = shape.fields.iter().map(|field| {
        let (member, binding, default) = (&field.member, binding(field), &field.default);
        if field.skipped { quote!(#member: #default) } else { quote!(#member: #binding #after) }
    });
    let path = &shape.path;
    quote!(#path { #(#fields),* })
}

fn build_newtype(shape: &Shape<'_>, field: &Field<'_>) -> TokenStream {
    let (binding, value) = (binding(field), build(shape, &quote!()));
    quote!(|#binding| #value)
}

/// Decodes a struct, or the content of a variant.
fn payload(shape: &Shape<'_>) -> TokenStream {
    let value = build(shape, &quote!(?));
    match shape.style {
        Style::Newtype if let Some(field) = shape.only() => {
            let (keywords, decode, build) =
                (keywords_of(field), decoder(field), build_newtype(shape, field));
            quote!(#keywords.with(__k, |__k| (#decode)(__d, __k)).map(#build))
        }
        Style::Unit | Style::Newtype => quote!(__d.null().map(|()| #value)),
        Style::Tuple => {
            let (min, max) = (
                shape.read().take_while(|field| field.default.is_none()).count(),
                shape.read().count(),
            );
            let reads = shape.read().map(|field| {
                let (binding, decode, keywords, default) = (
                    binding(field),
                    decoder(field),
                    keywords_of(field),
                    option(field.default.as_ref()),
                );
                let next =
                    on(field, quote!(__qv::Elements::next), quote!(__e, __d, #decode, &#keywords));
                quote!(let #binding = #next.unwrap_or_else(|| #default);)
            });
            quote!(__d.tuple(#min, #max, |__d, __e| { #(#reads)* __qv::Some(#value) }))
        }
        Style::Struct => {
            let members = payload_members(shape);
            quote!(__d.object(|__d, __m| #members))
        }
    }
}

/// Decodes a struct, or the content of a variant, from an open object.
fn payload_members(shape: &Shape<'_>) -> TokenStream {
    if let Some(field) = shape.only().filter(|field| field.hatch.is_none()) {
        let (keywords, members, build) =
            (keywords_of(field), of(field.ty, "__members"), build_newtype(shape, field));
        return quote!(#keywords.with(__k, |__k| #members(__d, __m, __k)).map(#build));
    }
    if !matches!(shape.style, Style::Struct) {
        return quote!(__m.not_an_object(__d));
    }
    let close = shape.closed.then(|| quote!(__m.close();));
    let share = shape.read().any(|field| field.flattened).then(|| quote!(__m.share(__d);));
    let (table, slots) =
        (table(keyed(shape).map(|field| &field.key).enumerate()), keyed(shape).map(binding));
    let reads = keyed(shape).enumerate().map(|(position, field)| {
        let (slot, decode, keywords) = (binding(field), decoder(field), keywords_of(field));
        let read = on(
            field,
            quote!(__qv::Members::read),
            quote!(__m, __d, &mut #slot, #decode, &#keywords),
        );
        quote!(#position => #read,)
    });
    let values = shape.read().map(|field| {
        let (slot, key, missing, members, keywords) = (
            binding(field),
            &field.key.name,
            missing(field),
            of(field.ty, "__members"),
            keywords_of(field),
        );
        if field.flattened {
            quote!(let #slot = #members(__d, __m, &#keywords);)
        } else {
            let take =
                on(field, quote!(__qv::Members::take), quote!(__m, __d, #slot, #key, #missing));
            quote!(let #slot = #take;)
        }
    });
    let value = build(shape, &quote!(?));
    quote!({
        #close
        #share
        #(let mut #slots = __qv::None;)*
        while let __qv::Some(__position) = __m.next(__d, #table) {
            match __position {
                #(#reads)*
                _ => {}
            }
        }
        #(#values)*
        __qv::Some(#value)
    })
}

fn claims(shape: &Shape<'_>) -> TokenStream {
    let own = matches!(shape.style, Style::Struct)
        .then(|| table(keyed(shape).map(|field| &field.key).enumerate()))
        .into_iter();
    let shared = shape
        .read()
        .filter(|field| field.flattened)
        .chain(shape.only())
        .map(|field| of(field.wire(), "__claims"));
    quote!((false #(|| (#own).contains(__key))* #(|| #shared(__key))*))
}

/// A match on the positions of variants. Each arm is a closure, which keeps the frames of large
/// enums small in debug builds.
fn dispatch(position: &TokenStream, arms: impl Iterator<Item = TokenStream>) -> TokenStream {
    let arms = arms
        .enumerate()
        .map(|(position, arm)| quote!(#position => (|| -> __qv::Option<Self> { #arm })(),));
    quote!(match #position { #(#arms)* _ => __qv::None })
}

fn enumeration(tagging: &Tagging, variants: &[Variant<'_>]) -> Bodies {
    let (untagged, tagged): (Vec<_>, Vec<_>) =
        variants.iter().filter(|variant| !variant.skipped).partition(|variant| variant.untagged);
    let group = (!tagged.is_empty()).then(|| match tagging {
        Tagging::External => external(&tagged, untagged.is_empty()),
        Tagging::Internal { tag, closed } => {
            with_tag(tag, None, *closed, &tagged, untagged.is_empty())
        }
        Tagging::Adjacent { tag, content, closed } => {
            with_tag(tag, Some(content), *closed, &tagged, untagged.is_empty())
        }
    });
    let group = match group {
        Some(group) if untagged.is_empty() => return group,
        group => group,
    };

    let group_members = group.as_ref().map(|group| {
        group.members.clone().unwrap_or_else(|| (quote!(__m.not_an_object(__d)), quote!(false)))
    });
    let (group_members, group_claims) = group_members.unzip();
    let count = untagged.len() + usize::from(group.is_some());
    let position = quote!(__position);
    let decode = dispatch(
        &position,
        group
            .map(|group| group.decode)
            .into_iter()
            .chain(untagged.iter().map(|variant| payload(&variant.shape))),
    );
    let members = dispatch(
        &position,
        group_members
            .into_iter()
            .chain(untagged.iter().map(|variant| payload_members(&variant.shape))),
    );
    let claims =
        group_claims.into_iter().chain(untagged.iter().map(|variant| claims(&variant.shape)));
    Bodies {
        decode: quote!(__d.untagged(#count, |__d, __position| #decode)),
        members: Some((
            quote!(__m.untagged(__d, #count, |__d, __m, __position| #members)),
            quote!(false #(|| #claims)*),
        )),
    }
}

fn variant_table(variants: &[&Variant<'_>]) -> (TokenStream, TokenStream) {
    (
        table(variants.iter().map(|variant| &variant.key).enumerate()),
        option(variants.iter().position(|variant| variant.other)),
    )
}

/// Opens the object of a tagged variant. `is_whole` says that `__members` holds just these `members`.
fn open(members: &TokenStream, before: &TokenStream, is_whole: bool) -> TokenStream {
    let members = if is_whole {
        &quote!(<Self as __qv::Verified>::__members(__d, __m, __k))
    } else {
        members
    };
    quote!(__d.object(|__d, __m| { #before #members }))
}

fn content(
    variant: &Variant<'_>,
    keys: &TokenStream,
    position: usize,
    missing: &TokenStream,
) -> TokenStream {
    let payload = payload(&variant.shape);
    quote!(__m.content(__d, #keys, #position, |__d: &mut __qv::Decoder<'_>, __k: &__qv::Keywords| #payload, #missing))
}

fn external(variants: &[&Variant<'_>], is_whole: bool) -> Bodies {
    let (units, others): (Vec<_>, Vec<_>) =
        variants.iter().copied().partition(|variant| variant.is_unit());
    let (names, other) = variant_table(&units);
    let values = units
        .iter()
        .map(|unit| &unit.shape.path)
        .enumerate()
        .map(|(position, path)| quote!(#position => __qv::Some(#path {}),));
    let unit = quote!(match __d.variant(#names, #other)? { #(#values)* _ => __qv::None });
    if others.is_empty() {
        return Bodies { decode: unit, members: None };
    }
    let (keys, _) = variant_table(&others);
    let arms = others.iter().enumerate().map(|(position, variant)| {
        content(variant, &quote!(__keys), position, &quote!(|| __qv::None))
    });
    let dispatch = dispatch(&quote!(__m.variant_key(__d, __keys)?), arms);
    let members = quote!({ let __keys = #keys; #dispatch });
    let object = open(&members, &quote!(__m.close();), is_whole);
    Bodies {
        decode: if units.is_empty() {
            object
        } else {
            quote!(if __d.at_object() { #object } else { #unit })
        },
        members: Some((members, quote!((#keys).contains(__key)))),
    }
}

fn with_tag(
    tag: &str,
    content_key: Option<&String>,
    closed: bool,
    variants: &[&Variant<'_>],
    is_whole: bool,
) -> Bodies {
    let arms = variants.iter().map(|variant| {
        let (shape, path) = (&variant.shape, &variant.shape.path);
        let Some(key) = content_key else {
            return if variant.is_unit() {
                quote!(__qv::Some(#path {}))
            } else {
                payload_members(shape)
            };
        };
        let missing = match shape.only() {
            Some(field) => {
                let (absent, build) = (absent(field), build_newtype(shape, field));
                quote!(|| (#absent)().map(#build))
            }
            None if variant.is_unit() => quote!(|| __qv::Some(#path {})),
            None => quote!(|| __qv::None),
        };
        content(variant, &table_of(key), 0, &missing)
    });
    let ((names, other), tag_table) = (variant_table(variants), table_of(tag));
    let dispatch = dispatch(&quote!(__m.tag(__d, #tag_table, #names, #other)?), arms);
    let close = closed.then(|| quote!(__m.close();));
    let members = quote!({ #close #dispatch });
    let claims: Vec<_> = match content_key {
        Some(key) => vec![quote!(__key == #key)],
        None => variants.iter().map(|variant| claims(&variant.shape)).collect(),
    };
    Bodies {
        decode: open(&members, &quote!(), is_whole),
        members: Some((members, quote!((__key == #tag #(|| #claims)*)))),
    }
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
