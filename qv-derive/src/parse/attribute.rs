//! The parts that all attributes share: docs, options, and number literals.

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::meta::ParseNestedMeta;
use syn::parse::ParseStream;
use syn::{Attribute, Expr, ExprLit, Ident, Lit, Token};

use crate::model::NumberLiteral;

pub fn named<'a>(
    attributes: &'a [Attribute],
    name: &'a str,
) -> impl Iterator<Item = &'a Attribute> {
    attributes.iter().filter(move |attribute| attribute.path().is_ident(name))
}

/// The doc comments, as an expression of type `&'static str`.
pub fn doc(attributes: &[Attribute]) -> Option<TokenStream> {
    let pairs = named(attributes, "doc").filter_map(|doc| doc.meta.require_name_value().ok());
    let values: Vec<_> = pairs.map(|pair| &pair.value).collect();
    let text = |value: &Expr| {
        let Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) = value else { return None };
        let tidy = |line: &str| line.strip_prefix(' ').unwrap_or(line).trim_end().to_owned();
        Some(text.value().split('\n').map(tidy).collect::<Vec<_>>().join("\n"))
    };
    if let Some(lines) = values.iter().map(|value| text(value)).collect::<Option<Vec<_>>>() {
        let whole = lines.join("\n");
        return (!whole.trim().is_empty()).then(|| whole.trim().to_token_stream());
    }
    // A macro such as `include_str!` is among them.
    let lines = values.iter().map(|value| match text(value) {
        Some(text) => text.to_token_stream(),
        None => value.to_token_stream(),
    });
    Some(quote::quote!(__qv::concat!(#(#lines, "\n"),*).trim_ascii()))
}

pub fn repeated(name: &Ident) -> syn::Error {
    syn::Error::new(name.span(), format!("`{name}` is given twice; remove one"))
}

pub fn set_once<T>(place: &mut Option<T>, name: &Ident, value: T) -> syn::Result<()> {
    place.replace(value).map_or(Ok(()), |_| Err(repeated(name)))
}

/// The input after `name =`.
pub fn value<'a>(meta: &ParseNestedMeta<'a>, example: &str) -> syn::Result<ParseStream<'a>> {
    let name = meta.path.to_token_stream();
    meta.value().map_err(|_| {
        syn::Error::new_spanned(
            &name,
            format!("`{name}` needs a value, as in `{name} = {example}`"),
        )
    })
}

/// `crate = path`, with or without the quotes that serde's attribute has.
pub fn crate_path(meta: &ParseNestedMeta<'_>) -> syn::Result<syn::Path> {
    maybe_quoted(value(meta, "my_qv")?)
}

pub fn maybe_quoted<T: syn::parse::Parse>(input: ParseStream<'_>) -> syn::Result<T> {
    if input.peek(syn::LitStr) { input.parse::<syn::LitStr>()?.parse() } else { input.parse() }
}

/// An unsigned number literal in JSON's grammar.
pub fn number_text(literal: &Lit) -> Option<String> {
    let digits = match literal {
        Lit::Int(number) => number.base10_digits(),
        Lit::Float(number) => number.base10_digits(),
        _ => return None,
    };
    let (sign, digits) = digits.split_at(usize::from(digits.starts_with('-')));
    let digits = digits.trim_start_matches('0').trim_end_matches('.');
    Some(format!(
        "{sign}{}{digits}",
        if digits.starts_with(|c: char| c.is_ascii_digit()) { "" } else { "0" }
    ))
}

pub fn number(input: ParseStream<'_>) -> syn::Result<NumberLiteral> {
    let expected = |span| syn::Error::new(span, "expected a number literal, such as `0` or `-1.5`");
    let minus: Option<Token![-]> = input.parse()?;
    let literal: Lit = input.parse().map_err(|error| expected(error.span()))?;
    let text = format!(
        "{}{}",
        if minus.is_some() { "-" } else { "" },
        number_text(&literal).ok_or_else(|| expected(literal.span()))?
    );
    let nearest = text.parse().map_err(|_| expected(literal.span()))?;
    Ok(NumberLiteral { text, nearest, tokens: quote::quote!(#minus #literal) })
}
