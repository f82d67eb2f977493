//! Runs each rule of a streamed value as soon as the values that it reads have closed.
//!
//! For `total == sum(lines, |l| l.amount)`, the checker notes where `total` and `lines` are in the
//! reply. When it has both, it copies them into a small object, and `evaluate` interprets the rule
//! on that. A rule whose key never comes runs when its object closes.

mod evaluate;

use std::ops::Range;

use qv_core::json::is_same_key;
use qv_core::rule::{ItemState, KeyPath};
use qv_core::{Limits, Violation};

use self::evaluate::{Evaluator, Subject, Verdict};
use super::input::{Input, OpenContainer, Tolerance};
use super::relaxed::Relaxed;
use crate::schema::graph::{Id, PlannedRule, RulePlan};

/// Checking an item means reading the rule's other inputs again. If those are more than this many
/// times as long as the item, items are checked in batches, so that the total time stays linear.
const MAX_REREADING: usize = 64;

/// Where the watcher is in the reply.
pub struct Position<'p> {
    pub cx: &'p Input<'p>,
    /// The containers around the current value.
    pub containers: &'p [OpenContainer],
    pub relaxed: &'p Relaxed,
}

/// The violations of a rule, and how many containers are around the value that it is on.
pub struct Broken {
    pub depth: usize,
    pub violations: Vec<Violation>,
}

/// A schema with rules, which may apply to an open value.
#[derive(Clone, Copy)]
struct OpenSchema {
    id: Id,
    /// How many containers are around the value.
    depth: usize,
    /// The greatest depth of a value that its rules wait for.
    reach: usize,
    /// The greatest `reach` of this schema and of those that opened before it.
    joint_reach: usize,
    /// Where its entries start in [`RuleChecker::inputs`] and in [`RuleChecker::progress`].
    first_input: usize,
    first_rule: usize,
}

enum Progress {
    Waiting,
    /// The items of the rule's list have passed so far.
    Items(Box<CheckedItems>),
    /// The rule seems broken, but it is not certain that it applies.
    Undecided,
    Done,
}

#[derive(Default)]
struct CheckedItems {
    state: ItemState,
    /// The offset of the first item that has closed but has not been checked.
    unchecked: Option<usize>,
}

pub struct RuleChecker {
    /// The schemas of all open values, outermost first.
    open: Vec<OpenSchema>,
    /// For each input of each open schema, where it is in the reply once it has closed.
    inputs: Vec<Option<Range<usize>>>,
    /// One entry for each rule of each open schema.
    progress: Vec<Progress>,
    /// The JSON on which a rule is about to run.
    json: Vec<u8>,
    evaluator: Evaluator,
}

impl RuleChecker {
    pub fn new(tolerance: Tolerance, limits: &Limits) -> Self {
        RuleChecker {
            open: Vec::new(),
            inputs: Vec::new(),
            progress: Vec::new(),
            json: Vec::new(),
            evaluator: Evaluator::new(tolerance, limits),
        }
    }

    /// Starts to follow the rules of the value whose frame has just opened.
    #[inline]
    pub fn open(&mut self, at: &Position<'_>) {
        let depth = at.containers.len();
        for schema in at.relaxed.innermost_frame() {
            if !schema.is_viable() || at.cx.graph[schema.id].rules.is_empty() {
                continue;
            }
            let plan = at.cx.graph.rule_plan(schema.id);
            let first_input = self.inputs.len();
            let first_rule = self.progress.len();
            let reach = depth + plan.depth;
            let joint_reach = self.open.last().map_or(reach, |outer| outer.joint_reach.max(reach));
            let id = schema.id;
            self.open.push(OpenSchema { id, depth, reach, joint_reach, first_input, first_rule });
            self.inputs.resize(first_input + plan.inputs.len(), None);
            self.progress.resize_with(first_rule + plan.rules.len(), || Progress::Waiting);
        }
    }

    /// Runs the remaining rules of `value`, which has just closed.
    #[inline]
    pub fn close(&mut self, at: &Position<'_>, value: Range<usize>) -> Option<Broken> {
        let depth = at.containers.len();
        if self.open.last()?.depth < depth {
            return None;
        }
        let own_start = self.open.partition_point(|schema| schema.depth < depth);
        let first = self.open[own_start];
        for schema in &self.open[own_start..] {
            let rules = &at.cx.graph.rule_plan(schema.id).rules;
            for (planned, progress) in rules.iter().zip(&self.progress[schema.first_rule..]) {
                if matches!(progress, Progress::Done) || !is_viable(at, schema) {
                    continue;
                }
                let subject = Subject { at, schema: schema.id, depth, rule: &planned.rule };
                let json = &at.cx.text[value.clone()];
                if let Verdict::Broken(violations) = self.evaluator.check(&subject, json) {
                    return Some(Broken { depth, violations });
                }
            }
        }
        self.open.truncate(own_start);
        self.inputs.truncate(first.first_input);
        self.progress.truncate(first.first_rule);
        None
    }

    /// Whether some rule may wait for a value that has `depth` containers around it.
    #[inline]
    pub fn waits_at(&self, depth: usize) -> bool {
        self.open.last().is_some_and(|schema| depth <= schema.joint_reach)
    }

    /// Passes `value`, which has just closed, to the rules of the values around it.
    #[inline(never)]
    pub fn receive(&mut self, at: &Position<'_>, value: Range<usize>) -> Option<Broken> {
        // As in a validation, the rules of inner values run first.
        for position in (0..self.open.len()).rev() {
            let schema = self.open[position];
            if at.containers.len() <= schema.reach
                && let Some(violations) = self.receive_for(at, &schema, value.clone())
            {
                return Some(Broken { depth: schema.depth, violations });
            }
        }
        None
    }

    fn receive_for(
        &mut self,
        at: &Position<'_>,
        schema: &OpenSchema,
        value: Range<usize>,
    ) -> Option<Vec<Violation>> {
        let plan = at.cx.graph.rule_plan(schema.id);
        let path = &at.containers[schema.depth..];
        let (parent, path_of_parent) = path.split_last()?;
        let find = |path| plan.inputs.iter().position(|input| leads_to(at.cx, path, input));
        let input = find(if parent.is_object { path } else { path_of_parent });
        if parent.is_object
            && let Some(input) = input
        {
            self.inputs[schema.first_input + input].get_or_insert(value.clone());
        }
        for (index, planned) in plan.rules.iter().enumerate() {
            let step = Step { at, schema, plan, planned, position: schema.first_rule + index };
            let verdict = match &self.progress[step.position] {
                Progress::Done => continue,
                // Any member may be the tag that decides the variant.
                Progress::Undecided if parent.is_object => self.check_whole(&step),
                Progress::Undecided => continue,
                _ if input.is_none() => continue,
                _ if parent.is_object => self.check_whole(&step),
                _ if planned.list == input => self.check_item(&step, parent.start, value.clone()),
                _ => continue,
            };
            match verdict {
                None => {}
                Some(Verdict::Broken(violations)) => return Some(violations),
                Some(Verdict::Undecided) => self.progress[step.position] = Progress::Undecided,
                Some(Verdict::NotBroken) => self.progress[step.position] = Progress::Done,
            }
        }
        None
    }

    /// Runs a rule if all its inputs have closed.
    fn check_whole(&mut self, step: &Step<'_>) -> Option<Verdict> {
        let inputs = &self.inputs[step.schema.first_input..];
        if step.planned.inputs.iter().any(|&input| inputs[input].is_none()) {
            return None;
        }
        let is_done = match &self.progress[step.position] {
            Progress::Items(items) => items.unchecked.is_none(),
            Progress::Undecided if step.subject().certain_schemas().is_none() => return None,
            _ => false,
        };
        if is_done || !is_viable(step.at, step.schema) {
            return Some(Verdict::NotBroken);
        }
        step.write_inputs(inputs, None, &mut self.json);
        Some(self.evaluator.check(&step.subject(), &self.json))
    }

    /// Runs a rule on the `item` that has just closed in the list that opens at `list_start`, if
    /// its other inputs have closed. Returns `None` unless that ends the checks of the items.
    fn check_item(
        &mut self,
        step: &Step<'_>,
        list_start: usize,
        item: Range<usize>,
    ) -> Option<Verdict> {
        let inputs = &self.inputs[step.schema.first_input..];
        let mut other_bytes = 0;
        for &input in &step.planned.inputs {
            if step.planned.list != Some(input) {
                other_bytes += inputs[input].as_ref()?.len();
            }
        }
        let progress = &mut self.progress[step.position];
        if let Progress::Waiting = progress {
            *progress = Progress::Items(Box::default());
        }
        let Progress::Items(items) = progress else { return None };
        let unchecked = *items.unchecked.get_or_insert(item.start)..item.end;
        if unchecked.len().saturating_mul(MAX_REREADING) < other_bytes {
            return None;
        }
        items.unchecked = None;
        step.write_inputs(inputs, Some(unchecked), &mut self.json);
        if self.evaluator.holds_for_new_items(&step.subject(), &self.json, &mut items.state) {
            return None;
        }
        // The violation has to name the item by its position, so the whole list so far is read.
        step.write_inputs(inputs, Some(list_start + 1..item.end), &mut self.json);
        match self.evaluator.check(&step.subject(), &self.json) {
            // The quick check was wrong about this item, so the rule waits for the end of the list.
            Verdict::NotBroken => Some(Verdict::Undecided),
            verdict => Some(verdict),
        }
    }
}

/// One rule of an open schema.
struct Step<'s> {
    at: &'s Position<'s>,
    schema: &'s OpenSchema,
    plan: &'s RulePlan,
    planned: &'s PlannedRule,
    /// The rule's position in [`RuleChecker::progress`].
    position: usize,
}

impl Step<'_> {
    fn subject(&self) -> Subject<'_> {
        let OpenSchema { id, depth, .. } = *self.schema;
        Subject { at: self.at, schema: id, depth, rule: &self.planned.rule }
    }

    /// Writes a value that has only the rule's inputs. If `items` is given, the rule's list holds
    /// that part of the reply.
    fn write_inputs(
        &self,
        inputs: &[Option<Range<usize>>],
        items: Option<Range<usize>>,
        json: &mut Vec<u8>,
    ) {
        let text = self.at.cx.text;
        json.clear();
        for (&input, opening) in self.planned.inputs.iter().zip(&self.planned.openings) {
            json.extend_from_slice(opening.as_bytes());
            if self.planned.list == Some(input)
                && let Some(items) = items.clone()
            {
                json.push(b'[');
                json.extend_from_slice(&text[items]);
                json.push(b']');
            } else if let Some(value) = inputs[input].clone() {
                json.extend_from_slice(&text[value]);
            }
        }
        // The objects around the last input are still open.
        let depth = self.planned.inputs.last().map_or(0, |&last| self.plan.inputs[last].len());
        json.resize(json.len() + depth, b'}');
    }
}

fn is_viable(at: &Position<'_>, schema: &OpenSchema) -> bool {
    let frame = at.relaxed.frame(schema.depth);
    frame.iter().any(|tracked| tracked.id == schema.id && tracked.is_viable())
}

/// Whether the current keys of the containers in `path` are `keys`. A key with an escape or an
/// alias does not match, which only delays the rule until its object closes.
#[inline]
fn leads_to(cx: &Input<'_>, path: &[OpenContainer], keys: &KeyPath) -> bool {
    let has_key = |(container, key): (&OpenContainer, &String)| {
        let Range { start, end } = container.key;
        container.is_object && is_same_key(&cx.text[start + 1..end - 1], key.as_bytes())
    };
    path.len() == keys.len() && path.iter().zip(keys).all(has_key)
}
