//! Walks two graphs side by side. Where their shapes cannot be matched up, the change is unknown.

use std::collections::{HashSet, VecDeque};

use qv_core::text::cut;

use super::keywords;
use super::report::{Change, Diff, Effect};
use super::shape::{evaluated, is_hollow, may_overlap, shape, signature};
use crate::render::phrase::key_step;
use crate::schema::document::name_and_major;
use crate::schema::graph::{Clause, Conditional, Graph, Id, Property, Types};

pub fn diff(old: &Graph, new: &Graph, ids: [&str; 2]) -> Diff {
    let has_rules = new.clauses.iter().any(|clause| !clause.rules.is_empty());
    let mut comparer = GraphDiffer {
        old,
        new,
        has_rules,
        has_unevaluated: new.clauses.iter().any(|clause| {
            clause.unevaluated_items.is_some() || clause.unevaluated_properties.is_some()
        }),
        queue: VecDeque::new(),
        seen: HashSet::new(),
        changes: Vec::new(),
    };
    comparer.push(Graph::ROOT, Graph::ROOT, &Position { path: "$".to_owned(), is_monotone: true });
    while let Some((old, new, place)) = comparer.queue.pop_front() {
        comparer.value(old, new, &place);
        comparer.context(old, new, &place);
    }
    let [before, now] = ids.map(|id| name_and_major(id).map(|(_, major)| major));
    Diff {
        changes: comparer.changes,
        major_rose: before.zip(now).is_some_and(|(before, now)| now > before),
    }
}

#[derive(Clone)]
struct Position {
    path: String,
    /// False under `not`, `if`, `oneOf` and their like, where accepting more may mean accepting less.
    is_monotone: bool,
}

impl Position {
    fn step(&self, step: &str) -> Position {
        Position { path: cut(&format!("{}{step}", self.path), 1000).into_owned(), ..*self }
    }

    fn key(&self, key: &str) -> Position {
        self.step(&key_step(key))
    }

    fn uncertain(&self, is_uncertain: bool) -> Position {
        Position { path: self.path.clone(), is_monotone: self.is_monotone && !is_uncertain }
    }
}

struct GraphDiffer<'c> {
    old: &'c Graph,
    new: &'c Graph,
    has_rules: bool,
    has_unevaluated: bool,
    queue: VecDeque<(Id, Id, Position)>,
    seen: HashSet<(Id, Id, bool)>,
    changes: Vec<Change>,
}

impl GraphDiffer<'_> {
    fn push(&mut self, old: Id, new: Id, place: &Position) {
        if self.seen.insert((old, new, place.is_monotone))
            && (old, new) != (Graph::ANYTHING, Graph::ANYTHING)
        {
            self.queue.push_back((old, new, place.clone()));
        }
    }

    fn push_optional(&mut self, old: Option<Id>, new: Option<Id>, place: &Position) {
        self.push(old.unwrap_or(Graph::ANYTHING), new.unwrap_or(Graph::ANYTHING), place);
    }

    /// A context that must hold more breaks those who give one.
    fn context(&mut self, old: Id, new: Id, place: &Position) {
        match (self.old[old].context, self.new[new].context) {
            (None, Some(_)) => self.add(place, Effect::Narrowing, "a context is needed now"),
            (Some(before), Some(now)) => {
                self.push(before, now, &Position { path: "context".to_owned(), ..*place })
            }
            (_, None) => {}
        }
    }

    fn add(&mut self, place: &Position, effect: Effect, message: impl Into<String>) {
        let change = Change {
            path: place.path.clone(),
            effect: if place.is_monotone { effect } else { Effect::Unknown },
            message: message.into(),
        };
        if !self.changes.iter().rev().take(100).any(|known| *known == change) {
            self.changes.push(change);
        }
    }

    fn value(&mut self, old: Id, new: Id, place: &Position) {
        let [was_nullable, is_nullable] =
            [(self.old, old), (self.new, new)].map(|(graph, id)| graph.takes_null(id));
        let (before, now) = (shape(self.old, old), shape(self.new, new));
        let [was_any, is_any] = [(self.old, old), (self.new, new)].map(|(graph, id)| {
            graph[id].alternatives().next().is_none()
                && is_hollow(graph, &graph[id])
                && graph[id].rules.is_empty()
                && graph[id].methods.is_empty()
        });
        let [was_never, is_never] = [(&before, was_nullable), (&now, is_nullable)]
            .map(|(shape, nullable)| shape.alternatives.is_empty() && !nullable);
        match (was_never, is_never, was_any, is_any) {
            (true, true, ..) => return,
            (true, ..) => return self.add(place, Effect::Widening, "a value is allowed here now"),
            (_, true, ..) => {
                return self.add(place, Effect::Narrowing, "a value is no longer allowed here");
            }
            (.., true, false) if self.new.types(new) != Types::ANY => {
                return self.add(
                    place,
                    Effect::Narrowing,
                    "any value was allowed here, and now it has a schema",
                );
            }
            (.., false, true) => {
                return self.add(place, Effect::Widening, "any value is allowed here now");
            }
            _ => {}
        }
        if was_nullable != is_nullable {
            self.add(
                place,
                if was_nullable { Effect::Narrowing } else { Effect::Widening },
                format!("null is {} allowed", if was_nullable { "no longer" } else { "now" }),
            );
        }
        for level in 0..before.wrappers.len().max(now.wrappers.len()) {
            let [old, new] = [(self.old, &before), (self.new, &now)].map(|(graph, shape)| {
                &graph[shape.wrappers.get(level).copied().unwrap_or(Graph::ANYTHING)]
            });
            self.keywords(old, new, place);
        }
        match (&before.alternatives[..], &now.alternatives[..]) {
            (&[old], &[new]) => self.clause(old, new, place),
            (old, new) => {
                self.add_exclusive(before.is_exclusive, now.is_exclusive, new, place);
                self.branches(old, new, now.is_exclusive, place);
            }
        }
    }

    fn keywords(&mut self, old: &Clause, new: &Clause, place: &Position) {
        for (effect, message) in keywords::compare(old, new, self.has_rules) {
            self.add(place, effect, message);
        }
    }

    fn add_exclusive(&mut self, was: bool, is: bool, branches: &[Id], place: &Position) {
        if was != is && may_overlap(self.new, branches) {
            self.add(
                place,
                if is { Effect::Narrowing } else { Effect::Widening },
                if is { "`anyOf` became `oneOf`" } else { "`oneOf` became `anyOf`" },
            );
        }
    }

    fn branches(&mut self, old: &[Id], new: &[Id], is_exclusive: bool, place: &Position) {
        // Where branches overlap, a change to one may take a value from another, and from its rules.
        let inside =
            place.uncertain((is_exclusive || self.has_rules) && may_overlap(self.new, new));
        let mut left: Vec<_> =
            new.iter().map(|&branch| (branch, signature(self.new, branch))).collect();
        for &branch in old {
            let own = signature(self.old, branch);
            let is_wider = |(other, (is_named, _)): &(Id, (bool, String))| {
                !is_named && self.new.types(*other).has(self.old.types(branch).without(Types::NULL))
            };
            match left
                .iter()
                .position(|(_, other)| *other == own)
                .or_else(|| left.iter().position(is_wider))
            {
                Some(position) => {
                    if position > 0 && self.has_rules && !inside.is_monotone {
                        self.add(
                            place,
                            Effect::Unknown,
                            "alternatives that overlap changed their order",
                        );
                    }
                    self.push(branch, left.remove(position).0, &inside);
                }
                None => self.add(
                    place,
                    Effect::Narrowing,
                    format!("the alternative `{}` was removed", own.1),
                ),
            }
        }
        left.into_iter().for_each(|(_, (_, name))| {
            self.add(&inside, Effect::Widening, format!("the alternative `{name}` was added"))
        });
    }

    fn clause(&mut self, old: Id, new: Id, place: &Position) {
        let [before, now] = [(self.old, old), (self.new, new)]
            .map(|(graph, id)| graph.types(id).without(Types::NULL));
        if before != now {
            self.add(
                place,
                if now.has(before) { Effect::Widening } else { Effect::Narrowing },
                format!("the type went from {} to {}", before.phrase(), now.phrase()),
            );
        }
        let shared = before & now;
        let (old, new) = (&self.old[old], &self.new[new]);
        if shared == Types::NONE {
            return;
        }
        self.keywords(old, new, place);
        if self.has_unevaluated && evaluated(old) != evaluated(new) {
            self.add(place, Effect::Unknown, "what is left for an `unevaluated…` keyword changed");
        }
        if shared.has(Types::OBJECT) {
            self.object(old, new, place);
        }
        if shared.has(Types::ARRAY) {
            (0..old.prefix.len().max(new.prefix.len())).for_each(|index| {
                self.push_optional(
                    old.for_item(index),
                    new.for_item(index),
                    &place.step(&format!("[{index}]")),
                )
            });
            self.push_optional(old.items, new.items, &place.step("[*]"));
        }
        self.applicators(old, new, place);
    }

    fn object(&mut self, old: &Clause, new: &Clause, place: &Position) {
        let added = new.properties.iter().filter(|property| old.property(&property.name).is_none());
        for Property { name: key, .. } in old.properties.iter().chain(added) {
            // A key that a pattern matches is not an additional one.
            let [before, now] = [old, new].map(|clause| {
                let is_matched = clause
                    .pattern_properties
                    .iter()
                    .any(|(pattern, _)| pattern.surely_matches(key));
                clause.property(key).or(clause.additional.filter(|_| !is_matched))
            });
            let place = place.key(key);
            self.push_optional(before, now, &place);

            let [before, now] = [(self.old, old), (self.new, new)]
                .map(|(graph, clause)| graph.default_of(clause.property(key)?));
            let mut rules = self.new.clauses.iter().flat_map(|clause| &clause.rules);
            let is_new = old.property(key).is_none();
            if before != now && rules.any(|rule| !is_new || rule.text.contains(key)) {
                self.add(&place, Effect::Unknown, keywords::DEFAULT_CHANGED);
            }
        }
        for (from, to, effect, message) in [
            (old, new, Effect::Narrowing, "the key is required now"),
            (new, old, Effect::Widening, "the key is no longer required"),
        ] {
            to.required
                .iter()
                .filter(|key| !from.required.contains(key))
                .for_each(|key| self.add(&place.key(key), effect, message));
        }
        self.push_optional(old.additional, new.additional, &place.step(".*"));
        self.push_optional(old.names, new.names, &place.step(" (keys)"));
    }

    /// The keywords that combine schemas. They are compared in order, and only if their number is the same.
    fn applicators(&mut self, old: &Clause, new: &Clause, place: &Position) {
        let evaluates = new.unevaluated_properties.is_some() || new.unevaluated_items.is_some();
        // What depends on a key that no valid document had, such as a new alias, breaks none.
        let graph = self.old;
        let was_allowed = |key: &str| old.for_member(key).all(|schema| !graph[schema].never);
        let groups = |clause: &Clause| {
            let conditional = clause
                .condition
                .into_iter()
                .flat_map(|Conditional { test, then, otherwise }| [Some(test), then, otherwise]);
            let labelled = |ids: &mut dyn Iterator<Item = Id>| {
                Vec::from_iter(ids.map(|id| (String::new(), id)))
            };
            let unions = clause.unions.iter().flat_map(|union| {
                union.branches.iter().map(|&id| (union.exclusive.to_string(), id))
            });
            [
                ("allOf", evaluates, labelled(&mut clause.all.iter().copied())),
                ("anyOf` or `oneOf", true, unions.collect()),
                ("not", true, labelled(&mut clause.not.into_iter())),
                ("if", true, labelled(&mut conditional.map(|id| id.unwrap_or(Graph::ANYTHING)))),
                (
                    "contains",
                    true,
                    Vec::from_iter(
                        clause
                            .contains
                            .map(|(id, count)| (format!("{} {}", count.min, count.max), id)),
                    ),
                ),
                (
                    "patternProperties",
                    false,
                    clause
                        .pattern_properties
                        .iter()
                        .map(|(pattern, id)| (pattern.source.clone(), *id))
                        .collect(),
                ),
                (
                    "dependentSchemas",
                    evaluates,
                    clause
                        .dependent_schemas
                        .iter()
                        .filter(|(key, _)| was_allowed(key))
                        .cloned()
                        .collect(),
                ),
                ("unevaluatedItems", false, labelled(&mut clause.unevaluated_items.into_iter())),
                (
                    "unevaluatedProperties",
                    false,
                    labelled(&mut clause.unevaluated_properties.into_iter()),
                ),
            ]
        };
        for ((keyword, _, mut before), (_, is_uncertain, mut now)) in
            groups(old).into_iter().zip(groups(new))
        {
            [&mut before, &mut now]
                .into_iter()
                .for_each(|group| group.sort_by(|a, b| a.0.cmp(&b.0)));
            let is_alone = keyword != "patternProperties" && !evaluates;
            if before.iter().map(|(label, _)| label).eq(now.iter().map(|(label, _)| label)) {
                before.iter().zip(&now).for_each(|((_, old), (_, new))| {
                    self.push(*old, *new, &place.uncertain(is_uncertain))
                });
            } else if before.is_empty() && is_alone {
                self.add(place, Effect::Narrowing, format!("`{keyword}` was added"));
            } else if now.is_empty() && is_alone {
                self.add(place, Effect::Widening, format!("`{keyword}` was removed"));
            } else {
                self.add(place, Effect::Unknown, format!("`{keyword}` changed"));
            }
        }
    }
}
