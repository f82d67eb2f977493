//! Generates the functions that decode one field, either as its own type or through serde.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use crate::expand::tokens::{field_item, probe_item};
use crate::model::{Field, Shown};

/// Generates the function that reads a field from a `Deserializer`, if serde reads the field.
fn deserializer(field: &Field<'_>) -> Option<TokenStream> {
    let ty = field.ty;
    match &field.deserialize_with {
        Some(function) => Some(quote!(|__json| #function(__json))),
        None if field.is_read_by_serde() => {
            let deserialize = quote_spanned!(ty.span()=> <#ty as __qv::Deserialize>::deserialize);
            Some(quote!(|__json| #deserialize(__json)))
        }
        None => None,
    }
}

/// Generates the function that checks the keywords on a value that serde or a default produced.
pub fn keyword_walk(field: &Field<'_>) -> TokenStream {
    let walk = field_item(field, "__walk");
    quote! {
        |__value, __w, __k| {
            type __P = __qv::KeywordPass;
            #walk(__value, __w, __k)
        }
    }
}

/// Generates the function that decodes a field.
///
/// Usually that is just `<T as Verified>::__decode`. It is a closure if serde reads the field, or
/// if the field's type is probed.
pub fn decoder(field: &Field<'_>) -> TokenStream {
    let ty = field.ty;
    let name = &field.key.name;
    let is_option = field.is_option();
    let decode = match (deserializer(field), &field.checked_as) {
        (Some(deserialize), Some(json_type)) => {
            quote!(__qv::convert::deserialized::<#json_type, _>(__d, __k, #name, #deserialize))
        }
        (Some(deserialize), None) => {
            let walk = keyword_walk(field);
            quote!(__qv::interop::read::<#ty>(__d, __k, #deserialize, #walk))
        }
        (None, _) if !field.is_probed => return field_item(field, "__decode"),
        (None, _) => {
            let decode = field_item(field, "__decode");
            quote!(#decode(__d, __k))
        }
    };
    let decode = match json_check(field) {
        Some(check) => quote!(__qv::interop::shown_as(__d, __k, #is_option, #check, |__d| #decode)),
        None => decode,
    };
    quote!(|__d: &mut __qv::Decoder<'_>, __k: &__qv::Keywords| #decode)
}

/// Generates the function that checks a field's JSON before it is decoded, if one is needed.
fn json_check(field: &Field<'_>) -> Option<TokenStream> {
    // A `deserialize_with` function may accept more than the type that the schema shows.
    if let Shown::Type(shown) = &field.about.shown
        && field.deserialize_with.is_none()
    {
        return Some(probe_item(shown, "__check"));
    }
    if !field.is_probed || field.keywords.list.is_empty() {
        return None;
    }
    if field.keywords.checks_rust_value {
        // garde and validator check the Rust value, so their checks need not hold for its JSON.
        Some(field_item(field, "__check_unless_verified"))
    } else {
        Some(quote!(__qv::interop::check_json))
    }
}

/// Generates the function that decodes a field from an object that it shares.
pub fn members(field: &Field<'_>) -> TokenStream {
    let Some(deserialize) = deserializer(field) else { return field_item(field, "__members") };
    let ty = field.ty;
    let walk = keyword_walk(field);
    quote! {
        (|__d, __m, __k| __qv::interop::read_members::<#ty>(__d, __m, __k, #deserialize, #walk))
    }
}

/// Generates the function that gives a field's value when its key is missing, ignoring defaults.
pub fn absent(field: &Field<'_>) -> TokenStream {
    if let Some(json_type) = &field.checked_as
        && let Some(deserialize) = deserializer(field)
    {
        quote!(|| __qv::convert::deserialized_missing::<#json_type, _>(#deserialize))
    } else if field.is_probed && field.is_option() {
        quote!(|| __qv::Some(__qv::None))
    } else if field.is_probed && field.is_read_by_serde() {
        quote!(|| __qv::None)
    } else {
        field_item(field, "__missing")
    }
}

/// Generates the function that gives a field's value when its key is missing, including defaults.
/// The function returns `None` if the key is required.
pub fn missing(field: &Field<'_>) -> TokenStream {
    let absent = if field.needs_key() { quote!(|| __qv::None) } else { absent(field) };
    match (&field.default, &field.shown_default) {
        (Some(default), _) => quote!(|| __qv::Some(#default)),
        // schemars' default comes second, so that an `Option` stays `None` as it does in serde.
        (None, Some(default)) => quote!(|| (#absent)().or_else(|| __qv::Some(#default))),
        (None, None) => absent,
    }
}
