//! Parses the keywords in `#[qv(…)]`.

use quote::ToTokens;
use qv_syntax::advice;
use qv_syntax::format::NAMES as FORMATS;
use qv_syntax::text::Quoted;
use syn::meta::ParseNestedMeta;
use syn::parse::ParseStream;
use syn::{Ident, Lit, LitInt, LitStr, Token};

use super::attribute::{end_item, number, repeated, value};
use crate::model::{Argument, Assertion, KEYWORDS, Keyword, KeywordOrigin, Keywords};

/// Parses one keyword, and adds it to `keywords`.
///
/// `others` are the other names that the attribute accepts in this place. They are used only to
/// suggest a replacement for an unknown name.
pub fn parse(
    meta: &ParseNestedMeta<'_>,
    keywords: &mut Keywords,
    others: &[&str],
) -> syn::Result<()> {
    let name = meta.path.require_ident()?.clone();
    if name == "example" {
        keywords.examples.push(example(value(meta, "\"text\"")?)?);
        return Ok(());
    }
    let Some(info) = KEYWORDS.iter().find(|info| info.is_own && name == info.name) else {
        return Err(unknown_keyword(&name, others));
    };
    let assertion = match info.argument {
        Argument::Limit => bound(value(meta, "1")?)?,
        Argument::MinCount(_) | Argument::MaxCount(_) => count(value(meta, "1")?)?,
        Argument::Pattern => Assertion::Pattern(value(meta, "\"^[a-z]+$\"")?.parse()?),
        Argument::Format => format(&value(meta, "\"email\"")?.parse()?)?,
        Argument::Flag => {
            if meta.input.peek(Token![=]) {
                let is_enabled: syn::LitBool = meta.value()?.parse()?;
                if !is_enabled.value {
                    return Ok(());
                }
            }
            Assertion::Unique
        }
        Argument::Keywords => inner(meta, &name)?,
    };
    if keywords.get(info.id).is_some() {
        return Err(repeated(&name));
    }
    keywords.list.push(Keyword { id: info.id, name, assertion, origin: KeywordOrigin::Qv });
    Ok(())
}

fn unknown_keyword(name: &Ident, others: &[&str]) -> syn::Error {
    if name == "description" {
        return syn::Error::new(name.span(), "write a doc comment; it becomes the description");
    }
    let mut known = Vec::new();
    for info in KEYWORDS {
        if info.is_own {
            known.push(info.name);
        }
    }
    known.push("example");
    known.extend_from_slice(others);
    let advice = advice(&name.to_string(), &known);
    syn::Error::new(name.span(), format!("unknown keyword `{name}`; {advice}"))
}

/// Whether the value at `input` is a lone literal, rather than a longer expression.
///
/// A missing value and a literal of the wrong type count too, so that they get a literal's error.
fn is_literal(input: ParseStream<'_>) -> bool {
    let ahead = input.fork();
    let _minus: syn::Result<Option<Token![-]>> = ahead.parse();
    if ahead.is_empty() {
        return true;
    }
    if ahead.parse::<Lit>().is_err() {
        return false;
    }
    ahead.is_empty() || ahead.peek(Token![,])
}

/// Parses the limit of a keyword such as `minimum`: a number or a constant expression.
pub fn bound(input: ParseStream<'_>) -> syn::Result<Assertion> {
    if is_literal(input) {
        return Ok(Assertion::Bound(number(input)?));
    }
    Ok(Assertion::ConstantBound(input.parse::<syn::Expr>()?.to_token_stream()))
}

/// Parses the limit of a keyword such as `min_items`: an integer or a constant expression.
pub fn count(input: ParseStream<'_>) -> syn::Result<Assertion> {
    if !is_literal(input) {
        return Ok(Assertion::Count(input.parse::<syn::Expr>()?.to_token_stream(), None));
    }
    let expected =
        |error: syn::Error| syn::Error::new(error.span(), "expected a count, such as `1`");
    let literal: LitInt = input.parse().map_err(expected)?;
    let count = literal.base10_parse().map_err(expected)?;
    Ok(Assertion::Count(literal.to_token_stream(), Some(count)))
}

/// Looks up a format by its name in JSON Schema.
pub fn format(literal: &LitStr) -> syn::Result<Assertion> {
    let name = literal.value();
    if !FORMATS.contains(&name.as_str()) {
        return Err(syn::Error::new(
            literal.span(),
            format!("unknown format `{name}`; {}", advice(&name, &FORMATS)),
        ));
    }
    // For example, `date-time` becomes `DateTime`.
    let mut variant = String::new();
    for word in name.split('-') {
        variant += &word[..1].to_uppercase();
        variant += &word[1..];
    }
    Ok(Assertion::Format(variant))
}

/// Parses the parentheses of `items(…)` or `values(…)`.
fn inner(meta: &ParseNestedMeta<'_>, name: &Ident) -> syn::Result<Assertion> {
    if !meta.input.peek(syn::token::Paren) {
        return Err(syn::Error::new(
            name.span(),
            format!("`{name}` takes keywords, as in `{name}(minimum = 0)`"),
        ));
    }
    let mut keywords = Keywords::default();
    meta.parse_nested_meta(|meta| {
        if meta.path.is_ident("example") {
            let why = "put `example` on the field, with a whole list, as in `example = [1, 2]`";
            return Err(meta.error(why));
        }
        parse(&meta, &mut keywords, &[])
    })?;
    Ok(Assertion::Inner(keywords))
}

/// Parses a literal or a list of literals, and returns it as JSON text.
fn example(input: ParseStream<'_>) -> syn::Result<String> {
    if input.peek(syn::token::Bracket) {
        let inside;
        syn::bracketed!(inside in input);
        let mut items = Vec::new();
        while !inside.is_empty() {
            items.push(example(&inside)?);
            end_item(&inside)?;
        }
        return Ok(format!("[{}]", items.join(",")));
    }
    match input.fork().parse() {
        Ok(Lit::Str(text)) => {
            input.parse::<Lit>()?;
            Ok(Quoted(&text.value()).to_string())
        }
        Ok(Lit::Bool(truth)) => {
            input.parse::<Lit>()?;
            Ok(truth.value.to_string())
        }
        _ => number(input).map(|number| number.text).map_err(|error| {
            syn::Error::new(
                error.span(),
                "an example is a string, a number, a boolean or a list of those",
            )
        }),
    }
}
