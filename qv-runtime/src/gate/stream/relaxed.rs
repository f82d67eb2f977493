//! The relaxed schema: which subschemas an unfinished document can still meet.
//!
//! Each open value has a frame that lists the schemas which may apply to it, and whether each is
//! still alive. A fault kills schemas; a union dies with its last branch, and a parent with its
//! child. When the root dies, no ending can save the document.

use crate::schema::graph::{Clause, Graph, Id};

#[derive(Default)]
pub struct Relaxed {
    /// The schemas of all frames, each after those that it refers to.
    live: Vec<(Id, bool)>,
    /// For the current child of each frame: the position of a schema in `live`, and what it asks of the child.
    links: Vec<(usize, Id)>,
    /// Where each frame starts in those two. The document itself is a child of no frame.
    frames: Vec<(usize, usize)>,
    /// For each schema that has been met, all that may apply in its place.
    closures: Vec<Vec<Id>>,
    /// Scratch: whether each schema is alive in the frame that is being settled.
    alive: Vec<bool>,
}

impl Relaxed {
    pub fn new(graph: &Graph) -> Self {
        let count = graph.clauses.len();
        Relaxed {
            live: vec![(Graph::ROOT, true)],
            closures: vec![Vec::new(); count],
            alive: vec![true; count],
            ..Relaxed::default()
        }
    }

    /// Makes the next value the document.
    pub fn expect_root(&mut self) {
        self.links.push((0, Graph::ROOT));
    }

    fn top(&self) -> (usize, usize) {
        self.frames.last().copied().unwrap_or((0, 0))
    }

    /// The schemas of the open value that are still alive.
    pub fn survivors(&self) -> impl Iterator<Item = Id> {
        self.live[self.top().0..].iter().filter(|(_, alive)| *alive).map(|&(id, _)| id)
    }

    /// Opens a frame for the next value.
    pub fn open(&mut self, graph: &Graph) {
        let (start, goals) = (self.live.len(), self.top().1..self.links.len());
        for link in goals.clone() {
            let goal = self.links[link].1;
            if self.closures[goal].is_empty() {
                self.closures[goal] = graph.closure([goal], Clause::alternatives);
            }
            let known = self.live.len();
            for &id in &self.closures[goal] {
                if self.live[start..known].iter().all(|&(seen, _)| seen != id) {
                    self.live.push((id, true));
                }
            }
        }
        self.frames.push((start, goals.end));
    }

    pub fn close(&mut self) {
        let (live, links) = self.frames.pop().unwrap_or_default();
        self.live.truncate(live);
        self.links.truncate(links);
    }

    /// Says what the open value's schemas ask of its next child.
    pub fn expect<'o, I: Iterator<Item = Id>>(
        &mut self,
        graph: &'o Graph,
        mut schemas: impl FnMut(&'o Clause) -> I,
    ) {
        let (live, links) = self.top();
        self.links.truncate(links);
        for (position, &(id, _)) in
            self.live.iter().enumerate().skip(live).filter(|(_, (_, alive))| *alive)
        {
            self.links.extend(schemas(&graph[id]).map(|goal| (position, goal)));
        }
    }

    /// Kills the schemas of the open value that `fails`. Returns one of them if that is fatal to the document.
    pub fn kill(&mut self, graph: &Graph, fails: impl Fn(&Clause) -> bool) -> Option<Id> {
        let (start, mut culprit) = (self.top().0, None);
        for (id, alive) in
            self.live[start..].iter_mut().filter(|(id, alive)| *alive && fails(&graph[*id]))
        {
            *alive = false;
            culprit = culprit.or(Some(*id));
        }
        culprit.filter(|_| self.settle(graph))
    }

    /// Kills the schemas whose goal for the current child `fails`. Returns those goals if that is fatal to the document.
    pub fn kill_by_child(
        &mut self,
        graph: &Graph,
        mut fails: impl FnMut(Id) -> bool,
    ) -> Option<Vec<Id>> {
        let mut failed = Vec::new();
        for &(position, goal) in &self.links[self.top().1..] {
            if self.live[position].1 && fails(goal) {
                self.live[position].1 = false;
                failed.push(goal);
            }
        }
        (!failed.is_empty() && self.settle(graph)).then_some(failed)
    }

    /// Passes deaths up through the frames, and returns whether they reach the root.
    fn settle(&mut self, graph: &Graph) -> bool {
        let mut end = self.live.len();
        for (depth, &(start, links)) in self.frames.iter().enumerate().rev() {
            let frame = &mut self.live[start..end];
            frame.iter().for_each(|&(id, alive)| self.alive[id] = alive);
            for (id, alive) in frame {
                let (clause, is_alive) = (&graph[*id], |id: &Id| self.alive[*id]);
                *alive &= clause.all.iter().all(is_alive)
                    && clause.unions.iter().all(|union| union.branches.iter().any(is_alive));
                self.alive[*id] = *alive;
            }
            let mut has_spread = false;
            for &(position, goal) in
                &self.links[depth.checked_sub(1).map_or(0, |parent| self.frames[parent].1)..links]
            {
                has_spread |= !self.alive[goal] && std::mem::take(&mut self.live[position].1);
            }
            if !has_spread {
                break;
            }
            end = start;
        }
        !self.live[0].1
    }
}
