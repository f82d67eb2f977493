//! What a type, a variant or a field says of itself, as data for `qv-core`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::Type;
use syn::spanned::Spanned;

use super::tokens::{option, probe};
use crate::model::{About, Shown, Touch};

/// `ty` is the type of a field.
pub fn about(about: &About, examples: &[String], ty: Option<&Type>) -> TokenStream {
    let mut fields = Vec::new();
    fields.extend(about.doc.as_ref().map(|doc| quote!(doc: #doc)));
    fields.extend((!examples.is_empty()).then(|| quote!(examples: &[#(#examples),*])));
    let shown_as = |describe| Some(quote!(shown_as: __qv::Some(#describe)));
    fields.extend(match &about.shown {
        Shown::Itself => None,
        Shown::Nothing => Some(quote!(is_hidden: true)),
        Shown::Foreign => shown_as(quote_spanned!(ty.span()=> __qv::interop::shown::<#ty>)),
        Shown::Type(shown) => shown_as(probe(shown, "__show")),
        Shown::Function(function) => {
            shown_as(quote!(|| __qv::interop::shown_by(|__g| #function(__g))))
        }
    });
    let touches = about.touches.iter().map(touch);
    let finish = (!about.touches.is_empty()).then(|| quote!(|__schema| { #(#touches;)* }));
    fields.extend(finish.map(|finish| option(Some(finish))).map(|finish| quote!(finish: #finish)));
    quote!(__qv::describe::About { #(#fields,)* ..__qv::describe::About::NOTHING })
}

fn touch(touch: &Touch) -> TokenStream {
    match touch {
        Touch::Text(keyword, text) => quote!(__qv::describe::set_text(__schema, #keyword, #text)),
        Touch::Example(example) => quote!(__qv::describe::add_example(__schema, #example)),
        Touch::Extend(keyword, value) => {
            quote!(__schema.insert(#keyword.into(), __qv::json!(#value)))
        }
        Touch::Transform(transform) => {
            quote!(__qv::Transform::transform(&mut #transform, __schema))
        }
    }
}
