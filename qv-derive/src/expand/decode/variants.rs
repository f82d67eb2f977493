//! Chooses the variant of an enum, in serde's four representations.

use proc_macro2::TokenStream;
use quote::quote;

use super::fields::{build_newtype, claims, payload, payload_members, table, table_of};
use super::value::absent;
use crate::expand::tokens::option;
use crate::model::{Tagging, Variant};

/// The bodies of `__decode`, `__members` and `__claims`.
pub struct Bodies {
    pub decode: TokenStream,
    pub members: Option<(TokenStream, TokenStream)>,
}

/// A match on the positions of variants. Each arm is a closure, which keeps the frames of large
/// enums small in debug builds.
fn dispatch(position: &TokenStream, arms: impl Iterator<Item = TokenStream>) -> TokenStream {
    let arms = arms
        .enumerate()
        .map(|(position, arm)| quote!(#position => (|| -> __qv::Option<Self> { #arm })(),));
    quote!(match #position { #(#arms)* _ => __qv::None })
}

pub fn enumeration(tagging: &Tagging, variants: &[Variant<'_>]) -> Bodies {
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
        let missing = match shape.newtype_field() {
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
