//! Checks the keywords that apply to arrays.

use std::ops::ControlFlow::Continue;

use qv_core::json::Instance;
use qv_core::keyword::{Count, find_repeat};
use qv_core::violation::message::{self, Limit};
use qv_core::violation::{KeywordName, Segment, Violation};

use super::Validator;
use super::listener::{Flow, Listener, ViolationKind};
use crate::schema::graph::Id;

impl Validator<'_> {
    pub(super) fn check_array<L: Listener>(
        &mut self,
        id: Id,
        array: Instance<'_>,
        listener: &mut L,
    ) -> Flow {
        let clause = &self.graph[id];
        for (index, item) in array.items().enumerate() {
            let Some(schema) = clause.for_item(index) else { break };
            listener
                .inside(|| Segment::Index(index), |listener| self.check(schema, item, listener))?;
        }
        let count = array.items().len();
        if !clause.item_count.allows(count) {
            listener.violation(ViolationKind::Value, || clause.item_count.violation(count))?;
        }
        if clause.unique {
            self.check_unique(array, listener)?;
        }
        if let Some((schema, wanted)) = &clause.contains {
            let count = self.count_matches(*schema, array);
            if !wanted.allows(count) {
                listener
                    .violation(ViolationKind::Value, || wrong_number_of_matches(wanted, count))?;
            }
        }
        if let Some(rest) = clause.unevaluated_items {
            let unevaluated = self.unevaluated(id, array, L::EXPLAINS);
            for (index, item) in array.items().enumerate() {
                if !unevaluated[index] {
                    continue;
                }
                listener.inside(
                    || Segment::Index(index),
                    |listener| self.check(rest, item, listener),
                )?;
            }
        }
        Continue(())
    }

    fn count_matches(&mut self, schema: Id, array: Instance<'_>) -> usize {
        let mut count = 0;
        for item in array.items() {
            if self.fits(schema, item) {
                count += 1;
            }
        }
        count
    }

    #[inline(never)]
    fn check_unique(&mut self, array: Instance<'_>, listener: &mut impl Listener) -> Flow {
        match find_repeat(array, self.meter) {
            Ok(None) => Continue(()),
            Ok(Some(repeat)) => listener.violation(ViolationKind::Value, || repeat.violation()),
            Err(_) => self.exceed(Limit::Work),
        }
    }
}

/// Builds the violation for an array in which `count` items match `contains`.
fn wrong_number_of_matches(wanted: &Count, count: usize) -> Violation {
    let is_too_many = count > wanted.max;
    let keyword = if is_too_many {
        KeywordName::MaxContains
    } else if wanted.min == 1 {
        KeywordName::Contains
    } else {
        KeywordName::MinContains
    };
    let expected = format!("{} that `contains` describes", wanted.phrase(is_too_many));
    message::constraint(keyword, "have", expected, &count)
}
