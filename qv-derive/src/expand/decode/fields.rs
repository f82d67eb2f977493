//! Generates the code that decodes the fields of a struct or of one variant.

use proc_macro2::TokenStream;
use quote::quote;

use super::value::{decoder, keyword_walk, members, missing};
use crate::expand::tokens::{Extent, binding, field_item, keywords_of, option};
use crate::model::{Field, Key, Shape, Style};

/// Generates a table that maps each name and alias to the position of its key in `keys`.
///
/// ```text
/// const { &Table(&const { [Name::new("id", 0), Name::new("ID", 0), Name::new("total", 1)] }) }
/// ```
pub fn table(keys: &[&Key]) -> TokenStream {
    let mut names = Vec::new();
    for (position, key) in keys.iter().enumerate() {
        for name in key.names() {
            names.push(quote!(__qv::Name::new(#name, #position)));
        }
    }
    quote!(const { &__qv::Table(&const { [#(#names),*] }) })
}

/// Generates a table with one name, at position 0.
pub fn table_of(name: &str) -> TokenStream {
    quote!(const { &__qv::Table(&const { [__qv::Name::new(#name, 0)] }) })
}

fn field_table(shape: &Shape<'_>) -> TokenStream {
    let mut keys = Vec::new();
    for field in shape.keyed_fields() {
        keys.push(&field.key);
    }
    table(&keys)
}

/// Generates a call with the extent of a field's type, for an argument that depends on that type.
fn call_at_type(field: &Field<'_>, function: TokenStream, arguments: TokenStream) -> TokenStream {
    Extent::of(field.json_type()).call(function, arguments)
}

/// Builds the value from the variable of each field, with the tokens `after` following each
/// variable. A skipped field gets its default.
///
/// ```text
/// Self { id: __field1?, cache: <Cache as Default>::default() }
/// ```
fn build(shape: &Shape<'_>, after: &TokenStream) -> TokenStream {
    let mut fields = Vec::new();
    for field in &shape.fields {
        let member = &field.member;
        if field.skipped {
            let default = &field.default;
            fields.push(quote!(#member: #default));
        } else {
            let binding = binding(field);
            fields.push(quote!(#member: #binding #after));
        }
    }
    let path = &shape.path;
    quote!(#path { #(#fields),* })
}

/// Generates a closure that builds a newtype from the value of its field.
pub fn build_newtype(shape: &Shape<'_>, field: &Field<'_>) -> TokenStream {
    let binding = binding(field);
    let value = build(shape, &quote!());
    quote!(|#binding| #value)
}

/// Decodes a struct, or the content of a variant.
pub fn payload(shape: &Shape<'_>) -> TokenStream {
    let value = build(shape, &quote!(?));
    match shape.style {
        Style::Newtype if let Some(field) = shape.newtype_field() => {
            let keywords = keywords_of(field);
            let decode = decoder(field);
            let build = build_newtype(shape, field);
            quote!(#keywords.with(__k, |__k| (#decode)(__d, __k)).map(#build))
        }
        Style::Unit | Style::Newtype => quote!(__d.null().map(|()| #value)),
        Style::Tuple => {
            let mut reads = Vec::new();
            for (index, field) in shape.read_fields().enumerate() {
                reads.push(read_element(index, field));
            }
            let max = reads.len();
            let min = shape.read_fields().position(|field| field.default.is_some()).unwrap_or(max);
            quote! {
                __d.tuple(#min, #max, |__d, __e| {
                    #(#reads)*
                    __qv::Some(#value)
                })
            }
        }
        Style::Struct => {
            let members = payload_members(shape);
            quote!(__d.object(|__d, __m| #members))
        }
    }
}

/// Generates the statement that reads one field of a tuple from the open array `__e`.
fn read_element(index: usize, field: &Field<'_>) -> TokenStream {
    let binding = binding(field);
    let decode = decoder(field);
    let keywords = keywords_of(field);
    let default = option(field.default.as_ref());
    let arguments = quote!(__e, __d, #decode, &#keywords);
    let next = call_at_type(field, quote!(__qv::Elements::next), arguments);
    if !field.checks_its_default() {
        return quote!(let #binding = #next.unwrap_or_else(|| #default););
    }
    let walk = keyword_walk(field);
    quote! {
        let #binding = #next.unwrap_or_else(|| {
            __qv::interop::check_default(
                __d, __qv::Segment::Index(#index), #default, &#keywords, #walk
            )
        });
    }
}

/// Decodes a struct, or the content of a variant, from an open object.
pub fn payload_members(shape: &Shape<'_>) -> TokenStream {
    if let Some(field) = shape.newtype_field()
        && !field.is_opaque()
    {
        let keywords = keywords_of(field);
        let members = members(field);
        let build = build_newtype(shape, field);
        return quote!(#keywords.with(__k, |__k| #members(__d, __m, __k)).map(#build));
    }
    match shape.style {
        Style::Struct => named_fields(shape),
        _ => quote!(__m.not_an_object(__d)),
    }
}

/// Decodes named fields from an open object.
///
/// The `?`s come last, so that every field reports its violations before decoding gives up.
///
/// ```text
/// let mut __field1 = None;
/// while let Some(__position) = __m.next(__d, table) {
///     match __position {
///         0 => Members::read(__m, __d, &mut __field1, decode, &__KEYWORDS_1),
///         _ => {}
///     }
/// }
/// let __field1 = Members::take(__m, __d, __field1, "id", missing);
/// Some(Self { id: __field1? })
/// ```
fn named_fields(shape: &Shape<'_>) -> TokenStream {
    let close = shape.closed.then(|| quote!(__m.close();));
    let has_flattened_field = !shape.flattened_fields().is_empty();
    let share = has_flattened_field.then(|| quote!(__m.share(__d);));
    let table = field_table(shape);
    let mut slots = Vec::new();
    let mut reads = Vec::new();
    for (position, field) in shape.keyed_fields().enumerate() {
        slots.push(binding(field));
        reads.push(read_arm(position, field));
    }
    let values = shape.read_fields().map(finish_field);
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

/// Generates the match arm that reads a field's value into its slot.
fn read_arm(position: usize, field: &Field<'_>) -> TokenStream {
    let slot = binding(field);
    let decode = decoder(field);
    let keywords = keywords_of(field);
    let arguments = quote!(__m, __d, &mut #slot, #decode, &#keywords);
    let read = call_at_type(field, quote!(__qv::Members::read), arguments);
    quote!(#position => #read,)
}

/// Generates the statement that gives a field its final value, once all keys have been seen.
///
/// A flattened field is decoded only now. Any other field comes from its slot or from its default.
fn finish_field(field: &Field<'_>) -> TokenStream {
    let slot = binding(field);
    let keywords = keywords_of(field);
    if field.flattened {
        let members = members(field);
        return quote!(let #slot = #members(__d, __m, &#keywords););
    }
    let key = &field.key.name;
    let missing = missing(field);
    let arguments = quote!(__m, __d, #slot, #key, #missing);
    let take = call_at_type(field, quote!(__qv::Members::take), arguments);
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

/// Generates the condition that `__key` belongs to this shape, or to a field that shares the
/// shape's object.
pub fn claims(shape: &Shape<'_>) -> TokenStream {
    let mut conditions = Vec::new();
    if matches!(shape.style, Style::Struct) {
        let own = field_table(shape);
        conditions.push(quote!((#own).contains(__key)));
    }
    let mut sharing_fields = shape.flattened_fields();
    if let Some(field) = shape.newtype_field() {
        sharing_fields.push(field);
    }
    for field in sharing_fields {
        let shared = field_item(field, "__claims");
        conditions.push(quote!(#shared(__key)));
    }
    quote!((false #(|| #conditions)*))
}
