//! Reads `#[schemars(…)]`, apart from its checks.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{TokenStreamExt, quote};
use qv_syntax::advice;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, LitStr, Token, Type};

use super::checks::Subject;
use super::item::{ItemValue, string};
use super::overrides::{READING, WRITING};
use super::{AttributeCrate, Item, OtherCrates, checks};
use crate::model::{About, Keywords, SchemaEdit, Shown};
use crate::parse::attribute::{doc, end_item, named};

/// The items of `#[schemars(…)]` that are neither checks nor overrides of serde's.
const OWN: [&str; 15] = [
    "title",
    "description",
    "example",
    "extend",
    "transform",
    "with",
    "schema_with",
    "inline",
    "crate",
    "default",
    "skip",
    "skip_deserializing",
    "bound",
    "rename",
    "_unstable_ref_variants",
];

/// The options from other crates' attributes on a type, a variant or a field.
#[derive(Default)]
pub struct OtherAttributes {
    pub about: About,
    pub is_inline: bool,
    pub name: Option<String>,
    pub name_template: Option<String>,
    pub krate: Option<syn::Path>,
    /// An expression for the default.
    pub default: Option<TokenStream>,
    /// Whether the item is hidden from the schema of what is written, as well as of what is read.
    pub is_always_hidden: bool,
}

impl OtherCrates<'_> {
    /// Reads the doc comments and other crates' attributes on a type, a variant or a field.
    ///
    /// Checks are added to `keywords`, which is `None` in a place that accepts no checks. `ty` is
    /// the type of the field.
    pub fn read(
        &mut self,
        attributes: &[Attribute],
        mut keywords: Option<&mut Keywords>,
        ty: Option<&Type>,
    ) -> OtherAttributes {
        let mut other = OtherAttributes::default();
        other.about.doc = doc(attributes);
        if named(attributes, "deprecated").next().is_some() {
            let keyword = LitStr::new("deprecated", Span::call_site());
            other.about.add_edit(SchemaEdit::Extend(keyword, quote!(true)));
        }
        for source in [AttributeCrate::Schemars, AttributeCrate::Validate, AttributeCrate::Garde] {
            let items = self.items(attributes, source);
            // validator's `skip` switches its other checks off.
            let has_skip = items.iter().any(|item| item.name == "skip" && item.is_set());
            if source == AttributeCrate::Validate && has_skip {
                continue;
            }
            for item in items {
                if source != AttributeCrate::Schemars || item.is_one_of(&checks::NAMES) {
                    self.check(source, &item, keywords.as_deref_mut(), Subject::field(ty));
                } else if !item.is_negated {
                    let result = self.read_item(&item, &mut other, keywords.as_deref_mut());
                    self.ok_or_report(source, result);
                }
            }
        }
        other
    }

    /// Reads one item of `#[schemars(…)]` that is not a check.
    fn read_item(
        &mut self,
        item: &Item,
        other: &mut OtherAttributes,
        mut keywords: Option<&mut Keywords>,
    ) -> syn::Result<()> {
        let about = &mut other.about;
        match item.name.to_string().as_str() {
            "description" if let Some(text) = string(item.value()?) => {
                about.doc = Some(quote!(#text));
            }
            "description" => about.add_edit(SchemaEdit::Text("description", item.value()?.clone())),
            "title" => about.add_edit(SchemaEdit::Text("title", item.value()?.clone())),
            "example" => about.add_edit(SchemaEdit::Example(item.value()?.clone())),
            "extend" => {
                for (keyword, value) in extensions.parse2(item.inside()?)? {
                    self.extension(&keyword, &value, keywords.as_deref_mut());
                    about.add_edit(SchemaEdit::Extend(keyword, value));
                }
            }
            "crate" => other.krate = Some(item.unquoted()?),
            // If the type has its own `JsonSchema`, the remaining items are for that impl alone.
            // qv's schema keeps describing what qv reads.
            _ if self.has_own_schema => {}
            "transform" => about.add_edit(SchemaEdit::Transform(item.value()?.clone())),
            "with" => about.shown = Shown::Type(item.unquoted()?),
            "schema_with" => about.shown = Shown::Function(item.unquoted()?),
            "skip" => {
                about.shown = Shown::Nothing;
                other.is_always_hidden = true;
            }
            "skip_deserializing" => about.shown = Shown::Nothing,
            "inline" => other.is_inline = true,
            "rename" if let Some(name) = item.value().ok().and_then(string) => {
                if name.value().contains('{') {
                    other.name_template = Some(name.value());
                } else {
                    other.name = Some(name.value());
                }
            }
            "default" if let ItemValue::None = item.argument => {
                other.default = Some(quote!(__qv::Default::default()));
            }
            "default" => {
                let function: syn::ExprPath = item.unquoted()?;
                other.default = Some(quote!(#function()));
            }
            name => {
                let known = [&OWN[..], &READING, &WRITING, &checks::NAMES].concat();
                if !known.contains(&name) {
                    let why =
                        format!("unknown schemars attribute `{name}`; {}", advice(name, &known));
                    return Err(syn::Error::new(item.span(), why));
                }
            }
        }
        Ok(())
    }
}

/// Parses `"keyword" = value, …`, where a value is anything that `json!` accepts.
fn extensions(input: ParseStream<'_>) -> syn::Result<Vec<(LitStr, TokenStream)>> {
    let mut entries = Vec::new();
    while !input.is_empty() {
        let keyword = input.parse()?;
        input.parse::<Token![=]>()?;
        let mut value = TokenStream::new();
        while !input.is_empty() && !input.peek(Token![,]) {
            value.append(input.parse::<TokenTree>()?);
        }
        entries.push((keyword, value));
        end_item(input)?;
    }
    Ok(entries)
}
