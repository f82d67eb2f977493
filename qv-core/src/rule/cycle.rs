//! `acyclic`: finds a cycle in linear time, without recursion.

use std::marker::PhantomData;

use foldhash::HashMap;

use super::compare::{Comparer, Identity, Scalar};
use super::function::Eval;

/// Which item of a list comes after which. Items that share an id count as the first of them.
pub struct Links<'a, Id> {
    by: Comparer<'a>,
    /// The position of the first item with each id.
    firsts: HashMap<Identity<'a>, usize>,
    /// For each item, the first that has its id.
    nodes: Vec<usize>,
    /// Each goes from a node to one that it comes after.
    edges: Vec<(usize, usize)>,
    id: PhantomData<Id>,
}

impl<'a, Id: Scalar + 'a> Links<'a, Id> {
    /// Takes the id of each item.
    pub fn new(by: Comparer<'a>, ids: impl Iterator<Item = Eval<Id>>) -> Eval<Self> {
        let mut firsts = HashMap::default();
        firsts.reserve(ids.size_hint().0);
        let mut nodes = Vec::with_capacity(ids.size_hint().0);
        for (position, id) in ids.enumerate() {
            nodes.push(*firsts.entry(id?.identity(by)?).or_insert(position));
        }
        let edges = Vec::with_capacity(nodes.len());
        Ok(Links { by, firsts, nodes, edges, id: PhantomData })
    }

    /// Notes that the item at `position` comes after `id`. An unknown id is left to another rule.
    #[inline]
    pub fn add(&mut self, position: usize, id: Id) -> Eval<()> {
        self.by.meter.spend(1)?;
        if let Some(&target) = self.firsts.get(&id.identity(self.by)?) {
            self.edges.push((self.nodes[position], target));
        }
        Ok(())
    }

    /// The positions of the items in one cycle, in their order.
    pub fn cycle(self) -> Option<Vec<usize>> {
        find_cycle(self.nodes.len(), self.edges)
    }
}

#[derive(Clone, Copy)]
enum VisitState {
    New,
    /// On the path that is being followed, at this depth.
    Open(usize),
    Done,
}

/// A depth-first search.
fn find_cycle(node_count: usize, mut edges: Vec<(usize, usize)>) -> Option<Vec<usize>> {
    // Plans usually list each step after those that it needs.
    if edges.iter().all(|(from, to)| to < from) {
        return None;
    }
    edges.sort_by_key(|&(from, _)| from);
    let edges_from = |node: usize| {
        let start = edges.partition_point(|&(from, _)| from < node);
        edges[start..].iter().take_while(move |&&(from, _)| from == node)
    };

    let mut states = vec![VisitState::New; node_count];
    // Each node on the path, with the edges that are still to be followed from it.
    let mut path = Vec::new();
    for start in 0..node_count {
        if matches!(states[start], VisitState::New) {
            states[start] = VisitState::Open(0);
            path.push((start, edges_from(start)));
        }
        while let Some((node, rest)) = path.last_mut() {
            let Some(&(_, next)) = rest.next() else {
                states[*node] = VisitState::Done;
                path.pop();
                continue;
            };
            match states[next] {
                VisitState::New => {
                    states[next] = VisitState::Open(path.len());
                    path.push((next, edges_from(next)));
                }
                VisitState::Open(depth) => {
                    return Some(path[depth..].iter().map(|&(node, _)| node).collect());
                }
                VisitState::Done => {}
            }
        }
    }
    None
}
