//! The keywords on a value, from `#[qv(…)]` and from other crates' attributes.
//!
//! A *keyword* is a constraint in JSON Schema's sense, such as `minimum` or `pattern`.

use proc_macro2::{Span, TokenStream};
use syn::{Ident, LitStr};

use super::KeywordId;

#[derive(Clone, Default)]
pub struct Keywords {
    pub list: Vec<Keyword>,
    /// The examples, as JSON text.
    pub examples: Vec<String>,
    /// Whether the checks apply to the Rust value rather than to its JSON, as they do if any comes
    /// from garde or validator. A field's default value is then checked too.
    pub checks_rust_value: bool,
    /// The span of garde's `dive` or validator's `nested`, which ask for the field's own type to be
    /// validated too. It is kept for a warning, in case qv cannot do that for this type.
    pub dive: Option<Span>,
}

#[derive(Clone)]
pub struct Keyword {
    pub id: KeywordId,
    /// The keyword's name, with the span of the place where it was written.
    pub name: Ident,
    pub assertion: Assertion,
    pub origin: KeywordOrigin,
}

#[derive(Clone, Copy, PartialEq)]
pub enum KeywordOrigin {
    Qv,
    /// Another crate's attribute. A keyword that does not apply to the type gives only a warning.
    OtherCrate,
}

/// What a keyword requires of a value.
///
/// Several keywords share a variant. [`Keyword::id`] tells `minimum` from `maximum`, for example.
#[derive(Clone)]
pub enum Assertion {
    /// A bound on a number, whose limit is a literal.
    Bound(NumberLiteral),
    /// A bound whose limit is an expression that only rustc can evaluate.
    ConstantBound(TokenStream),
    /// A bound on a length: the limit as it was written, and its value if it is a literal.
    Count(TokenStream, Option<usize>),
    Pattern(LitStr),
    /// An expression of type `qv_core::keyword::Pattern`.
    ComputedPattern(TokenStream),
    /// Warns at compile time if the type is an `Option`, and checks nothing at run time.
    ///
    /// garde's `inner` means the content of an `Option`, but the items of a list. The derive cannot
    /// see an `Option` behind a type alias, so it assumes a list and adds this assertion.
    NotOptional,
    /// An `Option` must hold a value.
    Required,
    /// A format, given as the name of a variant of `qv_core::keyword::Format`.
    Format(String),
    Unique,
    /// `items(…)` or `values(…)`.
    Inner(Keywords),
}

/// A number literal in an attribute, with its sign.
#[derive(Clone)]
pub struct NumberLiteral {
    /// The number in JSON's grammar.
    pub text: String,
    /// The nearest `f64`.
    pub nearest: f64,
    pub tokens: TokenStream,
}

impl Keywords {
    /// How deeply keywords may nest, as in `items(items(…))`.
    ///
    /// To check that a keyword suits its type, generated code reads one constant for each level:
    /// `Verified::__KIND_0` describes the type, `__KIND_1` its items, and so on up to `__KIND_3`.
    pub const MAX_LEVEL: usize = 3;

    pub fn get(&self, id: KeywordId) -> Option<&Keyword> {
        self.list.iter().find(|keyword| keyword.id == id)
    }

    /// The keywords that come from `#[qv(…)]`.
    pub fn own(&self) -> impl Iterator<Item = &Keyword> {
        self.list.iter().filter(|keyword| keyword.origin == KeywordOrigin::Qv)
    }

    /// The span of each check that the user wrote.
    pub fn spans(&self) -> Vec<Span> {
        let mut spans = Vec::new();
        for keyword in &self.list {
            if keyword.id != KeywordId::NotOptional {
                spans.push(keyword.name.span());
            }
        }
        if let Some(dive) = self.dive {
            spans.push(dive);
        }
        spans
    }

    /// The keywords on the items of a list or on the values of a map.
    pub fn inner(&self) -> Option<&Keywords> {
        self.list.iter().find_map(|keyword| match &keyword.assertion {
            Assertion::Inner(inner) => Some(inner),
            _ => None,
        })
    }
}

impl Keyword {
    /// Names the bit of `qv_core::keyword::kind` that marks a type which already has this keyword.
    ///
    /// Two minimums merge into the stricter one, but two patterns cannot be merged. Generated code
    /// tests this bit to catch, say, a `pattern` on a field whose newtype already has one.
    pub fn exclusive_bit(&self) -> Option<&'static str> {
        match self.id {
            KeywordId::Pattern => Some("HAS_PATTERN"),
            KeywordId::Format => Some("HAS_FORMAT"),
            KeywordId::MultipleOf => Some("HAS_MULTIPLE_OF"),
            KeywordId::Items | KeywordId::Values | KeywordId::Inner => Some("HAS_INNER"),
            _ => None,
        }
    }
}

impl NumberLiteral {
    /// Whether an exported schema can hold the number exactly. A schema is a `serde_json::Value`,
    /// which rounds anything but a 64-bit integer to an `f64`.
    pub fn is_exact_in_schema(&self) -> bool {
        if self.text.parse::<u64>().is_ok() || self.text.parse::<i64>().is_ok() {
            return true;
        }
        // The exponents need no comparison, because rounding cannot change the magnitude and leave
        // the digits as they were.
        let round_tripped = format!("{:e}", self.nearest);
        self.nearest.is_finite()
            && significant_digits(&self.text) == significant_digits(&round_tripped)
    }
}

/// Returns the significant digits of a number. For example, `-0.0120e5` gives `12`.
fn significant_digits(text: &str) -> String {
    let mantissa = text.split(['e', 'E']).next().unwrap_or_default();
    mantissa.replace(['-', '.'], "").trim_matches('0').to_owned()
}
