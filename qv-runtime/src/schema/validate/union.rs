//! `anyOf` and `oneOf`.
//!
//! The verdict is that of the branches and nothing else. Only when none fits are options and tagged
//! enums recognised, so that a violation is reported where it is, as on the typed path, and not as
//! a failure of every branch.

use std::ops::ControlFlow::Continue;

use qv_core::json::{Content, Instance};
use qv_core::text::excerpt;
use qv_core::violation::{Distance, KeywordName, Rank, Sink, Violation, message};

use super::Validator;
use super::listener::{Fault, Flow, Listener, TiedBranch};
use crate::schema::graph::{Clause, Graph, Id, Types, Union, sieve};

/// Why no branch can be the one that was meant.
pub enum Unmatched<'g> {
    /// The tag under this key is missing, or meets none of these schemas.
    Tag(&'g str, Vec<Id>),
    /// The object has none of the keys that would name one of these variants.
    Keys(Vec<Id>),
    /// Several branches of a `oneOf` fit equally well.
    Several,
}

impl<'v> Validator<'v> {
    pub(super) fn check_union<L: Listener>(
        &mut self,
        parent: &Clause,
        union: &Union,
        instance: Instance<'_>,
        listener: &mut L,
    ) -> Flow {
        let enough = if union.exclusive { 2 } else { 1 };
        let mut fitting = 0;
        let sifted = union.sieve.as_ref().and_then(|sieve| {
            Some((&sieve.strings, sieve::bit(instance.get(&sieve.key)?.as_str()?)))
        });
        for (position, &branch) in union.branches.iter().enumerate() {
            let may_fit = sifted.is_none_or(|(strings, tag)| strings[position] & tag != 0);
            fitting += usize::from(may_fit && self.fits(branch, instance));
            if fitting == enough {
                break;
            }
        }
        match fitting {
            1 => Continue(()),
            0 if L::EXPLAINS => self.explain_union(parent, union, instance, listener),
            _ => listener.fault(Fault::Value, || not_exactly_one(instance)),
        }
    }

    /// Raises the faults of a value that fits no branch.
    fn explain_union<L: Listener>(
        &mut self,
        parent: &Clause,
        union: &Union,
        instance: Instance<'_>,
        listener: &mut L,
    ) -> Flow {
        let closest = match self.closest(parent, union, instance) {
            Ok(closest) => closest,
            Err(unmatched) => return self.report_unmatched(&unmatched, instance, listener),
        };
        if let Some(schemas) = self.all_listings(union, closest, instance) {
            listener.unlisted(self, &schemas, instance);
            return listener.fault(Fault::Value, || self.not_a_constant(union, &schemas, instance));
        }
        let allowed_before = self.also_allowed.len();
        if L::HEARS_TIES && instance.size() > 1 {
            self.walk_tied_branches(parent, union, closest, instance)?;
        }
        let flow = self.check(closest, instance, listener);
        // Other schemas of the same value do not allow what this union's other branches do.
        if !L::IS_TIED_BRANCH {
            self.also_allowed.truncate(allowed_before);
        }
        flow
    }

    #[inline(never)]
    fn walk_tied_branches(
        &mut self,
        parent: &Clause,
        union: &Union,
        closest: Id,
        instance: Instance<'_>,
    ) -> Flow {
        let mut others = self.candidates(union, instance).unwrap_or_default();
        others.retain(|&branch| branch != closest);
        if others.is_empty() {
            return Continue(());
        }
        let least = self.rank(parent, closest, instance);
        for branch in others {
            if self.rank(parent, branch, instance) == least {
                self.check(branch, instance, &mut TiedBranch)?;
            }
        }
        Continue(())
    }

    /// The first branch that fits, or else the closest.
    pub(super) fn choose(
        &mut self,
        parent: &Clause,
        union: &Union,
        instance: Instance<'_>,
    ) -> Option<Id> {
        let mut fitting = union.branches.iter().copied();
        let chosen = if self.leniency.closes_variants {
            let fitting = fitting.filter(|&branch| self.fits(branch, instance)).collect();
            self.knowing_most_keys(parent, fitting, instance)
        } else {
            fitting.find(|&branch| self.fits(branch, instance))
        };
        chosen.or_else(|| self.closest(parent, union, instance).ok())
    }

    /// The violation of a value that is none that `schemas` list. It also says what the union's other
    /// branches of the value's type ask for, or a model would pick a constant that it does not mean.
    #[inline(never)]
    fn not_a_constant(
        &mut self,
        union: &Union,
        schemas: &[Id],
        instance: Instance<'_>,
    ) -> Violation {
        let constants = self.allowed_values(schemas, instance);
        let mut violation = message::not_in_enum(constants.iter(), &instance);
        if instance.size() > 1 {
            return violation;
        }
        let graph = self.graph;
        let mut others = Vec::new();
        for &branch in &union.branches {
            if graph.types(branch).has(Types::of(instance)) && listing(graph, &[branch]).is_empty()
            {
                let mut sink = Sink::new(self.limits);
                self.report(branch, instance, &mut sink);
                others.extend(sink.finish().err().map(|found| found[0].expected.clone()));
            }
        }
        if !others.is_empty() {
            let expected = format!("{}, or {}", violation.expected, excerpt(others.join(", or ")));
            violation = message::constraint(KeywordName::Enum, "be", expected, &instance);
        }
        violation
    }

    /// The schemas that list a union's constants, if `closest` has only some and so would mislead.
    fn all_listings(&self, union: &Union, closest: Id, instance: Instance<'_>) -> Option<Vec<Id>> {
        let graph = self.graph;
        let own = listing(graph, &[closest]);
        let all = listing(graph, &union.branches);
        let is_listed =
            |&id: &Id| graph[id].choices.iter().all(|choices| choices.contains(instance));
        let is_of_its_type = own.iter().any(|&id| graph[id].types.has(Types::of(instance)));
        let would_mislead = all.len() > own.len() && is_of_its_type && !all.iter().any(is_listed);
        would_mislead.then_some(all)
    }

    /// The branch that a value which fits none was meant for.
    fn closest(
        &mut self,
        parent: &Clause,
        union: &Union,
        instance: Instance<'_>,
    ) -> Result<Id, Unmatched<'v>> {
        if self.leniency.unknown_keys
            && let Some(tolerated) = self.fitting_but_for_unknown_keys(union, instance)
        {
            return tolerated;
        }
        let candidates = self.candidates(union, instance)?;
        if let [only] = candidates[..] {
            return Ok(only);
        }
        let closest =
            candidates.into_iter().min_by_key(|&branch| self.rank(parent, branch, instance));
        closest.ok_or(Unmatched::Keys(Vec::new()))
    }

    /// The branch with the fewest unknown keys, of those that have no other fault. In a `oneOf` it
    /// must be the only one, or an unknown key could make valid what is invalid without it.
    fn fitting_but_for_unknown_keys(
        &mut self,
        union: &Union,
        instance: Instance<'_>,
    ) -> Option<Result<Id, Unmatched<'v>>> {
        let mut tolerated = Vec::new();
        for &branch in &union.branches {
            let distance = self.distance(branch, instance);
            if distance.errors == 0 {
                tolerated.push((distance.warnings, branch));
            }
        }
        let &(fewest, branch) = tolerated.iter().min_by_key(|(warnings, _)| *warnings)?;
        let is_tied = tolerated.iter().filter(|(warnings, _)| *warnings == fewest).count() > 1;
        Some(if union.exclusive && is_tied { Err(Unmatched::Several) } else { Ok(branch) })
    }

    fn rank(&mut self, parent: &Clause, branch: Id, instance: Instance<'_>) -> Rank {
        let unknown_keys = if self.leniency.closes_variants {
            self.unknown_keys(Some(parent), &[branch], instance)
        } else {
            0
        };
        self.distance(branch, instance).rank(unknown_keys)
    }

    fn distance(&mut self, branch: Id, instance: Instance<'_>) -> Distance {
        let mut distance = Distance::default();
        // Only a limit ends this walk, and that overrides whatever is found.
        _ = self.check(branch, instance, &mut distance);
        distance
    }

    /// The branches that are left once nulls, tags and variant keys have ruled others out.
    #[inline(never)]
    pub(super) fn candidates(
        &mut self,
        union: &Union,
        instance: Instance<'_>,
    ) -> Result<Vec<Id>, Unmatched<'v>> {
        let graph = self.graph;
        let (nulls, others): (Vec<Id>, Vec<Id>) =
            union.branches.iter().partition(|&&branch| graph[branch].types == Types::NULL);
        if others.is_empty() {
            return Ok(nulls);
        }
        let is_option = others.len() == 1 && !nulls.is_empty();
        let mut objects = others.clone();
        objects.retain(|&branch| graph.resolved(branch).types.has(Types::OBJECT));
        if is_option || objects.is_empty() || !matches!(instance.content(), Content::Object(_)) {
            Ok(others)
        } else if objects
            .iter()
            .all(|&branch| graph.is_keyed(branch) && graph.tags(branch).next().is_none())
        {
            named_by_a_key(graph, objects, instance)
        } else {
            self.named_by_tags(objects, instance)
        }
    }

    fn named_by_tags(
        &mut self,
        mut branches: Vec<Id>,
        object: Instance<'_>,
    ) -> Result<Vec<Id>, Unmatched<'v>> {
        let mut used = Vec::new();
        while let Some((key, schemas)) = shared_tag(self.graph, &branches, &used) {
            let fitting = object
                .get(key)
                .map(|tag| self.with_tag(&branches, &schemas, tag))
                .unwrap_or_default();
            match fitting.len() {
                0 => return Err(Unmatched::Tag(key, schemas)),
                1 => return Ok(fitting),
                _ => branches = fitting,
            }
            used.push(key);
        }
        Ok(branches)
    }

    /// The branches whose schema for the tag, in `schemas`, it fits.
    fn with_tag(&mut self, branches: &[Id], schemas: &[Id], tag: Instance<'_>) -> Vec<Id> {
        let graph = self.graph;
        let select = |fits: &mut dyn FnMut(Id) -> bool| {
            Vec::from_iter(
                branches
                    .iter()
                    .zip(schemas)
                    .filter(|&(_, &schema)| fits(schema))
                    .map(|(&branch, _)| branch),
            )
        };
        let fitting = select(&mut |schema| self.fits(schema, tag));
        if fitting.is_empty()
            && let Some(tag) = tag.as_str().filter(|_| self.leniency.tag_case)
            && let [only] =
                select(&mut |schema| graph.variant_in_another_case(&[schema], tag).is_some())[..]
        {
            return vec![only];
        }
        fitting
    }

    #[inline(never)]
    fn report_unmatched(
        &mut self,
        unmatched: &Unmatched<'_>,
        object: Instance<'_>,
        listener: &mut impl Listener,
    ) -> Flow {
        let graph = self.graph;
        match unmatched {
            Unmatched::Several => listener.fault(Fault::Value, || not_exactly_one(object)),
            Unmatched::Keys(branches) => listener.fault(Fault::Key, || {
                let properties =
                    branches.iter().flat_map(|&branch| &graph.resolved(branch).properties);
                let keys: Vec<_> = properties.map(|property| property.name.as_str()).collect();
                message::no_variant_key(keys.into_iter())
            }),
            Unmatched::Tag(key, schemas) => match object.get(key) {
                None => listener.fault(Fault::Key, || {
                    message::missing_tag(key, graph.allowed(schemas).into_iter())
                }),
                Some(tag)
                    if !schemas.iter().any(|&schema| graph[schema].types.has(Types::of(tag))) =>
                {
                    listener
                        .inside(|| (*key).into(), |listener| self.check(schemas[0], tag, listener))
                }
                Some(tag) => {
                    listener.unlisted(self, schemas, tag);
                    listener.fault(Fault::Value, || {
                        let allowed = self.allowed_values(schemas, tag);
                        message::at_key(key, message::not_in_enum(allowed.iter(), &tag))
                    })
                }
            },
        }
    }
}

/// The clauses of these branches that list their values.
fn listing(graph: &Graph, branches: &[Id]) -> Vec<Id> {
    let mut clauses = graph.closure(branches.iter().copied(), Clause::alternatives);
    clauses.retain(|&id| !graph[id].choices.is_empty());
    clauses
}

fn not_exactly_one(instance: Instance<'_>) -> Violation {
    message::constraint(
        KeywordName::OneOf,
        "match",
        "exactly one of the schemas in `oneOf`".to_owned(),
        &instance,
    )
}

/// The variants of an externally tagged enum that the first key which names any does name.
fn named_by_a_key<'g>(
    graph: &Graph,
    branches: Vec<Id>,
    object: Instance<'_>,
) -> Result<Vec<Id>, Unmatched<'g>> {
    let having = |key| {
        Vec::from_iter(
            branches
                .iter()
                .copied()
                .filter(|&branch| graph.resolved(branch).property(key).is_some()),
        )
    };
    object
        .members()
        .map(|(key, _)| having(key))
        .find(|named| !named.is_empty())
        .ok_or(Unmatched::Keys(branches))
}

/// A key that tags each of the branches and is not `used`, with each branch's schema for it.
fn shared_tag<'g>(graph: &'g Graph, branches: &[Id], used: &[&str]) -> Option<(&'g str, Vec<Id>)> {
    let tag_of =
        |branch: Id, key: &str| graph.tags(branch).find(|&(name, _)| name == key).map(|(_, id)| id);
    graph.tags(branches[0]).filter(|(key, _)| !used.contains(key)).find_map(|(key, _)| {
        Some((key, branches.iter().map(|&branch| tag_of(branch, key)).collect::<Option<_>>()?))
    })
}
