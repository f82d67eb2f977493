//! Parses a struct or an enum. serde's own parser reads the `serde` attributes.

use std::collections::BTreeSet;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use serde_derive_internals::name::{MultiName, Name};
use serde_derive_internals::{Ctxt, Derive, ast, attr};
use syn::{Attribute, DeriveInput, Ident};

use super::attribute::{crate_path, maybe_quoted, named, repeated, set_once, value};
use super::other_crates::{OtherCrates, Said};
use super::{keyword, rule};
use crate::errors::Errors;
use crate::model::{
    About, Body, Container, Key, KeywordOrigin, Keywords, Rule, Shape, Shown, Style, Tagging,
    TypeOptions, Variant,
};

pub fn options(input: &DeriveInput, errors: &mut Errors) -> TypeOptions {
    let (mut krate, mut id, mut title, mut no_json_schema, mut keywords) =
        (None, None, None, None, Keywords::default());
    let mut context = None;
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
                "context" => set_once(&mut context, name, maybe_quoted(value(&meta, "Given")?)?),
                "no_json_schema" => set_once(&mut no_json_schema, name, ()),
                _ => keyword::parse(
                    &meta,
                    &mut keywords,
                    &["id", "title", "crate", "no_json_schema", "context"],
                ),
            }
        }));
    }
    let has_own_schema = no_json_schema.is_some();
    let mut other_crates = OtherCrates { errors, has_own_schema };
    let said = match &input.data {
        syn::Data::Struct(syn::DataStruct { fields: syn::Fields::Unnamed(fields), .. })
            if fields.unnamed.len() == 1 =>
        {
            other_crates.read(&input.attrs, Some(&mut keywords), Some(&fields.unnamed[0].ty))
        }
        _ => other_crates.read(&input.attrs, None, None),
    };
    TypeOptions {
        krate: krate.unwrap_or_else(|| syn::parse_quote!(::qv)),
        id,
        title,
        json_schema: !has_own_schema,
        context,
        about: said.about,
        is_inline: said.is_inline,
        schema_name: said.name,
        name_template: said.name_template,
        shown_default: said.default,
        schemars: said.krate,
        keywords,
    }
}

pub fn container<'a>(
    input: &'a DeriveInput,
    options: &'a TypeOptions,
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

    let mut body = Parser::new(&serde.attrs, options, errors, false).body(input, &serde);
    // Every mistake has been reported by now.
    let mut unreported = Errors::default();
    let mut writer = Parser::new(&serde.attrs, options, &mut unreported, true);
    let written = Some(writer.body(input, &serde)).filter(|_| writer.differs);
    match &mut body {
        Body::Struct(shape) if matches!(shape.style, Style::Newtype) => {
            for field in shape.fields.iter_mut().filter(|field| !field.skipped) {
                for keyword in &options.keywords.list {
                    let is_repeated = field.keywords.own().any(|own| own.id == keyword.id);
                    if is_repeated && keyword.origin == KeywordOrigin::Qv {
                        errors.keep::<()>(Err(repeated(&keyword.name)));
                    }
                    field.keywords.list.push(keyword.clone());
                }
                field.keywords.is_of_value |= options.keywords.is_of_value;
            }
        }
        _ => {
            for keyword in options.keywords.own() {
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
        name: options
            .schema_name
            .as_ref()
            .unwrap_or(&serde.attrs.name().deserialize_name().value)
            .clone(),
        has_default: matches!(serde.attrs.default(), attr::Default::Default),
        body,
        written,
    })
}

/// The first of these words in a `serde` attribute, to underline it.
pub(super) fn serde_option(attributes: &[Attribute], words: &[&str]) -> TokenStream {
    let tokens = named(attributes, "serde")
        .filter_map(|attribute| attribute.meta.require_list().ok())
        .flat_map(|list| list.tokens.clone());
    tokens.filter(|token| words.contains(&token.to_string().as_str())).take(1).collect()
}

pub(super) struct Parser<'p> {
    pub serde: &'p attr::Container,
    pub options: &'p TypeOptions,
    pub errors: &'p mut Errors,
    /// Whether it parses the type as `Serialize` writes it.
    pub is_for_writing: bool,
    /// Whether that differs from how it is read.
    pub differs: bool,
    pub fields: usize,
    rules: usize,
}

impl<'p> Parser<'p> {
    fn new(
        serde: &'p attr::Container,
        options: &'p TypeOptions,
        errors: &'p mut Errors,
        is_for_writing: bool,
    ) -> Self {
        Parser { serde, options, errors, is_for_writing, differs: false, fields: 0, rules: 0 }
    }

    pub(super) fn other_crates(&mut self) -> OtherCrates<'_> {
        OtherCrates { errors: self.errors, has_own_schema: !self.options.json_schema }
    }

    pub(super) fn key(&mut self, names: &MultiName, aliases: &BTreeSet<Name>) -> Key {
        let (read, written) = (names.deserialize_name(), names.serialize_name());
        let aliases = aliases.iter().map(|alias| alias.value.clone());
        let aliases: Vec<_> = aliases.filter(|alias| *alias != read.value).collect();
        self.differs |= read.value != written.value || !aliases.is_empty();
        match self.is_for_writing {
            true => Key { name: written.value.clone(), aliases: Vec::new(), span: written.span },
            false => Key { name: read.value.clone(), aliases, span: read.span },
        }
    }

    /// Whether a field or a variant is skipped, given whether it is in reading and in writing.
    pub(super) fn is_skipped(&mut self, in_reading: bool, in_writing: bool) -> bool {
        self.differs |= in_reading != in_writing;
        if self.is_for_writing { in_writing } else { in_reading }
    }

    /// What is hidden only from reading is shown in writing.
    pub(super) fn about(&mut self, said: Said) -> About {
        let is_hidden_once = matches!(said.about.shown, Shown::Nothing) && !said.is_always_hidden;
        self.differs |= is_hidden_once;
        if is_hidden_once && self.is_for_writing {
            return About { shown: Shown::Itself, ..said.about };
        }
        said.about
    }

    fn body<'a>(&mut self, input: &DeriveInput, serde: &ast::Container<'a>) -> Body<'a> {
        let closed = self.serde.deny_unknown_fields();
        let tagging = match self.serde.tag() {
            attr::TagType::External | attr::TagType::None => Tagging::External,
            attr::TagType::Internal { tag } => Tagging::Internal { tag: tag.clone(), closed },
            attr::TagType::Adjacent { tag, content } => {
                Tagging::Adjacent { tag: tag.clone(), content: content.clone(), closed }
            }
        };
        let (from, into) =
            (self.serde.type_try_from().or(self.serde.type_from()), self.serde.type_into());
        let spelled = |ty: &syn::Type| ty.to_token_stream().to_string();
        let is_round_trip = from.map(spelled) == into.map(spelled);
        self.differs |= !is_round_trip;
        if let Some(source) = if self.is_for_writing { into } else { from } {
            self.refuse_in_converted(input, &serde.data);
            return Body::Converted {
                source: Box::new(source.clone()),
                fallible: self.serde.type_try_from().is_some(),
                has_into: is_round_trip,
            };
        }
        match &serde.data {
            ast::Data::Struct(style, fields) => {
                let shape = self.shape(quote!(Self), *style, fields, &input.attrs);
                if let Tagging::External = tagging {
                    return Body::Struct(shape);
                }
                let key = self.key(self.serde.name(), &BTreeSet::new());
                Body::Enum(
                    tagging,
                    vec![Variant {
                        is_private: false,
                        key,
                        about: About::default(),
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

    pub(super) fn refuse(&mut self, attributes: &[Attribute], name: &str, why: &str) {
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
            let mut keywords = Keywords::default();
            self.other_crates().read(attributes, Some(&mut keywords), None);
            for span in keywords.spans() {
                self.errors.warn(span, why);
            }
        }
    }

    fn variant<'a>(&mut self, variant: &ast::Variant<'a>) -> Variant<'a> {
        let (ident, attributes) = (&variant.ident, &variant.original.attrs);
        self.refuse(
            attributes,
            "qv",
            "`qv` attributes go on the enum or on a field of the variant",
        );
        let said = self.other_crates().read(attributes, None, None);
        let mut about = self.about(said);
        let mut shape =
            self.shape(quote!(Self::#ident), variant.style, &variant.fields, attributes);
        match (variant.attrs.deserialize_with(), &mut shape.fields[..]) {
            (None, _) => {}
            (Some(function), [field]) if matches!(shape.style, Style::Newtype) => {
                field.function = Some(function.clone());
                if let Shown::Type(_) | Shown::Function(_) = about.shown {
                    (field.about.shown, field.is_probed) = (std::mem::take(&mut about.shown), true);
                }
            }
            _ => {
                let advice =
                    "qv cannot tell what this function accepts; move it to the variant's fields";
                self.errors.add(serde_option(attributes, &["with", "deserialize_with"]), advice);
            }
        }
        Variant {
            key: self.key(variant.attrs.name(), variant.attrs.aliases()),
            about,
            skipped: self
                .is_skipped(variant.attrs.skip_deserializing(), variant.attrs.skip_serializing()),
            untagged: variant.attrs.untagged() || matches!(self.serde.tag(), attr::TagType::None),
            other: variant.attrs.other() && !self.is_for_writing,
            is_private: variant.attrs.skip_serializing()
                || variant.attrs.serialize_with().is_some(),
            shape,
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
            // Rules are in the names that are read.
            rules: named(if self.is_for_writing { &[] } else { attributes }, "invariant")
                .filter_map(|attribute| self.rule(attribute))
                .collect(),
        }
    }

    fn rule(&mut self, attribute: &Attribute) -> Option<Rule> {
        self.rules += 1;
        self.errors.keep(rule::rule(attribute, self.rules))
    }
}
