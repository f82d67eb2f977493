//! A rule as the derive hands it over.

use std::sync::OnceLock;

use super::resolve::resolved;
use super::types::Describe;
use crate::rule::{Collation, Rule};

/// An `#[invariant(…)]` attribute, in Rust names.
#[derive(Clone, Copy)]
pub struct RuleAttribute {
    pub source: &'static str,
    pub name: Option<&'static str>,
    pub at: Option<&'static str>,
    pub message: Option<&'static str>,
    /// Whether the message has paths in braces.
    pub is_template: bool,
    pub is_warning: bool,
    /// The position of the variant that it is on, among those that are described.
    pub variant: Option<usize>,
}

/// The same, with a place to keep it in JSON names.
pub struct Declared {
    pub(super) written: RuleAttribute,
    pub(super) resolved: OnceLock<Resolved>,
}

pub(super) struct Resolved {
    pub rule: Rule,
    /// That of each comparison, as the rule was written.
    pub collations: Vec<Collation>,
}

impl Declared {
    pub const fn new(written: RuleAttribute) -> Self {
        Declared { written, resolved: OnceLock::new() }
    }

    /// The collation of the comparison with this index in the rule, which belongs to `owner`.
    #[inline]
    pub fn collation(&'static self, owner: Describe, comparison: usize) -> Collation {
        resolved(self, owner).collations[comparison]
    }
}
