//! Describes a type as data, from which `qv-core` makes its schema.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;

use super::bounds::{holders, verified_parameters};
use super::encode;
use super::tokens::{keywords_of, of, option};
use crate::model::{Body, Container, Field, Key, Rule, Shape, Style, Tagging, Variant};

/// The static that holds a rule.
pub fn declared(rule: &Rule) -> Ident {
    format_ident!("__RULE_{}", rule.number)
}

pub fn statics(container: &Container<'_>) -> TokenStream {
    let shapes = container.shapes().into_iter().enumerate();
    let statics = shapes.flat_map(|(position, shape)| shape.rules.iter().map(move |rule| (position, rule))).map(|(position, rule)| {
        let (ident, source, options) = (declared(rule), rule.expr.to_string(), &rule.options);
        let at = option(options.at.as_ref().map(|at| at.rust_names()).map(|names| quote!(&[#(#names),*])));
        let (name, message) = (option(options.name.as_ref()), option(options.message.as_ref()));
        let variant = option(matches!(container.body, Body::Enum(..)).then_some(position));
        quote!(static #ident: __qv::schema::Declared = __qv::schema::Declared::new(#source, #name, #at, #message, #variant);)
    });
    statics.collect()
}

pub fn function(container: &Container<'_>) -> TokenStream {
    let Container { name, doc, options, .. } = container;
    let (title, id, examples) =
        (option(options.title.as_ref()), option(options.id.as_ref()), &options.keywords.examples);
    let parameters = verified_parameters(container);
    let holders = holders(container).into_iter().map(|ty| of(ty, "__describe"));
    let body = match &container.body {
        Body::Struct(shape) => {
            let (payload, rules) = (payload(shape), rules(shape));
            quote!(Struct(#payload, #rules))
        }
        Body::Enum(tagging, variants) => {
            let (tagging, variants) = (
                self::tagging(tagging),
                variants.iter().filter(|variant| !variant.skipped).map(variant),
            );
            quote!(Enum(__qv::schema::Tagging::#tagging, __qv::vec![#(#variants),*]))
        }
        Body::Converted { wire, .. } => {
            let describe = of(wire, "__describe");
            quote!(Converted(#describe))
        }
    };
    quote! {
        #[inline]
        fn __describe() -> __qv::schema::Type {
            __qv::schema::Type::Named(__qv::Box::new(__qv::schema::Named {
                rust_type: __qv::TypeId::of::<Self>(),
                name: #name,
                parameters: __qv::vec![#(<#parameters as __qv::Verified>::__describe),*],
                holders: __qv::vec![#(#holders),*],
                title: #title,
                id: #id,
                doc: #doc,
                examples: &[#(#examples),*],
                body: __qv::schema::Body::#body,
                methods: __qv::Method::list(Self::__qv_methods),
                register: __qv::Bridge::<Self>::register,
            }))
        }
    }
}

fn tagging(tagging: &Tagging) -> TokenStream {
    match tagging {
        Tagging::External => quote!(External),
        Tagging::Internal { tag, closed } => quote!(Internal { tag: #tag, closed: #closed }),
        Tagging::Adjacent { tag, content, closed } => {
            quote!(Adjacent { tag: #tag, content: #content, closed: #closed })
        }
    }
}

fn variant(Variant { key, doc, untagged, other, shape, .. }: &Variant<'_>) -> TokenStream {
    let (key, payload, rules) = (self::key(key), payload(shape), rules(shape));
    quote!(__qv::schema::Variant { key: #key, doc: #doc, untagged: #untagged, other: #other, payload: #payload, rules: #rules })
}

fn key(Key { name, aliases, .. }: &Key) -> TokenStream {
    quote!(__qv::schema::Key(#name, &[#(#aliases),*]))
}

fn rules(shape: &Shape<'_>) -> TokenStream {
    let rules = shape.rules.iter().map(declared);
    quote!(const { &[#(&#rules),*] })
}

fn payload(shape: &Shape<'_>) -> TokenStream {
    let payload = match shape.style {
        Style::Newtype if let Some(field) = shape.only() => {
            let (slot, name) = (slot(field), option(shape.transparent.then(|| field.rust_name())));
            quote!(Newtype(#slot, #name))
        }
        Style::Unit | Style::Newtype => quote!(Unit),
        Style::Tuple => {
            let slots = shape.read().map(slot);
            quote!(Tuple(__qv::vec![#(#slots),*]))
        }
        Style::Struct => {
            let (fields, closed) = (shape.read().map(field), shape.closed);
            quote!(Record { fields: __qv::vec![#(#fields),*], closed: #closed })
        }
    };
    quote!(__qv::schema::Payload::#payload)
}

fn field(field: &Field<'_>) -> TokenStream {
    let (rust_name, slot, always_required) =
        (field.rust_name(), slot(field), field.always_required());
    let key = option((!field.flattened).then(|| key(&field.key)));
    quote!(__qv::schema::Field { rust_name: #rust_name, key: #key, slot: #slot, always_required: #always_required })
}

fn slot(field: &Field<'_>) -> TokenStream {
    let (describe, keywords, doc, examples) =
        (of(field.wire(), "__describe"), keywords_of(field), &field.doc, &field.keywords.examples);
    let default = option(field.default.as_ref().map(|default| {
        let tree = encode::value(field, &quote!(&#default));
        quote!(|| #tree)
    }));
    quote!(__qv::schema::Slot { describe: #describe, keywords: &#keywords, doc: #doc, examples: &[#(#examples),*], default: #default })
}
