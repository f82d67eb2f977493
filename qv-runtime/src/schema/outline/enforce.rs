//! Enforces the invariants of a schema on a tree whose structure is sound.
//!
//! On the way down the tree is rewritten as the typed path would hold it, with defaults applied
//! and aliases resolved. On the way up the rules run, so nested values come first.

use std::borrow::Cow;
use std::mem;

use qv_core::IssueType;
use qv_core::invariant::Changes;
use qv_core::json::Node;
use qv_core::violation::{Segment, Sink, message};

use super::graph::{Clause, Id, Outline};
use super::walk::Walk;

impl Outline {
    /// For each schema, whether it leads to anything that invariants need.
    pub fn liveness(&self) -> Vec<bool> {
        let mut parents = vec![Vec::new(); self.clauses.len()];
        for (id, clause) in self.clauses.iter().enumerate() {
            clause.in_place().chain(clause.inside()).for_each(|child| parents[child].push(id));
        }
        let matters = |clause: &Clause| {
            let has_invariants =
                !clause.rules.is_empty() || !clause.methods.is_empty() || clause.owner.1;
            has_invariants
                || clause.default.is_some()
                || !clause.aliases.is_empty()
                || clause.other.is_some()
        };
        let mut live: Vec<_> = self.clauses.iter().map(matters).collect();
        let mut queue: Vec<_> = (0..live.len()).filter(|&id| live[id]).collect();
        while let Some(id) = queue.pop() {
            queue.extend(
                parents[id].iter().filter(|&&parent| !mem::replace(&mut live[parent], true)),
            );
        }
        live
    }
}

/// `live` is [`Outline::liveness`].
pub fn enforce(walk: &mut Walk<'_>, live: &[bool], changes: &Changes, root: &mut Node<'_>) {
    Enforcer { walk, live, changes, warned: Vec::new(), in_default: false }
        .value(&[Outline::ROOT], root);
}

struct Enforcer<'e, 'w> {
    walk: &'e mut Walk<'w>,
    live: &'e [bool],
    changes: &'e Changes,
    /// The schemas whose methods have been warned of. Once is enough.
    warned: Vec<Id>,
    /// A default is taken as it is written, or a recursive one would never end.
    in_default: bool,
}

impl Enforcer<'_, '_> {
    fn value(&mut self, schemas: &[Id], node: &mut Node<'_>) {
        let mut applying = Vec::new();
        for &id in schemas.iter().filter(|&&id| self.live[id]) {
            self.walk.applicable(id, node, &mut applying);
        }
        if applying.is_empty() {
            return;
        }
        match node {
            Node::Array(_) => self.array(&applying, node),
            Node::Object(_) => self.object(&applying, node),
            Node::String(text) => {
                applying.iter().for_each(|&id| respell(&self.walk.outline[id], text))
            }
            _ => {}
        }
        applying.iter().for_each(|&id| self.invariants(id, node));
    }

    /// The `unevaluated…` schemas, each with the children that it applies to.
    fn leftovers(
        &mut self,
        applying: &[Id],
        node: &Node<'_>,
        length: usize,
        keyword: fn(&Clause) -> Option<Id>,
    ) -> Vec<(Id, Vec<bool>)> {
        let schemas = applying.iter().filter_map(|&id| {
            Some((id, keyword(&self.walk.outline[id]).filter(|&rest| self.live[rest])?))
        });
        Vec::from_iter(schemas)
            .into_iter()
            .map(|(id, rest)| (rest, self.walk.unevaluated(id, node, length)))
            .collect()
    }

    fn array(&mut self, applying: &[Id], node: &mut Node<'_>) {
        let (outline, length) =
            (self.walk.outline, if let Node::Array(items) = node { items.len() } else { 0 });
        let leftovers = self.leftovers(applying, node, length, |clause| clause.unevaluated_items);
        let Node::Array(items) = node else { return };
        let mut schemas = Vec::new();
        for (index, item) in items.iter_mut().enumerate() {
            schemas.clear();
            schemas.extend(leftovers.iter().filter(|(_, left)| left[index]).map(|&(rest, _)| rest));
            for clause in applying.iter().map(|&id| &outline[id]) {
                schemas.extend(clause.for_item(index));
                schemas.extend(
                    clause
                        .contains
                        .map(|(test, _)| test)
                        .filter(|&test| self.live[test] && self.walk.fits(test, item)),
                );
            }
            let mark = self.walk.sink.mark();
            self.value(&schemas, item);
            self.walk.sink.enclose(mark, || Segment::Index(index));
        }
    }

    fn object(&mut self, applying: &[Id], node: &mut Node<'_>) {
        let (outline, length) =
            (self.walk.outline, if let Node::Object(members) = node { members.len() } else { 0 });
        let leftovers =
            self.leftovers(applying, node, length, |clause| clause.unevaluated_properties);
        let Node::Object(members) = node else { return };
        let mut schemas = Vec::new();
        for (index, (key, value)) in members.iter_mut().enumerate() {
            let mark = self.walk.sink.mark();
            schemas.clear();
            schemas.extend(leftovers.iter().filter(|(_, left)| left[index]).map(|&(rest, _)| rest));
            for clause in applying.iter().map(|&id| &outline[id]) {
                schemas.extend(clause.for_member(key));
                respell(clause, key);
                if let Some(names) = clause.names {
                    self.value(&[names], &mut Node::String(key.clone()));
                }
            }
            self.value(&schemas, value);
            self.walk.sink.enclose(mark, || (&**key).into());
        }
        if !self.in_default {
            applying.iter().for_each(|&id| self.add_defaults(&outline[id], members));
        }
    }

    #[inline(never)]
    fn add_defaults<'n>(&mut self, clause: &Clause, members: &mut Vec<(Cow<'n, str>, Node<'n>)>) {
        let outline = self.walk.outline;
        for (key, schema) in clause
            .properties
            .iter()
            .filter(|(key, schema)| self.live[*schema] && clause.canonical(key) == key)
        {
            let default = outline.default_of(*schema);
            let Some(mut value) =
                default.filter(|_| members.iter().all(|(name, _)| name != key)).cloned()
            else {
                continue;
            };
            // Choices are remembered by address, and this copy may lie where another value did.
            let (choices, mark) = (mem::take(&mut self.walk.choices), self.walk.sink.mark());
            self.in_default = true;
            self.value(&[*schema], &mut value);
            (self.in_default, self.walk.choices) = (false, choices);
            self.walk.sink.enclose(mark, || key.as_str().into());
            members.push((key.clone().into(), value));
        }
    }

    #[inline(never)]
    fn invariants(&mut self, id: Id, node: &Node<'_>) {
        let Walk { outline, sink, meter, limits, .. } = &mut *self.walk;
        let clause = &outline[id];
        let change = self.changes.of_id(&clause.owner.0);
        let in_force = |name: &str| !change.is_some_and(|change| change.removes(name));
        for rule in clause.rules.iter().filter(|rule| in_force(rule.name())) {
            rule.check(node, meter, sink, limits);
        }
        if !clause.methods.is_empty() && !self.warned.contains(&id) {
            self.warned.push(id);
            clause
                .methods
                .iter()
                .filter(|name| in_force(name))
                .for_each(|name| sink.warning(Sink::IN_ORDER, || not_run(name)));
        }
        let Some(change) = change.filter(|change| clause.owner.1 && !change.added.is_empty())
        else {
            return;
        };
        match (change.instantiate)(&node.to_string()) {
            Some(value) => change.added.iter().for_each(|added| added.run(&*value, sink)),
            None => {
                let (name, text) = (
                    &change.added[0].name,
                    "the value cannot be read as the type that the invariant takes",
                );
                sink.rule(|| {
                    message::invariant(
                        IssueType::InvariantEvaluationError,
                        name,
                        name,
                        String::new(),
                        text,
                    )
                });
            }
        }
    }
}

fn not_run(name: &str) -> qv_core::Violation {
    let text = format!("the invariant '{name}' is Rust code, and did not run");
    message::invariant(IssueType::InvariantNotRun, name, name, String::new(), &text)
}

/// Spells a key, or the string of an enum, as rules know it.
fn respell(clause: &Clause, text: &mut Cow<'_, str>) {
    let unknown = clause.other.as_ref().filter(|(known, _)| known.iter().all(|name| name != text));
    if let Some(name) = clause.aliases.get(&**text).or(unknown.map(|(_, reads)| reads)) {
        *text = name.clone().into();
    }
}
