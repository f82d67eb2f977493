//! The impls that let rules read a type, and maps use it as a key.

use proc_macro2::TokenStream;
use quote::quote;
use qv_syntax::text::Quoted;
use syn::{GenericParam, Type, WherePredicate, parse_quote};

use super::tokens::{field_hash, hash};
use crate::model::{Body, Container, Field, Shape, Style, Tagging, Variant};

pub fn impls(container: &Container<'_>) -> TokenStream {
    let is_struct = |shape: &Shape<'_>| {
        matches!(shape.style, Style::Struct) && shape.path.to_string() == "Self"
    };
    match &container.body {
        Body::Struct(shape) if let Some(field) = shape.newtype_field() => {
            newtype(container, shape, field)
        }
        Body::Converted { source, .. } => keys_like(container, source, false),
        Body::Enum(Tagging::External, variants)
            if variants.iter().all(|variant| variant.is_unit() && !variant.untagged) =>
        {
            choice(container, variants)
        }
        _ => container
            .shapes()
            .into_iter()
            .filter(|shape| is_struct(shape))
            .map(|shape| record(container, shape))
            .collect(),
    }
}

/// `impl<…, parameters> name for Type where …, predicate { items }`
fn implement(
    container: &Container<'_>,
    parameters: &[GenericParam],
    name: TokenStream,
    predicate: Option<WherePredicate>,
    items: TokenStream,
) -> TokenStream {
    let mut generics = container.generics.clone();
    generics.params.extend(parameters.iter().cloned());
    generics.make_where_clause().predicates.extend(predicate);
    let ((parameters, _, predicates), (_, arguments, _), ident) =
        (generics.split_for_impl(), container.generics.split_for_impl(), container.ident);
    quote!(#[automatically_derived] impl #parameters #name for #ident #arguments #predicates { #items })
}

fn operand(
    container: &Container<'_>,
    view: TokenStream,
    inner: Option<&Type>,
    body: TokenStream,
) -> TokenStream {
    let mut parameters = vec![parse_quote!('__a)];
    parameters.extend(inner.map(|_| parse_quote!(__V)));
    let predicate = inner.map_or_else(
        || parse_quote!(Self: '__a),
        |inner| parse_quote!(#inner: __qv::view::Operand<'__a, __V>),
    );
    let function = quote!(#[inline] fn view(&'__a self) -> __qv::function::Eval<#view> { #body });
    implement(
        container,
        &parameters,
        quote!(__qv::view::Operand<'__a, #view>),
        Some(predicate),
        function,
    )
}

fn record(container: &Container<'_>, shape: &Shape<'_>) -> TokenStream {
    let mut out = operand(
        container,
        quote!(__qv::view::Record<'__a, Self>),
        None,
        quote!(__qv::Ok(__qv::view::Record(self))),
    );
    if shape.fields.iter().all(|field| !field.skipped && !field.flattened && !field.is_opaque()) {
        // Every name passes, so that rustc reports an unknown field itself and suggests the nearest.
        out.extend(implement(
            container,
            &[parse_quote!(const __HASH: __qv::u64)],
            quote!(__qv::view::HasField<__HASH>),
            None,
            quote!(),
        ));
        return out;
    }
    for field in shape.read().filter(|field| !field.is_opaque()) {
        for goes_on in [true, false].into_iter().filter(|&goes_on| goes_on || !field.flattened) {
            let hash = field_hash(&field.rust_name(), goes_on);
            out.extend(implement(
                container,
                &[],
                quote!(__qv::view::HasField<#hash>),
                None,
                quote!(),
            ));
        }
    }
    out
}

fn newtype(container: &Container<'_>, shape: &Shape<'_>, field: &Field<'_>) -> TokenStream {
    let (ty, member) = (field.ty, &field.member);
    let mut out = keys_like(
        container,
        field.json_type(),
        !shape.rules.is_empty() || !field.keywords.list.is_empty(),
    );
    if !field.is_opaque() {
        out.extend(operand(
            container,
            quote!(__V),
            Some(ty),
            quote!(<#ty as __qv::view::Operand<'__a, __V>>::view(&self.#member)),
        ));
    }
    out
}

/// The type is a key if `inner` is. The `for` defers the bound, which may be false.
fn keys_like(container: &Container<'_>, inner: &Type, has_checks: bool) -> TokenStream {
    let text: WherePredicate = parse_quote!(for<'__a> #inner: __qv::TextKey);
    let any = if has_checks { text.clone() } else { parse_quote!(for<'__a> #inner: __qv::MapKey) };
    let is_integer = quote!(const IS_INTEGER: __qv::bool = <#inner as __qv::MapKey>::IS_INTEGER;);
    let mut out = implement(container, &[], quote!(__qv::MapKey), Some(any), is_integer);
    out.extend(implement(container, &[], quote!(__qv::TextKey), Some(text), quote!()));
    out
}

fn choice(container: &Container<'_>, variants: &[Variant<'_>]) -> TokenStream {
    let (paths, names) = (
        variants.iter().map(|variant| &variant.shape.path),
        variants.iter().map(|variant| &variant.key.name),
    );
    let spelling =
        quote!(__qv::Ok(__qv::view::Choice::new(match self { #(#paths {} => #names,)* })));
    let mut out = operand(container, quote!(__qv::view::Choice<'__a, Self>), None, spelling);
    out.extend(
        [quote!(__qv::MapKey), quote!(__qv::TextKey)]
            .map(|name| implement(container, &[], name, None, quote!())),
    );

    out.extend(spellings(container, variants));
    out
}

/// `HasVariant` for the hash of each variant, and the words for any other string.
fn spellings(container: &Container<'_>, variants: &[Variant<'_>]) -> TokenStream {
    let names = variants.iter().filter(|variant| !variant.skipped).map(|variant| &variant.key.name);
    let listed = Vec::from_iter(names.clone().map(|name| Quoted(name).to_string())).join(", ");
    let why =
        format!("this string is no variant of `{}`; in JSON they are {listed}", container.ident);
    let mut out = quote! {
        pub struct __Unknown;

        impl __Unknown {
            #[deprecated(note = #why)]
            pub fn variant(&self) {}
        }
    };
    let unknown = quote!(
        type Unknown = __Unknown;
        const UNKNOWN: &'static __Unknown = &__Unknown;
    );
    out.extend(implement(container, &[], quote!(__qv::view::Variants), None, unknown));
    for hash in names.map(|name| hash(name)) {
        out.extend(implement(
            container,
            &[],
            quote!(__qv::view::HasVariant<#hash>),
            None,
            quote!(),
        ));
    }
    out
}
