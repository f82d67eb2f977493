//! A rule as the derive hands it over.

use std::sync::OnceLock;

use crate::rule::Rule;

/// An `#[invariant(…)]` attribute, in Rust names.
pub struct Declared {
    pub(super) source: &'static str,
    pub(super) name: Option<&'static str>,
    pub(super) at: Option<&'static [&'static str]>,
    pub(super) message: Option<&'static str>,
    /// The position of the variant that it is on, among those that are described.
    pub(super) variant: Option<usize>,
    pub(super) resolved: OnceLock<Rule>,
}

impl Declared {
    pub const fn new(
        source: &'static str,
        name: Option<&'static str>,
        at: Option<&'static [&'static str]>,
        message: Option<&'static str>,
        variant: Option<usize>,
    ) -> Self {
        Declared { source, name, at, message, variant, resolved: OnceLock::new() }
    }
}
