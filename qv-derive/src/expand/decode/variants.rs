//! Generates the code that chooses an enum's variant, in each of serde's four representations.

use proc_macro2::TokenStream;
use quote::quote;

use super::fields::{build_newtype, claims, payload, payload_members, table, table_of};
use super::value::absent;
use super::{Bodies, ObjectBodies};
use crate::expand::tokens::option;
use crate::model::{Tagging, Variant};

pub(super) fn enum_bodies(tagging: &Tagging, variants: &[Variant<'_>]) -> Bodies {
    let mut untagged = Vec::new();
    let mut tagged = Vec::new();
    for variant in variants {
        if variant.skipped {
            continue;
        }
        if variant.untagged {
            untagged.push(variant);
        } else {
            tagged.push(variant);
        }
    }
    if tagged.is_empty() {
        return untagged_bodies(None, &untagged);
    }
    let is_whole_enum = untagged.is_empty();
    let tagged_bodies = match tagging {
        Tagging::External => externally_tagged(&tagged, is_whole_enum),
        Tagging::Internal { tag, closed } => with_tag(tag, None, *closed, &tagged, is_whole_enum),
        Tagging::Adjacent { tag, content, closed } => {
            with_tag(tag, Some(content), *closed, &tagged, is_whole_enum)
        }
    };
    if is_whole_enum { tagged_bodies } else { untagged_bodies(Some(tagged_bodies), &untagged) }
}

/// Generates the bodies that try each alternative in turn. The tagged variants, if there are any,
/// together form the first alternative.
fn untagged_bodies(tagged: Option<Bodies>, variants: &[&Variant<'_>]) -> Bodies {
    let mut decode_arms = Vec::new();
    let mut members_arms = Vec::new();
    let mut all_claims = Vec::new();
    if let Some(tagged) = tagged {
        let object = tagged.object.unwrap_or_else(|| ObjectBodies {
            members: quote!(__m.not_an_object(__d)),
            claims: quote!(false),
        });
        decode_arms.push(tagged.decode);
        members_arms.push(object.members);
        all_claims.push(object.claims);
    }
    for variant in variants {
        decode_arms.push(payload(&variant.shape));
        members_arms.push(payload_members(&variant.shape));
        all_claims.push(claims(&variant.shape));
    }

    let count = decode_arms.len();
    let position = quote!(__position);
    let decode = dispatch(&position, &decode_arms);
    let members = dispatch(&position, &members_arms);
    Bodies {
        decode: quote!(__d.untagged(#count, |__d, __position| #decode)),
        object: Some(ObjectBodies {
            members: quote!(__m.untagged(__d, #count, |__d, __m, __position| #members)),
            claims: quote!(false #(|| #all_claims)*),
        }),
    }
}

/// Generates a match on the position of a variant.
///
/// Each arm is a closure, which keeps the stack frames of large enums small in debug builds.
///
/// ```text
/// match position {
///     0 => (|| -> Option<Self> { … })(),
///     _ => None
/// }
/// ```
fn dispatch(position: &TokenStream, arms: &[TokenStream]) -> TokenStream {
    let arms = arms
        .iter()
        .enumerate()
        .map(|(position, arm)| quote!(#position => (|| -> __qv::Option<Self> { #arm })(),));
    quote!(match #position { #(#arms)* _ => __qv::None })
}

fn variant_table(variants: &[&Variant<'_>]) -> TokenStream {
    let mut keys = Vec::new();
    for variant in variants {
        keys.push(&variant.key);
    }
    table(&keys)
}

/// Generates the position of the variant that has `#[serde(other)]`, as an `Option`.
fn other_position(variants: &[&Variant<'_>]) -> TokenStream {
    option(variants.iter().position(|variant| variant.other))
}

/// Opens the object of a tagged variant, and runs `before` and then `members` on it.
///
/// If the enum has no untagged variants (`is_whole_enum`), the body of `__members` is exactly
/// `members`. The code then calls that function rather than repeating it.
fn open_object(members: &TokenStream, before: &TokenStream, is_whole_enum: bool) -> TokenStream {
    let call = quote!(<Self as __qv::Verified>::__members(__d, __m, __k));
    let members = if is_whole_enum { &call } else { members };
    quote!(__d.object(|__d, __m| { #before #members }))
}

/// Decodes a variant's content from the key at `position` in the table `keys`. The function
/// `missing` gives the value if that key is absent.
fn content(
    variant: &Variant<'_>,
    keys: &TokenStream,
    position: usize,
    missing: &TokenStream,
) -> TokenStream {
    let payload = payload(&variant.shape);
    quote! {
        __m.content(
            __d,
            #keys,
            #position,
            |__d: &mut __qv::Decoder<'_>, __k: &__qv::Keywords| #payload,
            #missing
        )
    }
}

/// Generates the bodies for `"Unit"` and `{"Variant": content}`.
fn externally_tagged(variants: &[&Variant<'_>], is_whole_enum: bool) -> Bodies {
    let mut units = Vec::new();
    let mut others = Vec::new();
    for &variant in variants {
        if variant.is_unit() {
            units.push(variant);
        } else {
            others.push(variant);
        }
    }
    let keys = variant_table(&others);
    let unit = unit_variants(&units, &keys);
    if others.is_empty() {
        return Bodies { decode: unit, object: None };
    }
    let mut arms = Vec::new();
    for (position, variant) in others.iter().enumerate() {
        arms.push(content(variant, &quote!(__keys), position, &quote!(|| __qv::None)));
    }
    let unit_names = variant_table(&units);
    let dispatch = dispatch(&quote!(__m.variant_key(__d, __keys, #unit_names)?), &arms);
    let members = quote!({ let __keys = #keys; #dispatch });
    let object = open_object(&members, &quote!(__m.close();), is_whole_enum);
    let decode = if units.is_empty() {
        object
    } else {
        quote!(if __d.at_object() { #object } else { #unit })
    };
    let claims = quote!((#keys).contains(__key));
    Bodies { decode, object: Some(ObjectBodies { members, claims }) }
}

/// Decodes a string as one of the unit variants. `keys` is the table of the other variants.
fn unit_variants(units: &[&Variant<'_>], keys: &TokenStream) -> TokenStream {
    let names = variant_table(units);
    let other = other_position(units);
    let mut values = Vec::new();
    for (position, unit) in units.iter().enumerate() {
        let path = &unit.shape.path;
        values.push(quote!(#position => __qv::Some(#path {}),));
    }
    quote!(match __d.unit_variant(#names, #other, #keys)? { #(#values)* _ => __qv::None })
}

/// Generates the bodies for `{tag: "Variant", content_key: content}`, or without a `content_key`
/// for `{tag: "Variant", fields…}`.
fn with_tag(
    tag: &str,
    content_key: Option<&String>,
    closed: bool,
    variants: &[&Variant<'_>],
    is_whole_enum: bool,
) -> Bodies {
    let mut arms = Vec::new();
    let mut all_claims = Vec::new();
    if let Some(key) = content_key {
        for variant in variants {
            arms.push(adjacently_tagged_content(variant, key));
        }
        all_claims.push(quote!(__key == #key));
    } else {
        for variant in variants {
            arms.push(internally_tagged_content(variant));
            all_claims.push(claims(&variant.shape));
        }
    }
    let tag_table = table_of(tag);
    let names = variant_table(variants);
    let other = other_position(variants);
    let dispatch = dispatch(&quote!(__m.tag(__d, #tag_table, #names, #other)?), &arms);
    let close = closed.then(|| quote!(__m.close();));
    let members = quote!({ #close #dispatch });
    let claims = quote!((__key == #tag #(|| #all_claims)*));
    Bodies {
        decode: open_object(&members, &quote!(), is_whole_enum),
        object: Some(ObjectBodies { members, claims }),
    }
}

fn internally_tagged_content(variant: &Variant<'_>) -> TokenStream {
    let path = &variant.shape.path;
    if variant.is_unit() { quote!(__qv::Some(#path {})) } else { payload_members(&variant.shape) }
}

/// Decodes the content under `key`. That key may be missing for a unit variant, and for a newtype
/// whose field may be missing.
fn adjacently_tagged_content(variant: &Variant<'_>, key: &str) -> TokenStream {
    let shape = &variant.shape;
    let path = &shape.path;
    let missing = match shape.newtype_field() {
        Some(field) => {
            let absent = absent(field);
            let build = build_newtype(shape, field);
            quote!(|| (#absent)().map(#build))
        }
        None if variant.is_unit() => quote!(|| __qv::Some(#path {})),
        None => quote!(|| __qv::None),
    };
    content(variant, &table_of(key), 0, &missing)
}
