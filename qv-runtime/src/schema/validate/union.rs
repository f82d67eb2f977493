//! Checks `anyOf` and `oneOf`.
//!
//! The verdict depends only on how many branches match. If none does, this module recognises
//! options and tagged enums to find the intended branch, and reports that branch's violations, as
//! the decoder does for a Rust type. For example, `{"kind": "circle", "radius": "2"}` gets one
//! violation at `/radius`, and not a failure of every branch.

use std::ops::ControlFlow::Continue;

use qv_core::json::{Content, Instance};
use qv_core::text::excerpt;
use qv_core::violation::{Distance, KeywordName, Rank, Sink, Violation, message};

use super::listener::{Flow, Listener, TiedBranch, ViolationKind};
use super::{Validator, has_children};
use crate::schema::graph::{Clause, Graph, Id, Types, Union, retain_ids, sieve};

/// The reason why no branch can be identified as the intended one.
pub enum Unmatched<'g> {
    /// The tag under `key` is missing, or matches none of the branches' `schemas` for it.
    Tag { key: &'g str, schemas: Vec<Id> },
    /// The object has no key that names one of these externally tagged variants.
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
        // One match decides `anyOf`, and a second match decides `oneOf`.
        let enough = if union.exclusive { 2 } else { 1 };
        let mut fitting = 0;
        let masks_and_tag = union.sieve.as_ref().and_then(|sieve| {
            let tag = instance.get(&sieve.key)?.as_str()?;
            Some((&sieve.strings, sieve::bit(tag)))
        });
        for (position, &branch) in union.branches.iter().enumerate() {
            let may_fit = masks_and_tag.is_none_or(|(masks, tag)| masks[position] & tag != 0);
            if may_fit && self.fits(branch, instance) {
                fitting += 1;
            }
            if fitting == enough {
                break;
            }
        }
        match fitting {
            1 => Continue(()),
            0 if L::EXPLAINS => self.explain_union(parent, union, instance, listener),
            _ => listener.violation(ViolationKind::Value, || not_exactly_one(instance)),
        }
    }

    /// Reports the violations of a value that matches no branch.
    fn explain_union<L: Listener>(
        &mut self,
        parent: &Clause,
        union: &Union,
        instance: Instance<'_>,
        listener: &mut L,
    ) -> Flow {
        let closest = match self.closest(parent, union, instance) {
            Ok(closest) => closest,
            Err(unmatched) => return self.report_unmatched(union, &unmatched, instance, listener),
        };
        if let Some(schemas) = self.choices_of_all_branches(union, closest, instance) {
            listener.unlisted_value(self, &schemas, instance);
            return listener.violation(ViolationKind::Value, || {
                self.not_a_constant(union, &schemas, instance)
            });
        }
        let allowed_before = self.also_allowed.len();
        if L::NEEDS_TIES && has_children(instance) {
            self.walk_tied_branches(parent, union, closest, instance)?;
        }
        let flow = self.check(closest, instance, listener);
        // What this union's tied branches allow must not appear in the messages of other schemas
        // for the same value.
        if !L::IS_TIED_BRANCH {
            self.also_allowed.truncate(allowed_before);
        }
        flow
    }

    /// Records in `also_allowed` the constants of the branches that rank equal to `closest`.
    #[inline(never)]
    fn walk_tied_branches(
        &mut self,
        parent: &Clause,
        union: &Union,
        closest: Id,
        instance: Instance<'_>,
    ) -> Flow {
        let mut others = self.candidates(union, instance).unwrap_or_default();
        retain_ids(&mut others, &|branch| branch != closest);
        if others.is_empty() {
            return Continue(());
        }
        let closest_rank = self.rank(parent, closest, instance);
        for branch in others {
            if self.rank(parent, branch, instance) == closest_rank {
                self.check(branch, instance, &mut TiedBranch)?;
            }
        }
        Continue(())
    }

    /// Returns the branch that applies to the value: the first that matches, or else the closest.
    ///
    /// With `closes_variants`, the matching branch with the fewest unknown keys is preferred.
    pub(super) fn choose(
        &mut self,
        parent: &Clause,
        union: &Union,
        instance: Instance<'_>,
    ) -> Option<Id> {
        let mut fitting = Vec::new();
        for &branch in &union.branches {
            if !self.fits(branch, instance) {
                continue;
            }
            if !self.leniency.closes_variants {
                return Some(branch);
            }
            fitting.push(branch);
        }
        let chosen = self.branch_with_fewest_unknown_keys(parent, fitting, instance);
        chosen.or_else(|| self.closest(parent, union, instance).ok())
    }

    /// Builds the violation for a value that is not among the constants that `schemas` list.
    ///
    /// The message also says what the union's other branches of the value's type expect. Otherwise
    /// a model would pick a constant that it does not intend.
    #[inline(never)]
    fn not_a_constant(
        &mut self,
        union: &Union,
        schemas: &[Id],
        instance: Instance<'_>,
    ) -> Violation {
        let constants = self.allowed_values(schemas, instance);
        let mut violation = message::not_in_enum(constants.iter(), &instance);
        if has_children(instance) {
            return violation;
        }
        let graph = self.graph;
        let mut others = Vec::new();
        for &branch in &union.branches {
            if graph.types(branch).has(Types::of(instance))
                && clauses_with_choices(graph, &[branch]).is_empty()
                && graph.variant_keys(&[branch]).is_empty()
            {
                let mut sink = Sink::new(self.limits);
                self.report(branch, instance, &mut sink);
                push_first_expectation(sink, &mut others);
            }
        }
        if !others.is_empty() {
            let expected = format!("{}, or {}", violation.expected, excerpt(others.join(", or ")));
            violation = message::constraint(KeywordName::Enum, "be", expected, &instance);
        }
        message::or_keys(violation, graph.variant_keys(&union.branches).into_iter())
    }

    /// Returns the schemas that list the constants of all branches, if `closest` is only some of
    /// the choices and so would give a misleading message.
    fn choices_of_all_branches(
        &self,
        union: &Union,
        closest: Id,
        instance: Instance<'_>,
    ) -> Option<Vec<Id>> {
        let graph = self.graph;
        let own = clauses_with_choices(graph, &[closest]);
        let all = clauses_with_choices(graph, &union.branches);
        let is_listed =
            |&id: &Id| graph[id].choices.iter().all(|choices| choices.contains(instance));
        let is_of_its_type = any_has_type_of(graph, &own, instance);
        let has_others = all.len() > own.len() || !graph.variant_keys(&union.branches).is_empty();
        let would_mislead = has_others && is_of_its_type && !all.iter().any(is_listed);
        would_mislead.then_some(all)
    }

    /// Finds the branch that was most likely intended for a value that matches none.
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
        let mut closest = None;
        for branch in candidates {
            let rank = self.rank(parent, branch, instance);
            if closest.as_ref().is_none_or(|(_, lowest)| rank < *lowest) {
                closest = Some((branch, rank));
            }
        }
        match closest {
            Some((branch, _)) => Ok(branch),
            None => Err(Unmatched::Keys(Vec::new())),
        }
    }

    /// Among the branches whose only violations are unknown keys, finds the one with the fewest.
    ///
    /// In a `oneOf` there must be no tie. Otherwise adding an unknown key could make an invalid
    /// value valid.
    fn fitting_but_for_unknown_keys(
        &mut self,
        union: &Union,
        instance: Instance<'_>,
    ) -> Option<Result<Id, Unmatched<'v>>> {
        let mut best = None;
        let mut is_tied = false;
        for &branch in &union.branches {
            let distance = self.distance(branch, instance);
            if distance.errors > 0 {
                continue;
            }
            match best {
                Some((_, fewest)) if distance.warnings > fewest => {}
                Some((_, fewest)) if distance.warnings == fewest => is_tied = true,
                _ => {
                    best = Some((branch, distance.warnings));
                    is_tied = false;
                }
            }
        }
        let (branch, _) = best?;
        Some(if union.exclusive && is_tied { Err(Unmatched::Several) } else { Ok(branch) })
    }

    /// Ranks a branch by its distance from the value. The closest branch has the lowest rank.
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
        // Only an exceeded limit ends this walk early, and that overrides any result.
        _ = self.check(branch, instance, &mut distance);
        distance
    }

    /// Returns the branches that remain after ruling out those for null, and those whose tag or
    /// variant key the value does not have.
    #[inline(never)]
    pub(super) fn candidates(
        &mut self,
        union: &Union,
        instance: Instance<'_>,
    ) -> Result<Vec<Id>, Unmatched<'v>> {
        let graph = self.graph;
        let mut nulls = Vec::new();
        let mut others = Vec::new();
        for &branch in &union.branches {
            if graph[branch].types == Types::NULL {
                nulls.push(branch);
            } else {
                others.push(branch);
            }
        }
        if others.is_empty() {
            return Ok(nulls);
        }
        let is_option = others.len() == 1 && !nulls.is_empty();
        let mut objects = others.clone();
        retain_ids(&mut objects, &|branch| graph.resolved(branch).types.has(Types::OBJECT));
        if is_option || objects.is_empty() || !matches!(instance.content(), Content::Object(_)) {
            Ok(others)
        } else if are_externally_tagged(graph, &objects) {
            select_by_key(graph, objects, instance)
        } else {
            self.select_by_tags(objects, instance)
        }
    }

    /// Narrows `branches` by each tag that they share, until one branch is left or no tag is.
    fn select_by_tags(
        &mut self,
        mut branches: Vec<Id>,
        object: Instance<'_>,
    ) -> Result<Vec<Id>, Unmatched<'v>> {
        let mut used = Vec::new();
        while let Some((key, schemas)) = shared_tag(self.graph, &branches, &used) {
            let fitting = self.branches_with_tag(&branches, &schemas, object.get(key));
            match fitting.len() {
                0 => return Err(Unmatched::Tag { key, schemas }),
                1 => return Ok(fitting),
                _ => branches = fitting,
            }
            used.push(key);
        }
        Ok(branches)
    }

    /// Returns the branches that accept `tag`, or none if the tag is missing. `schemas` has each
    /// branch's schema for the tag.
    fn branches_with_tag(
        &mut self,
        branches: &[Id],
        schemas: &[Id],
        tag: Option<Instance<'_>>,
    ) -> Vec<Id> {
        let Some(tag) = tag else { return Vec::new() };
        let mut fitting = Vec::new();
        for (&branch, &schema) in branches.iter().zip(schemas) {
            if self.fits(schema, tag) {
                fitting.push(branch);
            }
        }
        if fitting.is_empty() && self.leniency.tag_case {
            return branch_with_tag_in_another_case(self.graph, branches, schemas, tag);
        }
        fitting
    }

    /// Reports why no branch could be identified.
    #[inline(never)]
    fn report_unmatched(
        &mut self,
        union: &Union,
        unmatched: &Unmatched<'_>,
        object: Instance<'_>,
        listener: &mut impl Listener,
    ) -> Flow {
        let graph = self.graph;
        match unmatched {
            Unmatched::Several => {
                listener.violation(ViolationKind::Value, || not_exactly_one(object))
            }
            Unmatched::Keys(branches) => listener.violation(ViolationKind::Key, || {
                let violation = message::no_variant_key(graph.variant_keys(branches).into_iter());
                let units = graph.allowed(&clauses_with_choices(graph, &union.branches));
                message::or_one_of(violation, units.iter())
            }),
            Unmatched::Tag { key, schemas } => match object.get(key) {
                None => listener.violation(ViolationKind::Key, || {
                    message::missing_tag(key, graph.allowed(schemas).iter())
                }),
                // No branch allows a tag of this type, so the first branch's schema reports it.
                Some(tag) if !any_has_type_of(graph, schemas, tag) => listener
                    .inside(|| (*key).into(), |listener| self.check(schemas[0], tag, listener)),
                Some(tag) => {
                    listener.unlisted_value(self, schemas, tag);
                    listener.violation(ViolationKind::Value, || {
                        let allowed = self.allowed_values(schemas, tag);
                        message::at_key(key, message::not_in_enum(allowed.iter(), &tag))
                    })
                }
            },
        }
    }
}

/// Returns the clauses with `enum` or `const` among `branches` and their alternatives.
fn clauses_with_choices(graph: &Graph, branches: &[Id]) -> Vec<Id> {
    let mut clauses = graph.closure(branches, Clause::alternatives);
    retain_ids(&mut clauses, &|id| !graph[id].choices.is_empty());
    clauses
}

/// If `sink` holds errors, adds what its first violation expected to `expectations`.
fn push_first_expectation(sink: Sink, expectations: &mut Vec<String>) {
    if let Err(found) = sink.finish() {
        expectations.push(found[0].expected.clone());
    }
}

fn not_exactly_one(instance: Instance<'_>) -> Violation {
    message::constraint(
        KeywordName::OneOf,
        "match",
        "exactly one of the schemas in `oneOf`".to_owned(),
        &instance,
    )
}

/// Whether `type` allows the type of `value` in any of `schemas`.
fn any_has_type_of(graph: &Graph, schemas: &[Id], value: Instance<'_>) -> bool {
    schemas.iter().any(|&schema| graph[schema].types.has(Types::of(value)))
}

/// Whether all `branches` are variants that are identified by their one key, and not by a tag.
fn are_externally_tagged(graph: &Graph, branches: &[Id]) -> bool {
    branches.iter().all(|&branch| graph.is_keyed(branch) && graph.tags(branch).next().is_none())
}

/// Finds the first key of `object` that names a variant of an externally tagged enum, and returns
/// the branches that have that key.
fn select_by_key<'g>(
    graph: &Graph,
    branches: Vec<Id>,
    object: Instance<'_>,
) -> Result<Vec<Id>, Unmatched<'g>> {
    for (key, _) in object.members() {
        let mut named = Vec::new();
        for &branch in &branches {
            if graph.resolved(branch).property(key).is_some() {
                named.push(branch);
            }
        }
        if !named.is_empty() {
            return Ok(named);
        }
    }
    Err(Unmatched::Keys(branches))
}

/// Returns the branch whose tag differs from `tag` only in case, or nothing unless there is exactly
/// one. `schemas` has each branch's schema for the tag.
fn branch_with_tag_in_another_case(
    graph: &Graph,
    branches: &[Id],
    schemas: &[Id],
    tag: Instance<'_>,
) -> Vec<Id> {
    let Some(tag) = tag.as_str() else { return Vec::new() };
    let mut matching = Vec::new();
    for (&branch, &schema) in branches.iter().zip(schemas) {
        if graph.variant_in_another_case(&[schema], tag).is_some() {
            matching.push(branch);
        }
    }
    if matching.len() == 1 { matching } else { Vec::new() }
}

/// Returns each branch's schema for `key`, if that is a tag of every branch.
fn tag_schemas(graph: &Graph, branches: &[Id], key: &str) -> Option<Vec<Id>> {
    let mut schemas = Vec::new();
    for &branch in branches {
        let (_, schema) = graph.tags(branch).find(|&(name, _)| name == key)?;
        schemas.push(schema);
    }
    Some(schemas)
}

/// Finds a key that is a tag of every branch and is not in `used`. Returns the key, and each
/// branch's schema for it.
fn shared_tag<'g>(graph: &'g Graph, branches: &[Id], used: &[&str]) -> Option<(&'g str, Vec<Id>)> {
    for (key, _) in graph.tags(branches[0]) {
        if used.contains(&key) {
            continue;
        }
        if let Some(schemas) = tag_schemas(graph, branches, key) {
            return Some((key, schemas));
        }
    }
    None
}
