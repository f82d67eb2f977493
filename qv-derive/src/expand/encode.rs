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
        Body::Struct(shape) => match_self([(shape, payload(shape))], &quote!(__e.tape.push_null())),
        Body::Enum(tagging, variants) => {
            let arms = variants.iter().filter(|variant| !variant.skipped).map(|variant| {
                (&variant.shape, private_if(variant.is_private, tagged(tagging, variant)))
            });
            match_self(arms, &quote!(__e.tape.push_opaque("a skipped variant")))
        }
        Body::Converted { source, has_into: true, .. } => {
            let encode = verified_item(source, "__encode");
            quote!(#encode(&__qv::Into::into(__qv::Clone::clone(self)), __e))
        }
        Body::Converted { .. } => quote!(__e.push_converted()),
    }
}

fn is_null_function(body: &Body<'_>) -> Option<TokenStream> {
    // A tagged variant is always a string or an object.
    let untagged_shapes = match body {
        Body::Struct(shape) => vec![shape],
        Body::Enum(_, variants) => variants
            .iter()
            .filter(|variant| !variant.skipped && variant.untagged)
            .map(|variant| &variant.shape)
            .collect(),
        Body::Converted { .. } => Vec::new(),
    };
    let mut arms = Vec::new();
    for shape in untagged_shapes {
        if let Some(condition) = is_null(shape) {
            arms.push((shape, condition));
        }
    }
    if arms.is_empty() {
        return None;
    }
    let is_null = match_self(arms, &quote!(false));
    Some(quote! {
        #[inline]
        fn __is_null(&self) -> __qv::bool {
            #is_null
        }
    })
}

/// Generates a `match self` with an arm for each shape, which binds that shape's fields.
fn match_self<'s, 'a: 's>(
    arms: impl IntoIterator<Item = (&'s Shape<'a>, TokenStream)>,
    otherwise: &TokenStream,
) -> TokenStream {
    let (patterns, values): (Vec<_>, Vec<_>) =
        arms.into_iter().map(|(shape, value)| (pattern(shape), value)).unzip();
    quote!(match self { #(#patterns => #values,)* _ => #otherwise })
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

/// Writes an object. A member without a key is flattened into it.
///
/// ```text
/// let __object = __e.tape.open_object();
/// let __at = __e.begin_member("id"); …; __e.end_member(__at);
/// let __at = __e.tape.end(); …; __e.end_flattened(__at);
/// __e.tape.close(__object);
/// ```
fn object<'k>(members: impl IntoIterator<Item = (Option<&'k String>, TokenStream)>) -> TokenStream {
    let members = members.into_iter().map(|(key, write)| match key {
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
    });
    quote!({
        let __object = __e.tape.open_object();
        #(#members)*
        __e.tape.close(__object);
    })
}

/// Writes the field of a newtype, or else an object with only the given `fields`.
pub fn some_fields<'f, 'a: 'f>(
    shape: &Shape<'_>,
    fields: impl IntoIterator<Item = &'f Field<'a>>,
) -> TokenStream {
    if let Some(field) = shape.newtype_field() {
        return value(field, &binding(field));
    }
    let members = fields.into_iter().map(|field| {
        let key = if field.flattened { None } else { Some(&field.key.name) };
        (key, value(field, &binding(field)))
    });
    object(members)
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
        Style::Newtype | Style::Struct => some_fields(shape, shape.read_fields()),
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
        Tagging::External => object([(Some(name), payload)]),
        Tagging::Internal { tag, .. } => object([(Some(tag), tag_value), (None, payload)]),
        Tagging::Adjacent { tag, content, .. } => {
            // Flattening drops a unit's `null`, which leaves only the tag.
            let content_key = if variant.is_unit() { None } else { Some(content) };
            object([(Some(tag), tag_value), (content_key, payload)])
        }
    }
}
