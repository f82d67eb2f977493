//! The keywords on a value, from `#[qv(…)]` and from other crates' attributes.

use proc_macro2::{Span, TokenStream};
use syn::{Ident, LitStr};

use super::KeywordId;

#[derive(Clone, Default)]
pub struct Keywords {
    pub list: Vec<Keyword>,
    /// The examples, as JSON text.
    pub examples: Vec<String>,
    /// Whether any check comes from garde or validator. Those crates check the Rust value rather
    /// than its JSON, so their checks apply to a default too.
    pub applies_to_value: bool,
    /// The span of garde's `dive` or validator's `nested`.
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
#[derive(Clone)]
pub enum Assertion {
    Bound(NumberLiteral),
    /// A bound whose limit is an expression that only rustc can evaluate.
    ConstantBound(TokenStream),
    /// A lower or an upper bound on a length, with its value if it is a literal.
    Count(TokenStream, Option<usize>),
    Pattern(LitStr),
    /// An expression of type `qv_core::keyword::Pattern`.
    ComputedPattern(TokenStream),
    /// Checks nothing at run time. It records that garde's `inner` was interpreted on the
    /// assumption that the type is not an `Option`.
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
    /// How deeply keywords may nest. A type's kinds are known only down to `Verified::__KIND_3`.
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
        let checks = self.list.iter().filter(|keyword| keyword.id != KeywordId::NotOptional);
        let mut spans: Vec<_> = checks.map(|keyword| keyword.name.span()).collect();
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
    /// Only a keyword that cannot be merged with a second one of its kind has such a bit.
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
    /// Whether the number is unchanged by a round trip through `serde_json::Value`.
    pub fn survives_export(&self) -> bool {
        if self.text.parse::<u64>().is_ok() || self.text.parse::<i64>().is_ok() {
            return true;
        }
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
