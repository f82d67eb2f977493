//! Ranks the branches of a union by how close a value comes to each.
//!
//! The decoder and the validator of loaded schemas both use this, so that a type and its schema
//! choose the same branch.

/// The violations that a value has against one branch, as counts.
#[derive(Clone, Copy, Default)]
pub struct Distance {
    pub errors: usize,
    pub warnings: usize,
    /// Whether the value itself has the wrong type.
    pub wrong_type: bool,
    /// How many of the value's own keys are missing or forbidden.
    pub wrong_keys: usize,
}

/// The sort key of a branch. The closest branch has the lowest rank, and the fields are compared in
/// the order of their declaration.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    wrong_type: bool,
    unknown_keys: usize,
    has_errors: bool,
    wrong_keys: usize,
    errors: usize,
    warnings: usize,
}

impl Distance {
    /// Returns the sort key for this distance.
    ///
    /// `unknown_keys` counts the keys, at any depth, that the branch does not declare. It is zero
    /// unless the model was shown a schema with closed objects. In that case, the branch that
    /// declares the model's keys is the one that the model intended.
    pub fn rank(self, unknown_keys: usize) -> Rank {
        let Distance { errors, warnings, wrong_type, wrong_keys } = self;
        Rank { wrong_type, unknown_keys, has_errors: errors > 0, wrong_keys, errors, warnings }
    }

    /// Adds the counts of `other`.
    ///
    /// The sums saturate. A subschema that is reached along many paths is counted once for each
    /// path, so they can be huge.
    pub fn add(&mut self, other: Distance) {
        self.errors = self.errors.saturating_add(other.errors);
        self.warnings = self.warnings.saturating_add(other.warnings);
        self.wrong_type |= other.wrong_type;
        self.wrong_keys = self.wrong_keys.saturating_add(other.wrong_keys);
    }
}
