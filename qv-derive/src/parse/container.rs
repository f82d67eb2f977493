//! Parses a struct or an enum. serde's own parser reads the `serde` attributes.

use std::collections::BTreeSet;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use serde_derive_internals::name::Name;
use serde_derive_internals::{Ctxt, Derive, ast, attr};
use syn::spanned::Spanned;
use syn::{Attribute, DeriveInput, Ident};

use super::attribute::{crate_path, doc, maybe_quoted, named, repeated, set_once, value};
use super::{keyword, rule};
use crate::errors::Errors;
use crate::model::{
    Body, Container, Field, Hatch, Key, Keywords, Options, Rule, Shape, Style, Tagging, Variant,
};

pub fn options(input: &DeriveInput, errors: &mut Errors) -> Options {
    let (mut krate, mut id, mut title, mut no_json_schema, mut keywords) =
        (None, None, None, None, Keywords::default());
    for attribute in named(&input.attrs, "qv") {
        errors.keep(attribute.parse_nested_meta(|meta| {
            let name = meta.path.require_ident()?;
            match name.to_string().as_str() {
                "crate" => set_once(&mut krate, name, crate_path(&meta)?),
                "id" => set_once(
                    &mut id,
                    name,
                    value(&meta, "\"https://example.com/schemas/order/1.0.0\"")?.parse()?,
                ),
                "title" => set_once(&mut title, name, value(&meta, "\"Order\"")?.parse()?),
                "no_json_schema" => set_once(&mut no_json_schema, name, ()),
                _ => keyword::parse(
                    &meta,
                    &mut keywords,
                    &["id", "title", "crate", "no_json_schema"],
                ),
            }
        }));
    }
    Options {
        krate: krate.unwrap_or_else(|| syn::parse_quote!(::qv)),
        id,
        title,
        json_schema: no_json_schema.is_none(),
        keywords,
    }
}

pub fn container<'a>(
    input: &'a DeriveInput,
    options: &'a Options,
    errors: &mut Errors,
) -> Option<Container<'a>> {
    if let syn::Data::Union(data) = &input.data {
        errors.add(data.union_token, "a union has no form in JSON; use an enum");
        return None;
    }
    let context = Ctxt::new();
    let serde = ast::Container::from_ast(
        &context,
        input,
        Derive::Deserialize,
        &Ident::new("__private", Span::call_site()),
    );
    errors.keep(context.check())?;
    let serde = serde?;
    if serde.attrs.remote().is_some() || !matches!(serde.attrs.identifier(), attr::Identifier::No) {
        let advice = "qv cannot honour `remote`, `field_identifier` or `variant_identifier`; for another crate's type, put \
                      `#[qv(schema = …)]` on the field that holds it";
        errors.add(
            serde_option(&input.attrs, &["remote", "field_identifier", "variant_identifier"]),
            advice,
        );
        return None;
    }

    let mut parser = Parser { serde: &serde.attrs, errors, fields: 0, rules: 0 };
    let mut body = parser.body(input, &serde);
    match &mut body {
        Body::Struct(shape) if matches!(shape.style, Style::Newtype) => {
            for field in shape.fields.iter_mut().filter(|field| !field.skipped) {
                for keyword in &options.keywords.list {
                    if field.keywords.list.iter().any(|own| own.name == keyword.name) {
                        errors.keep::<()>(Err(repeated(&keyword.name)));
                    }
                    field.keywords.list.push(keyword.clone());
                }
            }
        }
        _ => {
            for keyword in &options.keywords.list {
                errors.add(
                    &keyword.name,
                    format!("`{}` goes on a field, or on a newtype", keyword.name),
                );
            }
        }
    }
    Some(Container {
        ident: &input.ident,
        generics: &input.generics,
        options,
        name: serde.attrs.name().deserialize_name().value.clone(),
        doc: doc(&input.attrs),
        has_default: matches!(serde.attrs.default(), attr::Default::Default),
        body,
    })
}

/// The first of these words in a `serde` attribute, to underline it.
fn serde_option(attributes: &[Attribute], words: &[&str]) -> TokenStream {
    let tokens = named(attributes, "serde")
        .filter_map(|attribute| attribute.meta.require_list().ok())
        .flat_map(|list| list.tokens.clone());
    tokens.filter(|token| words.contains(&token.to_string().as_str())).take(1).collect()
}

fn key(name: &Name, aliases: &BTreeSet<Name>) -> Key {
    let aliases = aliases
        .iter()
        .map(|alias| alias.value.clone())
        .filter(|alias| *alias != name.value)
        .collect();
    Key { name: name.value.clone(), aliases, span: name.span }
}

struct Parser<'p> {
    serde: &'p attr::Container,
    errors: &'p mut Errors,
    fields: usize,
    rules: usize,
}

impl Parser<'_> {
    fn body<'a>(&mut self, input: &DeriveInput, serde: &ast::Container<'a>) -> Body<'a> {
        let closed = self.serde.deny_unknown_fields();
        let tagging = match self.serde.tag() {
            attr::TagType::External | attr::TagType::None => Tagging::External,
            attr::TagType::Internal { tag } => Tagging::Internal { tag: tag.clone(), closed },
            attr::TagType::Adjacent { tag, content } => {
                Tagging::Adjacent { tag: tag.clone(), content: content.clone(), closed }
            }
        };
        if let Some(wire) = self.serde.type_try_from().or(self.serde.type_from()) {
            self.refuse_in_converted(input, &serde.data);
            let has_into = self.serde.type_into().is_some_and(|into| {
                into.to_token_stream().to_string() == wire.to_token_stream().to_string()
            });
            return Body::Converted {
                wire: Box::new(wire.clone()),
                fallible: self.serde.type_try_from().is_some(),
                has_into,
            };
        }
        match &serde.data {
            ast::Data::Struct(style, fields) => {
                let shape = self.shape(quote!(Self), *style, fields, &input.attrs);
                if let Tagging::External = tagging {
                    return Body::Struct(shape);
                }
                let key = key(self.serde.name().deserialize_name(), &BTreeSet::new());
                Body::Enum(
                    tagging,
                    vec![Variant {
                        key,
                        doc: String::new(),
                        skipped: false,
                        untagged: false,
                        other: false,
                        shape,
                    }],
                )
            }
            ast::Data::Enum(variants) => {
                self.refuse(&input.attrs, "invariant", "a rule goes on the variant whose fields it reads; for the whole enum, use a method");
                Body::Enum(tagging, variants.iter().map(|variant| self.variant(variant)).collect())
            }
        }
    }

    fn refuse(&mut self, attributes: &[Attribute], name: &str, why: &str) {
        named(attributes, name).for_each(|attribute| self.errors.add(attribute, why));
    }

    fn refuse_in_converted(&mut self, input: &DeriveInput, data: &ast::Data<'_>) {
        let why = "with `from` or `try_from` the JSON is read as the other type, so this would not run; put it on that type, or use a method";
        self.refuse(&input.attrs, "invariant", why);
        let variants = if let ast::Data::Enum(variants) = data { variants.as_slice() } else { &[] };
        let inside = data
            .all_fields()
            .map(|field| &field.original.attrs)
            .chain(variants.iter().map(|variant| &variant.original.attrs));
        for attributes in inside {
            self.refuse(attributes, "qv", why);
            self.refuse(attributes, "invariant", why);
        }
    }

    fn variant<'a>(&mut self, variant: &ast::Variant<'a>) -> Variant<'a> {
        let (ident, attributes) = (&variant.ident, &variant.original.attrs);
        self.refuse(
            attributes,
            "qv",
            "`qv` attributes go on the enum or on a field of the variant",
        );
        if variant.attrs.deserialize_with().is_some() {
            let advice = "qv cannot tell what this function accepts; move it to the variant's field, beside `#[qv(schema = …)]`";
            self.errors.add(serde_option(attributes, &["with", "deserialize_with"]), advice);
        }
        Variant {
            key: key(variant.attrs.name().deserialize_name(), variant.attrs.aliases()),
            doc: doc(attributes),
            skipped: variant.attrs.skip_deserializing(),
            untagged: variant.attrs.untagged() || matches!(self.serde.tag(), attr::TagType::None),
            other: variant.attrs.other(),
            shape: self.shape(quote!(Self::#ident), variant.style, &variant.fields, attributes),
        }
    }

    fn shape<'a>(
        &mut self,
        path: TokenStream,
        style: Style,
        fields: &[ast::Field<'a>],
        attributes: &[Attribute],
    ) -> Shape<'a> {
        let transparent = self.serde.transparent();
        Shape {
            path,
            style: if transparent { Style::Newtype } else { style },
            transparent,
            closed: self.serde.deny_unknown_fields(),
            fields: fields.iter().map(|field| self.field(field)).collect(),
            rules: named(attributes, "invariant")
                .filter_map(|attribute| self.rule(attribute))
                .collect(),
        }
    }

    fn rule(&mut self, attribute: &Attribute) -> Option<Rule> {
        self.rules += 1;
        self.errors.keep(rule::rule(attribute, self.rules))
    }

    fn field<'a>(&mut self, field: &ast::Field<'a>) -> Field<'a> {
        let (attributes, ty, member) = (&field.original.attrs, field.ty, &field.member);
        self.refuse(
            attributes,
            "invariant",
            "a rule goes above the struct or variant; add `at = field` to report it here",
        );
        let (mut keywords, mut wire) = (Keywords::default(), None);
        for attribute in named(attributes, "qv") {
            self.errors.keep(attribute.parse_nested_meta(
                |meta| match meta.path.require_ident()? {
                    name if name == "schema" => {
                        set_once(&mut wire, name, maybe_quoted(value(&meta, "String")?)?)
                    }
                    _ => keyword::parse(&meta, &mut keywords, &["schema"]),
                },
            ));
        }

        let skipped = field.attrs.skip_deserializing()
            || (self.serde.transparent() && !field.attrs.transparent());
        let deserialize_with = field.attrs.deserialize_with().cloned();
        if deserialize_with.is_some() && wire.is_none() && !skipped {
            let advice = "qv cannot tell what this function accepts; name a type with that JSON beside it, as in `#[qv(schema = String)]`";
            self.errors.add(serde_option(attributes, &["with", "deserialize_with"]), advice);
        }

        let own_default = quote_spanned!(ty.span()=> <#ty as __qv::Default>::default());
        let (default, needs_default_impl) = match (field.attrs.default(), self.serde.default()) {
            (attr::Default::Path(path), _) => (Some(quote!(#path())), false),
            (attr::Default::Default, _) => (Some(own_default), true),
            (_, attr::Default::Path(path)) if !field.attrs.flatten() => {
                (Some(quote!(#path().#member)), false)
            }
            (_, attr::Default::Default) if !field.attrs.flatten() => {
                (Some(quote!(<Self as __qv::Default>::default().#member)), false)
            }
            _ => (skipped.then_some(own_default), skipped),
        };
        self.fields += 1;
        Field {
            number: self.fields,
            member: member.clone(),
            ty,
            key: key(field.attrs.name().deserialize_name(), field.attrs.aliases()),
            doc: doc(attributes),
            keywords,
            skipped,
            flattened: field.attrs.flatten(),
            default,
            needs_default_impl,
            hatch: wire.map(|wire| Hatch { wire, deserialize_with }),
        }
    }
}
