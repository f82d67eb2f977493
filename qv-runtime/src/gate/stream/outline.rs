//! Records where the values of a streamed reply begin and end, down to some depth.
//!
//! There is one list of nodes for each depth. The children of a node are next to each other in the
//! following list, so an item can be found by its index. For `{"a": [1, 2], "b": [3]}` the lists
//! are the object, then the two arrays, and then the three numbers.

use std::ops::Range;

use super::relaxed::TrackedSchema;

/// One value of the reply.
pub struct Node {
    /// Where its key is, including the quotes. The range is empty if it is not a member.
    pub key: Range<usize>,
    pub start: usize,
    /// The offset after the value, once it has closed.
    pub end: Option<usize>,
    /// The position of its first child in the next level.
    first_child: usize,
    /// Its schemas, if they include a union and the watcher no longer has them.
    pub schemas: Box<[TrackedSchema]>,
}

/// The depth of a node, and its position among the nodes of that depth.
#[derive(Clone, Copy, Default)]
pub struct NodeId {
    pub depth: usize,
    position: usize,
}

#[derive(Default)]
pub struct Outline {
    levels: Vec<Vec<Node>>,
    /// How many of the levels are still being recorded.
    recorded: usize,
    /// The offset from which nothing is recorded, once the reply is known to be invalid.
    pub frozen_at: Option<usize>,
    /// The offset after the node that closed last.
    pub last_end: usize,
}

impl Outline {
    /// Creates an outline of `levels` levels. One level has only the reply's value itself.
    pub fn new(levels: usize) -> Self {
        let empty = std::iter::repeat_with(Vec::new).take(levels).collect();
        Outline { levels: empty, recorded: levels, frozen_at: None, last_end: 0 }
    }

    pub fn levels(&self) -> usize {
        self.levels.len()
    }

    /// Whether values at this depth are recorded.
    #[inline]
    pub fn records(&self, depth: usize) -> bool {
        depth < self.recorded
    }

    pub fn open(&mut self, depth: usize, key: Range<usize>, start: usize) {
        let first_child = self.levels.get(depth + 1).map_or(0, Vec::len);
        self.levels[depth].push(Node { key, start, end: None, first_child, schemas: Box::new([]) });
    }

    /// Closes the open node at a depth.
    pub fn close(&mut self, depth: usize, end: usize) {
        if let Some(node) = self.latest(depth) {
            node.end = Some(end);
        }
        self.last_end = end;
    }

    /// Returns the latest node at a depth, which is the open one if any is.
    pub fn latest(&mut self, depth: usize) -> Option<&mut Node> {
        self.levels.get_mut(depth)?.last_mut()
    }

    pub fn freeze(&mut self, offset: usize) {
        self.recorded = 0;
        self.frozen_at = Some(offset);
    }

    #[inline]
    pub fn get(&self, id: NodeId) -> Option<&Node> {
        self.levels.get(id.depth)?.get(id.position)
    }

    /// Returns the item or member number `index` of a node, if it has begun.
    #[inline]
    pub fn child(&self, parent: NodeId, index: usize) -> Option<(NodeId, &Node)> {
        let position = self.get(parent)?.first_child.checked_add(index)?;
        let next_sibling = self.get(NodeId { position: parent.position + 1, ..parent });
        if next_sibling.is_some_and(|sibling| position >= sibling.first_child) {
            return None;
        }
        let id = NodeId { depth: parent.depth + 1, position };
        Some((id, self.get(id)?))
    }
}
