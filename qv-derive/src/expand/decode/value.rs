//! Decodes the value of one field: as its own type, or through serde.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use crate::expand::tokens::{of_field, probe};
use crate::model::{Field, Shown};

/// The function that reads a field from a `Deserializer`, if serde is to read it.
fn deserializer(field: &Field<'_>) -> Option<TokenStream> {
    let ty = field.ty;
    match &field.function {
        Some(function) => Some(quote!(|__json| #function(__json))),
        None if field.is_read_by_serde() => {
            let deserialize = quote_spanned!(ty.span()=> <#ty as __qv::Deserialize>::deserialize);
            Some(quote!(|__json| #deserialize(__json)))
        }
        None => None,
    }
}

/// The function that checks the keywords of the value that serde gives.
pub fn keyword_walk(field: &Field<'_>) -> TokenStream {
    let walk = of_field(field, "__walk");
    quote!(|__value, __w, __k| { type __P = __qv::KeywordPass; #walk(__value, __w, __k) })
}

/// The function that decodes a field.
pub fn decoder(field: &Field<'_>) -> TokenStream {
    let (ty, name, is_option) = (field.ty, &field.key.name, field.is_option());
    let decode = match (deserializer(field), &field.checked_as) {
        (Some(deserialize), Some(json_type)) => {
            quote!(__qv::convert::deserialized::<#json_type, _>(__d, __k, #name, #deserialize))
        }
        (Some(deserialize), None) => {
            let walk = keyword_walk(field);
            quote!(__qv::interop::read::<#ty>(__d, __k, #deserialize, #walk))
        }
        (None, _) if !field.is_probed => return of_field(field, "__decode"),
        (None, _) => {
            let decode = of_field(field, "__decode");
            quote!(#decode(__d, __k))
        }
    };
    // A function may take more than the schema shows.
    let check = match &field.about.shown {
        Shown::Type(shown) if field.function.is_none() => Some(probe(shown, "__check")),
        _ if !field.is_probed || field.keywords.list.is_empty() => None,
        // What garde and validator say of the value need not hold for the JSON that it comes from.
        _ if field.keywords.is_of_value => Some(of_field(field, "__check_unless_verified")),
        _ => Some(quote!(__qv::interop::check_json)),
    };
    let decode = match check {
        Some(check) => quote!(__qv::interop::shown_as(__d, __k, #is_option, #check, |__d| #decode)),
        None => decode,
    };
    quote!(|__d: &mut __qv::Decoder<'_>, __k: &__qv::Keywords| #decode)
}

/// The function that decodes a field from an object that it shares.
pub fn members(field: &Field<'_>) -> TokenStream {
    let Some(deserialize) = deserializer(field) else { return of_field(field, "__members") };
    let (ty, walk) = (field.ty, keyword_walk(field));
    quote!((|__d, __m, __k| __qv::interop::read_members::<#ty>(__d, __m, __k, #deserialize, #walk)))
}

/// The function that gives a field whose key is missing, apart from any default.
pub fn absent(field: &Field<'_>) -> TokenStream {
    match (deserializer(field), &field.checked_as) {
        (Some(deserialize), Some(json_type)) => {
            quote!(|| __qv::convert::deserialized_missing::<#json_type, _>(#deserialize))
        }
        _ if field.is_probed && field.is_option() => quote!(|| __qv::Some(__qv::None)),
        (Some(_), None) if field.is_probed => quote!(|| __qv::None),
        _ => of_field(field, "__missing"),
    }
}

pub fn missing(field: &Field<'_>) -> TokenStream {
    let absent = if field.needs_key() { quote!(|| __qv::None) } else { absent(field) };
    match (&field.default, &field.shown_default) {
        (Some(default), _) => quote!(|| __qv::Some(#default)),
        // An `Option` stays empty, as in serde.
        (None, Some(default)) => quote!(|| (#absent)().or_else(|| __qv::Some(#default))),
        (None, None) => absent,
    }
}
