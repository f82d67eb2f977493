//! Judges a rejected value again, after undoing the dialect's nulls and repairing its values.

use qv_core::Violations;
use qv_core::json::{Instance, Tape};
use qv_core::limits::Meter;
use qv_core::violation::Sink;

use super::{Judge, Judgement, into_violations};
use crate::gate::repair::values::Repairer;
use crate::schema::graph::Graph;
use crate::schema::validate::{Leniency, Nulls, Validator};

/// The output of a [`Repairer`].
struct RewrittenJson {
    json: String,
    warnings: Violations,
    /// See [`Repairer::changes`].
    changes: usize,
}

impl<T> Judge<T> {
    /// Rewrites a rejected value and judges the result. `read_warnings` are the warnings from
    /// reading the reply.
    ///
    /// The first try drops only the nulls that the schema rejects. If that fails and the dialect
    /// sends null for a missing key, a second try drops the null of every optional key.
    pub(super) fn rewrite_and_judge(
        &self,
        rejected: Judgement<T>,
        read_warnings: &Violations,
    ) -> Judgement<T> {
        let original = rejected.json.clone();
        let Ok(tape) = Tape::parse(original.as_bytes(), self.limits()) else { return rejected };
        let meter = Meter::new(self.limits());
        let rewritten = self.rewrite(tape.root(), Nulls::DeclaredAreAbsent, &meter);
        let first = if rewritten.changes > 0 {
            self.judge_rewritten(&rewritten, read_warnings)
        } else {
            rejected
        };
        if first.result.is_ok() || !self.sends_null_for_missing() {
            return first;
        }
        // The dialect cannot leave a key out. So if the presence of a key is the violation, the
        // model did not intend that key, even though the schema accepts its null.
        let without_nulls = self.rewrite(tape.root(), Nulls::AreAbsent, &meter);
        if without_nulls.json == rewritten.json {
            return first;
        }
        let decodes_to_same_value = first.breaks_only_invariants()
            && self.contract.source.reads_null_as_missing()
            && without_nulls.changes == rewritten.changes;
        if decodes_to_same_value {
            return first;
        }
        let second = self.judge_rewritten(&without_nulls, read_warnings);
        if second.result.is_ok() { second } else { first }
    }

    fn rewrite(&self, root: Instance<'_>, nulls: Nulls, meter: &Meter) -> RewrittenJson {
        let repair = self.options.repair;
        let mut warnings = Sink::new(self.limits());
        let mut json = String::new();
        let mut changes = 0;
        let leniency = Leniency { nulls, tag_case: repair, ..self.leniency() };
        let mut repairer = Repairer {
            validator: Validator::new(self.contract.source.graph(), self.limits(), meter, leniency),
            repair,
            undoes_nulls: self.sends_null_for_missing(),
            warnings: &mut warnings,
            out: &mut json,
            changes: &mut changes,
        };
        repairer.rewrite(&[Graph::ROOT], root, 0);
        RewrittenJson { json, warnings: into_violations(warnings), changes }
    }

    fn judge_rewritten(
        &self,
        rewritten: &RewrittenJson,
        read_warnings: &Violations,
    ) -> Judgement<T> {
        let mut warnings = read_warnings.clone();
        warnings.__append(rewritten.warnings.clone());
        self.validate(rewritten.json.clone(), warnings)
    }
}
