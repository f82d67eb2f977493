//! Generates `__encode`, which writes a value as JSON.
//!
//! Each generated fragment pushes one value on the tape of the encoder `__e`.

use proc_macro2::TokenStream;
use quote::quote;

use super::tokens::{binding, field_item, pattern, verified_item};
use crate::model::{Body, Container, Field, Shape, Style, Tagging, Variant};

/// Generates `__encode`, and also `__is_null` if a value of the type can be `null`.
pub fn functions(container: &Container<'_>) -> TokenStream {
    let encode = encode_body(&container.body);
    let is_null = is_null_function(&container.body);
    quote! {
        #[inline]
        fn __encode(&self, __e: &mut __qv::Encoder<'_>) {
            #encode
        }

        #is_null
    }
}

fn encode_body(body: &Body<'_>) -> TokenStream {
    match body {
        Body::Struct(shape) => {
            match_self(&[arm(shape, &payload(shape))], &quote!(__e.tape.push_null()))
        }
        Body::Enum(tagging, variants) => {
            let mut arms = Vec::new();
            for variant in variants {
                if !variant.skipped {
                    let write = private_if(variant.is_private, tagged(tagging, variant));
                    arms.push(arm(&variant.shape, &write));
                }
            }
            match_self(&arms, &quote!(__e.tape.push_opaque("a skipped variant")))
        }
        Body::Converted { source, has_into: true, .. } => {
            let encode = verified_item(source, "__encode");
            quote!(#encode(&__qv::Into::into(__qv::Clone::clone(self)), __e))
        }
        Body::Converted { .. } => quote!(__e.push_converted()),
    }
}

fn is_null_function(body: &Body<'_>) -> Option<TokenStream> {
    let mut untagged_shapes = Vec::new();
    match body {
        Body::Struct(shape) => untagged_shapes.push(shape),
        Body::Enum(_, variants) => {
            for variant in variants {
                // A tagged variant is always a string or an object.
                if !variant.skipped && variant.untagged {
                    untagged_shapes.push(&variant.shape);
                }
            }
        }
        Body::Converted { .. } => {}
    }
    let mut arms = Vec::new();
    for shape in untagged_shapes {
        if let Some(condition) = is_null(shape) {
            arms.push(arm(shape, &condition));
        }
    }
    if arms.is_empty() {
        return None;
    }
    let is_null = match_self(&arms, &quote!(false));
    Some(quote! {
        #[inline]
        fn __is_null(&self) -> __qv::bool {
            #is_null
        }
    })
}

fn match_self(arms: &[TokenStream], otherwise: &TokenStream) -> TokenStream {
    quote!(match self { #(#arms,)* _ => #otherwise })
}

/// Generates the match arm for a shape, which binds that shape's fields.
fn arm(shape: &Shape<'_>, value: &TokenStream) -> TokenStream {
    let pattern = pattern(shape);
    quote!(#pattern => #value)
}

/// Generates the condition under which a shape is `null`, or `None` if it never is.
fn is_null(shape: &Shape<'_>) -> Option<TokenStream> {
    if let Some(field) = shape.newtype_field()
        && !field.is_opaque()
    {
        let is_null = field_item(field, "__is_null");
        let binding = binding(field);
        return Some(quote!(#is_null(#binding)));
    }
    matches!(shape.style, Style::Unit).then(|| quote!(true))
}

/// Writes a field, given a reference to its value.
pub fn value(field: &Field<'_>, reference: &dyn quote::ToTokens) -> TokenStream {
    let write = if field.is_opaque() {
        quote!(__e.push_converted())
    } else {
        let encode = field_item(field, "__encode");
        quote!(#encode(#reference, __e))
    };
    private_if(field.is_private, write)
}

/// Guards `write` so that a public encoder gets a placeholder in place of a private value.
fn private_if(is_private: bool, write: TokenStream) -> TokenStream {
    if is_private {
        quote!(if __e.is_public() { __e.push_private() } else { #write })
    } else {
        write
    }
}

/// Writes an object, given the code for each [`member`].
///
/// ```text
/// let __object = __e.tape.open_object();
/// let __at = __e.begin_member("id"); …; __e.end_member(__at);
/// let __at = __e.tape.end(); …; __e.end_flattened(__at);
/// __e.tape.close(__object);
/// ```
fn object(members: &[TokenStream]) -> TokenStream {
    quote!({
        let __object = __e.tape.open_object();
        #(#members)*
        __e.tape.close(__object);
    })
}

/// Writes one member of an object. A member without a key is flattened into the object.
fn member(key: Option<&String>, write: &TokenStream) -> TokenStream {
    match key {
        Some(key) => quote! {
            let __at = __e.begin_member(#key);
            #write;
            __e.end_member(__at);
        },
        None => quote! {
            let __at = __e.tape.end();
            #write;
            __e.end_flattened(__at);
        },
    }
}

/// Writes the field of a newtype, or else an object with each field that `is_wanted`.
pub fn some_fields(shape: &Shape<'_>, is_wanted: &dyn Fn(&Field<'_>) -> bool) -> TokenStream {
    if let Some(field) = shape.newtype_field() {
        return value(field, &binding(field));
    }
    let mut members = Vec::new();
    for field in shape.read_fields() {
        if is_wanted(field) {
            let key = if field.flattened { None } else { Some(&field.key.name) };
            members.push(member(key, &value(field, &binding(field))));
        }
    }
    object(&members)
}

/// Writes a struct, or the content of a variant without its tag.
fn payload(shape: &Shape<'_>) -> TokenStream {
    match shape.style {
        Style::Unit => quote!(__e.tape.push_null()),
        Style::Tuple => {
            let items = shape.read_fields().map(|field| value(field, &binding(field)));
            quote!({
                let __array = __e.tape.open_array();
                #(#items;)*
                __e.tape.close(__array);
            })
        }
        Style::Newtype | Style::Struct => some_fields(shape, &|_| true),
    }
}

/// Writes a variant with its tag.
fn tagged(tagging: &Tagging, variant: &Variant<'_>) -> TokenStream {
    let payload = payload(&variant.shape);
    if variant.untagged {
        return payload;
    }
    let name = &variant.key.name;
    let tag_value = quote!(__e.tape.push_string(#name));
    match tagging {
        Tagging::External if variant.is_unit() => tag_value,
        Tagging::External => object(&[member(Some(name), &payload)]),
        Tagging::Internal { tag, .. } => {
            object(&[member(Some(tag), &tag_value), member(None, &payload)])
        }
        Tagging::Adjacent { tag, content, .. } => {
            // Flattening drops a unit's `null`, which leaves only the tag.
            let content_key = if variant.is_unit() { None } else { Some(content) };
            object(&[member(Some(tag), &tag_value), member(content_key, &payload)])
        }
    }
}
