//! Follows a JSON pointer into a reply that is still arriving.
//!
//! A route moves down one key at a time. It waits where the next key has not come yet, and where
//! the value could still be one of several variants.

use qv_core::json::Tape;
use qv_core::limits::Meter;

use crate::export::profile::WRAPPER_KEY;
use crate::gate::judge::Judge;
use crate::gate::stream::input::Input;
use crate::gate::stream::outline::{Node, NodeId};
use crate::gate::stream::relaxed::Decision;
use crate::gate::stream::watcher::Watcher;
use crate::schema::graph::{Clause, Graph, Id};
use crate::schema::validate::{Leniency, Nulls, Validator};

/// Parses a key of a pointer as an index. As in RFC 6901, it has no sign and no leading zero.
pub fn as_index(key: &str) -> Option<usize> {
    let index: usize = key.parse().ok()?;
    if index.to_string() == key { Some(index) } else { None }
}

/// Returns every schema that may apply to the value at `keys`, in any document.
pub fn possible_schemas(graph: &Graph, keys: &[String]) -> Vec<Id> {
    let mut possible = with_alternatives(graph, &[Graph::ROOT]);
    for key in keys {
        let mut children = member_schemas(graph, &possible, key);
        if let Some(index) = as_index(key) {
            children.extend(item_schemas(graph, &possible, index, &|_| false));
        }
        possible = with_alternatives(graph, &children);
    }
    possible
}

/// Returns `starts`, and every schema that they may apply to the same value.
fn with_alternatives(graph: &Graph, starts: &[Id]) -> Vec<Id> {
    graph.closure(starts, Clause::alternatives_and_conditional)
}

fn member_schemas(graph: &Graph, applying: &[Id], key: &str) -> Vec<Id> {
    let mut schemas = Vec::new();
    for &id in applying {
        schemas.extend(graph[id].for_member(key));
    }
    let evaluates = |clause: &Clause| clause.for_member(key).next().is_some();
    let rest = unevaluated(graph, applying, |clause| clause.unevaluated_properties, &evaluates);
    schemas.extend(rest);
    schemas
}

/// Returns the schemas of the item at `index`, given those that apply to its array. `matches` says
/// whether the item matches a schema of `contains`.
pub fn item_schemas(
    graph: &Graph,
    applying: &[Id],
    index: usize,
    matches: &dyn Fn(Id) -> bool,
) -> Vec<Id> {
    let mut schemas = graph.schemas_of_item(applying, index);
    let evaluates = |clause: &Clause| {
        let is_contained = || clause.contains.is_some_and(|(schema, _)| matches(schema));
        clause.for_item(index).is_some() || (clause.contains_evaluates && is_contained())
    };
    schemas.extend(unevaluated(graph, applying, |clause| clause.unevaluated_items, &evaluates));
    schemas
}

/// Returns the schemas of `unevaluatedItems` or `unevaluatedProperties` that apply to one child.
/// Such a `keyword` sees only its own schema and those inside that one, and not those beside it.
fn unevaluated(
    graph: &Graph,
    applying: &[Id],
    keyword: fn(&Clause) -> Option<Id>,
    evaluates: &dyn Fn(&Clause) -> bool,
) -> Vec<Id> {
    let mut schemas = Vec::new();
    for &id in applying {
        let Some(schema) = keyword(&graph[id]) else { continue };
        let is_evaluated_by = |&part: &Id| {
            let takes_the_rest = part != id && keyword(&graph[part]).is_some();
            applying.contains(&part) && (takes_the_rest || evaluates(&graph[part]))
        };
        if !with_alternatives(graph, &[id]).iter().any(is_evaluated_by) {
            schemas.push(schema);
        }
    }
    schemas
}

/// Whether a route has to know the variant of each value that it passes.
#[derive(Clone, Copy, PartialEq)]
pub enum Variants {
    MustBeCertain,
    DoNotMatter,
}

pub struct Route {
    /// The keys to follow. Each is replaced by the alias under which the reply has it, if any.
    pub keys: Vec<String>,
    variants: Variants,
    /// How many keys have been followed.
    followed: usize,
    /// The value that they lead to. It is `None` until the reply's own value is known.
    node: Option<NodeId>,
    /// The schemas that its parent gives it.
    starts: Vec<Id>,
    /// All the schemas that apply to it, once they are known.
    applying: Option<Vec<Id>>,
    /// How many of its members have been found not to have the next key.
    searched: usize,
    /// Whether the route can never continue.
    is_blocked: bool,
}

impl Route {
    pub fn new(keys: Vec<String>, variants: Variants) -> Route {
        Route {
            keys,
            variants,
            followed: 0,
            node: None,
            starts: vec![Graph::ROOT],
            applying: None,
            searched: 0,
            is_blocked: false,
        }
    }

    /// Returns the value at the pointer and its schemas, if the route has reached it.
    #[inline]
    pub fn target(&self) -> Option<(NodeId, &[Id])> {
        if self.followed < self.keys.len() {
            return None;
        }
        Some((self.node?, self.applying.as_deref()?))
    }

    /// Follows the pointer as far as the reply so far allows.
    #[inline]
    pub fn advance<T>(&mut self, judge: &Judge<T>, watcher: &Watcher, text: &[u8]) {
        while self.target().is_none() && !self.is_blocked {
            if self.step(judge, watcher, &Input::new(judge, text)).is_none() {
                return;
            }
        }
    }

    /// Finds the root, the current value's schemas, or the next child. Returns `None` if that has
    /// to wait.
    fn step<T>(&mut self, judge: &Judge<T>, watcher: &Watcher, cx: &Input<'_>) -> Option<()> {
        let Some(id) = self.node else {
            self.node = Some(find_root(judge, watcher, cx)?);
            return Some(());
        };
        let node = watcher.outline().get(id)?;
        if self.applying.is_none() {
            self.applying = Some(self.decide(judge, watcher, cx, id, node)?);
            return Some(());
        }
        let child = match cx.text[node.start] {
            b'{' => self.find_member(watcher, cx, id)?,
            b'[' => {
                let index = as_index(&self.keys[self.followed])?;
                let (child, _) = watcher.outline().child(id, index)?;
                self.starts = item_schemas(cx.graph, self.applying.as_deref()?, index, &|_| true);
                child
            }
            _ => return None,
        };
        self.node = Some(child);
        self.followed += 1;
        self.applying = None;
        self.searched = 0;
        Some(())
    }

    fn find_member(&mut self, watcher: &Watcher, cx: &Input<'_>, object: NodeId) -> Option<NodeId> {
        let applying = self.applying.as_deref()?;
        let wanted = &mut self.keys[self.followed];
        loop {
            let (child, member) = watcher.outline().child(object, self.searched)?;
            let key = cx.string(member.key.clone())?;
            let is_an_alias = |&id: &Id| cx.graph[id].canonical(&key) == wanted;
            if key == *wanted || applying.iter().any(is_an_alias) {
                self.starts = member_schemas(cx.graph, applying, &key);
                *wanted = key.into_owned();
                return Some(child);
            }
            self.searched += 1;
        }
    }

    /// Returns the schemas that apply to the current value, once those that matter are known.
    fn decide<T>(
        &mut self,
        judge: &Judge<T>,
        watcher: &Watcher,
        cx: &Input<'_>,
        id: NodeId,
        node: &Node,
    ) -> Option<Vec<Id>> {
        let graph = cx.graph;
        if self.variants == Variants::DoNotMatter {
            return Some(with_alternatives(graph, &self.starts));
        }
        let decision = Decision::of(graph, watcher.schemas_of(id, node), &self.starts);
        let undecided = with_alternatives(graph, &decision.undecided);
        if !undecided.iter().any(|&id| self.is_affected_by(&graph[id])) {
            return Some(decision.certain);
        }
        // Several variants have survived so far. Once the value is whole, it shows which is chosen.
        let json = &cx.text[node.start..node.end?];
        let applying = choose_variants(judge, cx, &self.starts, json);
        self.is_blocked = applying.is_none();
        applying
    }

    /// Whether a schema of the current value says something about the rest of the route.
    fn is_affected_by(&self, clause: &Clause) -> bool {
        let has_items = clause.items.is_some() || !clause.prefix.is_empty();
        let Some(key) = self.keys.get(self.followed) else { return has_items };
        (has_items && as_index(key).is_some()) || clause.for_member(key).next().is_some()
    }
}

/// Returns the contract's value, which may be inside the dialect's wrapper.
fn find_root<T>(judge: &Judge<T>, watcher: &Watcher, cx: &Input<'_>) -> Option<NodeId> {
    let outline = watcher.outline();
    let outermost = NodeId::default();
    let node = outline.get(outermost)?;
    if !judge.is_wrapped || cx.text[node.start] != b'{' {
        return Some(outermost);
    }
    let (inner, first) = outline.child(outermost, 0)?;
    if cx.string(first.key.clone())? != WRAPPER_KEY {
        return Some(outermost);
    }
    // An object of the contract may start with the same key. It is the wrapper if it has no other.
    if judge.may_mistake_the_wrapper() {
        if outline.child(outermost, 1).is_some() {
            return Some(outermost);
        }
        node.end?;
    }
    Some(inner)
}

/// Returns the schemas that apply to a whole value. Returns `None` if only the Rust type can tell,
/// or if that depends on whether the rest of the reply makes the gate rewrite it.
fn choose_variants<T>(
    judge: &Judge<T>,
    cx: &Input<'_>,
    starts: &[Id],
    json: &[u8],
) -> Option<Vec<Id>> {
    let tape = Tape::parse(json, cx.limits()).ok()?;
    let meter = Meter::new(cx.limits());
    // Returns the schemas under one reading of nulls, and whether the value then matches them.
    let choose = |nulls: Nulls| {
        let tag_case = judge.options.repair && nulls != Nulls::AreValues;
        let leniency = Leniency { nulls, tag_case, ..judge.leniency() };
        let mut validator = Validator::new(cx.graph, cx.limits(), &meter, leniency);
        let applying = validator.all_applying(starts, tape.root()).schemas;
        let fits = starts.iter().all(|&id| validator.fits(id, tape.root()));
        let is_a_guess = applying.iter().any(|&id| cx.graph[id].is_a_guess);
        if is_a_guess || validator.is_halted() { None } else { Some((applying, fits)) }
    };
    if !judge.may_rewrite() {
        return Some(choose(Nulls::AreValues)?.0);
    }
    let (rewritten, _) = choose(Nulls::DeclaredAreAbsent)?;
    let mut other_readings = vec![choose(Nulls::AreValues)?];
    if judge.sends_null_for_missing() {
        other_readings.push(choose(Nulls::AreAbsent)?);
    }
    let agree = other_readings.iter().all(|(applying, fits)| !fits || *applying == rewritten);
    agree.then_some(rewritten)
}
