//! A rule as the derive declares it, and the cache of that rule in JSON names.

use std::sync::OnceLock;

use super::resolve::resolved;
use super::types::Describe;
use crate::rule::{Collation, Engine, Offering, Rule};

/// An `#[invariant(…)]` attribute, in Rust names.
#[derive(Clone, Copy)]
pub struct RuleAttribute {
    /// The rule's text, with a NUL character in place of each constant.
    pub source: &'static str,
    /// Each function returns one constant as a literal, or `None` for a float that is not finite.
    pub constants: &'static [fn() -> Option<String>],
    /// The engine of each function that the rule calls.
    pub engines: &'static [Engine],
    pub name: Option<&'static str>,
    pub at: Option<&'static str>,
    pub message: Option<&'static str>,
    /// Whether the message has paths in braces.
    pub is_template: bool,
    pub is_warning: bool,
    pub offering: Option<Offering>,
    /// For a rule on a variant, the position of that variant among the described variants.
    pub variant: Option<usize>,
}

/// A rule's attribute, with a cache for the rule in JSON names. The derive stores it in a `static`.
pub struct Declared {
    pub(super) attribute: RuleAttribute,
    pub(super) resolved: OnceLock<Resolved>,
}

/// A rule that has been rewritten into JSON names.
pub(super) struct Resolved {
    pub rule: Rule,
    /// The collation of each comparison, in the order of the rule as the user wrote it.
    pub collations: Vec<Collation>,
    /// Whether `rule` means the same on the JSON as the compiled rule does on the Rust value.
    pub is_faithful: bool,
}

impl Declared {
    pub const fn new(attribute: RuleAttribute) -> Self {
        Declared { attribute, resolved: OnceLock::new() }
    }

    /// Returns the collation of the comparison with this index. `owner` describes the type that
    /// declares the rule.
    #[inline]
    pub fn collation(&'static self, owner: Describe, comparison: usize) -> Collation {
        resolved(self, owner).collations[comparison]
    }
}
