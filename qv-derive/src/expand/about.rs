//! Generates the annotations of a type, a variant or a field, as data for `qv-core`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::Type;
use syn::spanned::Spanned;

use super::tokens::{option, probe_item};
use crate::model::{About, SchemaEdit, Shown};

/// Generates an `About`. For a field, `ty` is its type.
///
/// ```text
/// About { doc: "The total.", examples: &["12"], ..About::NOTHING }
/// ```
pub fn about(about: &About, examples: &[String], ty: Option<&Type>) -> TokenStream {
    let mut fields = Vec::new();
    if let Some(doc) = &about.doc {
        fields.push(quote!(doc: #doc));
    }
    if !examples.is_empty() {
        fields.push(quote!(examples: &[#(#examples),*]));
    }
    let shown_as = |describe| quote!(shown_as: __qv::Some(#describe));
    match &about.shown {
        Shown::Itself => {}
        Shown::Nothing => fields.push(quote!(is_hidden: true)),
        Shown::Foreign => {
            fields.push(shown_as(quote_spanned!(ty.span()=> __qv::interop::shown::<#ty>)));
        }
        Shown::Type(shown) => fields.push(shown_as(probe_item(shown, "__show"))),
        Shown::Function(function) => {
            fields.push(shown_as(quote!(|| __qv::interop::shown_by(|__g| #function(__g)))));
        }
    }
    if !about.edits.is_empty() {
        let edits = about.edits.iter().map(apply_edit);
        let finish = option(Some(quote!(|__schema| { #(#edits;)* })));
        fields.push(quote!(finish: #finish));
    }
    if fields.is_empty() {
        return quote!(__qv::describe::About::NOTHING);
    }
    quote!(__qv::describe::About { #(#fields,)* ..__qv::describe::About::NOTHING })
}

/// Generates the expression that applies an edit to `__schema`.
fn apply_edit(edit: &SchemaEdit) -> TokenStream {
    match edit {
        SchemaEdit::Text(keyword, text) => {
            quote!(__qv::describe::set_text(__schema, #keyword, #text))
        }
        SchemaEdit::Example(example) => quote!(__qv::describe::add_example(__schema, #example)),
        SchemaEdit::Extend(keyword, value) => {
            quote!(__schema.insert(#keyword.into(), __qv::json!(#value)))
        }
        SchemaEdit::Transform(transform) => {
            quote!(__qv::Transform::transform(&mut #transform, __schema))
        }
    }
}
