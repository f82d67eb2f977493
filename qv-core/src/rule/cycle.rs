//! Implements `acyclic`: finds a cycle among the items of a list, in linear time and without
//! recursion.

use std::marker::PhantomData;

use foldhash::HashMap;

use super::compare::{Comparer, Identity, Scalar};
use super::function::Eval;
use crate::sort;

/// The graph of which item of a list comes after which. Items that share an id are one node, which
/// is identified by the position of the first of them.
pub struct Links<'a, Id> {
    by: Comparer<'a>,
    /// The position of the first item with each id.
    first_positions: HashMap<Identity<'a>, usize>,
    /// The node of each item: the position of the first item that has the same id.
    nodes: Vec<usize>,
    edges: Vec<Edge>,
    id: PhantomData<Id>,
}

/// Says that the node `from` comes after the node `to`.
struct Edge {
    from: usize,
    to: usize,
}

impl<'a, Id: Scalar + 'a> Links<'a, Id> {
    /// Creates a graph without edges from the id of each item.
    pub fn new(by: Comparer<'a>, ids: impl Iterator<Item = Eval<Id>>) -> Eval<Self> {
        let mut first_positions = HashMap::default();
        first_positions.reserve(ids.size_hint().0);
        let mut nodes = Vec::with_capacity(ids.size_hint().0);
        for (position, id) in ids.enumerate() {
            let identity = id?.identity(by)?;
            let node = *first_positions.entry(identity).or_insert(position);
            nodes.push(node);
        }
        let edges = Vec::with_capacity(nodes.len());
        Ok(Links { by, first_positions, nodes, edges, id: PhantomData })
    }

    /// Records that the item at `position` comes after `id`. An unknown id is ignored, and left for
    /// another rule to report.
    #[inline]
    pub fn add(&mut self, position: usize, id: Id) -> Eval<()> {
        self.by.meter.spend(1)?;
        if let Some(&target) = self.first_positions.get(&id.identity(self.by)?) {
            self.edges.push(Edge { from: self.nodes[position], to: target });
        }
        Ok(())
    }

    /// Returns the positions of the items along one cycle, in order, or `None` if there is no
    /// cycle.
    pub fn cycle(self) -> Option<Vec<usize>> {
        find_cycle(self.nodes.len(), self.edges)
    }
}

#[derive(Clone, Copy)]
enum VisitState {
    New,
    /// The node is on the current path, at this depth.
    Open(usize),
    /// No cycle can be reached from the node.
    Done,
}

/// Finds a cycle by a depth-first search with an explicit stack.
fn find_cycle(node_count: usize, mut edges: Vec<Edge>) -> Option<Vec<usize>> {
    // A plan usually lists each step after the steps that it needs. Then every edge points
    // backwards, and there can be no cycle.
    if edges.iter().all(|edge| edge.to < edge.from) {
        return None;
    }
    sort::by_key(&mut edges, |edge| edge.from);
    let edges_from = |node: usize| {
        let start = edges.partition_point(|edge| edge.from < node);
        edges[start..].iter().take_while(move |edge| edge.from == node)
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
            let Some(&Edge { to: next, .. }) = rest.next() else {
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
