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
pub struct TrackedSchema {
    pub id: Id,
    /// The [`Relaxed::clock`] at which the schema was eliminated, or [`VIABLE`].
    eliminated_at: usize,
    /// How many of the object's keys so far this schema requires.
    pub required_keys: usize,
}

const VIABLE: usize = usize::MAX;

impl TrackedSchema {
    #[inline]
    fn new(id: Id) -> Self {
        TrackedSchema { id, eliminated_at: VIABLE, required_keys: 0 }
    }

    #[inline]
    pub fn is_viable(&self) -> bool {
        self.eliminated_at == VIABLE
    }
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
    /// Advances after each check that eliminates something.
    clock: usize,
}

impl Relaxed {
    pub fn new(graph: &Graph) -> Self {
        let count = graph.clauses.len();
        Relaxed {
            schemas: vec![TrackedSchema::new(Graph::ROOT)],
            closures: vec![Vec::new(); count],
            viable: vec![true; count],
            ..Relaxed::default()
        }
    }

    /// Declares that the next value is the document itself.
    pub fn expect_root(&mut self) {
        self.goals.push(ChildGoal { parent: 0, id: Graph::ROOT });
    }

    #[inline]
    fn innermost(&self) -> FrameStart {
        self.frames.last().copied().unwrap_or_default()
    }

    /// Returns the schemas of the open value at `depth`, viable or not.
    pub fn frame(&self, depth: usize) -> &[TrackedSchema] {
        let end = self.frames.get(depth + 1).map_or(self.schemas.len(), |next| next.schemas);
        &self.schemas[self.frames[depth].schemas..end]
    }

    #[inline]
    pub fn innermost_frame(&self) -> &[TrackedSchema] {
        &self.schemas[self.innermost().schemas..]
    }

    /// Returns the goals for the current child whose parents are still viable.
    #[inline]
    pub fn goals(&self) -> impl Iterator<Item = Id> {
        let goals = self.goals[self.innermost().goals..].iter();
        goals.filter(|goal| self.schemas[goal.parent].is_viable()).map(|goal| goal.id)
    }

    /// Opens a frame for the next value, with every schema that may apply in place of its goals.
    #[inline]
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
                    self.schemas.push(TrackedSchema::new(id));
                }
            }
        }
        self.frames.push(start);
    }

    /// Closes the innermost frame.
    #[inline]
    pub fn close(&mut self) {
        let start = self.frames.pop().unwrap_or_default();
        self.schemas.truncate(start.schemas);
        self.goals.truncate(start.goals);
    }

    /// Sets the goals for the next child of the innermost open value. `add_goals` is called for
    /// each viable schema, and passes that schema's goals to its second argument.
    #[inline]
    pub fn expect(&mut self, mut add_goals: impl FnMut(&mut TrackedSchema, &mut Goals<'_>)) {
        let start = self.innermost();
        self.goals.truncate(start.goals);
        for parent in start.schemas..self.schemas.len() {
            let schema = &mut self.schemas[parent];
            if schema.is_viable() {
                add_goals(schema, &mut Goals { parent, list: &mut self.goals });
            }
        }
    }

    /// Returns the schema of the innermost open value, if it has only one and that is viable.
    #[inline]
    pub fn only_schema(&mut self) -> Option<&mut TrackedSchema> {
        let start = self.innermost().schemas;
        match &mut self.schemas[start..] {
            [only] if only.is_viable() => Some(only),
            _ => None,
        }
    }

    /// Sets the one goal that the [`Relaxed::only_schema`] has for the next child.
    #[inline]
    pub fn expect_of_only_schema(&mut self, goal: Id) {
        let start = self.innermost();
        self.goals.truncate(start.goals);
        self.goals.push(ChildGoal { parent: start.schemas, id: goal });
    }

    /// Eliminates each schema of the innermost open value for which `fails` holds. If that leaves
    /// the root eliminated, returns the first of those schemas.
    #[inline]
    pub fn eliminate(
        &mut self,
        graph: &Graph,
        mut fails: impl FnMut(&TrackedSchema) -> bool,
    ) -> Option<Id> {
        let start = self.innermost().schemas;
        let mut first_failed = None;
        for schema in &mut self.schemas[start..] {
            if schema.is_viable() && fails(schema) {
                schema.eliminated_at = self.clock;
                first_failed.get_or_insert(schema.id);
            }
        }
        let first_failed = first_failed?;
        self.propagate(graph);
        if self.is_root_viable() { None } else { Some(first_failed) }
    }

    /// Eliminates each schema that has a goal for the current child for which `fails` holds. If
    /// that leaves the root eliminated, returns those goals.
    #[inline]
    pub fn eliminate_by_child(
        &mut self,
        graph: &Graph,
        mut fails: impl FnMut(Id) -> bool,
    ) -> Option<Vec<Id>> {
        let mut failed = Vec::new();
        for goal in &self.goals[self.innermost().goals..] {
            let parent = &mut self.schemas[goal.parent];
            if parent.is_viable() && fails(goal.id) {
                parent.eliminated_at = self.clock;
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
        self.schemas[0].is_viable()
    }

    /// Propagates eliminations outwards through the frames, until a frame is unaffected.
    fn propagate(&mut self, graph: &Graph) {
        let mut end = self.schemas.len();
        for (depth, start) in self.frames.iter().enumerate().rev() {
            let frame = &mut self.schemas[start.schemas..end];
            update_frame(graph, frame, &mut self.viable, self.clock);
            let parent_goals = if depth == 0 { 0 } else { self.frames[depth - 1].goals };
            let mut has_spread = false;
            for goal in &self.goals[parent_goals..start.goals] {
                let parent = &mut self.schemas[goal.parent];
                if parent.is_viable() && !self.viable[goal.id] {
                    parent.eliminated_at = self.clock;
                    has_spread = true;
                }
            }
            if !has_spread {
                break;
            }
            end = start.schemas;
        }
        self.clock += 1;
    }

    /// Returns the schemas that are sure to apply to the open value at `depth`.
    ///
    /// Returns `None` if some other schema, which may yet apply to that value or to one around it,
    /// would change how rules read it.
    pub fn certain_schemas(&self, graph: &Graph, depth: usize) -> Option<Vec<Id>> {
        let mut certain = Vec::new();
        let mut goals_start = 0;
        for (outer, frame) in self.frames[..=depth].iter().enumerate() {
            let mut starts = Vec::new();
            for goal in &self.goals[goals_start..frame.goals] {
                // The parent of the root's goal is the document itself.
                if goal.parent == 0 || certain.contains(&self.schemas[goal.parent].id) {
                    starts.push(goal.id);
                }
            }
            let decision = Decision::of(graph, self.frame(outer), &starts);
            if decision.may_change_reading(graph) {
                return None;
            }
            certain = decision.certain;
            goals_start = frame.goals;
        }
        Some(certain)
    }
}

/// Receives the goals that one schema has for a child.
pub struct Goals<'g> {
    parent: usize,
    list: &'g mut Vec<ChildGoal>,
}

impl Goals<'_> {
    #[inline]
    pub fn add(&mut self, id: Id) {
        self.list.push(ChildGoal { parent: self.parent, id });
    }
}

/// Eliminates each schema of a frame that has lost a part of its `allOf` or every branch of a
/// union, and records the state of each schema in `viable`.
fn update_frame(graph: &Graph, frame: &mut [TrackedSchema], viable: &mut [bool], clock: usize) {
    for schema in frame.iter() {
        viable[schema.id] = schema.is_viable();
    }
    // One pass is enough, because each schema comes after the schemas that it refers to.
    for schema in frame {
        let clause = &graph[schema.id];
        let is_viable = |id: &Id| viable[*id];
        let has_viable_parts = clause.all.iter().all(is_viable)
            && clause.unions.iter().all(|union| union.branches.iter().any(is_viable));
        if schema.is_viable() && !has_viable_parts {
            schema.eliminated_at = clock;
            viable[schema.id] = false;
        }
    }
}

/// What a frame shows about the schemas that apply to its value.
pub struct Decision {
    /// The schemas that apply, if the document is valid at all.
    pub certain: Vec<Id>,
    /// The branches of undecided unions, and the schemas that depend on a condition.
    pub undecided: Vec<Id>,
}

impl Decision {
    /// Follows `starts` through references and `allOf`, and through each union that is decided.
    pub fn of(graph: &Graph, frame: &[TrackedSchema], starts: &[Id]) -> Decision {
        let mut certain = Vec::new();
        let mut undecided = Vec::new();
        let mut queue = starts.to_vec();
        while let Some(id) = queue.pop() {
            if certain.contains(&id) {
                continue;
            }
            certain.push(id);
            let clause = &graph[id];
            queue.extend(&clause.all);
            undecided.extend(clause.conditional());
            for union in &clause.unions {
                match last_survivor(frame, &union.branches) {
                    Some(branch) => queue.push(branch),
                    None => undecided.extend(&union.branches),
                }
            }
        }
        Decision { certain, undecided }
    }

    fn may_change_reading(&self, graph: &Graph) -> bool {
        let mut untracked = self.undecided.clone();
        for &id in &self.certain {
            let clause = &graph[id];
            untracked.extend(clause.condition.map(|condition| condition.test));
            untracked.extend(clause.contains.map(|(schema, _)| schema));
            untracked.extend(clause.unevaluated_items);
            untracked.extend(clause.unevaluated_properties);
        }
        untracked.iter().any(|&id| graph[id].facts.changes_reading)
    }
}

/// Returns the branch that outlasted all the others.
///
/// That branch stays the answer even if it is eliminated later, so the answer does not depend on
/// when the question is asked.
fn last_survivor(frame: &[TrackedSchema], branches: &[Id]) -> Option<Id> {
    let eliminated_at = |branch: Id| {
        let tracked = frame.iter().find(|schema| schema.id == branch);
        tracked.map_or(VIABLE, |schema| schema.eliminated_at)
    };
    let mut last = *branches.first()?;
    let mut end = 0;
    for &branch in branches {
        let time = eliminated_at(branch);
        if time >= end {
            last = branch;
            end = time;
        }
    }
    let is_alone = branches.iter().all(|&other| other == last || eliminated_at(other) < end);
    if is_alone { Some(last) } else { None }
}
