//! Finds the tests of tags that guard a part of a rule.
//!
//! In `implies(s.type == "wait", s.until > s.from)`, the comparison runs only on the variant
//! `wait`. So only that variant's formats decide how its strings compare.

use qv_syntax::rule::{ExprKind, Function, Operator, Root};

use super::note::{Closure, Expr, Path};

/// The fact that the member `tag` of an object is one of `names`.
#[derive(Clone)]
pub struct TagTest {
    /// The path of the object, as it is printed.
    object: String,
    depth: usize,
    /// The names with which that path, and the paths in its brackets, start.
    starts: Vec<String>,
    pub tag: String,
    pub names: Vec<String>,
}

impl TagTest {
    fn new(tag_path: &Expr, literals: &[Expr]) -> Option<TagTest> {
        let path = tag_path.as_path()?;
        let tag = path.steps.last()?.key()?.to_owned();
        let mut names = Vec::new();
        for literal in literals {
            let ExprKind::Text(name) = &literal.kind else { return None };
            names.push(name.clone());
        }
        let depth = path.steps.len() - 1;
        let mut starts = Vec::new();
        for (_, path) in tag_path.paths() {
            if let Some(name) = first_name(path) {
                starts.push(name);
            }
        }
        Some(TagTest { object: prefix(path, depth), depth, starts, tag, names })
    }

    /// Whether `closure` gives another meaning to a name in the tested path.
    fn is_shadowed_by(&self, closure: &Closure) -> bool {
        closure.parameters().any(|name| self.starts.iter().any(|start| start == name))
    }

    /// Whether no object can pass both this test and `other`.
    fn contradicts(&self, other: &TagTest) -> bool {
        let tests_the_same = self.object == other.object && self.tag == other.tag;
        tests_the_same && !self.names.iter().any(|name| other.names.contains(name))
    }

    /// Whether the first `depth` steps of `path` lead to the tested object.
    pub fn is_about(&self, path: &Path, depth: usize) -> bool {
        self.depth == depth && self.object == prefix(path, depth)
    }
}

/// Returns the parameter or the field with which a path starts, if a closure can shadow it.
fn first_name(path: &Path) -> Option<String> {
    match &path.root {
        Root::Parameter(name) => Some(name.clone()),
        Root::Implied => path.steps.first()?.key().map(str::to_owned),
        Root::SelfValue | Root::Context => None,
    }
}

fn prefix(path: &Path, depth: usize) -> String {
    Path { root: path.root.clone(), steps: path.steps[..depth].to_vec() }.to_string()
}

/// Returns the tests that hold whenever the child of `expr` at `position` runs, apart from those
/// that hold for `expr` itself.
fn guards_of_child(expr: &Expr, position: usize) -> Vec<TagTest> {
    let mut tests = Vec::new();
    match (&expr.kind, position) {
        (ExprKind::Binary(Operator::And, sides), 1) => add_implied(&sides[0], true, &mut tests),
        (ExprKind::Binary(Operator::Or, sides), 1) => add_implied(&sides[0], false, &mut tests),
        (ExprKind::Call(Function::Implies, sides), 1) => add_implied(&sides[0], true, &mut tests),
        (ExprKind::If(parts), 1) => add_implied(&parts[0], true, &mut tests),
        (ExprKind::If(parts), 2) => add_implied(&parts[0], false, &mut tests),
        _ => {}
    }
    tests
}

/// The tests that hold wherever one part of a rule is evaluated.
#[derive(Default)]
pub struct Guards {
    pub tests: Vec<TagTest>,
    /// Whether two of the tests exclude each other, so that the part never runs.
    is_dead: bool,
}

impl Guards {
    /// Returns the guards of each child of `expr`, given that these are the guards of `expr`.
    pub fn of_children(&self, expr: &Expr) -> Vec<Guards> {
        let mut all = Vec::new();
        for (position, child) in expr.children().into_iter().enumerate() {
            let mut tests = self.tests.clone();
            let mut is_dead = self.is_dead;
            for test in guards_of_child(expr, position) {
                is_dead |= tests.iter().any(|earlier| earlier.contradicts(&test));
                tests.push(test);
            }
            if let Some(closure) = child.as_closure() {
                tests.retain(|test| !test.is_shadowed_by(closure));
            }
            all.push(Guards { tests, is_dead });
        }
        all
    }
}

/// Whether some part of `rule` is guarded by tests that exclude each other, and so never runs.
pub fn has_a_dead_branch(rule: &Expr) -> bool {
    has_a_dead_branch_under(rule, &Guards::default())
}

fn has_a_dead_branch_under(expr: &Expr, guards: &Guards) -> bool {
    let inner = guards.of_children(expr);
    for (position, child) in expr.children().into_iter().enumerate() {
        if inner[position].is_dead || has_a_dead_branch_under(child, &inner[position]) {
            return true;
        }
    }
    false
}

/// Adds the tests that hold if `condition` has evaluated to `outcome`.
fn add_implied(condition: &Expr, outcome: bool, tests: &mut Vec<TagTest>) {
    match (&condition.ungrouped().kind, outcome) {
        (ExprKind::Not(inner), _) => add_implied(inner, !outcome, tests),
        (ExprKind::Binary(Operator::And, sides), true)
        | (ExprKind::Binary(Operator::Or, sides), false) => {
            add_implied(&sides[0], outcome, tests);
            add_implied(&sides[1], outcome, tests);
        }
        (ExprKind::Call(Function::Implies, sides), false) => {
            add_implied(&sides[0], true, tests);
            add_implied(&sides[1], false, tests);
        }
        (ExprKind::Binary(Operator::Equal, sides), true)
            if let Some(test) = TagTest::new(&sides[0], &sides[1..]) =>
        {
            tests.push(test);
        }
        (ExprKind::Call(Function::Contains, arguments), true)
            if let ExprKind::Literals(names) = &arguments[0].kind
                && let Some(test) = TagTest::new(&arguments[1], names) =>
        {
            tests.push(test);
        }
        _ => {}
    }
}
