//! Turns the checks of `#[schemars]`, `#[validate]` and `#[garde]` into keywords.
//!
//! For example, `#[validate(range(min = 1))]` becomes the keyword `minimum = 1`.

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

/// The checks that qv can turn into keywords.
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

/// The assertions of JSON Schema that `extend` may add, but that qv cannot check on a field.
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

/// The value that a check applies to: a field, or the part of it that `inner(…)` selects.
#[derive(Clone, Copy)]
pub(super) struct Subject<'t> {
    /// The value's type, if the field's declaration shows it.
    ty: Option<&'t Type>,
    /// The number of lists around the value.
    level: usize,
    /// Whether garde's `inner` has unwrapped an `Option` to reach the value.
    is_in_option: bool,
}

impl<'t> Subject<'t> {
    pub fn field(ty: Option<&'t Type>) -> Self {
        Subject { ty, level: 0, is_in_option: false }
    }

    /// Returns the subject for an item of this list.
    fn item(self) -> Self {
        let mut item = self.ty.and_then(|ty| type_arguments(ty).pop());
        // The item of `Box<[T]>` is `T`, not the slice.
        if let Some(Type::Slice(slice)) = item {
            item = Some(&slice.elem);
        }
        Subject { ty: item, level: self.level + 1, is_in_option: false }
    }
}

type Assertions = Vec<(KeywordId, Assertion)>;

/// The keywords for the lower and the upper bound of a `length(…)`.
struct LengthKeywords {
    min: KeywordId,
    max: KeywordId,
}

impl OtherCrates<'_> {
    /// Adds the keywords for the check `item`, or reports that qv does not support it.
    pub(super) fn check(
        &mut self,
        source: AttributeCrate,
        item: &Item,
        keywords: Option<&mut Keywords>,
        subject: Subject<'_>,
    ) {
        let name = item.name.to_string();
        let checks_rust_value = source != AttributeCrate::Schemars;
        if checks_rust_value && HARMLESS.contains(&name.as_str()) {
            return;
        }
        let is_dive = checks_rust_value && (name == "dive" || name == "nested");
        let keywords = match keywords {
            Some(keywords) if is_dive || NAMES.contains(&name.as_str()) => keywords,
            _ => {
                let why = format!("`{name}` has no counterpart in a schema here; {USE_A_METHOD}");
                self.report_unsupported(source, item.span(), why);
                return;
            }
        };
        keywords.checks_rust_value |= checks_rust_value;
        if is_dive {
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
        for (id, assertion) in self.ok_or_report(source, found).unwrap_or_default() {
            add(keywords, id, item.span(), assertion);
        }
    }

    /// Converts `inner(…)`, which normally applies its checks to the items of a list.
    ///
    /// On an `Option`, garde's `inner` selects the content, so its checks go straight to
    /// `keywords`. schemars' `inner` looks through an `Option` to the items.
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

    /// Converts any check other than `inner(…)`.
    fn assertions(&self, source: AttributeCrate, item: &Item) -> syn::Result<Assertions> {
        let format = match (item.name.to_string().as_str(), source) {
            ("range", _) => return self.range(source, item),
            ("length", _) => return self.length(source, item),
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
            // What remains of `NAMES` is `pattern`, `regex` and `contains`.
            _ => return Ok(vec![(KeywordId::Pattern, self.pattern(source, item)?)]),
        };
        Ok(vec![(KeywordId::Format, Assertion::Format(format.to_owned()))])
    }

    /// Converts `range(min = …, max = …)`.
    fn range(&self, source: AttributeCrate, item: &Item) -> syn::Result<Assertions> {
        let mut found = Vec::new();
        for part in item.items()? {
            for &id in bounds_of(source, &part)? {
                found.push((id, number(id, self.limit(source, &part)?)?));
            }
        }
        Ok(found)
    }

    /// Converts `length(min = …, max = …)`.
    fn length(&self, source: AttributeCrate, item: &Item) -> syn::Result<Assertions> {
        let keywords = length_keywords(source, item)?;
        let mut found = Vec::new();
        for part in item.items()? {
            for bound in bounds_of(source, &part)? {
                let id = match bound {
                    KeywordId::Minimum | KeywordId::ExclusiveMinimum => keywords.min,
                    _ => keywords.max,
                };
                found.push((id, count.parse2(self.limit(source, &part)?)?));
            }
        }
        Ok(found)
    }

    /// Returns the value of one part of a `range` or a `length`, such as the `1` of `min = 1`.
    fn limit(&self, source: AttributeCrate, part: &Item) -> syn::Result<TokenStream> {
        let limit: Expr = part.unquoted()?;
        if self.is_shared(source) && !is_constant(&limit) {
            let why = format!("a bound is a number or a numeric constant; {USE_A_METHOD}");
            return Err(Error::new(part.span(), why));
        }
        Ok(limit.to_token_stream())
    }

    /// Converts `pattern(…)`, `regex(…)` or `contains(…)`.
    fn pattern(&self, source: AttributeCrate, item: &Item) -> syn::Result<Assertion> {
        let given = pattern_argument(item)?;
        if self.is_shared(source) && reads_a_variable(&given) {
            let why = format!("a pattern cannot depend on the value; {USE_A_METHOD}");
            return Err(Error::new(item.span(), why));
        }
        let text = quote!((#given).to_string());
        if item.name == "contains" {
            let pattern = quote!(__qv::Pattern::new(|| __qv::Pattern::containing(&#text)));
            return Ok(Assertion::ComputedPattern(pattern));
        }
        // A literal is checked for errors here, whichever crate it is for.
        let literal = string(&given).map(literal_pattern).transpose()?;
        if source == AttributeCrate::Schemars {
            let computed = Assertion::ComputedPattern(quote!(__qv::Pattern::new(|| #text)));
            return Ok(literal.unwrap_or(computed));
        }
        let object = if let Expr::Reference(reference) = &given { &reference.expr } else { &given };
        Ok(Assertion::ComputedPattern(quote! {
            __qv::Pattern::rust(|| {
                use __qv::pattern::{BehindPointer as _, OnlySource as _};
                (#text, (&__qv::pattern::RegexSource(&#object)).regex())
            })
        }))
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
            // `uniqueItems: false` requires nothing, and an unknown format is only an annotation.
            _ => return,
        };
        let is_literal_or_constant = syn::parse2(value.clone())
            .is_ok_and(|value| string(&value).is_some() || is_constant(&value));
        let is_second_multiple = info.id == KeywordId::MultipleOf
            && keywords.as_ref().is_some_and(|keywords| keywords.get(info.id).is_some());
        match (assertion, keywords) {
            (Ok(assertion), Some(keywords)) if is_literal_or_constant && !is_second_multiple => {
                add(keywords, info.id, keyword.span(), assertion);
            }
            _ => self.warn_of_unchecked(keyword),
        }
    }

    fn warn_of_unchecked(&mut self, keyword: &LitStr) {
        let problem =
            format!("qv shows this `{}` in the schema, but does not check it", keyword.value());
        self.errors.warn(keyword.span(), format!("{problem}; use a type or an `#[invariant]`"));
    }
}

/// Returns the bounds that one part of a `range` or a `length` sets, as the keywords for numbers.
fn bounds_of(source: AttributeCrate, part: &Item) -> syn::Result<&'static [KeywordId]> {
    match part.name.to_string().as_str() {
        "min" => Ok(&[KeywordId::Minimum]),
        "max" => Ok(&[KeywordId::Maximum]),
        "equal" => Ok(&[KeywordId::Minimum, KeywordId::Maximum]),
        "exclusive_min" => Ok(&[KeywordId::ExclusiveMinimum]),
        "exclusive_max" => Ok(&[KeywordId::ExclusiveMaximum]),
        // garde and validator also accept a message, a code, or a unit of length.
        _ if source != AttributeCrate::Schemars => Ok(&[]),
        _ => Err(Error::new(part.span(), "expected `min`, `max` or `equal`")),
    }
}

/// Chooses the keywords for a `length` by its unit. garde's default unit is bytes.
fn length_keywords(source: AttributeCrate, item: &Item) -> syn::Result<LengthKeywords> {
    if source != AttributeCrate::Garde || item.has_flag("chars") {
        Ok(LengthKeywords { min: KeywordId::MinSize, max: KeywordId::MaxSize })
    } else if item.has_flag("utf16") {
        Ok(LengthKeywords { min: KeywordId::MinUtf16, max: KeywordId::MaxUtf16 })
    } else if item.has_flag("graphemes") {
        Err(Error::new(item.span(), format!("qv cannot count graphemes; {USE_A_METHOD}")))
    } else {
        Ok(LengthKeywords { min: KeywordId::MinBytes, max: KeywordId::MaxBytes })
    }
}

/// Returns the `x` of `name(pattern = x)`, `name(path = x)` or `name(x)`.
fn pattern_argument(item: &Item) -> syn::Result<Expr> {
    if let Some(pattern) = item.find("pattern")
        && let Ok(value) = pattern.value()
    {
        return Ok(value.clone());
    }
    if let Some(path) = item.find("path")
        && path.value().is_ok()
    {
        return path.unquoted();
    }
    syn::parse2(item.inside()?)
}

/// Adds a keyword from another crate's attribute.
///
/// Every attribute is enforced, so a keyword may occur several times. The exception is
/// `inner(…)`, which is merged into the existing keywords on the items.
fn add(keywords: &mut Keywords, id: KeywordId, span: Span, assertion: Assertion) {
    if let Assertion::Inner(more) = &assertion {
        for keyword in &mut keywords.list {
            if let Assertion::Inner(known) = &mut keyword.assertion {
                known.list.extend_from_slice(&more.list);
                known.checks_rust_value |= more.checks_rust_value;
                known.dive = known.dive.or(more.dive);
                return;
            }
        }
    }
    let name = Ident::new(id.info().name, span);
    keywords.list.push(Keyword { id, name, assertion, origin: KeywordOrigin::OtherCrate });
}

/// Parses the limit of a numeric keyword.
///
/// A literal is treated as a constant expression if a schema cannot hold it exactly, or if the
/// keyword is `multiple_of`.
fn number(id: KeywordId, tokens: TokenStream) -> syn::Result<Assertion> {
    Ok(match bound.parse2(tokens.clone())? {
        Assertion::Bound(limit) if !limit.is_exact_in_schema() || id == KeywordId::MultipleOf => {
            Assertion::ConstantBound(tokens)
        }
        assertion => assertion,
    })
}

/// Checks a literal pattern. The other crates run patterns with `regex`, so this also accepts a
/// pattern that only `regex` supports.
fn literal_pattern(literal: &LitStr) -> syn::Result<Assertion> {
    let pattern = literal.value();
    match qv_syntax::pattern::translate(&pattern) {
        Err(cause) if !qv_syntax::pattern::is_plain_regex(&pattern) => {
            Err(Error::new(literal.span(), format!("bad pattern: {cause}")))
        }
        _ => Ok(Assertion::Pattern(literal.clone())),
    }
}

/// Whether an expression looks like a number that rustc can evaluate at compile time.
fn is_constant(expr: &Expr) -> bool {
    match expr {
        Expr::Lit(_) => string(expr).is_none(),
        Expr::Path(path) => is_numeric_constant_path(&path.path),
        Expr::Unary(unary) => matches!(unary.op, syn::UnOp::Neg(_)) && is_constant(&unary.expr),
        Expr::Binary(binary) => is_constant(&binary.left) && is_constant(&binary.right),
        Expr::Cast(syn::ExprCast { expr, .. })
        | Expr::Paren(syn::ExprParen { expr, .. })
        | Expr::Group(syn::ExprGroup { expr, .. }) => is_constant(expr),
        _ => false,
    }
}

/// Whether a path looks like a numeric constant, such as `MAX`, `u8::MAX` or `Self::LIMIT`.
fn is_numeric_constant_path(path: &syn::Path) -> bool {
    let mut names = Vec::new();
    for segment in &path.segments {
        names.push(segment.ident.to_string());
    }
    let Some((last, owners)) = names.split_last() else { return false };
    // `Decimal::ZERO` and `Duration::MAX` are constants, but cannot be cast to a number.
    let is_type_name = |name: &String| name.starts_with(char::is_uppercase) && name != "Self";
    !last.contains(char::is_lowercase) && !owners.iter().any(is_type_name)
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
