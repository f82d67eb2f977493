//! Parses a field.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use serde_derive_internals::{ast, attr};
use syn::spanned::Spanned;

use super::attribute::{maybe_quoted, named, set_once, value};
use super::container::Parser;
use super::keyword;
use crate::model::{Field, KeywordId, KeywordOrigin, Keywords, Shown};

impl Parser<'_> {
    pub(super) fn field<'a>(&mut self, field: &ast::Field<'a>) -> Field<'a> {
        let (attributes, serde) = (&field.original.attrs, &field.attrs);
        self.refuse(
            attributes,
            "invariant",
            "a rule goes above the struct or variant; add `at = field` to report it here",
        );
        let (mut keywords, mut checked_as, mut foreign) = (Keywords::default(), None, None);
        for attribute in named(attributes, "qv") {
            self.errors.keep(attribute.parse_nested_meta(
                |meta| match meta.path.require_ident()? {
                    name if name == "schema" => {
                        set_once(&mut checked_as, name, maybe_quoted(value(&meta, "String")?)?)
                    }
                    name if name == "foreign" => set_once(&mut foreign, name, name.clone()),
                    _ => keyword::parse(&meta, &mut keywords, &["schema", "foreign"]),
                },
            ));
        }
        let mut said = self.other_crates().read(attributes, Some(&mut keywords), Some(field.ty));
        let shown_default = self.shown_default(field, said.default.take());
        let mut about = self.about(said);
        match (foreign, &about.shown, checked_as.is_some()) {
            (Some(foreign), _, true) => {
                self.errors.add(foreign, "give `foreign` or `schema`, not both")
            }
            (Some(_), Shown::Itself, _) => about.shown = Shown::Foreign,
            (_, Shown::Type(_) | Shown::Function(_), true) => about.shown = Shown::Itself,
            _ => {}
        }
        if serde.flatten() {
            self.keep_only_required(&mut keywords);
        }

        let is_left_out = self.serde.transparent() && !serde.transparent();
        let skipped =
            self.is_skipped(serde.skip_deserializing(), serde.skip_serializing()) || is_left_out;
        let (default, needs_default_impl) = self.default(field, skipped);
        self.fields += 1;
        if skipped && keywords.is_of_value {
            for span in keywords.spans() {
                self.errors.warn(span, "qv does not check this: the field is skipped");
            }
        }
        Field {
            number: self.fields,
            member: field.member.clone(),
            ty: field.ty,
            key: self.key(serde.name(), serde.aliases()),
            keywords,
            skipped,
            flattened: serde.flatten(),
            shown_default,
            default,
            needs_default_impl,
            function: serde.deserialize_with().cloned(),
            is_probed: self.is_for_writing
                || (checked_as.is_none() && !matches!(about.shown, Shown::Itself)),
            may_be_skipped: serde.skip_serializing_if().is_some(),
            is_private: serde.skip_serializing() || serde.serialize_with().is_some(),
            checked_as,
            about,
        }
    }

    fn keep_only_required(&mut self, keywords: &mut Keywords) {
        let is_unfit = |keyword: &mut crate::model::Keyword| {
            keyword.origin == KeywordOrigin::OtherCrate && keyword.id != KeywordId::Required
        };
        for keyword in keywords.list.extract_if(.., is_unfit) {
            self.errors.warn(keyword.name.span(), "qv does not check this: the field is flattened");
        }
    }

    /// The value of a field whose key is missing, and whether that needs `Default` of its type.
    fn default(&self, field: &ast::Field<'_>, skipped: bool) -> (Option<TokenStream>, bool) {
        let (ty, member) = (field.ty, &field.member);
        let own = quote_spanned!(ty.span()=> <#ty as __qv::Default>::default());
        match (field.attrs.default(), self.serde.default()) {
            (attr::Default::Path(path), _) => (Some(quote!(#path())), false),
            (attr::Default::Default, _) => (Some(own), true),
            (_, attr::Default::Path(path)) if !field.attrs.flatten() => {
                (Some(quote!(#path().#member)), false)
            }
            (_, attr::Default::Default) if !field.attrs.flatten() => {
                (Some(quote!(<Self as __qv::Default>::default().#member)), false)
            }
            _ => (skipped.then_some(own), skipped),
        }
    }

    fn shown_default(
        &self,
        field: &ast::Field<'_>,
        own: Option<TokenStream>,
    ) -> Option<TokenStream> {
        let (ty, member) = (field.ty, &field.member);
        let of_type = self
            .options
            .shown_default
            .as_ref()
            .map(|all| quote!({ let __all: Self = #all; __all.#member }));
        let default = own.or(of_type).filter(|_| !field.attrs.flatten() && !self.is_for_writing)?;
        Some(quote!({ let __default: #ty = #default; __default }))
    }
}
