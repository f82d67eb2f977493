//! Generates the impls that let a rule read an enum. `qv_core::rule::view::variant` explains the
//! tables that they build.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use qv_syntax::text::{hash, is_identifier};
use syn::ext::IdentExt;
use syn::{Generics, Ident, parse_quote};

use super::{implement, implement_marker, operand};
use crate::expand::tokens::{binding, pattern, without_self};
use crate::model::{Container, Field, Style, Tagging, Variant};

/// One field of a table.
struct Column {
    name: TokenStream,
    ty: TokenStream,
    value: TokenStream,
}

/// The generated code for one table.
struct Table {
    definition: TokenStream,
    ty: TokenStream,
    value: TokenStream,
}

pub fn impls(
    container: &Container<'_>,
    tagging: &Tagging,
    variants: &[Variant<'_>],
) -> TokenStream {
    // In JSON, nothing says which variant an untagged value is.
    if variants.iter().any(|variant| variant.untagged) {
        return TokenStream::new();
    }
    if matches!(tagging, Tagging::External) && variants.iter().all(Variant::is_unit) {
        unit_enum(container, variants)
    } else {
        enum_with_data(container, tagging, variants)
    }
}

/// Generates the impls for an enum of unit variants, which a rule sees as the variant's JSON name.
fn unit_enum(container: &Container<'_>, variants: &[Variant<'_>]) -> TokenStream {
    let paths = variants.iter().map(|variant| &variant.shape.path);
    let names = variants.iter().map(|variant| &variant.key.name);
    let body = quote!(__qv::Ok(__qv::view::Choice::new(match *self { #(#paths {} => #names,)* })));
    let mut out = operand(container, quote!(__qv::view::Choice<'__a, Self>), None, body);
    out.extend(implement_marker(container, quote!(__qv::MapKey)));
    out.extend(implement_marker(container, quote!(__qv::TextKey)));

    let mut idents = Vec::new();
    let mut names = Vec::new();
    for variant in variants {
        if variant.skipped {
            continue;
        }
        idents.push(variant.ident.to_token_stream());
        names.push(variant.key.name.as_str());
        let hash = hash(&variant.key.name);
        out.extend(implement_marker(container, quote!(__qv::view::HasVariant<#hash>)));
    }

    let (definitions, printed_names) = names_as_types(&names);
    let table = table_name(container);
    out.extend(quote! {
        pub struct #table {
            #(pub #idents: __qv::view::Case<__qv::view::Empty>,)*
        }

        #definitions
    });
    let items = quote! {
        type Table = #table;
        type Names = #printed_names;

        #[inline]
        fn table(__name: &__qv::str) -> #table {
            #table { #(#idents: __qv::view::Case::when(__name == #names),)* }
        }
    };
    out.extend(implement(container, &[], quote!(__qv::view::UnitEnum), None, items));
    out
}

/// Returns the definitions of types that have these names, and a tuple of those types.
fn names_as_types(names: &[&str]) -> (TokenStream, TokenStream) {
    let mut types = Vec::new();
    for &name in names {
        let cannot_be_raw = matches!(name, "_" | "self" | "Self" | "super" | "crate");
        if !is_identifier(name) || cannot_be_raw {
            return (quote!(), quote!(__qv::view::AsListedInTheSchema));
        }
        types.push(Ident::new_raw(name, Span::call_site()));
    }
    (quote!(pub mod __json { #(pub enum #types {})* }), quote!((#(__json::#types,)*)))
}

fn enum_with_data(
    container: &Container<'_>,
    tagging: &Tagging,
    variants: &[Variant<'_>],
) -> TokenStream {
    let mut out = TokenStream::new();
    let mut columns = Vec::new();
    for (index, variant) in variants.iter().enumerate() {
        if let Some(content) = content(container, tagging, variant, index) {
            let Table { definition, ty, value } = content;
            let pattern = pattern(&variant.shape);
            out.extend(definition);
            columns.push(Column {
                name: variant.ident.to_token_stream(),
                ty: quote!(__qv::view::Case<#ty>),
                value: quote!(__qv::view::Case(match self {
                    #pattern => __qv::Some(#value),
                    _ => __qv::None,
                })),
            });
        }
    }
    columns.append(&mut common_fields(variants));
    let Table { definition, ty, value } = table(container, &table_name(container), &columns);
    out.extend(definition);
    let body = quote!(__qv::Ok(__qv::view::Tagged::new(#value)));
    out.extend(operand(container, quote!(__qv::view::Tagged<#ty>), None, body));
    out
}

/// Returns what a rule sees inside the variant at `index`, or `None` if it cannot name the variant.
fn content(
    container: &Container<'_>,
    tagging: &Tagging,
    variant: &Variant<'_>,
    index: usize,
) -> Option<Table> {
    if variant.skipped {
        return None;
    }
    let definition = TokenStream::new();
    if let Some(field) = variant.shape.newtype_field() {
        if !fits_a_table(field) {
            return None;
        }
        let is_beside_tag = matches!(tagging, Tagging::Internal { .. });
        let wrapper = if is_beside_tag { quote!(BesideTag) } else { quote!(Borrowed) };
        let Column { ty, value, .. } = column(field, &wrapper, binding(field).to_token_stream());
        return Some(Table { definition, ty, value });
    }
    if !matches!(variant.shape.style, Style::Struct) {
        let empty = quote!(__qv::view::Empty);
        return Some(Table { definition, ty: empty.clone(), value: empty });
    }
    let mut columns = Vec::new();
    for field in &variant.shape.fields {
        if fits_a_table(field) {
            columns.push(column(field, &quote!(Borrowed), binding(field).to_token_stream()));
        }
    }
    let name = format_ident!(
        "__Variant{index}{}",
        variant.ident.as_ref()?.unraw(),
        span = Span::call_site()
    );
    let Table { definition, ty, value } = table(container, &name, &columns);
    let ty = quote!(__qv::view::Table<#ty>);
    Some(Table { definition, ty, value: quote!(__qv::view::Table::new(#value)) })
}

/// Returns a column for each field that every variant has, with one type and one key.
fn common_fields(variants: &[Variant<'_>]) -> Vec<Column> {
    let mut columns = Vec::new();
    let Some(first) = variants.first() else { return columns };
    if !variants.iter().all(|variant| matches!(variant.shape.style, Style::Struct)) {
        return columns;
    }
    let type_text = |field: &Field<'_>| field.ty.to_token_stream().to_string();
    for field in &first.shape.fields {
        let is_the_same = |other: &Field<'_>| {
            fits_a_table(other)
                && other.rust_name() == field.rust_name()
                && other.key.name == field.key.name
                && type_text(other) == type_text(field)
        };
        let is_common = variants.iter().all(|variant| variant.shape.fields.iter().any(is_the_same));
        let names_a_variant = variants.iter().any(|variant| {
            variant.ident.as_ref().is_some_and(|ident| ident.unraw() == field.rust_name())
        });
        if is_common && !names_a_variant {
            let member = &field.member;
            let paths = variants.iter().map(|variant| &variant.shape.path);
            let reference =
                quote!(match self { #(#paths { #member: __common, .. })|* => __common });
            columns.push(column(field, &quote!(Borrowed), reference));
        }
    }
    columns
}

/// Whether a table can have this field. A macro in its type might hide a `Self`, which would mean
/// the table there.
fn fits_a_table(field: &Field<'_>) -> bool {
    field.is_readable() && !field.ty.to_token_stream().to_string().contains('!')
}

/// Returns the column that holds `reference` to a field, in the `wrapper` from `__qv::view`.
fn column(field: &Field<'_>, wrapper: &TokenStream, reference: TokenStream) -> Column {
    let ty = field.ty;
    Column {
        name: field.member.to_token_stream(),
        ty: quote!(__qv::view::#wrapper<'__a, #ty>),
        value: quote!(__qv::view::#wrapper(#reference)),
    }
}

fn table_name(container: &Container<'_>) -> Ident {
    // With the user's span, lints would treat the table as the user's own type.
    format_ident!("__VariantsOf{}", container.ident.unraw(), span = Span::call_site())
}

/// Generates a struct with these columns. It has the enum's generic parameters, and a lifetime.
fn table(container: &Container<'_>, name: &Ident, columns: &[Column]) -> Table {
    let mut generics: Generics = container.generics.clone();
    generics.params.insert(0, parse_quote!('__a));
    let (_, arguments, predicates) = generics.split_for_impl();
    let (_, own_arguments, _) = container.generics.split_for_impl();
    let ident = container.ident;
    let owner = quote!(#ident #own_arguments);

    let mut fields = Vec::new();
    let mut values = Vec::new();
    for Column { name, ty, value } in columns {
        fields.push(quote!(pub #name: #ty));
        values.push(quote!(#name: #value));
    }
    let definition = quote! {
        pub struct #name #generics #predicates {
            #(#fields,)*
            __qv_enum: __qv::PhantomData<&'__a #owner>,
        }
    };
    Table {
        definition: without_self(definition, &owner),
        ty: quote!(#name #arguments),
        value: quote!(#name { #(#values,)* __qv_enum: __qv::PhantomData }),
    }
}
