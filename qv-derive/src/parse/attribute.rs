//! Helpers for parsing any attribute: doc comments, `name = value` options and number literals.

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::meta::ParseNestedMeta;
use syn::parse::ParseStream;
use syn::{Attribute, Expr, ExprLit, Ident, Lit, Meta, Token};

use crate::errors::error_on;
use crate::model::NumberLiteral;

/// Returns the attributes with this name.
pub fn named<'a>(
    attributes: &'a [Attribute],
    name: &'a str,
) -> impl Iterator<Item = &'a Attribute> {
    attributes.iter().filter(move |attribute| attribute.path().is_ident(name))
}

/// Removes the attributes with this name, and returns them.
pub fn remove_named(attributes: &mut Vec<Attribute>, name: &str) -> Vec<Attribute> {
    let mut removed = Vec::new();
    for attribute in std::mem::take(attributes) {
        if attribute.path().is_ident(name) {
            removed.push(attribute);
        } else {
            attributes.push(attribute);
        }
    }
    removed
}

/// Joins the doc comments into an expression of type `&'static str`.
pub fn doc(attributes: &[Attribute]) -> Option<TokenStream> {
    let mut lines = Vec::new();
    let mut literal_lines = Vec::new();
    for attribute in named(attributes, "doc") {
        let Meta::NameValue(pair) = &attribute.meta else { continue };
        match doc_text(&pair.value) {
            Some(text) => {
                lines.push(text.to_token_stream());
                literal_lines.push(text);
            }
            None => lines.push(pair.value.to_token_stream()),
        }
    }
    if literal_lines.len() == lines.len() {
        let joined = literal_lines.join("\n");
        let text = joined.trim();
        return if text.is_empty() { None } else { Some(text.to_token_stream()) };
    }
    // One of the values is a macro such as `include_str!`, so rustc has to join them.
    Some(quote::quote!(__qv::concat!(#(#lines, "\n"),*).trim_ascii()))
}

/// Returns the text of one `#[doc = …]` if it is a string literal. Each line loses the space that
/// follows `///`, and any trailing whitespace.
fn doc_text(value: &Expr) -> Option<String> {
    let Expr::Lit(ExprLit { lit: Lit::Str(literal), .. }) = value else { return None };
    let mut lines = Vec::new();
    for line in literal.value().split('\n') {
        lines.push(line.strip_prefix(' ').unwrap_or(line).trim_end().to_owned());
    }
    Some(lines.join("\n"))
}

/// Parses the comma after an item of a list. The last item need not have one.
pub fn end_item(input: ParseStream<'_>) -> syn::Result<()> {
    if !input.is_empty() {
        input.parse::<Token![,]>()?;
    }
    Ok(())
}

/// Returns the error for an option that is given twice.
pub fn repeated(name: &Ident) -> syn::Error {
    syn::Error::new(name.span(), format!("`{name}` is given twice; remove one"))
}

/// Stores the value of the option `name`, and fails if it already had one.
pub fn set_once<T>(place: &mut Option<T>, name: &Ident, value: T) -> syn::Result<()> {
    let previous = place.replace(value);
    if previous.is_some() { Err(repeated(name)) } else { Ok(()) }
}

/// Returns the input after `name =`. If there is no `=`, the error suggests `example`.
pub fn value<'a>(meta: &ParseNestedMeta<'a>, example: &str) -> syn::Result<ParseStream<'a>> {
    let name = meta.path.to_token_stream();
    meta.value()
        .map_err(|_| error_on(&name, format!("`{name}` needs a value, as in `{name} = {example}`")))
}

/// Parses the value of `crate = path`, with or without the quotes that serde's attribute has.
pub fn crate_path(meta: &ParseNestedMeta<'_>) -> syn::Result<syn::Path> {
    maybe_quoted(value(meta, "my_qv")?)
}

/// Parses a `T` that is written either directly or inside a string literal.
pub fn maybe_quoted<T: syn::parse::Parse>(input: ParseStream<'_>) -> syn::Result<T> {
    if input.peek(syn::LitStr) { input.parse::<syn::LitStr>()?.parse() } else { input.parse() }
}

/// Converts a number literal to JSON's grammar. For example, `007` gives `7`, and `1.` gives `1`.
pub fn number_text(literal: &Lit) -> Option<String> {
    let digits = match literal {
        Lit::Int(number) => number.base10_digits(),
        Lit::Float(number) => number.base10_digits(),
        _ => return None,
    };
    let (sign, digits) = match digits.strip_prefix('-') {
        Some(magnitude) => ("-", magnitude),
        None => ("", digits),
    };
    let digits = digits.trim_start_matches('0').trim_end_matches('.');
    // Trimming also removes the zero of `0` and of `0.5`, which JSON needs.
    let zero = if digits.starts_with(|c: char| c.is_ascii_digit()) { "" } else { "0" };
    Some(format!("{sign}{zero}{digits}"))
}

/// Parses a number literal with an optional minus sign.
pub fn number(input: ParseStream<'_>) -> syn::Result<NumberLiteral> {
    let expected = |span| syn::Error::new(span, "expected a number literal, such as `0` or `-1.5`");
    let minus: Option<Token![-]> = input.parse()?;
    let literal: Lit = input.parse().map_err(|error| expected(error.span()))?;
    let sign = if minus.is_some() { "-" } else { "" };
    let digits = number_text(&literal).ok_or_else(|| expected(literal.span()))?;
    let text = format!("{sign}{digits}");
    let nearest = text.parse().map_err(|_| expected(literal.span()))?;
    Ok(NumberLiteral { text, nearest, tokens: quote::quote!(#minus #literal) })
}
