//! Chooses among the branches of a union as if their objects were closed.
//!
//! A model that was shown closed objects intends the branch that declares its keys, even if an
//! earlier, open branch matches too. Given the branches `{name}` and `{name, email}`, an object
//! with both keys is held to the second, so an invalid `email` is reported and not ignored.

use std::ops::ControlFlow::Continue;
#[cfg(feature = "dynamic")]
use std::ptr;

use qv_core::json::Instance;
use qv_core::violation::message::Limit;
#[cfg(feature = "dynamic")]
use qv_core::violation::{Segment, Sink};

use super::applying::Applying;
use super::listener::Flow;
use super::{Validator, has_children, visit};
#[cfg(feature = "dynamic")]
use crate::schema::graph::Union;
use crate::schema::graph::{Clause, Id, Types};

impl Validator<'_> {
    /// Returns the first of `branches` with the fewest unknown keys. `parent` has the union.
    pub(super) fn branch_with_fewest_unknown_keys(
        &mut self,
        parent: &Clause,
        branches: Vec<Id>,
        value: Instance<'_>,
    ) -> Option<Id> {
        if branches.len() == 1 || !has_children(value) {
            return branches.first().copied();
        }
        let mut best = None;
        for branch in branches {
            let count = self.unknown_keys(Some(parent), &[branch], value);
            if best.is_none_or(|(_, fewest)| count < fewest) {
                best = Some((branch, count));
            }
        }
        best.map(|(branch, _)| branch)
    }

    /// Counts the keys of a value, at any depth, that neither `schemas` nor `parent` declares.
    pub(super) fn unknown_keys(
        &mut self,
        parent: Option<&Clause>,
        schemas: &[Id],
        value: Instance<'_>,
    ) -> usize {
        if schemas.is_empty() || !has_children(value) {
            return 0;
        }
        // Every union around a value asks for this count again, so it is cached.
        let cache_key = match schemas {
            &[only] => Some(visit(only, value)),
            _ => None,
        };
        if let Some(&count) = cache_key.and_then(|cache_key| self.unknown_counts.get(&cache_key)) {
            return count;
        }
        let mut count = 0;
        _ = self.deeper(|validator| {
            let applying = validator.all_applying(schemas, value);
            count = validator.count_unknown_keys(parent, &applying, value)?;
            Continue(())
        });
        if let Some(cache_key) = cache_key {
            self.unknown_counts.insert(cache_key, count);
        }
        count
    }

    /// Counts the unknown keys of a value, given all the schemas that apply to it. This is not
    /// cached.
    fn count_unknown_keys(
        &mut self,
        parent: Option<&Clause>,
        applying: &Applying,
        value: Instance<'_>,
    ) -> Flow<usize> {
        let graph = self.graph;
        let schemas = &applying.schemas;
        // If the value has the wrong type or tag for a branch, all of its keys count as unknown.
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
            let own = self.graph.schemas_of_item(schemas, index);
            count += self.unknown_keys(None, &own, item);
        }
        let lists_properties = schemas.iter().any(|&id| graph[id].lists_properties);
        for (key, member) in value.members() {
            let own = self.schemas_of_member(schemas, key);
            if own.iter().any(|&id| !graph[id].never) {
                count += self.unknown_keys(None, &own, member);
            } else if lists_properties && parent.is_none_or(|parent| parent.property(key).is_none())
            {
                // Otherwise a branch that drops a whole member could rank above one that reads it.
                if self.meter.spend(member.size() as u64 - 1).is_err() {
                    return self.exceed(Limit::Work);
                }
                count += 1 + member.key_count();
            }
        }
        Continue(count)
    }

    /// For a valid value, reports the violations of each branch that declares more of the value's
    /// keys than any matching branch does.
    #[cfg(feature = "dynamic")]
    pub fn report_intended_branches(
        &mut self,
        schemas: &[Id],
        root: Instance<'_>,
        sink: &mut Sink,
    ) {
        self.find_intended_branches(schemas, root, sink);
        self.report_limit(sink);
    }

    #[cfg(feature = "dynamic")]
    fn find_intended_branches(&mut self, schemas: &[Id], value: Instance<'_>, sink: &mut Sink) {
        if self.unknown_keys(None, schemas, value) == 0 || self.is_halted() {
            return;
        }
        let graph = self.graph;
        let applying = self.all_applying(schemas, value).schemas;
        for parent in applying.iter().map(|&id| &graph[id]) {
            for union in &parent.unions {
                if let Some(intended) = self.intended_but_invalid(schemas, parent, union, value) {
                    self.report(intended, value, sink);
                    return;
                }
            }
        }
        for (index, item) in value.items().enumerate() {
            let own = self.graph.schemas_of_item(&applying, index);
            let mark = sink.mark();
            self.find_intended_branches(&own, item, sink);
            sink.enclose(mark, || Segment::Index(index));
        }
        for (key, member) in value.members() {
            let own = self.schemas_of_member(&applying, key);
            let mark = sink.mark();
            self.find_intended_branches(&own, member, sink);
            sink.enclose(mark, || key.into());
        }
    }

    /// Finds a branch of `union` that does not match the value, but declares more of its keys than
    /// the branch that does.
    ///
    /// `schemas` are all the schemas of the value. They include `parent`, which has the union.
    #[cfg(feature = "dynamic")]
    fn intended_but_invalid(
        &mut self,
        schemas: &[Id],
        parent: &Clause,
        union: &Union,
        value: Instance<'_>,
    ) -> Option<Id> {
        let chosen = self.choose(parent, union, value)?;
        let mut rivals = self.candidates(union, value).ok()?;
        rivals.retain(|&branch| self.graph.types(branch).has(Types::of(value)));
        // The chosen branch goes first, so that it wins a tie.
        rivals.insert(0, chosen);
        let intended = self.branch_with_fewest_unknown_keys(parent, rivals, value)?;
        if self.fits(intended, value) {
            return None;
        }
        // A key that the chosen branch lacks may still be declared outside the union. So compare
        // the counts for all of the value's schemas, with one branch in place of the other.
        let graph = self.graph;
        let starts = [schemas, &[intended]].concat();
        let instead = self.applying(&starts, value, |clause| !ptr::eq(clause, &graph[chosen]));
        let instead = Applying { undecided: Vec::new(), ..instead };
        let unknown_instead = self.count_unknown_keys(None, &instead, value).continue_value()?;
        (unknown_instead < self.unknown_keys(None, schemas, value)).then_some(intended)
    }
}
