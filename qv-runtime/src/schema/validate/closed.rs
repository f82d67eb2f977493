//! Chooses among the branches of a union as if their objects were closed.
//!
//! A model that was shown closed objects meant the branch that has its keys, even if an earlier and
//! open one fits too.

use std::ops::ControlFlow::Continue;

use qv_core::json::Instance;
use qv_core::violation::message::Limit;
#[cfg(feature = "dynamic")]
use qv_core::violation::{Segment, Sink};

use super::{Validator, visit};
use crate::schema::graph::{Clause, Id};
#[cfg(feature = "dynamic")]
use crate::schema::graph::{Graph, Types, Union};

impl Validator<'_> {
    /// Of the `branches` of a union of `parent`, the first with the fewest unknown keys.
    pub(super) fn knowing_most_keys(
        &mut self,
        parent: &Clause,
        branches: Vec<Id>,
        value: Instance<'_>,
    ) -> Option<Id> {
        if branches.len() == 1 || value.size() == 1 {
            return branches.first().copied();
        }
        branches.into_iter().min_by_key(|&branch| self.unknown_keys(Some(parent), &[branch], value))
    }

    /// How many keys of a value, at any depth, neither the schemas nor their parent declare.
    fn unknown_keys(
        &mut self,
        parent: Option<&Clause>,
        schemas: &[Id],
        value: Instance<'_>,
    ) -> usize {
        if schemas.is_empty() || value.size() == 1 {
            return 0;
        }
        // Each union around a value asks about it again, so the answer is remembered.
        let memo = match schemas {
            &[only] => Some(visit(only, value)),
            _ => None,
        };
        if let Some(&count) = memo.and_then(|memo| self.unknown_counts.get(&memo)) {
            return count;
        }
        let mut count = 0;
        _ = self.deeper(|validator| {
            let children = value.items().len() + value.members().len();
            if validator.meter.spend(children as u64).is_err() {
                return validator.exceed(Limit::Work);
            }
            count = validator.count_unknown_keys(parent, schemas, value);
            Continue(())
        });
        if let Some(memo) = memo {
            self.unknown_counts.insert(memo, count);
        }
        count
    }

    fn count_unknown_keys(
        &mut self,
        parent: Option<&Clause>,
        schemas: &[Id],
        value: Instance<'_>,
    ) -> usize {
        let graph = self.graph;
        let applying = self.applying(schemas, value, |_| true).schemas;
        let mut count = 0;
        for (index, item) in value.items().enumerate() {
            let own = self.schemas_of_item(&applying, index);
            count += self.unknown_keys(None, &own, item);
        }
        let has_properties = applying.iter().any(|&id| !graph[id].properties.is_empty());
        for (key, member) in value.members() {
            let own = self.schemas_of_member(&applying, key);
            let parent_declares = parent.is_some_and(|parent| parent.property(key).is_some());
            if has_properties && !parent_declares && own.iter().all(|&id| graph[id].never) {
                count += 1;
            }
            count += self.unknown_keys(None, &own, member);
        }
        count
    }

    /// In a valid value, raises the faults of each branch that knows more keys than any that fits.
    #[cfg(feature = "dynamic")]
    pub fn report_meant_branches(&mut self, root: Instance<'_>, sink: &mut Sink) {
        self.find_meant_branches(&[Graph::ROOT], root, sink);
        self.report_limit(sink);
    }

    #[cfg(feature = "dynamic")]
    fn find_meant_branches(&mut self, schemas: &[Id], value: Instance<'_>, sink: &mut Sink) {
        if schemas.is_empty() || value.size() == 1 || self.is_halted() {
            return;
        }
        let graph = self.graph;
        let applying = self.applying(schemas, value, |_| true).schemas;
        for parent in applying.iter().map(|&id| &graph[id]) {
            for union in &parent.unions {
                if let Some(meant) = self.meant_but_broken(parent, union, value) {
                    return self.report(meant, value, sink);
                }
            }
        }
        for (index, item) in value.items().enumerate() {
            let own = self.schemas_of_item(&applying, index);
            let mark = sink.mark();
            self.find_meant_branches(&own, item, sink);
            sink.enclose(mark, || Segment::Index(index));
        }
        for (key, member) in value.members() {
            let own = self.schemas_of_member(&applying, key);
            let mark = sink.mark();
            self.find_meant_branches(&own, member, sink);
            sink.enclose(mark, || key.into());
        }
    }

    #[cfg(feature = "dynamic")]
    fn meant_but_broken(
        &mut self,
        parent: &Clause,
        union: &Union,
        value: Instance<'_>,
    ) -> Option<Id> {
        let chosen = self.choose(parent, union, value)?;
        let mut rivals = self.candidates(union, value).ok()?;
        rivals.retain(|&branch| self.graph.types(branch).has(Types::of(value)));
        // The first wins a tie.
        rivals.insert(0, chosen);
        self.knowing_most_keys(parent, rivals, value).filter(|&meant| !self.fits(meant, value))
    }
}
