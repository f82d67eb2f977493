//! Turns the checks of `#[schemars]`, `#[validate]` and `#[garde]` into keywords.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Error, Expr, Ident, LitStr};

use super::item::string;
use super::{Borrowed, Item, Source};
use crate::model::{Assertion, Keyword, Keywords, Origin};
use crate::parse::keyword::{bound, count, format};

pub(super) const NAMES: [&str; 12] = [
    "range", "length", "pattern", "regex", "contains", "required", "inner", "email", "url", "ip",
    "ipv4", "ipv6",
];

/// Items of `validate` and `garde` that check nothing, or only what qv checks anyway.
const HARMLESS: [&str; 10] = [
    "skip",
    "dive",
    "nested",
    "allow_unvalidated",
    "context",
    "rename",
    "transparent",
    "crate",
    "mutable",
    "nest_all_fields",
];

/// Assertions of JSON Schema that `extend` may add, and that are no keyword of a field.
const UNCHECKED: [&str; 12] = [
    "enum",
    "const",
    "required",
    "not",
    "allOf",
    "anyOf",
    "oneOf",
    "if",
    "contains",
    "dependentRequired",
    "patternProperties",
    "propertyNames",
];

const USE_A_METHOD: &str = "write an `#[invariant]` method";

impl Borrowed<'_> {
    /// `level` counts the `inner(…)` around the item.
    pub(super) fn check(
        &mut self,
        source: Source,
        item: &Item,
        keywords: Option<&mut Keywords>,
        level: usize,
    ) {
        let name = item.name.to_string();
        if HARMLESS.contains(&name.as_str()) && source != Source::Schemars {
            return;
        }
        let Some(keywords) = keywords.filter(|_| NAMES.contains(&name.as_str())) else {
            let why = format!("`{name}` has no counterpart in a schema here; {USE_A_METHOD}");
            return self.decline(source, item.span(), why);
        };
        let found = self.assertions(source, item, level);
        for (name, assertion) in self.keep(source, found).into_iter().flatten() {
            add(keywords, name, item.span(), assertion);
        }
    }

    fn assertions(
        &mut self,
        source: Source,
        item: &Item,
        level: usize,
    ) -> syn::Result<Vec<(&'static str, Assertion)>> {
        let named_format = |name: &str| ("format", Assertion::Format(name.to_owned()));
        let assertion = match item.name.to_string().as_str() {
            "range" | "length" => return self.limits(source, item),
            "required" => ("required", Assertion::Required),
            "email" => named_format("Email"),
            "url" => named_format("Uri"),
            "ip" => named_format("Ip"),
            "ipv4" => named_format("Ipv4"),
            "ipv6" => named_format("Ipv6"),
            "inner" if level == Keywords::MAX_LEVEL => {
                return Err(Error::new(item.span(), "keywords reach three levels down"));
            }
            "inner" => {
                let mut inner = Keywords::default();
                for item in item.items()? {
                    self.check(source, &item, Some(&mut inner), level + 1);
                }
                ("inner", Assertion::Inner(inner))
            }
            name => ("pattern", self.pattern(source, item, name == "contains")?),
        };
        Ok(vec![assertion])
    }

    fn limits(&self, source: Source, item: &Item) -> syn::Result<Vec<(&'static str, Assertion)>> {
        let mut found = Vec::new();
        for part in item.items()? {
            let ends: &[_] = match part.name.to_string().as_str() {
                "min" => &[("min_size", "minimum", "Minimum")],
                "max" => &[("max_size", "maximum", "Maximum")],
                "equal" => {
                    &[("min_size", "minimum", "Minimum"), ("max_size", "maximum", "Maximum")]
                }
                "exclusive_min" => &[("min_size", "exclusive_minimum", "ExclusiveMinimum")],
                "exclusive_max" => &[("max_size", "exclusive_maximum", "ExclusiveMaximum")],
                // A message, a code, or garde's unit of length.
                _ if source != Source::Schemars => continue,
                _ => return Err(Error::new(part.span(), "expected `min`, `max` or `equal`")),
            };
            let limit: Expr = part.unquoted()?;
            if self.is_shared(source) && !is_constant(&limit) {
                let why = format!("a bound is a number or a numeric constant; {USE_A_METHOD}");
                return Err(Error::new(part.span(), why));
            }
            for &(size, name, variant) in ends {
                found.push(match item.name == "length" {
                    true => (size, count.parse2(limit.to_token_stream())?),
                    false => (name, number(variant, limit.to_token_stream())?),
                });
            }
        }
        Ok(found)
    }

    fn pattern(&self, source: Source, item: &Item, is_a_part: bool) -> syn::Result<Assertion> {
        let given: Expr = match (item.find("pattern"), item.find("path")) {
            (Some(pattern), _) if pattern.value().is_ok() => pattern.value()?.clone(),
            (_, Some(path)) if path.value().is_ok() => path.unquoted()?,
            _ => syn::parse2(item.inside()?)?,
        };
        if self.is_shared(source) && reads_a_variable(&given) {
            let why = format!("a pattern cannot depend on the value; {USE_A_METHOD}");
            return Err(Error::new(item.span(), why));
        }
        match string(&given) {
            _ if is_a_part => Ok(Assertion::ComputedPattern(
                quote!(__qv::Pattern::containing(&(#given).to_string())),
            )),
            Some(literal) => literal_pattern(literal),
            None => Ok(Assertion::ComputedPattern(quote!((#given).to_string()))),
        }
    }

    /// Enforces an entry of `extend(…)`, if it is one of a field's keywords.
    pub(super) fn extension(
        &mut self,
        keyword: &LitStr,
        value: &TokenStream,
        keywords: Option<&mut Keywords>,
    ) {
        let text = || syn::parse2::<LitStr>(value.clone());
        let limit = |variant| number(variant, value.clone());
        let size = || count.parse2(value.clone());
        let (name, assertion) = match keyword.value().as_str() {
            "minimum" => ("minimum", limit("Minimum")),
            "maximum" => ("maximum", limit("Maximum")),
            "exclusiveMinimum" => ("exclusive_minimum", limit("ExclusiveMinimum")),
            "exclusiveMaximum" => ("exclusive_maximum", limit("ExclusiveMaximum")),
            "multipleOf" => ("multiple_of", limit("MultipleOf")),
            "minLength" => ("min_length", size()),
            "maxLength" => ("max_length", size()),
            "minItems" => ("min_items", size()),
            "maxItems" => ("max_items", size()),
            "minProperties" => ("min_properties", size()),
            "maxProperties" => ("max_properties", size()),
            "uniqueItems" if value.to_string() == "true" => ("unique_items", Ok(Assertion::Unique)),
            "pattern" => ("pattern", text().and_then(|text| literal_pattern(&text))),
            // A format that qv does not know only annotates.
            "format" if let Ok(known) = text().and_then(|text| format(&text)) => {
                ("format", Ok(known))
            }
            other if UNCHECKED.contains(&other) => ("", Err(Error::new(keyword.span(), ""))),
            _ => return,
        };
        let is_plain = syn::parse2(value.clone())
            .is_ok_and(|value| string(&value).is_some() || is_constant(&value));
        match (assertion, keywords) {
            (Ok(assertion), Some(keywords)) if is_plain => add(keywords, name, keyword.span(), assertion),
            _ => self.errors.warn(
                keyword.span(),
                format!("qv shows this `{}` in the schema, but does not check it; use a type or an `#[invariant]`", keyword.value()),
            ),
        }
    }
}

/// As in schemars, the first attribute to give a keyword decides it.
fn add(keywords: &mut Keywords, name: &str, span: Span, assertion: Assertion) {
    let is_inner = matches!(assertion, Assertion::Inner(_));
    let is_same = |known: &&mut Keyword| {
        known.name == name || (is_inner && matches!(known.assertion, Assertion::Inner(_)))
    };
    let Some(known) = keywords.list.iter_mut().find(is_same) else {
        let name = Ident::new(name, span);
        return keywords.list.push(Keyword { name, assertion, origin: Origin::Borrowed });
    };
    if let (Assertion::Inner(known), Assertion::Inner(more)) = (&mut known.assertion, assertion) {
        for Keyword { name, assertion, .. } in more.list {
            add(known, &name.to_string(), name.span(), assertion);
        }
    }
}

fn number(variant: &'static str, tokens: TokenStream) -> syn::Result<Assertion> {
    Ok(match (|input: ParseStream<'_>| bound(variant, input)).parse2(tokens.clone())? {
        Assertion::Bound(_, limit) if !limit.survives_export() || variant == "MultipleOf" => {
            Assertion::ConstantBound(variant, tokens)
        }
        assertion => assertion,
    })
}

/// Those crates run a pattern with `regex`, so one that only `regex` takes is taken too.
fn literal_pattern(literal: &LitStr) -> syn::Result<Assertion> {
    let pattern = literal.value();
    match qv_syntax::pattern::translate(&pattern) {
        Err(cause) if !qv_syntax::pattern::is_plain_regex(&pattern) => {
            Err(Error::new(literal.span(), format!("bad pattern: {cause}")))
        }
        _ => Ok(Assertion::Pattern(literal.clone())),
    }
}

/// Whether an expression looks like a number that rustc can work out.
fn is_constant(expr: &Expr) -> bool {
    match expr {
        Expr::Lit(_) => string(expr).is_none(),
        Expr::Path(path) => {
            let names: Vec<_> =
                path.path.segments.iter().map(|part| part.ident.to_string()).collect();
            // `Decimal::ZERO` and `Duration::MAX` are constants, but cannot be cast to a number.
            let is_of_a_type =
                |name: &String| name.starts_with(char::is_uppercase) && name != "Self";
            names.split_last().is_some_and(|(last, owners)| {
                !last.contains(char::is_lowercase) && !owners.iter().any(is_of_a_type)
            })
        }
        Expr::Unary(unary) => matches!(unary.op, syn::UnOp::Neg(_)) && is_constant(&unary.expr),
        Expr::Binary(binary) => is_constant(&binary.left) && is_constant(&binary.right),
        Expr::Cast(syn::ExprCast { expr, .. })
        | Expr::Paren(syn::ExprParen { expr, .. })
        | Expr::Group(syn::ExprGroup { expr, .. }) => is_constant(expr),
        _ => false,
    }
}

/// Whether an expression starts at `self` or at garde's context.
fn reads_a_variable(expr: &Expr) -> bool {
    match expr {
        Expr::Path(path) => path
            .path
            .get_ident()
            .is_some_and(|name| name.to_string().starts_with(char::is_lowercase)),
        Expr::Field(syn::ExprField { base: expr, .. })
        | Expr::MethodCall(syn::ExprMethodCall { receiver: expr, .. })
        | Expr::Reference(syn::ExprReference { expr, .. })
        | Expr::Unary(syn::ExprUnary { expr, .. }) => reads_a_variable(expr),
        _ => false,
    }
}
