//! Parses a struct or an enum. serde's own parser reads the `serde` attributes.

use std::collections::BTreeSet;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use serde_derive_internals::name::{MultiName, Name};
use serde_derive_internals::{Ctxt, Derive, ast, attr};
use syn::{Attribute, DeriveInput, Ident};

use super::attribute::{named, repeated};
use super::other_crates::{OtherAttributes, OtherCrates};
use super::rule;
use crate::errors::Errors;
use crate::model::{
    About, Body, Container, Field, Key, KeywordOrigin, Keywords, Rule, Shape, Shown, Style,
    Tagging, TypeOptions, Variant,
};

/// Parses the type. Returns `None` after an error that leaves nothing to check.
pub fn container<'a>(
    input: &'a DeriveInput,
    options: &'a TypeOptions,
    errors: &mut Errors,
) -> Option<Container<'a>> {
    let serde = parse_with_serde(input, errors)?;

    let mut read_parser = Parser::new(&serde.attrs, options, errors, Direction::Reading);
    let mut body = read_parser.body(input, &serde);

    // The first pass has reported every mistake, so the errors of the second are dropped.
    let mut dropped = Errors::default();
    let mut write_parser = Parser::new(&serde.attrs, options, &mut dropped, Direction::Writing);
    let written = write_parser.body(input, &serde);

    apply_type_keywords(&options.keywords, &mut body, errors);
    let serde_name = &serde.attrs.name().deserialize_name().value;
    Some(Container {
        ident: &input.ident,
        generics: &input.generics,
        options,
        name: options.schema_name.as_ref().unwrap_or(serde_name).clone(),
        has_default: matches!(serde.attrs.default(), attr::Default::Default),
        body,
        written: write_parser.directions_differ.then_some(written),
    })
}

/// Runs serde's parser, and rejects the types that qv does not support.
fn parse_with_serde<'a>(input: &'a DeriveInput, errors: &mut Errors) -> Option<ast::Container<'a>> {
    if let syn::Data::Union(data) = &input.data {
        errors.add(&data.union_token, "a union has no form in JSON; use an enum");
        return None;
    }
    let context = Ctxt::new();
    let private = Ident::new("__private", Span::call_site());
    let serde = ast::Container::from_ast(&context, input, Derive::Deserialize, &private);
    errors.ok_or_report(context.check())?;
    let serde = serde?;

    let is_identifier = !matches!(serde.attrs.identifier(), attr::Identifier::No);
    if serde.attrs.remote().is_some() || is_identifier {
        let advice = "qv cannot honour `remote`, `field_identifier` or `variant_identifier`; \
                      for another crate's type, put `#[qv(schema = …)]` on the field that holds it";
        let unsupported = ["remote", "field_identifier", "variant_identifier"];
        errors.add(&serde_option(&input.attrs, &unsupported), advice);
        return None;
    }
    Some(serde)
}

/// Copies the keywords on a newtype to its field. On any other type, they are an error.
fn apply_type_keywords(keywords: &Keywords, body: &mut Body<'_>, errors: &mut Errors) {
    let Body::Struct(Shape { style: Style::Newtype, fields, .. }) = body else {
        for keyword in keywords.own() {
            let name = &keyword.name;
            errors.add(name, format!("`{name}` goes on a field, or on a newtype"));
        }
        return;
    };
    for field in fields {
        if field.skipped {
            continue;
        }
        for keyword in &keywords.list {
            let is_repeated = field.keywords.own().any(|own| own.id == keyword.id);
            if is_repeated && keyword.origin == KeywordOrigin::Qv {
                errors.push(repeated(&keyword.name));
            }
            field.keywords.list.push(keyword.clone());
        }
        field.keywords.checks_rust_value |= keywords.checks_rust_value;
    }
}

/// Finds the first of `names` in a `serde` attribute, so that an error can underline it.
fn serde_option(attributes: &[Attribute], names: &[&str]) -> TokenStream {
    for attribute in named(attributes, "serde") {
        let Ok(list) = attribute.meta.require_list() else { continue };
        for token in list.tokens.clone() {
            if names.contains(&token.to_string().as_str()) {
                return token.into();
            }
        }
    }
    TokenStream::new()
}

/// Whether a type is parsed as it is read from JSON, or as `Serialize` writes it.
#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Reading,
    Writing,
}

/// Builds the body of a type, for one [`Direction`].
pub(super) struct Parser<'p> {
    pub serde: &'p attr::Container,
    pub options: &'p TypeOptions,
    pub errors: &'p mut Errors,
    direction: Direction,
    /// Whether anything parsed so far is written differently from how it is read.
    directions_differ: bool,
    /// The number of fields parsed so far, in all variants.
    pub field_count: usize,
    /// The number of rules parsed so far, in all variants.
    rule_count: usize,
}

impl<'p> Parser<'p> {
    fn new(
        serde: &'p attr::Container,
        options: &'p TypeOptions,
        errors: &'p mut Errors,
        direction: Direction,
    ) -> Self {
        Parser {
            serde,
            options,
            errors,
            direction,
            directions_differ: false,
            field_count: 0,
            rule_count: 0,
        }
    }

    pub(super) fn is_for_writing(&self) -> bool {
        self.direction == Direction::Writing
    }

    pub(super) fn other_crates(&mut self) -> OtherCrates<'_> {
        OtherCrates { errors: self.errors, has_own_schema: !self.options.json_schema }
    }

    /// Returns the JSON name for this direction. Aliases apply only to reading.
    pub(super) fn key(&mut self, names: &MultiName, read_names: &BTreeSet<Name>) -> Key {
        let read = names.deserialize_name();
        let written = names.serialize_name();
        let mut aliases = Vec::new();
        for name in read_names {
            if name.value != read.value {
                aliases.push(name.value.clone());
            }
        }
        self.directions_differ |= read.value != written.value || !aliases.is_empty();
        if self.is_for_writing() {
            Key { name: written.value.clone(), aliases: Vec::new(), span: written.span }
        } else {
            Key { name: read.value.clone(), aliases, span: read.span }
        }
    }

    /// Whether a field or a variant is skipped in this direction.
    pub(super) fn is_skipped(&mut self, in_reading: bool, in_writing: bool) -> bool {
        self.directions_differ |= in_reading != in_writing;
        if self.is_for_writing() { in_writing } else { in_reading }
    }

    /// Returns the annotations for this direction. What `#[schemars(skip_deserializing)]` hides
    /// is still shown in the schema of what is written.
    pub(super) fn about(&mut self, other: OtherAttributes) -> About {
        let is_hidden = matches!(other.about.shown, Shown::Nothing);
        let is_hidden_in_reading_only = is_hidden && !other.is_always_hidden;
        self.directions_differ |= is_hidden_in_reading_only;
        if is_hidden_in_reading_only && self.is_for_writing() {
            return About { shown: Shown::Itself, ..other.about };
        }
        other.about
    }

    fn body<'a>(&mut self, input: &DeriveInput, serde: &ast::Container<'a>) -> Body<'a> {
        if let Some(converted) = self.converted_body() {
            self.reject_checks_in_converted(input, &serde.data);
            return converted;
        }
        let tagging = self.tagging();
        match &serde.data {
            ast::Data::Struct(style, fields) => {
                let shape = self.shape(quote!(Self), *style, fields, &input.attrs);
                if let Tagging::External = tagging {
                    return Body::Struct(shape);
                }
                // A struct with a tag has the same JSON as an enum with one variant.
                let variant = Variant {
                    ident: None,
                    key: self.key(self.serde.name(), &BTreeSet::new()),
                    about: About::default(),
                    skipped: false,
                    untagged: false,
                    other: false,
                    is_private: false,
                    shape,
                };
                Body::Enum(tagging, vec![variant])
            }
            ast::Data::Enum(variants) => {
                let why = "a rule goes on the variant whose fields it reads; \
                           for the whole enum, use a method";
                self.reject(&input.attrs, "invariant", why);
                let mut parsed = Vec::new();
                for variant in variants {
                    parsed.push(self.variant(variant));
                }
                Body::Enum(tagging, parsed)
            }
        }
    }

    /// Returns the body of a type that serde converts from or into another, in this direction.
    fn converted_body<'a>(&mut self) -> Option<Body<'a>> {
        let from = self.serde.type_try_from().or(self.serde.type_from());
        let into = self.serde.type_into();
        let text = |ty: &syn::Type| ty.to_token_stream().to_string();
        let is_round_trip = from.map(text) == into.map(text);
        self.directions_differ |= !is_round_trip;
        let source = if self.is_for_writing() { into? } else { from? };
        Some(Body::Converted {
            source: Box::new(source.clone()),
            fallible: self.serde.type_try_from().is_some(),
            has_into: is_round_trip,
        })
    }

    fn tagging(&self) -> Tagging {
        let closed = self.serde.deny_unknown_fields();
        match self.serde.tag() {
            // In an untagged enum, each variant is marked as untagged instead.
            attr::TagType::External | attr::TagType::None => Tagging::External,
            attr::TagType::Internal { tag } => Tagging::Internal { tag: tag.clone(), closed },
            attr::TagType::Adjacent { tag, content } => {
                Tagging::Adjacent { tag: tag.clone(), content: content.clone(), closed }
            }
        }
    }

    /// Reports the error `why` on every attribute with this `name`.
    pub(super) fn reject(&mut self, attributes: &[Attribute], name: &str, why: &str) {
        for attribute in named(attributes, name) {
            self.errors.add(attribute, why);
        }
    }

    /// Reports the rules and keywords of a converted type, since they would never run.
    fn reject_checks_in_converted(&mut self, input: &DeriveInput, data: &ast::Data<'_>) {
        let why = "with `from` or `try_from` the JSON is read as the other type, \
                   so this would not run; put it on that type, or use a method";
        self.reject(&input.attrs, "invariant", why);
        for field in data.all_fields() {
            self.reject_checks(&field.original.attrs, why);
        }
        if let ast::Data::Enum(variants) = data {
            for variant in variants {
                self.reject_checks(&variant.original.attrs, why);
            }
        }
    }

    /// Reports qv's attributes as errors, and other crates' checks as warnings.
    fn reject_checks(&mut self, attributes: &[Attribute], why: &str) {
        self.reject(attributes, "qv", why);
        self.reject(attributes, "invariant", why);
        let mut keywords = Keywords::default();
        self.other_crates().read(attributes, Some(&mut keywords), None);
        for span in keywords.spans() {
            self.errors.warn(span, why);
        }
    }

    fn variant<'a>(&mut self, variant: &ast::Variant<'a>) -> Variant<'a> {
        let ident = &variant.ident;
        let attributes = &variant.original.attrs;
        let serde = &variant.attrs;
        let why = "`qv` attributes go on the enum or on a field of the variant";
        self.reject(attributes, "qv", why);
        let other = self.other_crates().read(attributes, None, None);
        let mut about = self.about(other);
        let mut shape =
            self.shape(quote!(Self::#ident), variant.style, &variant.fields, attributes);

        if let Some(function) = serde.deserialize_with() {
            if matches!(shape.style, Style::Newtype)
                && let [field] = &mut shape.fields[..]
            {
                // The function reads the variant's only field, so it moves there with its schema.
                field.deserialize_with = Some(function.clone());
                if let Shown::Type(_) | Shown::Function(_) = about.shown {
                    field.about.shown = std::mem::take(&mut about.shown);
                    field.is_probed = true;
                }
            } else {
                let advice =
                    "qv cannot tell what this function accepts; move it to the variant's fields";
                self.errors.add(&serde_option(attributes, &["with", "deserialize_with"]), advice);
            }
        }
        Variant {
            ident: Some(ident.clone()),
            key: self.key(serde.name(), serde.aliases()),
            about,
            skipped: self.is_skipped(serde.skip_deserializing(), serde.skip_serializing()),
            untagged: serde.untagged() || matches!(self.serde.tag(), attr::TagType::None),
            other: serde.other() && !self.is_for_writing(),
            is_private: serde.skip_serializing() || serde.serialize_with().is_some(),
            shape,
        }
    }

    fn shape<'a>(
        &mut self,
        path: TokenStream,
        style: Style,
        serde_fields: &[ast::Field<'a>],
        attributes: &[Attribute],
    ) -> Shape<'a> {
        let transparent = self.serde.transparent();
        let mut fields = Vec::new();
        for field in serde_fields {
            fields.push(self.field(field));
        }
        let rules = self.rules(attributes, &fields);
        Shape {
            path,
            style: if transparent { Style::Newtype } else { style },
            transparent,
            closed: self.serde.deny_unknown_fields(),
            fields,
            rules,
        }
    }

    fn rules(&mut self, attributes: &[Attribute], fields: &[Field<'_>]) -> Vec<Rule> {
        // Rules refer to the names that are read, so the written form has none.
        if self.is_for_writing() {
            return Vec::new();
        }
        let mut names = Vec::new();
        for field in fields {
            names.push(field.rust_name());
        }
        let mut rules = Vec::new();
        for attribute in named(attributes, "invariant") {
            self.rule_count += 1;
            match rule::rule(attribute, self.rule_count, &names) {
                Ok(rule) => rules.push(rule),
                Err(error) => self.errors.push(error),
            }
        }
        rules
    }
}
