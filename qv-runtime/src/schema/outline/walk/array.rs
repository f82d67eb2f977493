//! The keywords of arrays.

use qv_core::json::Node;
use qv_core::keyword::check_unique;
use qv_core::violation::message::{self, Limit};
use qv_core::violation::{Segment, Sink};

use super::Walk;
use crate::schema::outline::graph::Id;

impl Walk<'_> {
    pub(super) fn check_array(&mut self, id: Id, array: &Node<'_>, items: &[Node<'_>]) {
        let clause = &self.outline[id];
        for (index, item) in items.iter().enumerate() {
            let Some(schema) = clause.for_item(index) else { break };
            self.check_child(schema, item, || Segment::Index(index));
        }
        self.check_whole_array(id, array, items);
    }

    #[inline(never)]
    fn check_whole_array(&mut self, id: Id, array: &Node<'_>, items: &[Node<'_>]) {
        let clause = &self.outline[id];
        clause.item_count.check(items.len(), &mut self.sink, Sink::IN_ORDER);
        if clause.unique
            && check_unique(items, &self.meter, &mut self.sink, Sink::IN_ORDER).is_err()
        {
            self.exceed(Limit::Work);
        }
        if let Some((test, wanted)) = clause.contains {
            let count = items.iter().filter(|item| self.fits(test, item)).count();
            if !(wanted.min..=wanted.max).contains(&count) {
                let keyword = if count > wanted.max {
                    "maxContains"
                } else if wanted.min == 1 {
                    "contains"
                } else {
                    "minContains"
                };
                let expected =
                    || format!("{} that `contains` describes", wanted.phrase(count > wanted.max));
                self.error(|| message::constraint(keyword, "have", expected(), &count));
            }
        }
        if let Some(rest) = clause.unevaluated_items {
            let left = self.unevaluated(id, array, items.len());
            for (index, item) in items.iter().enumerate().filter(|&(index, _)| left[index]) {
                self.check_child(rest, item, || Segment::Index(index));
            }
        }
    }
}
