//! Arranges the structural errors of a document by their location.
//!
//! A structural error is one that does not come from an invariant. Errors at `/lines/0/price` and
//! `/total` give a root with the children `lines` and `total`.

use foldhash::HashMap;
use qv_core::violation::parse_pointer;
use qv_core::{IssueType, Violations};

/// The structural errors at and below one value.
#[derive(Default)]
pub struct ErrorTree {
    /// Whether this value has an error itself, or is missing.
    pub has_own_error: bool,
    /// Whether this value is not even of the right kind, so that its contents are meaningless.
    pub is_unusable: bool,
    /// The children that have errors, by key or by index in decimal digits.
    pub children: HashMap<String, ErrorTree>,
}

impl ErrorTree {
    /// Builds the tree. Returns `None` if there is no structural error, if the root is unusable,
    /// or if not all errors are known.
    pub fn of(violations: &Violations) -> Option<ErrorTree> {
        let mut root = ErrorTree::default();
        for violation in violations.iter() {
            if !violation.is_error() || violation.invariant.is_some() {
                continue;
            }
            let mut node = &mut root;
            for key in parse_pointer(&violation.pointer)? {
                node = node.children.entry(key).or_default();
            }
            node.has_own_error = true;
            let is_right_kind = matches!(
                violation.issue_type,
                IssueType::ConstraintViolation | IssueType::UniquenessViolation
            );
            if !is_right_kind {
                node.is_unusable = true;
            }
        }
        let has_errors = root.has_own_error || !root.children.is_empty();
        if !has_errors || root.is_unusable || violations.omitted() > 0 {
            return None;
        }
        Some(root)
    }
}
