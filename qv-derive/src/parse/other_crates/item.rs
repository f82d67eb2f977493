//! Parses the items of any crate's attribute: `name`, `!name`, `name = value` or `name(…)`.

use proc_macro2::{Group, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream, Parser};
use syn::{Attribute, Expr, ExprLit, Ident, Lit, LitStr, Meta, Token};

use crate::parse::attribute::end_item;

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

/// Parses a comma-separated list of items.
fn list(input: ParseStream<'_>) -> syn::Result<Vec<Item>> {
    let mut items = Vec::new();
    while !input.is_empty() {
        items.push(input.parse()?);
        end_item(input)?;
    }
    Ok(items)
}

/// Returns the expression as a string literal, if it is one.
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
            meta => list.parse2(meta.require_list()?.tokens.clone()),
        }
    }

    pub fn span(&self) -> Span {
        self.name.span()
    }

    fn expected(&self, form: &str) -> syn::Error {
        syn::Error::new(self.span(), format!("expected `{}{form}`", self.name))
    }

    /// Returns the value of `name = value`.
    pub fn value(&self) -> syn::Result<&Expr> {
        let ItemValue::Value(value) = &self.argument else { return Err(self.expected(" = …")) };
        Ok(value)
    }

    /// Parses the value, from inside its quotes if it has any.
    pub fn unquoted<T: Parse>(&self) -> syn::Result<T> {
        let value = self.value()?;
        match string(value) {
            Some(quoted) => quoted.parse(),
            None => syn::parse2(value.to_token_stream()),
        }
    }

    /// Returns the tokens in the item's parentheses.
    pub fn inside(&self) -> syn::Result<TokenStream> {
        let ItemValue::List(list) = &self.argument else { return Err(self.expected("(…)")) };
        Ok(list.stream())
    }

    /// Parses the item's parentheses as a list of further items.
    pub fn items(&self) -> syn::Result<Vec<Item>> {
        list.parse2(self.inside()?)
    }

    /// Whether the item's parentheses hold `name` or `name = true`.
    pub fn has_flag(&self, name: &str) -> bool {
        self.find(name).is_some_and(|flag| flag.is_set())
    }

    /// Whether the item is anything other than `name = false`.
    pub fn is_set(&self) -> bool {
        match self.value() {
            Ok(Expr::Lit(ExprLit { lit: Lit::Bool(flag), .. })) => flag.value,
            _ => true,
        }
    }

    /// Whether the item's name is one of `names`.
    pub fn is_one_of(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.name == name)
    }

    /// Finds the item with this name in this item's parentheses.
    pub fn find(&self, name: &str) -> Option<Item> {
        self.items().ok()?.into_iter().find(|item| item.name == name)
    }
}
