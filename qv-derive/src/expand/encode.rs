//! Generates `__encode`, which writes a value as JSON.
//!
//! Each piece of code here puts one value on the tape of the encoder `__e`.

use proc_macro2::TokenStream;
use quote::quote;

use super::tokens::{binding, of, of_field, pattern};
use crate::model::{Body, Container, Field, Shape, Style, Tagging, Variant};

pub fn functions(container: &Container<'_>) -> TokenStream {
    let (encode, nullable): (TokenStream, Vec<_>) = match &container.body {
        Body::Struct(shape) => {
            (matching([(shape, payload(shape))], &quote!(__e.tape.push_null())), vec![shape])
        }
        Body::Enum(tagging, variants) => {
            let read = variants.iter().filter(|variant| !variant.skipped);
            let arms = read.clone().map(|variant| {
                (&variant.shape, private_if(variant.is_private, tagged(tagging, variant)))
            });
            let untagged = read.filter(|variant| variant.untagged).map(|variant| &variant.shape);
            (matching(arms, &quote!(__e.tape.push_opaque("a skipped variant"))), untagged.collect())
        }
        Body::Converted { source, has_into: true, .. } => {
            let encode = of(source, "__encode");
            (quote!(#encode(&__qv::Into::into(__qv::Clone::clone(self)), __e)), Vec::new())
        }
        Body::Converted { .. } => (quote!(__e.push_converted()), Vec::new()),
    };
    let nulls: Vec<_> =
        nullable.into_iter().filter_map(|shape| Some((shape, is_null(shape)?))).collect();
    let is_null = (!nulls.is_empty()).then(|| matching(nulls, &quote!(false))).into_iter();
    quote! {
        #[inline]
        fn __encode(&self, __e: &mut __qv::Encoder<'_>) {
            #encode
        }

        #(#[inline] fn __is_null(&self) -> __qv::bool { #is_null })*
    }
}

fn matching<'s, 'a: 's>(
    arms: impl IntoIterator<Item = (&'s Shape<'a>, TokenStream)>,
    otherwise: &TokenStream,
) -> TokenStream {
    let (patterns, values): (Vec<_>, Vec<_>) =
        arms.into_iter().map(|(shape, value)| (pattern(shape), value)).unzip();
    quote!(match self { #(#patterns => #values,)* _ => #otherwise })
}

fn is_null(shape: &Shape<'_>) -> Option<TokenStream> {
    match shape.newtype_field().filter(|field| !field.is_opaque()) {
        Some(field) => {
            let (is_null, binding) = (of_field(field, "__is_null"), binding(field));
            Some(quote!(#is_null(#binding)))
        }
        None => matches!(shape.style, Style::Unit).then(|| quote!(true)),
    }
}

/// Writes a field, given a reference to its value.
pub fn value(field: &Field<'_>, reference: &dyn quote::ToTokens) -> TokenStream {
    let write = if field.is_opaque() {
        quote!(__e.push_converted())
    } else {
        let encode = of_field(field, "__encode");
        quote!(#encode(#reference, __e))
    };
    private_if(field.is_private, write)
}

fn private_if(is_private: bool, write: TokenStream) -> TokenStream {
    if is_private {
        quote!(if __e.is_public() { __e.push_private() } else { #write })
    } else {
        write
    }
}

/// Writes an object. A member without a key is flattened into it.
fn object<'k>(members: impl IntoIterator<Item = (Option<&'k String>, TokenStream)>) -> TokenStream {
    let members = members.into_iter().map(|(key, write)| match key {
        Some(key) => quote!(let __at = __e.begin_member(#key); #write; __e.end_member(__at);),
        None => quote!(let __at = __e.tape.end(); #write; __e.end_flattened(__at);),
    });
    quote!({
        let __object = __e.tape.open_object();
        #(#members)*
        __e.tape.close(__object);
    })
}

/// Writes a newtype, or an object with just these of its fields.
pub fn some_fields<'f, 'a: 'f>(
    shape: &Shape<'_>,
    fields: impl IntoIterator<Item = &'f Field<'a>>,
) -> TokenStream {
    match shape.newtype_field() {
        Some(field) => value(field, &binding(field)),
        None => object(fields.into_iter().map(|field| {
            ((!field.flattened).then_some(&field.key.name), value(field, &binding(field)))
        })),
    }
}

fn payload(shape: &Shape<'_>) -> TokenStream {
    match shape.style {
        Style::Unit => quote!(__e.tape.push_null()),
        Style::Tuple => {
            let items = shape.read().map(|field| value(field, &binding(field)));
            quote!({
                let __array = __e.tape.open_array();
                #(#items;)*
                __e.tape.close(__array);
            })
        }
        Style::Newtype | Style::Struct => some_fields(shape, shape.read()),
    }
}

fn tagged(tagging: &Tagging, variant: &Variant<'_>) -> TokenStream {
    let (name, payload) = (&variant.key.name, payload(&variant.shape));
    let tag_value = quote!(__e.tape.push_string(#name));
    match tagging {
        _ if variant.untagged => payload,
        Tagging::External if variant.is_unit() => tag_value,
        Tagging::External => object([(Some(name), payload)]),
        Tagging::Internal { tag, .. } => object([(Some(tag), tag_value), (None, payload)]),
        Tagging::Adjacent { tag, content, .. } => {
            object([(Some(tag), tag_value), ((!variant.is_unit()).then_some(content), payload)])
        }
    }
}
