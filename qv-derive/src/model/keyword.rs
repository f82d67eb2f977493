//! The keywords in `#[qv(…)]`.

use proc_macro2::{Span, TokenStream};
use syn::{Ident, LitStr};

use super::KeywordId;

#[derive(Clone, Default)]
pub struct Keywords {
    pub list: Vec<Keyword>,
    /// As JSON text.
    pub examples: Vec<String>,
    /// Whether garde or validator checks this value. They check its default too.
    pub is_of_value: bool,
    /// Their `dive` or `nested`.
    pub dive: Option<Span>,
}

#[derive(Clone)]
pub struct Keyword {
    pub id: KeywordId,
    /// Its name, with the span of the place where it was written.
    pub name: Ident,
    pub assertion: Assertion,
    pub origin: KeywordOrigin,
}

#[derive(Clone, Copy, PartialEq)]
pub enum KeywordOrigin {
    Qv,
    /// Another crate's attribute. Where it does not apply, that is a warning.
    OtherCrate,
}

#[derive(Clone)]
pub enum Assertion {
    Bound(NumberLiteral),
    /// A bound whose limit only rustc can work out.
    ConstantBound(TokenStream),
    /// A lower or an upper bound on a length, with its value if it is a literal.
    Count(TokenStream, Option<usize>),
    Pattern(LitStr),
    /// An expression of type `qv_core::keyword::Pattern`.
    ComputedPattern(TokenStream),
    /// Checks nothing, but garde's `inner` was read on the assumption that this is no `Option`.
    NotOptional,
    /// An `Option` holds a value.
    Required,
    /// With the name of the variant of `qv_core::keyword::Format`.
    Format(String),
    Unique,
    /// `items(…)` or `values(…)`.
    Inner(Keywords),
}

/// A number.
#[derive(Clone)]
pub struct NumberLiteral {
    /// In JSON's grammar.
    pub text: String,
    pub nearest: f64,
    pub tokens: TokenStream,
}

impl Keywords {
    /// How deep the kinds of a type are known; see `Verified::__KIND_3`.
    pub const MAX_LEVEL: usize = 3;

    pub fn get(&self, id: KeywordId) -> Option<&Keyword> {
        self.list.iter().find(|keyword| keyword.id == id)
    }

    /// Those of `#[qv(…)]`.
    pub fn own(&self) -> impl Iterator<Item = &Keyword> {
        self.list.iter().filter(|keyword| keyword.origin == KeywordOrigin::Qv)
    }

    /// Where each check was written.
    pub fn spans(&self) -> Vec<Span> {
        let checks = self.list.iter().filter(|keyword| keyword.id != KeywordId::NotOptional);
        checks.map(|keyword| keyword.name.span()).chain(self.dive).collect()
    }

    pub fn inner(&self) -> Option<&Keywords> {
        self.list.iter().find_map(|keyword| {
            if let Assertion::Inner(inner) = &keyword.assertion { Some(inner) } else { None }
        })
    }
}

impl Keyword {
    /// The bit of `qv_core::keyword::kind` that marks a type which has this keyword, if two cannot be merged.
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
    /// Whether the number is the same after a trip through `serde_json::Value`.
    pub fn survives_export(&self) -> bool {
        let digits = |text: &str| {
            text.split(['e', 'E'])
                .next()
                .unwrap_or_default()
                .replace(['-', '.'], "")
                .trim_matches('0')
                .to_owned()
        };
        self.text.parse::<u64>().is_ok()
            || self.text.parse::<i64>().is_ok()
            || (self.nearest.is_finite()
                && digits(&self.text) == digits(&format!("{:e}", self.nearest)))
    }
}
