//! Turns the checks of `#[schemars]`, `#[validate]` and `#[garde]` into keywords.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::parse::Parser;
use syn::{Error, Expr, Ident, LitStr, Type};

use super::item::string;
use super::{AttributeCrate, Item, OtherCrates};
use crate::model::{
    Argument, Assertion, KEYWORDS, Keyword, KeywordId, KeywordOrigin, Keywords, option_content,
    type_arguments,
};
use crate::parse::keyword::{bound, count, format};

pub(super) const NAMES: [&str; 12] = [
    "range", "length", "pattern", "regex", "contains", "required", "inner", "email", "url", "ip",
    "ipv4", "ipv6",
];

/// Items of `validate` and `garde` that check nothing, or only what qv checks anyway.
const HARMLESS: [&str; 9] = [
    "skip",
    "allow_unvalidated",
    "context",
    "rename",
    "code",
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

/// The value that a check is on: a field, or what `inner(…)` leads to.
#[derive(Clone, Copy)]
pub(super) struct Subject<'t> {
    /// As far as it is written out.
    ty: Option<&'t Type>,
    /// How many lists are around it.
    level: usize,
    /// Whether an `inner` of garde's has opened an `Option` to reach it.
    is_in_option: bool,
}

impl<'t> Subject<'t> {
    pub fn field(ty: Option<&'t Type>) -> Self {
        Subject { ty, level: 0, is_in_option: false }
    }

    fn item(self) -> Self {
        let mut item = self.ty.and_then(|ty| type_arguments(ty).pop());
        // `Box<[T]>`
        if let Some(Type::Slice(slice)) = item {
            item = Some(&slice.elem);
        }
        Subject { ty: item, level: self.level + 1, is_in_option: false }
    }
}

type Assertions = Vec<(KeywordId, Assertion)>;

impl OtherCrates<'_> {
    pub(super) fn check(
        &mut self,
        source: AttributeCrate,
        item: &Item,
        keywords: Option<&mut Keywords>,
        subject: Subject<'_>,
    ) {
        let name = item.name.to_string();
        let is_of_value = source != AttributeCrate::Schemars;
        if is_of_value && HARMLESS.contains(&name.as_str()) {
            return;
        }
        let is_a_dive = is_of_value && (name == "dive" || name == "nested");
        let keywords = match keywords {
            Some(keywords) if is_a_dive || NAMES.contains(&name.as_str()) => keywords,
            _ => {
                let why = format!("`{name}` has no counterpart in a schema here; {USE_A_METHOD}");
                return self.decline(source, item.span(), why);
            }
        };
        keywords.is_of_value |= is_of_value;
        if is_a_dive {
            keywords.dive = Some(item.span());
            return;
        }
        let found = match name.as_str() {
            "inner" => self.inner(source, item, keywords, subject),
            "required" if subject.is_in_option => Err(Error::new(
                item.span(),
                format!("it cannot tell `Some(None)` from `None`; {USE_A_METHOD}"),
            )),
            _ => self.assertions(source, item),
        };
        for (id, assertion) in self.keep(source, found).unwrap_or_default() {
            add(keywords, id, item.span(), assertion);
        }
    }

    /// In garde, `inner` on an `Option` leads to its content. In schemars it sees through one.
    fn inner(
        &mut self,
        source: AttributeCrate,
        item: &Item,
        keywords: &mut Keywords,
        subject: Subject<'_>,
    ) -> syn::Result<Assertions> {
        let is_garde = source == AttributeCrate::Garde;
        if is_garde && let Some(content) = subject.ty.and_then(option_content) {
            let content = Subject { ty: Some(content), is_in_option: true, ..subject };
            for item in item.items()? {
                self.check(source, &item, Some(keywords), content);
            }
            return Ok(Vec::new());
        }
        if subject.level == Keywords::MAX_LEVEL {
            return Err(Error::new(item.span(), "keywords reach three levels down"));
        }
        let mut inner = Keywords::default();
        for item in item.items()? {
            self.check(source, &item, Some(&mut inner), subject.item());
        }
        let mut found = vec![(KeywordId::Inner, Assertion::Inner(inner))];
        if is_garde && !subject.is_in_option {
            found.push((KeywordId::NotOptional, Assertion::NotOptional));
        }
        Ok(found)
    }

    fn assertions(&self, source: AttributeCrate, item: &Item) -> syn::Result<Assertions> {
        let format = match (item.name.to_string().as_str(), source) {
            ("range" | "length", _) => return self.limits(source, item),
            ("required", _) => return Ok(vec![(KeywordId::Required, Assertion::Required)]),
            ("email", AttributeCrate::Schemars) => "Email",
            ("email", AttributeCrate::Garde) => "HtmlEmail",
            ("email", AttributeCrate::Validate) => "InternationalHtmlEmail",
            ("url", AttributeCrate::Schemars) => "Uri",
            ("url", _) => "WhatwgUrl",
            ("ipv4", _) => "Ipv4",
            ("ipv6", _) => "Ipv6",
            ("ip", _) => match (item.has_flag("v4"), item.has_flag("v6")) {
                (true, false) => "Ipv4",
                (false, true) => "Ipv6",
                _ => "Ip",
            },
            (name, _) => {
                return Ok(vec![(
                    KeywordId::Pattern,
                    self.pattern(source, item, name == "contains")?,
                )]);
            }
        };
        Ok(vec![(KeywordId::Format, Assertion::Format(format.to_owned()))])
    }

    fn limits(&self, source: AttributeCrate, item: &Item) -> syn::Result<Assertions> {
        let is_length = item.name == "length";
        let [min_size, max_size] = if is_length {
            length_keywords(source, item)?
        } else {
            [KeywordId::MinSize, KeywordId::MaxSize]
        };
        let minimum = (min_size, KeywordId::Minimum);
        let maximum = (max_size, KeywordId::Maximum);
        let mut found = Vec::new();
        for part in item.items()? {
            let ends = match part.name.to_string().as_str() {
                "min" => vec![minimum],
                "max" => vec![maximum],
                "equal" => vec![minimum, maximum],
                "exclusive_min" => vec![(min_size, KeywordId::ExclusiveMinimum)],
                "exclusive_max" => vec![(max_size, KeywordId::ExclusiveMaximum)],
                // A message, a code, or garde's unit of length.
                _ if source != AttributeCrate::Schemars => continue,
                _ => return Err(Error::new(part.span(), "expected `min`, `max` or `equal`")),
            };
            let limit: Expr = part.unquoted()?;
            if self.is_shared(source) && !is_constant(&limit) {
                let why = format!("a bound is a number or a numeric constant; {USE_A_METHOD}");
                return Err(Error::new(part.span(), why));
            }
            for (size, bound) in ends {
                if is_length {
                    found.push((size, count.parse2(limit.to_token_stream())?));
                } else {
                    found.push((bound, number(bound, limit.to_token_stream())?));
                }
            }
        }
        Ok(found)
    }

    fn pattern(
        &self,
        source: AttributeCrate,
        item: &Item,
        is_a_part: bool,
    ) -> syn::Result<Assertion> {
        let given: Expr = match (item.find("pattern"), item.find("path")) {
            (Some(pattern), _) if pattern.value().is_ok() => pattern.value()?.clone(),
            (_, Some(path)) if path.value().is_ok() => path.unquoted()?,
            _ => syn::parse2(item.inside()?)?,
        };
        if self.is_shared(source) && reads_a_variable(&given) {
            let why = format!("a pattern cannot depend on the value; {USE_A_METHOD}");
            return Err(Error::new(item.span(), why));
        }
        let text = quote!((#given).to_string());
        if is_a_part {
            let pattern = quote!(__qv::Pattern::new(|| __qv::Pattern::containing(&#text)));
            return Ok(Assertion::ComputedPattern(pattern));
        }
        let literal = string(&given).map(literal_pattern).transpose()?;
        if source == AttributeCrate::Schemars {
            let computed = Assertion::ComputedPattern(quote!(__qv::Pattern::new(|| #text)));
            return Ok(literal.unwrap_or(computed));
        }
        let object = if let Expr::Reference(reference) = &given { &reference.expr } else { &given };
        Ok(Assertion::ComputedPattern(quote!(__qv::Pattern::rust(|| {
            use __qv::pattern::{BehindPointer as _, OnlySource as _};
            (#text, (&__qv::pattern::RegexSource(&#object)).regex())
        }))))
    }

    /// Enforces an entry of `extend(…)`, if it is one of a field's keywords.
    pub(super) fn extension(
        &mut self,
        keyword: &LitStr,
        value: &TokenStream,
        keywords: Option<&mut Keywords>,
    ) {
        let name = keyword.value();
        let Some(info) = KEYWORDS.iter().find(|info| info.json_name == Some(&name)) else {
            if UNCHECKED.contains(&name.as_str()) {
                self.warn_of_unchecked(keyword);
            }
            return;
        };
        let text = || syn::parse2::<LitStr>(value.clone());
        let assertion = match info.argument {
            Argument::Limit => number(info.id, value.clone()),
            Argument::MinCount(_) | Argument::MaxCount(_) => count.parse2(value.clone()),
            Argument::Pattern => text().and_then(|text| literal_pattern(&text)),
            Argument::Flag if value.to_string() == "true" => Ok(Assertion::Unique),
            Argument::Format if let Ok(known) = text().and_then(|text| format(&text)) => Ok(known),
            // `uniqueItems: false` asks for nothing, and a format that qv does not know only annotates.
            _ => return,
        };
        let is_plain = syn::parse2(value.clone())
            .is_ok_and(|value| string(&value).is_some() || is_constant(&value));
        let is_second_multiple = info.id == KeywordId::MultipleOf
            && keywords.as_ref().is_some_and(|keywords| keywords.get(info.id).is_some());
        match (assertion, keywords) {
            (Ok(assertion), Some(keywords)) if is_plain && !is_second_multiple => {
                add(keywords, info.id, keyword.span(), assertion);
            }
            _ => self.warn_of_unchecked(keyword),
        }
    }

    fn warn_of_unchecked(&mut self, keyword: &LitStr) {
        let fault =
            format!("qv shows this `{}` in the schema, but does not check it", keyword.value());
        self.errors.warn(keyword.span(), format!("{fault}; use a type or an `#[invariant]`"));
    }
}

/// The keywords for the two ends of a `length`. Unless it is told otherwise, garde counts bytes.
fn length_keywords(source: AttributeCrate, item: &Item) -> syn::Result<[KeywordId; 2]> {
    if source != AttributeCrate::Garde || item.has_flag("chars") {
        Ok([KeywordId::MinSize, KeywordId::MaxSize])
    } else if item.has_flag("utf16") {
        Ok([KeywordId::MinUtf16, KeywordId::MaxUtf16])
    } else if item.has_flag("graphemes") {
        Err(Error::new(item.span(), format!("qv cannot count graphemes; {USE_A_METHOD}")))
    } else {
        Ok([KeywordId::MinBytes, KeywordId::MaxBytes])
    }
}

/// Every attribute is enforced, so a keyword may come several times. Those of the items are merged.
fn add(keywords: &mut Keywords, id: KeywordId, span: Span, assertion: Assertion) {
    if let Assertion::Inner(more) = &assertion {
        for keyword in &mut keywords.list {
            if let Assertion::Inner(known) = &mut keyword.assertion {
                known.list.extend_from_slice(&more.list);
                known.is_of_value |= more.is_of_value;
                return;
            }
        }
    }
    let name = Ident::new(id.info().name, span);
    keywords.list.push(Keyword { id, name, assertion, origin: KeywordOrigin::OtherCrate });
}

fn number(id: KeywordId, tokens: TokenStream) -> syn::Result<Assertion> {
    Ok(match bound.parse2(tokens.clone())? {
        Assertion::Bound(limit) if !limit.survives_export() || id == KeywordId::MultipleOf => {
            Assertion::ConstantBound(tokens)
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
