//! Decodes the fields of a struct or of one variant.

use proc_macro2::TokenStream;
use quote::quote;

use super::value::{decoder, keyword_walk, members, missing};
use crate::expand::tokens::{Extent, binding, keywords_of, of_field, option};
use crate::model::{Field, Key, Shape, Style};

pub fn table<'k>(keys: impl IntoIterator<Item = (usize, &'k Key)>) -> TokenStream {
    let names = keys.into_iter().flat_map(|(position, key)| {
        key.spellings().map(move |name| quote!(__qv::Name::new(#name, #position)))
    });
    quote!(const { &__qv::Table(&const { [#(#names),*] }) })
}

pub fn table_of(name: &str) -> TokenStream {
    quote!(const { &__qv::Table(&const { [__qv::Name::new(#name, 0)] }) })
}

fn keyed<'s, 'a>(shape: &'s Shape<'a>) -> impl Iterator<Item = &'s Field<'a>> + Clone {
    shape.read().filter(|field| !field.flattened)
}

/// A call that takes one of the functions of a field's type, with that type's extent.
fn on(field: &Field<'_>, function: TokenStream, arguments: TokenStream) -> TokenStream {
    Extent::of(field.json_type()).call(function, arguments)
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

pub fn build_newtype(shape: &Shape<'_>, field: &Field<'_>) -> TokenStream {
    let (binding, value) = (binding(field), build(shape, &quote!()));
    quote!(|#binding| #value)
}

/// Decodes a struct, or the content of a variant.
pub fn payload(shape: &Shape<'_>) -> TokenStream {
    let value = build(shape, &quote!(?));
    match shape.style {
        Style::Newtype if let Some(field) = shape.newtype_field() => {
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
            let reads = shape.read().enumerate().map(|(index, field)| {
                let binding = binding(field);
                let decode = decoder(field);
                let keywords = keywords_of(field);
                let default = option(field.default.as_ref());
                let next =
                    on(field, quote!(__qv::Elements::next), quote!(__e, __d, #decode, &#keywords));
                if !field.checks_its_default() {
                    return quote!(let #binding = #next.unwrap_or_else(|| #default););
                }
                let walk = keyword_walk(field);
                quote!(let #binding = #next.unwrap_or_else(|| {
                    __qv::interop::check_default(__d, __qv::Segment::Index(#index), #default, &#keywords, #walk)
                });)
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
pub fn payload_members(shape: &Shape<'_>) -> TokenStream {
    if let Some(field) = shape.newtype_field().filter(|field| !field.is_opaque()) {
        let (keywords, members, build) =
            (keywords_of(field), members(field), build_newtype(shape, field));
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
        let (slot, key, missing, members, keywords) =
            (binding(field), &field.key.name, missing(field), members(field), keywords_of(field));
        if field.flattened {
            quote!(let #slot = #members(__d, __m, &#keywords);)
        } else {
            let take =
                on(field, quote!(__qv::Members::take), quote!(__m, __d, #slot, #key, #missing));
            if !field.checks_its_default() {
                return quote!(let #slot = #take;);
            }
            let walk = keyword_walk(field);
            quote! {
                let #slot = if #slot.is_some() {
                    #take
                } else {
                    let __default = #take;
                    __qv::interop::check_default(__d, __qv::Into::into(#key), __default, &#keywords, #walk)
                };
            }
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

pub fn claims(shape: &Shape<'_>) -> TokenStream {
    let own = matches!(shape.style, Style::Struct)
        .then(|| table(keyed(shape).map(|field| &field.key).enumerate()))
        .into_iter();
    let shared = shape
        .read()
        .filter(|field| field.flattened)
        .chain(shape.newtype_field())
        .map(|field| of_field(field, "__claims"));
    quote!((false #(|| (#own).contains(__key))* #(|| #shared(__key))*))
}
