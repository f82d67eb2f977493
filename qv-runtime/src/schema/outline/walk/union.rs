//! `anyOf` and `oneOf`. Options and tagged enums are recognised, so that a violation is reported
//! where it is, as on the typed path, and not as a failure of every branch.

use qv_core::json::Node;
use qv_core::violation::{Sink, Tally, message};

use super::{Walk, address};
use crate::schema::outline::graph::{Clause, Id, Outline, Types, Union};

/// Why no branch can be the one that was meant.
pub enum Unmatched<'w> {
    /// The tag under this key is missing, or meets none of these schemas.
    Tag(&'w str, Vec<Id>),
    /// The object has none of the keys that would name a variant.
    Keys(Vec<Id>),
}

impl Outline {
    /// The values that these schemas list, each once.
    pub fn allowed(&self, schemas: &[Id]) -> Vec<String> {
        let values = schemas
            .iter()
            .flat_map(|&schema| &self[schema].choices)
            .flat_map(|choices| &choices.values);
        let mut seen = std::collections::HashSet::new();
        values.map(Node::to_string).filter(|value| seen.insert(value.clone())).collect()
    }

    /// The one value that these schemas list which differs from `text` only in case.
    pub fn variant_in_another_case(&self, schemas: &[Id], text: &str) -> Option<&str> {
        let clauses = schemas.iter().flat_map(|&id| self.closure(id, |id| self[id].alternatives()));
        let variants = clauses
            .flat_map(|id| &self[id].choices)
            .flat_map(|choices| &choices.values)
            .filter_map(Node::as_str);
        let folded = text.to_lowercase();
        let mut matching = variants.filter(|variant| variant.to_lowercase() == folded);
        matching.next().filter(|&first| first != text && matching.all(|other| other == first))
    }

    /// The keys of a branch that can serve as a tag, with their schemas.
    pub fn tags(&self, branch: Id) -> impl Iterator<Item = (&str, Id)> {
        let clause = self.resolved(branch);
        let is_tag = |schema: &Clause| {
            !schema.choices.is_empty() || (schema.types == Types::STRING && schema.not.is_some())
        };
        let required = clause.required.iter().filter(move |_| clause.types == Types::OBJECT);
        required.filter_map(move |key| {
            clause.property(key).filter(|&id| is_tag(&self[id])).map(|id| (key.as_str(), id))
        })
    }

    /// Whether a branch is an externally tagged variant: a closed object of one key.
    pub fn is_keyed(&self, branch: Id) -> bool {
        let clause = self.resolved(branch);
        clause.required.len() == 1
            && clause.properties.len() == 1 + clause.aliases.len()
            && clause.additional.is_some_and(|id| self[id].never)
    }
}

impl<'w> Walk<'w> {
    pub(super) fn check_union(&mut self, union: &Union, node: &Node<'_>) {
        match self.choose(union, node) {
            Ok(branch) => self.check(branch, node),
            Err(unmatched) => self.report(&unmatched, node),
        }
        if union.exclusive && self.fitting(union, node).len() > 1 {
            self.error(|| {
                message::constraint(
                    "oneOf",
                    "match",
                    "exactly one of the schemas in `oneOf`".to_owned(),
                    node,
                )
            });
        }
    }

    /// Every branch that fits, where that could be more than one.
    pub(super) fn fitting(&mut self, union: &Union, node: &Node<'_>) -> Vec<Id> {
        let mut branches = if matches!(node, Node::Null) {
            union.branches.clone()
        } else {
            self.candidates(union, node).unwrap_or_default()
        };
        let is_open = branches.len() > 1;
        branches.retain(|&branch| is_open && self.fits(branch, node));
        branches
    }

    /// The first branch that fits, or else the closest.
    pub(super) fn choose(&mut self, union: &Union, node: &Node<'_>) -> Result<Id, Unmatched<'w>> {
        let key = (address(union), address(node));
        let is_container = matches!(node, Node::Array(_) | Node::Object(_));
        if is_container && let Some(&branch) = self.choices.get(&key) {
            return Ok(branch);
        }
        let candidates = self.candidates(union, node)?;
        if let [only] = candidates[..] {
            return Ok(only);
        }
        let mut closest: Option<(Id, Tally)> = None;
        for branch in candidates {
            let tally = self.trial(branch, node);
            if closest.is_none_or(|(_, best)| tally.distance() < best.distance()) {
                closest = Some((branch, tally));
            }
            if tally.fits() {
                break;
            }
        }
        let (branch, _) = closest.ok_or(Unmatched::Keys(Vec::new()))?;
        if is_container && self.sink.in_trial() {
            self.choices.insert(key, branch);
        }
        Ok(branch)
    }

    /// The branches that are left once nulls, tags and variant keys have ruled others out.
    #[inline(never)]
    fn candidates(&mut self, union: &Union, node: &Node<'_>) -> Result<Vec<Id>, Unmatched<'w>> {
        let outline = self.outline;
        self.spend(1 + union.branches.len() / 8);
        let (nulls, others): (Vec<Id>, Vec<Id>) =
            union.branches.iter().partition(|&&branch| outline[branch].types == Types::NULL);
        if others.is_empty()
            || (matches!(node, Node::Null) && nulls.iter().any(|&branch| self.fits(branch, node)))
        {
            return Ok(nulls);
        }
        let Node::Object(members) = node else { return Ok(others) };
        let mut left = others.clone();
        left.retain(|&branch| outline.resolved(branch).types.has(Types::OBJECT));
        if left.is_empty() || (others.len() == 1 && !nulls.is_empty()) {
            return Ok(others);
        }
        if left
            .iter()
            .all(|&branch| outline.is_keyed(branch) && outline.tags(branch).next().is_none())
        {
            let having = |key: &str| {
                Vec::from_iter(
                    left.iter()
                        .copied()
                        .filter(|&branch| outline.resolved(branch).property(key).is_some()),
                )
            };
            return members
                .iter()
                .map(|(key, _)| having(key))
                .find(|branches| !branches.is_empty())
                .ok_or(Unmatched::Keys(left));
        }
        let mut used = Vec::new();
        let tag_of = |branch: Id, key: &str| {
            outline.tags(branch).find(|&(name, _)| name == key).map(|(_, id)| id)
        };
        while let Some((key, tags)) =
            outline.tags(left[0]).filter(|(key, _)| !used.contains(key)).find_map(|(key, _)| {
                Some((
                    key,
                    left.iter().map(|&branch| tag_of(branch, key)).collect::<Option<Vec<_>>>()?,
                ))
            })
        {
            let mut fitting = self.tagged(&left, &tags, node.get(key), Walk::fits);
            if fitting.is_empty() && self.ignores_tag_case {
                let fits = |walk: &mut Self, schema, tag: &Node<'_>| {
                    tag.as_str()
                        .and_then(|tag| walk.outline.variant_in_another_case(&[schema], tag))
                        .is_some()
                };
                fitting = Some(self.tagged(&left, &tags, node.get(key), fits))
                    .filter(|fitting| fitting.len() == 1)
                    .unwrap_or_default();
            }
            left = fitting;
            if left.is_empty() {
                return Err(Unmatched::Tag(key, tags));
            }
            used.push(key);
            if left.len() == 1 {
                break;
            }
        }
        Ok(left)
    }

    /// The branches whose schema for the tag, in `tags`, it `fits`.
    fn tagged(
        &mut self,
        branches: &[Id],
        tags: &[Id],
        tag: Option<&Node<'_>>,
        fits: fn(&mut Self, Id, &Node<'_>) -> bool,
    ) -> Vec<Id> {
        branches
            .iter()
            .zip(tags)
            .filter(|&(_, &schema)| tag.is_some_and(|tag| fits(self, schema, tag)))
            .map(|(&branch, _)| branch)
            .collect()
    }

    #[inline(never)]
    fn report(&mut self, unmatched: &Unmatched<'_>, object: &Node<'_>) {
        let outline = self.outline;
        match unmatched {
            Unmatched::Keys(branches) => {
                let keys = || {
                    Vec::from_iter(
                        branches
                            .iter()
                            .flat_map(|&branch| &outline.resolved(branch).properties)
                            .map(|(key, _)| key.as_str()),
                    )
                };
                self.sink.key_error(address(object), Sink::IN_ORDER, || {
                    message::no_variant_key(keys().into_iter())
                });
            }
            Unmatched::Tag(key, schemas) => match object.get(key) {
                None => {
                    self.sink.key_error(address(object), Sink::IN_ORDER, || message::required(key))
                }
                Some(tag)
                    if !schemas.iter().any(|&schema| outline[schema].types.has(Types::of(tag))) =>
                {
                    self.check_child(schemas[0], tag, || (*key).into());
                }
                Some(tag) => self.error(|| {
                    message::at_key(
                        key,
                        message::not_in_enum(outline.allowed(schemas).into_iter(), tag),
                    )
                }),
            },
        }
    }
}
