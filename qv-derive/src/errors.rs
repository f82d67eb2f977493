//! Collects errors and warnings, so that one compilation reports them all.

use std::fmt::Display;

use proc_macro2::{Span, TokenStream};
use quote::ToTokens;

/// Returns an error that underlines all of `tokens`.
///
/// Unlike `syn::Error::new_spanned`, this is not compiled again for each kind of syntax.
pub fn error_on(tokens: &dyn ToTokens, message: impl Display) -> syn::Error {
    syn::Error::new_spanned(tokens, message)
}

#[derive(Default)]
pub struct Errors {
    list: Vec<syn::Error>,
    /// Each warning's message, with the span that it points at.
    pub warnings: Vec<(Span, String)>,
}

impl Errors {
    /// Reports an error that underlines all of `tokens`.
    pub fn add(&mut self, tokens: &dyn ToTokens, message: impl Display) {
        self.list.push(error_on(tokens, message));
    }

    /// Reports an error at `span`.
    pub fn at(&mut self, span: Span, message: impl Display) {
        self.list.push(syn::Error::new(span, message));
    }

    pub fn warn(&mut self, span: Span, message: impl Display) {
        self.warnings.push((span, message.to_string()));
    }

    pub fn push(&mut self, error: syn::Error) {
        self.list.push(error);
    }

    /// Returns the value of `result`, or reports its error and returns `None`.
    pub fn ok_or_report<T>(&mut self, result: syn::Result<T>) -> Option<T> {
        match result {
            Ok(value) => Some(value),
            Err(error) => {
                self.push(error);
                None
            }
        }
    }

    /// Whether there are no errors. Warnings do not count.
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Turns each error into a `compile_error!`.
    pub fn into_tokens(self) -> TokenStream {
        let mut tokens = TokenStream::new();
        for error in &self.list {
            tokens.extend(error.to_compile_error());
        }
        tokens
    }
}
