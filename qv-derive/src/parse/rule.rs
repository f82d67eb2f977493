//! Parses `#[invariant(…)]`.

use qv_syntax::advice;
use syn::parse::ParseStream;
use syn::{Attribute, Error, Ident, LitStr, Meta, Token};

use super::attribute::{end_item, set_once};
use super::expr::Parser;
use crate::errors::error_on;
use crate::model::{Rule, RuleOptions, Template};

const OPTIONS: [&str; 5] = ["name", "at", "message", "severity", "offer"];

/// Whether the input is at `name = …`, rather than at a rule such as `name == …`.
pub fn is_option(input: ParseStream<'_>) -> bool {
    input.peek(Ident) && input.peek2(Token![=]) && !input.peek2(Token![==])
}

/// Whether the input is at the option `offer`, which has no value.
pub fn is_offer(input: ParseStream<'_>) -> bool {
    let fork = input.fork();
    let is_the_word = fork.parse::<Ident>().is_ok_and(|name| name == "offer");
    is_the_word && (fork.is_empty() || fork.peek(Token![,]))
}

/// Whether the input is at one of the [`OPTIONS`], followed by `=`.
fn is_known_option(input: ParseStream<'_>) -> bool {
    if !is_option(input) {
        return false;
    }
    let Ok(name) = input.fork().parse::<Ident>() else { return false };
    OPTIONS.iter().any(|option| name == option)
}

/// Parses `#[invariant(rule, options…)]` on a struct or a variant that has these `fields`.
pub fn rule(attribute: &Attribute, number: usize, fields: &[String]) -> syn::Result<Rule> {
    let missing_rule = || {
        let why = "expected a rule first, as in `#[invariant(total == sum(items))]`";
        error_on(attribute, why)
    };
    let has_arguments = matches!(&attribute.meta, Meta::List(list) if !list.tokens.is_empty());
    if !has_arguments {
        return Err(missing_rule());
    }
    attribute.parse_args_with(|input: ParseStream<'_>| {
        if is_known_option(input) {
            return Err(missing_rule());
        }
        let expr = Parser::new(fields).expr(&input.parse()?)?;
        expr.check_patterns().map_err(|(pattern, why)| error_on(&pattern.note, why))?;
        end_item(input)?;
        let options = options(input, Parser::for_options_of(&expr, fields))?;
        Ok(Rule { number, expr, options })
    })
}

/// Parses a list of `name = value` options. `parser` parses the paths in them.
pub fn options(input: ParseStream<'_>, mut parser: Parser<'_>) -> syn::Result<RuleOptions> {
    let mut options = RuleOptions::default();
    let mut is_warning = None;
    while !input.is_empty() {
        if !is_option(input) && !is_offer(input) {
            return Err(input.error(
                "expected `name`, `at`, `message`, `severity` or `offer`; \
                 each rule takes an `#[invariant]` of its own",
            ));
        }
        let name: Ident = input.parse()?;
        if name != "offer" {
            input.parse::<Token![=]>()?;
        }
        match name.to_string().as_str() {
            "name" => set_once(&mut options.name, &name, input.parse()?)?,
            "at" => set_once(&mut options.at, &name, parser.path_expr(&input.parse()?)?)?,
            "severity" => set_once(&mut is_warning, &name, is_warning_severity(&input.parse()?)?)?,
            "message" if input.peek2(Token![!]) => {
                let message = format_string(&input.parse()?)?;
                options.template = Some(template(&message, &mut parser)?);
                set_once(&mut options.message, &name, message)?;
            }
            "message" => set_once(&mut options.message, &name, input.parse()?)?,
            "offer" if input.peek(Token![=]) => {
                return Err(Error::new(name.span(), "`offer` takes no value"));
            }
            "offer" => set_once(&mut options.offer, &name, name.clone())?,
            unknown => {
                return Err(Error::new(
                    name.span(),
                    format!("unknown option `{unknown}`; {}", advice(unknown, &OPTIONS)),
                ));
            }
        }
        end_item(input)?;
    }
    Ok(RuleOptions { is_warning: is_warning.unwrap_or(false), ..options })
}

fn is_warning_severity(severity: &LitStr) -> syn::Result<bool> {
    match severity.value().as_str() {
        "warning" => Ok(true),
        "error" => Ok(false),
        _ => Err(Error::new(severity.span(), "a severity is \"warning\" or \"error\"")),
    }
}

/// Returns the string in `format!("…")`.
fn format_string(call: &syn::Macro) -> syn::Result<LitStr> {
    if call.path.is_ident("format")
        && let Ok(message) = call.parse_body()
    {
        return Ok(message);
    }
    let why =
        "write `format!(\"…\")` with one string, which names its fields in braces, as in `{total}`";
    Err(error_on(call, why))
}

/// Parses a message whose braces hold paths, such as `"{total} is too high"`.
fn template(message: &LitStr, parser: &mut Parser<'_>) -> syn::Result<Template> {
    let path = |text: &str| {
        let not_a_field =
            |_| format!("braces in a message hold a field, as in `{{total}}`, and not `{text}`");
        let expr = LitStr::new(text, message.span()).parse().map_err(not_a_field)?;
        parser.path_expr(&expr).map_err(|error| error.to_string())
    };
    Template::parse(&message.value(), path).map_err(|why| Error::new(message.span(), why))
}
