//! Works out which values each rule of a clause has to wait for, while a document is streaming.

use qv_core::rule::{KeyPath, Rule};
use qv_core::sort;
use qv_core::text::Quoted;

use super::{Clause, Graph, Id, Types};

/// The rules of one clause that can make a value invalid, split into parts that run separately.
#[derive(Default)]
pub struct RulePlan {
    /// Every value that some rule reads.
    pub inputs: Vec<KeyPath>,
    pub rules: Vec<PlannedRule>,
    /// How far below the clause's own value the deepest input, or item of a list, is.
    pub depth: usize,
}

pub struct PlannedRule {
    pub rule: Rule,
    /// The positions in [`RulePlan::inputs`] of the values that the rule reads. None of them is
    /// inside another, and they are sorted by their keys.
    pub inputs: Vec<usize>,
    /// For each input, the JSON that goes before it in a value that holds only these inputs.
    pub openings: Vec<String>,
    /// The input that is a list whose items can be checked one at a time.
    pub list: Option<usize>,
}

impl RulePlan {
    fn add(&mut self, graph: &Graph, id: Id, rule: Rule) {
        let mut paths = rule.inputs();
        if paths.is_empty() {
            // A rule that reads only the context runs when its value closes.
            paths.push(KeyPath::new());
        }
        for path in &mut paths {
            path.truncate(graph.certain_depth(id, path));
        }
        let list = rule.streamed_list().filter(|list| is_read_once(list, &paths));

        // Once sorted, each path comes right before the paths that are inside it.
        sort::by(&mut paths, KeyPath::cmp);
        paths.dedup_by(|later, earlier| later.starts_with(earlier));
        let openings = openings(&paths);
        let mut inputs = Vec::new();
        for path in paths {
            self.depth = self.depth.max(path.len());
            inputs.push(self.position_of(path));
        }
        if let Some(list) = &list {
            self.depth = self.depth.max(list.len() + 1);
        }
        let list = list.map(|path| self.position_of(path));
        self.rules.push(PlannedRule { rule, inputs, openings, list });
    }

    /// Returns the position of an input, and adds the input if it is new.
    fn position_of(&mut self, path: KeyPath) -> usize {
        if let Some(position) = self.inputs.iter().position(|known| *known == path) {
            return position;
        }
        self.inputs.push(path);
        self.inputs.len() - 1
    }
}

/// Whether `list` is among `paths` exactly once, and no other path leads to a value around it.
fn is_read_once(list: &KeyPath, paths: &[KeyPath]) -> bool {
    let mut uses = 0;
    for path in paths {
        if list.starts_with(path) {
            uses += 1;
        }
    }
    uses == 1 && paths.contains(list)
}

/// Returns the JSON before the value of each of the sorted `paths`. For `a.b`, `a.c` and `d`, that
/// is `{"a":{"b":`, then `,"c":`, and then `},"d":`.
fn openings(paths: &[KeyPath]) -> Vec<String> {
    let mut openings = Vec::new();
    let mut previous: &[String] = &[];
    for path in paths {
        let mut shared = 0;
        while shared < previous.len() && path.get(shared) == Some(&previous[shared]) {
            shared += 1;
        }
        let mut opening = "}".repeat(previous.len().saturating_sub(shared + 1));
        for (depth, key) in path.iter().enumerate().skip(shared) {
            let continues_an_object = depth == shared && !previous.is_empty();
            opening += &format!("{}{}:", if continues_an_object { ',' } else { '{' }, Quoted(key));
        }
        openings.push(opening);
        previous = path;
    }
    openings
}

impl Graph {
    /// Returns the plan for the rules of a clause. It is made on first use.
    #[inline]
    pub fn rule_plan(&self, id: Id) -> &RulePlan {
        self[id].rule_plan.get_or_init(|| {
            let mut plan = RulePlan::default();
            for rule in &self[id].rules {
                if rule.is_warning {
                    continue;
                }
                for part in rule.parts() {
                    plan.add(self, id, part);
                }
            }
            Box::new(plan)
        })
    }

    /// Returns how many keys of `path` can be followed from the clause `id` before reaching an
    /// object of several possible shapes. Such an object can only be read once it is complete.
    fn certain_depth(&self, id: Id, path: &[String]) -> usize {
        let mut possible = self.closure([id], Clause::in_place);
        for (depth, key) in path.iter().enumerate() {
            let mut members = Vec::new();
            for id in possible {
                members.extend(self[id].for_member(key));
            }
            possible = self.closure(members, Clause::in_place);
            if possible.iter().any(|&id| self.has_several_shapes(&self[id])) {
                return depth + 1;
            }
        }
        path.len()
    }

    fn has_several_shapes(&self, clause: &Clause) -> bool {
        for union in &clause.unions {
            let mut objects = 0;
            for &branch in &union.branches {
                if self.types(branch).has(Types::OBJECT) {
                    objects += 1;
                }
            }
            if objects > 1 {
                return true;
            }
        }
        clause.conditional().next().is_some()
    }
}
