//! The keywords in `#[qv(…)]`.

use proc_macro2::TokenStream;
use syn::{Ident, LitStr};

#[derive(Clone, Default)]
pub struct Keywords {
    pub list: Vec<Keyword>,
    /// As JSON text.
    pub examples: Vec<String>,
}

#[derive(Clone)]
pub struct Keyword {
    pub name: Ident,
    pub assertion: Assertion,
}

#[derive(Clone)]
pub enum Assertion {
    /// With the name of the variant of `qv_core::keyword::Bound`.
    Bound(&'static str, Literal),
    /// A lower or an upper bound on a length.
    Count(syn::LitInt, usize),
    Pattern(LitStr),
    /// With the name of the variant of `qv_core::keyword::Format`.
    Format(String),
    Unique,
    /// `items(…)` or `values(…)`.
    Inner(Keywords),
}

/// A number.
#[derive(Clone)]
pub struct Literal {
    /// In JSON's grammar.
    pub text: String,
    pub nearest: f64,
    pub tokens: TokenStream,
}

impl Keywords {
    pub fn get(&self, name: &str) -> Option<&Keyword> {
        self.list.iter().find(|keyword| keyword.name == name)
    }

    pub fn inner(&self) -> Option<&Keywords> {
        self.list.iter().find_map(|keyword| {
            if let Assertion::Inner(inner) = &keyword.assertion { Some(inner) } else { None }
        })
    }
}

impl Keyword {
    /// The bit of `qv_core::kind` for the types that this applies to, and those types in words.
    pub fn family(&self) -> (&'static str, &'static str) {
        let name = self.name.to_string();
        match self.assertion {
            Assertion::Bound(..) => ("NUMBER", "numbers"),
            _ if name.ends_with("items") => ("LIST", "lists and sets"),
            _ if name.ends_with("properties") || name == "values" => ("MAP", "maps"),
            _ => ("STRING", "strings"),
        }
    }

    /// The bit of `qv_core::kind` that marks a type which has this keyword, if two cannot be merged.
    pub fn exclusive_bit(&self) -> Option<&'static str> {
        match self.assertion {
            Assertion::Pattern(_) => Some("HAS_PATTERN"),
            Assertion::Format(_) => Some("HAS_FORMAT"),
            Assertion::Bound("MultipleOf", _) => Some("HAS_MULTIPLE_OF"),
            Assertion::Inner(_) => Some("HAS_INNER"),
            _ => None,
        }
    }
}
