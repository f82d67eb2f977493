//! The macros of qv. Depend on `qv-verify`, which re-exports and documents them.
//!
//! Each macro runs in three stages: `parse` builds a `model` of the input, `check` finds the
//! mistakes in it, and `expand` writes code that calls into `qv-core`.

mod check;
mod errors;
mod expand;
mod manual;
mod model;
mod parse;

use proc_macro::TokenStream;
use syn::{DeriveInput, Item, parse_macro_input};

use crate::errors::Errors;

/// Makes a type the contract for a JSON document, and its validator.
///
/// It reads `#[serde(…)]` for the shape, `#[qv(…)]` for keywords and `#[invariant(…)]` for rules.
#[proc_macro_derive(Verified, attributes(qv, serde, invariant, schemars, validate, garde))]
pub fn derive_verified(input: TokenStream) -> TokenStream {
    let mut input = parse_macro_input!(input as DeriveInput);
    serde_derive_internals::replace_receiver(&mut input);
    let mut errors = Errors::default();
    let options = parse::options(&input, &mut errors);
    parse::override_serde(&mut input, &options, &mut errors);
    let container = parse::container(&input, &options, &mut errors);
    if let Some(container) = &container {
        check::container(container, &mut errors);
    }
    let expansion = match &container {
        Some(container) if errors.is_empty() => expand::verified(container, &errors.warnings),
        _ => expand::stub(&input, &options, container.as_ref(), errors.into_tokens()),
    };
    expansion.into()
}

/// Implements serde's `Deserialize` through full validation. The type also derives `Verified`.
///
/// Frameworks that deserialize for you then enforce the contract, and their error lists every
/// violation in a form that a model can act on.
#[proc_macro_derive(Deserialize, attributes(qv, serde))]
pub fn derive_deserialize(input: TokenStream) -> TokenStream {
    let mut input = parse_macro_input!(input as DeriveInput);
    serde_derive_internals::replace_receiver(&mut input);
    // These errors are dropped, because `derive(Verified)` reports the same ones.
    let mut errors = Errors::default();
    let options = parse::options(&input, &mut errors);
    parse::override_serde(&mut input, &options, &mut errors);
    let container = parse::container(&input, &options, &mut errors);
    expand::deserialize(&input, &options, container.as_ref()).into()
}

/// Runs the `#[invariant]` methods of an impl block whenever its type is validated.
///
/// A method takes `&self` and returns `bool` or `Result<(), impl Display>`. It may be marked
/// `#[invariant(name = "…", at = field.path)]`.
#[proc_macro_attribute]
pub fn invariants(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let mut item = parse_macro_input!(item as Item);
    let mut errors = Errors::default();
    let block = parse::methods(arguments.into(), &mut item, &mut errors);
    // The user's item is emitted even after an error, so that an editor can keep working on it.
    let mut out = quote::quote!(#item);
    match block {
        Some(block) if errors.is_empty() => out.extend(expand::methods(&block)),
        _ => out.extend(errors.into_tokens()),
    }
    out.into()
}

/// Expands to the text of a page of qv's manual, for use in qv's own documentation.
#[doc(hidden)]
#[proc_macro]
pub fn manual_page(input: TokenStream) -> TokenStream {
    let path = parse_macro_input!(input as syn::LitStr);
    let expansion = match manual::page(&path.value()) {
        Ok(text) => quote::quote!(#text),
        Err(error) => syn::Error::new(path.span(), error).into_compile_error(),
    };
    expansion.into()
}
