//! Judges one item of a streamed list, with the same steps as for a whole reply.

use qv_core::Violations;
use qv_core::decode::Options;

use super::{Judge, Judgement, Subject, ValidValue};
use crate::schema::graph::Id;

impl<T> Judge<T> {
    /// Returns the value of an item, and its JSON if that had to be rewritten. Returns `None` if it
    /// is invalid. `schemas` are the item's schemas in the lenient graph, and `validate` gives the
    /// contract's verdict on it.
    pub fn judge_item<V>(
        &self,
        json: &[u8],
        schemas: &[Id],
        validate: impl Fn(&[u8], Options<'_>) -> Result<V, Violations>,
    ) -> Option<(V, Option<String>)> {
        let check = |json: &[u8]| {
            self.contract.with_reply_options(self.closes_variants(), |options| {
                Ok((validate(json, options)?, Violations::default()))
            })
        };
        let checked = match check(json) {
            (Ok((value, _)), false) => return Some((value, None)),
            checked => checked,
        };
        let text = String::from_utf8_lossy(json).into_owned();
        let mut judgement = Judgement::of(checked, text, Violations::default());
        if self.may_rewrite() && judgement.result.is_err() && !judgement.exceeds_a_limit() {
            let graph = self.contract.source.lenient_graph();
            let item = Subject { graph, schemas, check: &check };
            judgement = self.rewrite_and_judge(&item, judgement, &Violations::default());
        }
        if judgement.has_unknown_key {
            self.reject_near_misses(schemas, &mut judgement);
        }
        let value = judgement.result.ok()?.value;
        let is_rewritten = judgement.json.as_bytes() != json;
        Some((value, is_rewritten.then_some(judgement.json)))
    }

    /// Judges `json`, which is another reading of the reply that gave the `valid` judgement.
    /// Returns `None` if that reading is invalid.
    pub fn judge_reading(&self, valid: Judgement<T>, json: String) -> Option<Judgement<T>> {
        let (checked, _) = self.check(json.as_bytes());
        let (value, _) = checked.ok()?;
        let warnings = valid.result.ok()?.warnings;
        Some(Judgement::new(Ok(ValidValue { value, warnings }), json))
    }
}
