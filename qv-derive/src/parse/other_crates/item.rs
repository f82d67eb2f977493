//! One item of an attribute, whatever its grammar: `name`, `!name`, `name = value` or `name(…)`.

use proc_macro2::{Group, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Attribute, Expr, ExprLit, Ident, Lit, LitStr, Meta, Token};

#[derive(Clone)]
pub struct Item {
    pub name: Ident,
    pub is_negated: bool,
    pub argument: ItemValue,
}

#[derive(Clone)]
pub enum ItemValue {
    None,
    Value(Box<Expr>),
    List(Group),
}

impl Parse for Item {
    fn parse(input: ParseStream<'_>) -> syn::Result<Item> {
        let is_negated = input.parse::<Option<Token![!]>>()?.is_some();
        let name = Ident::parse_any(input)?;
        let argument = if input.parse::<Option<Token![=]>>()?.is_some() {
            ItemValue::Value(input.parse()?)
        } else if input.peek(syn::token::Paren) {
            ItemValue::List(input.parse()?)
        } else {
            ItemValue::None
        };
        Ok(Item { name, is_negated, argument })
    }
}

impl ToTokens for Item {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let name = &self.name;
        tokens.extend(match &self.argument {
            ItemValue::None => quote!(#name),
            ItemValue::Value(value) => quote!(#name = #value),
            ItemValue::List(list) => quote!(#name #list),
        });
    }
}

fn list(tokens: TokenStream) -> syn::Result<Vec<Item>> {
    Ok(Vec::from_iter(Punctuated::<Item, Token![,]>::parse_terminated.parse2(tokens)?))
}

pub fn string(expr: &Expr) -> Option<&LitStr> {
    match expr {
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => Some(text),
        Expr::Group(group) => string(&group.expr),
        _ => None,
    }
}

impl Item {
    pub fn of_attribute(attribute: &Attribute) -> syn::Result<Vec<Item>> {
        match &attribute.meta {
            Meta::Path(_) => Ok(Vec::new()),
            meta => list(meta.require_list()?.tokens.clone()),
        }
    }

    pub fn span(&self) -> Span {
        self.name.span()
    }

    fn expected(&self, form: &str) -> syn::Error {
        syn::Error::new(self.span(), format!("expected `{}{form}`", self.name))
    }

    pub fn value(&self) -> syn::Result<&Expr> {
        let ItemValue::Value(value) = &self.argument else { return Err(self.expected(" = …")) };
        Ok(value)
    }

    /// The value, read from inside its quotes if it has any.
    pub fn unquoted<T: Parse>(&self) -> syn::Result<T> {
        let value = self.value()?;
        string(value).map_or_else(|| syn::parse2(value.to_token_stream()), LitStr::parse)
    }

    /// What stands in its parentheses.
    pub fn inside(&self) -> syn::Result<TokenStream> {
        let ItemValue::List(list) = &self.argument else { return Err(self.expected("(…)")) };
        Ok(list.stream())
    }

    pub fn items(&self) -> syn::Result<Vec<Item>> {
        list(self.inside()?)
    }

    /// Whether its parentheses hold `name` or `name = true`.
    pub fn has_flag(&self, name: &str) -> bool {
        self.find(name).is_some_and(|flag| flag.is_set())
    }

    /// False for `name = false`.
    pub fn is_set(&self) -> bool {
        !matches!(self.value(), Ok(Expr::Lit(ExprLit { lit: Lit::Bool(truth), .. })) if !truth.value)
    }

    /// The item of this name in its parentheses.
    pub fn find(&self, name: &str) -> Option<Item> {
        self.items().ok()?.into_iter().find(|item| item.name == name)
    }
}
