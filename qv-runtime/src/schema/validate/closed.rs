//! Chooses among the branches of a union as if their objects were closed.
//!
//! A model that was shown closed objects meant the branch that has its keys, even if an earlier and
//! open one fits too.

use std::ops::ControlFlow::Continue;
#[cfg(feature = "dynamic")]
use std::ptr;

use qv_core::json::Instance;
use qv_core::violation::message::Limit;
#[cfg(feature = "dynamic")]
use qv_core::violation::{Segment, Sink};

use super::applying::Applying;
use super::listener::Flow;
use super::{Validator, visit};
use crate::schema::graph::{Clause, Id, Types};
#[cfg(feature = "dynamic")]
use crate::schema::graph::{Graph, Union};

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
    pub(super) fn unknown_keys(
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
            let applying = validator.applying(schemas, value, |_| true);
            count = validator.count_unknown_keys(parent, &applying, value)?;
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
        applying: &Applying,
        value: Instance<'_>,
    ) -> Flow<usize> {
        let graph = self.graph;
        let schemas = &applying.schemas;
        // A branch that cannot read a value, for its type or its tag, knows none of its keys.
        let is_unreadable = !applying.undecided.is_empty()
            || schemas.iter().any(|&id| !graph[id].types.has(Types::of(value)));
        let steps =
            if is_unreadable { value.size() } else { value.items().len() + value.members().len() };
        if self.meter.spend(steps as u64).is_err() {
            return self.exceed(Limit::Work);
        }
        if is_unreadable {
            return Continue(value.key_count());
        }

        let mut count = 0;
        for (index, item) in value.items().enumerate() {
            let own = self.schemas_of_item(schemas, index);
            count += self.unknown_keys(None, &own, item);
        }
        let lists_properties = schemas.iter().any(|&id| graph[id].lists_properties);
        for (key, member) in value.members() {
            let own = self.schemas_of_member(schemas, key);
            if own.iter().any(|&id| !graph[id].never) {
                count += self.unknown_keys(None, &own, member);
            } else if lists_properties && parent.is_none_or(|parent| parent.property(key).is_none())
            {
                count += 1;
            }
        }
        Continue(count)
    }

    /// In a valid value, raises the faults of each branch that knows more keys than any that fits.
    #[cfg(feature = "dynamic")]
    pub fn report_meant_branches(&mut self, root: Instance<'_>, sink: &mut Sink) {
        self.find_meant_branches(&[Graph::ROOT], root, sink);
        self.report_limit(sink);
    }

    #[cfg(feature = "dynamic")]
    fn find_meant_branches(&mut self, schemas: &[Id], value: Instance<'_>, sink: &mut Sink) {
        if self.unknown_keys(None, schemas, value) == 0 || self.is_halted() {
            return;
        }
        let graph = self.graph;
        let applying = self.applying(schemas, value, |_| true).schemas;
        for parent in applying.iter().map(|&id| &graph[id]) {
            for union in &parent.unions {
                if let Some(meant) = self.meant_but_broken(schemas, parent, union, value) {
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

    /// The branch of a union that does not fit, but declares more of the value's keys than the one
    /// that does. `schemas` are all those of the value, and they bring in `parent`.
    #[cfg(feature = "dynamic")]
    fn meant_but_broken(
        &mut self,
        schemas: &[Id],
        parent: &Clause,
        union: &Union,
        value: Instance<'_>,
    ) -> Option<Id> {
        let chosen = self.choose(parent, union, value)?;
        let mut rivals = self.candidates(union, value).ok()?;
        rivals.retain(|&branch| self.graph.types(branch).has(Types::of(value)));
        // The first wins a tie.
        rivals.insert(0, chosen);
        let meant = self.knowing_most_keys(parent, rivals, value)?;
        if self.fits(meant, value) {
            return None;
        }
        // A key that only this branch has may still be declared outside the union.
        let graph = self.graph;
        let starts = [schemas, &[meant]].concat();
        let instead = self.applying(&starts, value, |clause| !ptr::eq(clause, &graph[chosen]));
        let instead = Applying { undecided: Vec::new(), ..instead };
        let unknown_instead = self.count_unknown_keys(None, &instead, value).continue_value()?;
        (unknown_instead < self.unknown_keys(None, schemas, value)).then_some(meant)
    }
}
