//! Parses `#[invariant(…)]`.

use qv_syntax::advice;
use syn::parse::ParseStream;
use syn::{Attribute, Error, Ident, Meta, Token};

use super::attribute::set_once;
use super::expr::Parser;
use crate::model::{Rule, RuleOptions};

const OPTIONS: [&str; 3] = ["name", "at", "message"];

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
        Ok(Rule { number, expr, options: options(input)? })
    })
}

pub fn options(input: ParseStream<'_>) -> syn::Result<RuleOptions> {
    let mut options = RuleOptions::default();
    while !input.is_empty() {
        if !is_option(input) {
            return Err(input.error(
                "expected `name`, `at` or `message`; each rule takes an `#[invariant]` of its own",
            ));
        }
        let name: Ident = input.parse()?;
        input.parse::<Token![=]>()?;
        match name.to_string().as_str() {
            "name" => set_once(&mut options.name, &name, input.parse()?)?,
            "at" => set_once(&mut options.at, &name, Parser::default().path(&input.parse()?)?)?,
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
    Ok(options)
}
