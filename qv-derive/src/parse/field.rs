//! Parses a field.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use serde_derive_internals::{ast, attr};
use syn::spanned::Spanned;
use syn::{Attribute, Ident, Type};

use super::attribute::{maybe_quoted, named, set_once, value};
use super::container::Parser;
use super::keyword;
use crate::model::{Field, Keyword, KeywordId, KeywordOrigin, Keywords, Shown};

/// The contents of `#[qv(…)]` on a field.
#[derive(Default)]
struct FieldOptions {
    keywords: Keywords,
    /// The type in `schema = Type`.
    checked_as: Option<Type>,
    /// The word `foreign`, if it is present.
    foreign: Option<Ident>,
}

/// The value of a field whose key is missing.
struct FieldDefault {
    expr: TokenStream,
    /// Whether `expr` requires the field's type to implement `Default`.
    needs_default_impl: bool,
}

impl Parser<'_> {
    pub(super) fn field<'a>(&mut self, field: &ast::Field<'a>) -> Field<'a> {
        let attributes = &field.original.attrs;
        let serde = &field.attrs;
        let why = "a rule goes above the struct or variant; add `at = field` to report it here";
        self.reject(attributes, "invariant", why);

        let FieldOptions { mut keywords, checked_as, foreign } = self.field_options(attributes);
        let mut other = self.other_crates().read(attributes, Some(&mut keywords), Some(field.ty));
        let shown_default = self.shown_default(field, other.default.take());
        let mut about = self.about(other);
        if checked_as.is_some() {
            if let Some(foreign) = foreign {
                self.errors.add(&foreign, "give `foreign` or `schema`, not both");
            } else if let Shown::Type(_) | Shown::Function(_) = about.shown {
                // `#[qv(schema = …)]` overrides schemars' `with` and `schema_with`.
                about.shown = Shown::Itself;
            }
        } else if foreign.is_some() && matches!(about.shown, Shown::Itself) {
            about.shown = Shown::Foreign;
        }
        if serde.flatten() {
            self.drop_checks_of_flattened(&mut keywords);
        }

        // A transparent struct reads only the one field that serde has marked.
        let is_left_out = self.serde.transparent() && !serde.transparent();
        let skipped =
            self.is_skipped(serde.skip_deserializing(), serde.skip_serializing()) || is_left_out;
        if skipped && keywords.checks_rust_value {
            for span in keywords.spans() {
                self.errors.warn(span, "qv does not check this: the field is skipped");
            }
        }
        let default = self.default(field, skipped);
        let has_other_schema = checked_as.is_none() && !matches!(about.shown, Shown::Itself);
        self.field_count += 1;
        Field {
            number: self.field_count,
            member: field.member.clone(),
            ty: field.ty,
            key: self.key(serde.name(), serde.aliases()),
            keywords,
            skipped,
            flattened: serde.flatten(),
            shown_default,
            needs_default_impl: default.as_ref().is_some_and(|default| default.needs_default_impl),
            default: default.map(|default| default.expr),
            deserialize_with: serde.deserialize_with().cloned(),
            is_probed: self.is_for_writing() || has_other_schema,
            may_be_skipped: serde.skip_serializing_if().is_some(),
            is_private: serde.skip_serializing() || serde.serialize_with().is_some(),
            checked_as,
            about,
        }
    }

    fn field_options(&mut self, attributes: &[Attribute]) -> FieldOptions {
        let mut options = FieldOptions::default();
        for attribute in named(attributes, "qv") {
            let result = attribute.parse_nested_meta(|meta| {
                let name = meta.path.require_ident()?;
                if name == "schema" {
                    let ty = maybe_quoted(value(&meta, "String")?)?;
                    set_once(&mut options.checked_as, name, ty)
                } else if name == "foreign" {
                    set_once(&mut options.foreign, name, name.clone())
                } else {
                    keyword::parse(&meta, &mut options.keywords, &["schema", "foreign"])
                }
            });
            self.errors.ok_or_report(result);
        }
        options
    }

    /// Removes other crates' checks, except `required`, from a flattened field, and warns of each.
    fn drop_checks_of_flattened(&mut self, keywords: &mut Keywords) {
        let is_unsupported = |keyword: &mut Keyword| {
            keyword.origin == KeywordOrigin::OtherCrate && keyword.id != KeywordId::Required
        };
        for keyword in keywords.list.extract_if(.., is_unsupported) {
            self.errors.warn(keyword.name.span(), "qv does not check this: the field is flattened");
        }
    }

    /// Returns serde's default for a field: its own, or else its part of the struct's default.
    /// A skipped field that has neither gets the `Default` of its type.
    fn default(&self, field: &ast::Field<'_>, skipped: bool) -> Option<FieldDefault> {
        let ty = field.ty;
        let member = &field.member;
        let of_field_type = FieldDefault {
            expr: quote_spanned!(ty.span()=> <#ty as __qv::Default>::default()),
            needs_default_impl: true,
        };
        let expr = match (field.attrs.default(), self.serde.default()) {
            (attr::Default::Path(path), _) => quote!(#path()),
            (attr::Default::Default, _) => return Some(of_field_type),
            (_, attr::Default::Path(path)) if !field.attrs.flatten() => quote!(#path().#member),
            (_, attr::Default::Default) if !field.attrs.flatten() => {
                quote!(<Self as __qv::Default>::default().#member)
            }
            _ => return skipped.then_some(of_field_type),
        };
        Some(FieldDefault { expr, needs_default_impl: false })
    }

    /// Returns schemars' default for a field: `own`, or else its part of the struct's default.
    fn shown_default(
        &self,
        field: &ast::Field<'_>,
        own: Option<TokenStream>,
    ) -> Option<TokenStream> {
        if field.attrs.flatten() || self.is_for_writing() {
            return None;
        }
        let ty = field.ty;
        let member = &field.member;
        let default = match own {
            Some(own) => own,
            None => {
                let all = self.options.shown_default.as_ref()?;
                quote!({ let __all: Self = #all; __all.#member })
            }
        };
        Some(quote!({ let __default: #ty = #default; __default }))
    }
}
