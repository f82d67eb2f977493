//! Generates the impls that let a rule read a type, and a map use it as a key.

mod variants;

use proc_macro2::TokenStream;
use quote::quote;
use syn::{GenericParam, Type, WherePredicate, parse_quote};

use crate::expand::tokens::{FieldAccess, field_hash};
use crate::model::{Body, Container, Field, Shape, Style, Variant};

pub fn impls(container: &Container<'_>) -> TokenStream {
    match &container.body {
        Body::Struct(shape) if let Some(field) = shape.newtype_field() => {
            newtype(container, shape, field)
        }
        Body::Converted { source, .. } => key_impls(container, source, map_key_bound(source)),
        Body::Struct(shape) => record(container, shape),
        Body::Enum(_, variants) if let [Variant { ident: None, shape, .. }] = &variants[..] => {
            record(container, shape)
        }
        Body::Enum(tagging, variants) => variants::impls(container, tagging, variants),
    }
}

/// Generates `impl<…, extra_parameters> name for Type where …, predicate { items }`.
fn implement(
    container: &Container<'_>,
    extra_parameters: &[GenericParam],
    name: TokenStream,
    predicate: Option<WherePredicate>,
    items: TokenStream,
) -> TokenStream {
    let mut generics = container.generics.clone();
    for parameter in extra_parameters {
        generics.params.push(parameter.clone());
    }
    let where_clause = generics.make_where_clause();
    if let Some(predicate) = predicate {
        where_clause.predicates.push(predicate);
    }
    let (parameters, _, predicates) = generics.split_for_impl();
    let (_, arguments, _) = container.generics.split_for_impl();
    let ident = container.ident;
    quote! {
        #[automatically_derived]
        impl #parameters #name for #ident #arguments #predicates {
            #items
        }
    }
}

/// Generates `impl name for Type {}`.
fn implement_marker(container: &Container<'_>, name: TokenStream) -> TokenStream {
    implement(container, &[], name, None, quote!())
}

/// Implements `Operand`, through which a rule sees the type as `view`.
///
/// For a newtype, `inner` is the type of its field, and `view` may name that type's view as `__V`.
fn operand(
    container: &Container<'_>,
    view: TokenStream,
    inner: Option<&Type>,
    body: TokenStream,
) -> TokenStream {
    let mut parameters = vec![parse_quote!('__a)];
    if inner.is_some() {
        parameters.push(parse_quote!(__V));
    }
    let predicate = match inner {
        Some(inner) => parse_quote!(#inner: __qv::view::Operand<'__a, __V>),
        None => parse_quote!(Self: '__a),
    };
    let name = quote!(__qv::view::Operand<'__a, #view>);
    let function = quote! {
        #[inline]
        fn view(&'__a self) -> __qv::function::Eval<#view> {
            #body
        }
    };
    implement(container, &parameters, name, Some(predicate), function)
}

/// Generates the impls for a struct with named fields: `Operand`, and `HasField` for each field
/// that a rule may read.
fn record(container: &Container<'_>, shape: &Shape<'_>) -> TokenStream {
    if !matches!(shape.style, Style::Struct) {
        return TokenStream::new();
    }
    let view = quote!(__qv::view::Record<'__a, Self>);
    let mut out = operand(container, view, None, quote!(__qv::Ok(__qv::view::Record(self))));

    if shape.fields.iter().all(Field::is_readable) {
        // Accept every name, so that rustc reports an unknown field and suggests the nearest one.
        let any_hash = parse_quote!(const __HASH: __qv::u64);
        let name = quote!(__qv::view::HasField<__HASH>);
        out.extend(implement(container, &[any_hash], name, None, quote!()));
        return out;
    }
    let has_field = |field: &Field<'_>, access| {
        let hash = field_hash(&field.rust_name(), access);
        implement_marker(container, quote!(__qv::view::HasField<#hash>))
    };
    for field in shape.read_fields() {
        if field.is_opaque() {
            continue;
        }
        out.extend(has_field(field, FieldAccess::Through));
        if !field.flattened {
            out.extend(has_field(field, FieldAccess::Whole));
        }
    }
    out
}

/// Generates the impls for a newtype, which delegate to its field.
fn newtype(container: &Container<'_>, shape: &Shape<'_>, field: &Field<'_>) -> TokenStream {
    let json_type = field.json_type();
    // Keywords and rules hold for a key only if the type is a string in JSON everywhere.
    let has_checks = !shape.rules.is_empty() || !field.keywords.list.is_empty();
    let bound = if has_checks { text_key_bound(json_type) } else { map_key_bound(json_type) };
    let mut out = key_impls(container, json_type, bound);
    if !field.is_opaque() {
        let ty = field.ty;
        let member = &field.member;
        let body = quote!(<#ty as __qv::view::Operand<'__a, __V>>::view(&self.#member));
        out.extend(operand(container, quote!(__V), Some(ty), body));
    }
    out
}

/// Implements `MapKey` if `bound` holds, and `TextKey` if `inner` is a `TextKey`.
fn key_impls(container: &Container<'_>, inner: &Type, bound: WherePredicate) -> TokenStream {
    let is_integer = quote!(const IS_INTEGER: __qv::bool = <#inner as __qv::MapKey>::IS_INTEGER;);
    let mut out = implement(container, &[], quote!(__qv::MapKey), Some(bound), is_integer);
    let is_text = text_key_bound(inner);
    out.extend(implement(container, &[], quote!(__qv::TextKey), Some(is_text), quote!()));
    out
}

/// Returns `inner: MapKey`. The `for` defers the bound, which rustc would reject if it is false.
fn map_key_bound(inner: &Type) -> WherePredicate {
    parse_quote!(for<'__a> #inner: __qv::MapKey)
}

/// Returns `inner: TextKey`. The `for` defers the bound, which rustc would reject if it is false.
fn text_key_bound(inner: &Type) -> WherePredicate {
    parse_quote!(for<'__a> #inner: __qv::TextKey)
}
