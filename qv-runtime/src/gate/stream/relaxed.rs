//! The relaxed schema, which tracks the subschemas that an unfinished document can still satisfy.
//!
//! Each open value has a frame, which lists the schemas that may apply to the value and whether
//! each is still viable. A violation eliminates a schema. A union is eliminated with its last
//! branch, and a parent with its child. Once the root is eliminated, no ending can make the
//! document valid.
//!
//! For a union of a list of numbers and a list of strings, `[1,` eliminates the second branch.
//! `[1, "` then eliminates the first, and so the root.

use crate::schema::graph::{Clause, Graph, Id};

/// A schema that may apply to an open value.
#[derive(Clone, Copy)]
struct TrackedSchema {
    id: Id,
    is_viable: bool,
}

/// A schema that the current child of an open value must satisfy.
#[derive(Clone, Copy)]
struct ChildGoal {
    /// The position in [`Relaxed::schemas`] of the schema that requires this.
    parent: usize,
    id: Id,
}

/// Where the frame of an open value starts in [`Relaxed::schemas`] and in [`Relaxed::goals`].
#[derive(Clone, Copy, Default)]
struct FrameStart {
    schemas: usize,
    goals: usize,
}

#[derive(Default)]
pub struct Relaxed {
    /// The schemas of all frames. Within a frame, each comes after the schemas that it refers to.
    /// The first entry belongs to no frame, and represents the document itself.
    schemas: Vec<TrackedSchema>,
    /// The goals for the current child of each frame.
    goals: Vec<ChildGoal>,
    /// One entry for each open value, outermost first.
    frames: Vec<FrameStart>,
    /// A cache, by id, of all the schemas that may apply in the place of a goal.
    closures: Vec<Vec<Id>>,
    /// Scratch space, by id: whether a schema is viable in the frame that is being updated.
    viable: Vec<bool>,
}

impl Relaxed {
    pub fn new(graph: &Graph) -> Self {
        let count = graph.clauses.len();
        Relaxed {
            schemas: vec![TrackedSchema { id: Graph::ROOT, is_viable: true }],
            closures: vec![Vec::new(); count],
            viable: vec![true; count],
            ..Relaxed::default()
        }
    }

    /// Declares that the next value is the document itself.
    pub fn expect_root(&mut self) {
        self.goals.push(ChildGoal { parent: 0, id: Graph::ROOT });
    }

    fn innermost(&self) -> FrameStart {
        self.frames.last().copied().unwrap_or_default()
    }

    /// Returns the schemas of the innermost open value that are still viable.
    pub fn viable_schemas(&self) -> impl Iterator<Item = Id> {
        let frame = &self.schemas[self.innermost().schemas..];
        frame.iter().filter(|schema| schema.is_viable).map(|schema| schema.id)
    }

    /// Opens a frame for the next value, with every schema that may apply in place of its goals.
    pub fn open(&mut self, graph: &Graph) {
        let start = FrameStart { schemas: self.schemas.len(), goals: self.goals.len() };
        for goal in &self.goals[self.innermost().goals..] {
            let closure = &mut self.closures[goal.id];
            if closure.is_empty() {
                *closure = graph.closure([goal.id], Clause::alternatives);
            }
            // A closure has no duplicates, so only the schemas of earlier goals are searched.
            let earlier_end = self.schemas.len();
            for &id in closure.iter() {
                if self.schemas[start.schemas..earlier_end].iter().all(|seen| seen.id != id) {
                    self.schemas.push(TrackedSchema { id, is_viable: true });
                }
            }
        }
        self.frames.push(start);
    }

    /// Closes the innermost frame.
    pub fn close(&mut self) {
        let start = self.frames.pop().unwrap_or_default();
        self.schemas.truncate(start.schemas);
        self.goals.truncate(start.goals);
    }

    /// Sets the goals for the next child of the innermost open value. `goals_of` returns the goals
    /// that one viable schema has for that child.
    pub fn expect<'g, I: Iterator<Item = Id>>(
        &mut self,
        graph: &'g Graph,
        mut goals_of: impl FnMut(&'g Clause) -> I,
    ) {
        let start = self.innermost();
        self.goals.truncate(start.goals);
        for (parent, schema) in self.schemas.iter().enumerate().skip(start.schemas) {
            if schema.is_viable {
                self.goals.extend(goals_of(&graph[schema.id]).map(|id| ChildGoal { parent, id }));
            }
        }
    }

    /// Eliminates each schema of the innermost open value for which `fails` holds. If that
    /// eliminates the root, returns the first of those schemas.
    pub fn eliminate(&mut self, graph: &Graph, fails: impl Fn(&Clause) -> bool) -> Option<Id> {
        let start = self.innermost().schemas;
        let mut first_failed = None;
        for schema in &mut self.schemas[start..] {
            if schema.is_viable && fails(&graph[schema.id]) {
                schema.is_viable = false;
                first_failed.get_or_insert(schema.id);
            }
        }
        let first_failed = first_failed?;
        self.propagate(graph);
        if self.is_root_viable() { None } else { Some(first_failed) }
    }

    /// Eliminates each schema that has a goal for the current child for which `fails` holds. If
    /// that eliminates the root, returns those goals.
    pub fn eliminate_by_child(
        &mut self,
        graph: &Graph,
        mut fails: impl FnMut(Id) -> bool,
    ) -> Option<Vec<Id>> {
        let mut failed = Vec::new();
        for goal in &self.goals[self.innermost().goals..] {
            let parent = &mut self.schemas[goal.parent];
            if parent.is_viable && fails(goal.id) {
                parent.is_viable = false;
                failed.push(goal.id);
            }
        }
        if failed.is_empty() {
            return None;
        }
        self.propagate(graph);
        if self.is_root_viable() { None } else { Some(failed) }
    }

    fn is_root_viable(&self) -> bool {
        self.schemas[0].is_viable
    }

    /// Propagates eliminations outwards through the frames, until a frame is unaffected.
    fn propagate(&mut self, graph: &Graph) {
        let mut end = self.schemas.len();
        for (depth, start) in self.frames.iter().enumerate().rev() {
            update_frame(graph, &mut self.schemas[start.schemas..end], &mut self.viable);
            let parent_goals = if depth == 0 { 0 } else { self.frames[depth - 1].goals };
            let mut has_spread = false;
            for goal in &self.goals[parent_goals..start.goals] {
                let parent = &mut self.schemas[goal.parent];
                if parent.is_viable && !self.viable[goal.id] {
                    parent.is_viable = false;
                    has_spread = true;
                }
            }
            if !has_spread {
                break;
            }
            end = start.schemas;
        }
    }
}

/// Eliminates each schema of a frame that has lost a part of its `allOf` or every branch of a
/// union, and records the state of each schema in `viable`.
fn update_frame(graph: &Graph, frame: &mut [TrackedSchema], viable: &mut [bool]) {
    for schema in frame.iter() {
        viable[schema.id] = schema.is_viable;
    }
    // One pass is enough, because each schema comes after the schemas that it refers to.
    for schema in frame {
        let clause = &graph[schema.id];
        let is_viable = |id: &Id| viable[*id];
        schema.is_viable &= clause.all.iter().all(is_viable)
            && clause.unions.iter().all(|union| union.branches.iter().any(is_viable));
        viable[schema.id] = schema.is_viable;
    }
}
