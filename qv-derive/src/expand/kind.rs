//! Generates a type's `__KIND_n` constants, whose bits say what the type is in JSON.
//!
//! `__KIND_0` is about the type itself, `__KIND_1` about its items or values, and so on. The bits
//! are defined in `qv_core::keyword::kind`, and the `assertions` module tests them.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::tokens::{field_item, verified_item};
use crate::model::{Body, Container, Field, KeywordId, Keywords, Shape, Style, Tagging, Variant};

/// Generates the kind of a field's type, at `level` lists or maps down.
pub fn kind_of(field: &Field<'_>, level: usize) -> TokenStream {
    field_item(field, &format!("__KIND_{level}"))
}

/// Generates the path of the bit with this name.
pub fn bit(name: &str) -> TokenStream {
    let name = format_ident!("{name}");
    quote!(__qv::kind::#name)
}

/// Whether a variant's content is read from the same object as its tag.
pub fn is_beside_a_tag(tagging: &Tagging, variant: &Variant<'_>) -> bool {
    matches!(tagging, Tagging::Internal { .. }) && !variant.untagged && !variant.skipped
}

pub fn constants(container: &Container<'_>) -> TokenStream {
    let own = own_bits(container);
    let kind = match &container.body {
        Body::Struct(shape) if let Some(field) = shape.newtype_field() => {
            return newtype_constants(shape, field, &own);
        }
        Body::Struct(shape) if matches!(shape.style, Style::Struct) => {
            object_kind(&shape.flattened_fields())
        }
        Body::Struct(_) => quote!(0),
        Body::Enum(Tagging::External, variants) if variants.iter().all(Variant::is_tagged_unit) => {
            quote!(0)
        }
        Body::Enum(tagging, variants) => enum_kind(tagging, variants),
        Body::Converted { source, .. } => {
            let source = verified_item(source, "__KIND_0");
            quote!(__qv::kind::converted(#source))
        }
    };
    quote!(const __KIND_0: __qv::kind::Kind = #kind | #own;)
}

/// Generates the kind of an object. It inherits bits from the fields whose keys it holds.
fn object_kind(sharing_fields: &[&Field<'_>]) -> TokenStream {
    let inner = sharing_fields.iter().map(|field| kind_of(field, 0));
    quote!(__qv::kind::SHARES #(| (#inner & __qv::kind::INHERITED))*)
}

fn enum_kind(tagging: &Tagging, variants: &[Variant<'_>]) -> TokenStream {
    let mut sharing_fields = Vec::new();
    for variant in variants {
        if !is_beside_a_tag(tagging, variant) {
            continue;
        }
        sharing_fields.append(&mut variant.shape.flattened_fields());
        if let Some(field) = variant.shape.newtype_field() {
            sharing_fields.push(field);
        }
    }
    let mut kind = object_kind(&sharing_fields);
    if variants.iter().any(|variant| variant.untagged) {
        kind.extend(quote! { | __qv::kind::COMES_LAST | __qv::kind::NEEDS_TEXT });
    }
    kind
}

/// Generates the bits that are about the type itself, whatever it is in JSON.
fn own_bits(container: &Container<'_>) -> TokenStream {
    let reads_context = container.needs_context().then(|| quote!(| __qv::kind::READS_CONTEXT));
    quote!(__qv::kind::deserialize_bit(Self::__QV_CHECKS_ITSELF) #reads_context)
}

/// Generates the kinds of a newtype: those of its field, plus bits for the keywords that it has.
///
/// ```text
/// const __KIND_1: Kind = (<Vec<String> as Verified>::__KIND_1 & !LACKS_QV_DESERIALIZE)
///     | HAS_PATTERN;
/// ```
fn newtype_constants(shape: &Shape<'_>, field: &Field<'_>, own_bits: &TokenStream) -> TokenStream {
    let mut constants = TokenStream::new();
    let mut keywords = Some(&field.keywords);
    for level in 0..=Keywords::MAX_LEVEL {
        let name = format_ident!("__KIND_{level}");
        let inner = kind_of(field, level);
        let mut taken = Vec::new();
        if let Some(keywords) = keywords {
            for keyword in &keywords.list {
                if let Some(name) = keyword.exclusive_bit() {
                    taken.push(bit(name));
                }
            }
        }
        let mask = (level == 0).then(|| sharing_mask(shape, field));
        let own = (level == 0).then(|| quote!(| #own_bits));
        constants.extend(quote! {
            const #name: __qv::kind::Kind =
                (#inner & !__qv::kind::LACKS_QV_DESERIALIZE #mask) #(| #taken)* #own;
        });
        keywords = keywords.and_then(Keywords::inner);
    }
    constants
}

/// Generates a mask that clears `SHARES` if the newtype cannot be flattened.
///
/// A count or a rule on a flattened map would also see the other keys of the object.
fn sharing_mask(shape: &Shape<'_>, field: &Field<'_>) -> TokenStream {
    let checks_whole_value = field.is_opaque()
        || field.keywords.list.iter().any(|keyword| keyword.id != KeywordId::Values);
    if checks_whole_value {
        quote!(&!__qv::kind::SHARES)
    } else if !shape.rules.is_empty() {
        let inner = kind_of(field, 0);
        quote!(& if #inner & __qv::kind::MAP == 0 { !0 } else { !__qv::kind::SHARES })
    } else {
        quote!()
    }
}
