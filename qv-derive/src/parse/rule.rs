//! Parses `#[invariant(…)]`.

use qv_syntax::advice;
use syn::parse::ParseStream;
use syn::{Attribute, Error, Ident, LitStr, Meta, Token};

use super::attribute::set_once;
use super::expr::Parser;
use crate::model::{Rule, RuleOptions, Template};

const OPTIONS: [&str; 4] = ["name", "at", "message", "severity"];

/// Whether the input is at `name = …`, rather than at a rule such as `name == …`.
pub fn is_option(input: ParseStream<'_>) -> bool {
    input.peek(Ident) && input.peek2(Token![=]) && !input.peek2(Token![==])
}

pub fn rule(attribute: &Attribute, number: usize) -> syn::Result<Rule> {
    let missing = || {
        Error::new_spanned(
            attribute,
            "expected a rule first, as in `#[invariant(total == sum(items))]`",
        )
    };
    if !matches!(&attribute.meta, Meta::List(list) if !list.tokens.is_empty()) {
        return Err(missing());
    }
    attribute.parse_args_with(|input: ParseStream<'_>| {
        if is_option(input)
            && input
                .fork()
                .parse::<Ident>()
                .is_ok_and(|name| OPTIONS.iter().any(|option| name == option))
        {
            return Err(missing());
        }
        let expr = Parser::default().expr(&input.parse()?)?;
        if !input.is_empty() {
            input.parse::<Token![,]>()?;
        }
        Ok(Rule { number, options: options(input, Parser::beside(&expr))?, expr })
    })
}

pub fn options(input: ParseStream<'_>, mut parser: Parser) -> syn::Result<RuleOptions> {
    let (mut options, mut severity) = (RuleOptions::default(), None);
    while !input.is_empty() {
        if !is_option(input) {
            return Err(input.error(
                "expected `name`, `at`, `message` or `severity`; each rule takes an `#[invariant]` of its own",
            ));
        }
        let name: Ident = input.parse()?;
        input.parse::<Token![=]>()?;
        match name.to_string().as_str() {
            "name" => set_once(&mut options.name, &name, input.parse()?)?,
            "at" => set_once(&mut options.at, &name, parser.place(&input.parse()?)?)?,
            "severity" => set_once(&mut severity, &name, is_warning(&input.parse()?)?)?,
            "message" if input.peek2(Token![!]) => {
                let message = formatted(&input.parse()?)?;
                options.template = Some(template(&message, &mut parser)?);
                set_once(&mut options.message, &name, message)?
            }
            "message" => set_once(&mut options.message, &name, input.parse()?)?,
            unknown => {
                return Err(Error::new(
                    name.span(),
                    format!("unknown option `{unknown}`; {}", advice(unknown, &OPTIONS)),
                ));
            }
        }
        if !input.is_empty() {
            input.parse::<Token![,]>()?;
        }
    }
    Ok(RuleOptions { is_warning: severity == Some(true), ..options })
}

fn is_warning(severity: &LitStr) -> syn::Result<bool> {
    match severity.value().as_str() {
        "warning" => Ok(true),
        "error" => Ok(false),
        _ => Err(Error::new(severity.span(), "a severity is \"warning\" or \"error\"")),
    }
}

/// The string in `format!("…")`.
fn formatted(call: &syn::Macro) -> syn::Result<LitStr> {
    let message = call.parse_body().ok().filter(|_| call.path.is_ident("format"));
    let why =
        "write `format!(\"…\")` with one string, which names its fields in braces, as in `{total}`";
    message.ok_or_else(|| Error::new_spanned(call, why))
}

fn template(message: &LitStr, parser: &mut Parser) -> syn::Result<Template> {
    let path = |text: &str| {
        let unfit =
            |_| format!("braces in a message hold a field, as in `{{total}}`, and not `{text}`");
        let expr = LitStr::new(text, message.span()).parse().map_err(unfit)?;
        parser.place(&expr).map_err(|error| error.to_string())
    };
    Template::parse(&message.value(), path).map_err(|why| Error::new(message.span(), why))
}
