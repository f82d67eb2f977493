//! The places in a document that have faults of structure, as a tree.

use foldhash::HashMap;
use qv_core::violation::parse_pointer;
use qv_core::{IssueType, Violations};

#[derive(Default)]
pub struct Faults {
    /// Whether the value here has one itself, or is missing.
    pub is_here: bool,
    /// Whether it is not even of the right kind, so that nothing inside it means anything.
    pub is_total: bool,
    /// By key, or by the digits of a position.
    pub inside: HashMap<String, Faults>,
}

impl Faults {
    /// `None` if there is none, or if not all of them are known.
    pub fn of(violations: &Violations) -> Option<Faults> {
        let mut root = Faults::default();
        let structural =
            violations.iter().filter(|found| found.is_error() && found.invariant.is_none());
        for violation in structural {
            let keys = parse_pointer(&violation.pointer)?;
            let place =
                keys.into_iter().fold(&mut root, |place, key| place.inside.entry(key).or_default());
            place.is_here = true;
            place.is_total |= !matches!(
                violation.issue_type,
                IssueType::ConstraintViolation | IssueType::UniquenessViolation
            );
        }
        let has_any = root.is_here || !root.inside.is_empty();
        (has_any && !root.is_total && violations.omitted() == 0).then_some(root)
    }
}
