//! Reads `#[schemars(…)]`, apart from its checks.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;
use qv_syntax::advice;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, LitStr, Token, Type};

use super::checks::Subject;
use super::item::{ItemValue, string};
use super::overrides::{SHAPING, WRITING};
use super::{AttributeCrate, Item, OtherCrates, checks};
use crate::model::{About, Keywords, Shown, Touch};
use crate::parse::attribute::{doc, named};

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

/// What other crates' attributes say of a type, a variant or a field.
#[derive(Default)]
pub struct Said {
    pub about: About,
    pub is_inline: bool,
    pub name: Option<String>,
    pub name_template: Option<String>,
    pub krate: Option<syn::Path>,
    /// An expression for the default.
    pub default: Option<TokenStream>,
    /// Whether it is hidden from the schema of what is written too.
    pub is_always_hidden: bool,
}

impl OtherCrates<'_> {
    /// Checks go to `keywords`, where the place takes any. `ty` is the type of the field.
    pub fn read(
        &mut self,
        attributes: &[Attribute],
        mut keywords: Option<&mut Keywords>,
        ty: Option<&Type>,
    ) -> Said {
        let mut said = Said::default();
        said.about.doc = doc(attributes);
        if named(attributes, "deprecated").next().is_some() {
            let keyword = LitStr::new("deprecated", Span::call_site());
            said.about.touches.push(Touch::Extend(keyword, quote!(true)));
        }
        for source in [AttributeCrate::Schemars, AttributeCrate::Validate, AttributeCrate::Garde] {
            let items = self.items(attributes, source);
            // validator's `skip` switches its other checks off.
            if source == AttributeCrate::Validate
                && items.iter().any(|item| item.name == "skip" && item.is_set())
            {
                continue;
            }
            for item in items {
                let is_in = |names: &[&str]| names.iter().any(|name| item.name == name);
                if source != AttributeCrate::Schemars || is_in(&checks::NAMES) {
                    self.check(source, &item, keywords.as_deref_mut(), Subject::field(ty));
                } else if !item.is_negated {
                    let read = self.read_item(&item, &mut said, keywords.as_deref_mut());
                    self.keep(source, read);
                }
            }
        }
        said.about.touches.sort_by_key(|touch| match touch {
            Touch::Text(..) | Touch::Example(_) => 0,
            Touch::Extend(..) => 1,
            Touch::Transform(_) => 2,
        });
        said
    }

    fn read_item(
        &mut self,
        item: &Item,
        said: &mut Said,
        mut keywords: Option<&mut Keywords>,
    ) -> syn::Result<()> {
        let About { doc, shown, touches } = &mut said.about;
        match item.name.to_string().as_str() {
            "description" if let Some(text) = string(item.value()?) => *doc = Some(quote!(#text)),
            "description" => touches.push(Touch::Text("description", item.value()?.clone())),
            "title" => touches.push(Touch::Text("title", item.value()?.clone())),
            "example" => touches.push(Touch::Example(item.value()?.clone())),
            "extend" => {
                for (keyword, value) in extensions.parse2(item.inside()?)? {
                    self.extension(&keyword, &value, keywords.as_deref_mut());
                    touches.push(Touch::Extend(keyword, value));
                }
            }
            "crate" => said.krate = Some(item.unquoted()?),
            // The rest shapes the type's other schema, and qv's stays true to what it reads.
            _ if self.has_own_schema => {}
            "transform" => touches.push(Touch::Transform(item.value()?.clone())),
            "with" => *shown = Shown::Type(item.unquoted()?),
            "schema_with" => *shown = Shown::Function(item.unquoted()?),
            "skip" => (*shown, said.is_always_hidden) = (Shown::Nothing, true),
            "skip_deserializing" => *shown = Shown::Nothing,
            "inline" => said.is_inline = true,
            "rename" if let Some(name) = item.value().ok().and_then(string) => {
                if name.value().contains('{') {
                    said.name_template = Some(name.value());
                } else {
                    said.name = Some(name.value());
                }
            }
            "default" if let ItemValue::None = item.argument => {
                said.default = Some(quote!(__qv::Default::default()));
            }
            "default" => {
                let function: syn::ExprPath = item.unquoted()?;
                said.default = Some(quote!(#function()));
            }
            name => {
                let known = [&OWN[..], &SHAPING, &WRITING, &checks::NAMES].concat();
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

/// `"keyword" = value, …`, where a value is whatever `json!` takes.
fn extensions(input: ParseStream<'_>) -> syn::Result<Vec<(LitStr, TokenStream)>> {
    let extension = |input: ParseStream<'_>| {
        let keyword = input.parse()?;
        input.parse::<Token![=]>()?;
        let mut value = TokenStream::new();
        while !input.is_empty() && !input.peek(Token![,]) {
            value.extend([input.parse::<TokenTree>()?]);
        }
        Ok((keyword, value))
    };
    Ok(Vec::from_iter(input.parse_terminated(extension, Token![,])?))
}
