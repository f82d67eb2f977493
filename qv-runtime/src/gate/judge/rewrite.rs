//! Judges a rejected value again, after undoing the dialect's nulls and repairing its values.

use qv_core::Violations;
use qv_core::json::{Instance, Tape};
use qv_core::limits::Meter;
use qv_core::violation::Sink;

use super::{Judge, Judgement, Subject, into_violations};
use crate::gate::repair::values::Repairer;
use crate::schema::validate::{Leniency, Nulls, Validator};

/// The output of a [`Repairer`].
struct RewrittenJson {
    json: String,
    warnings: Violations,
    /// See [`Repairer::changes`].
    changes: usize,
}

impl RewrittenJson {
    fn judge<V>(&self, subject: &Subject<'_, V>, read_warnings: &Violations) -> Judgement<V> {
        let mut warnings = read_warnings.clone();
        warnings.__append(self.warnings.clone());
        Judgement::of((subject.check)(self.json.as_bytes()), self.json.clone(), warnings)
    }
}

impl<T> Judge<T> {
    /// Rewrites a rejected value and judges the result. `read_warnings` are the warnings from
    /// reading the reply.
    ///
    /// The first try drops only the nulls that the schema rejects. If that fails and the dialect
    /// sends null for a missing key, a second try drops the null of every optional key.
    pub(super) fn rewrite_and_judge<V>(
        &self,
        subject: &Subject<'_, V>,
        rejected: Judgement<V>,
        read_warnings: &Violations,
    ) -> Judgement<V> {
        let original = rejected.json.clone();
        let Ok(tape) = Tape::parse(original.as_bytes(), self.limits()) else { return rejected };
        let meter = Meter::new(self.limits());
        let rewritten = self.rewrite(subject, tape.root(), Nulls::DeclaredAreAbsent, &meter);
        let first =
            if rewritten.changes > 0 { rewritten.judge(subject, read_warnings) } else { rejected };
        if first.result.is_ok() || !self.sends_null_for_missing() {
            return first;
        }
        // The dialect cannot leave a key out. So if the presence of a key is the violation, the
        // model did not intend that key, even though the schema accepts its null.
        let without_nulls = self.rewrite(subject, tape.root(), Nulls::AreAbsent, &meter);
        if without_nulls.json == rewritten.json {
            return first;
        }
        let decodes_to_same_value = first.breaks_only_invariants()
            && self.contract.source.reads_null_as_missing()
            && without_nulls.changes == rewritten.changes;
        if decodes_to_same_value {
            return first;
        }
        let second = without_nulls.judge(subject, read_warnings);
        if second.result.is_ok() { second } else { first }
    }

    fn rewrite<V>(
        &self,
        subject: &Subject<'_, V>,
        root: Instance<'_>,
        nulls: Nulls,
        meter: &Meter,
    ) -> RewrittenJson {
        let repair = self.options.repair;
        let mut warnings = Sink::new(self.limits());
        let mut json = String::new();
        let mut changes = 0;
        let leniency = Leniency { nulls, tag_case: repair, ..self.leniency() };
        let mut repairer = Repairer {
            validator: Validator::new(subject.graph, self.limits(), meter, leniency),
            repair,
            undoes_nulls: self.sends_null_for_missing(),
            rounds_floats: false,
            warnings: &mut warnings,
            out: &mut json,
            changes: &mut changes,
        };
        repairer.rewrite(subject.schemas, root, 0);
        RewrittenJson { json, warnings: into_violations(warnings), changes }
    }
}
