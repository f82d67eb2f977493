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
        let starts = tag_path.paths().filter_map(|(_, path)| first_name(path)).collect();
        Some(TagTest { object: prefix(path, depth), depth, starts, tag, names })
    }

    /// Whether `closure` gives another meaning to a name in the tested path.
    pub fn is_shadowed_by(&self, closure: &Closure) -> bool {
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

/// Returns, for the first few children of `expr`, the tests that hold whenever that child runs.
pub fn guards_of_children(expr: &Expr) -> Vec<Vec<TagTest>> {
    match &expr.kind {
        ExprKind::Binary(Operator::And, sides) => vec![Vec::new(), implied(&sides[0], true)],
        ExprKind::Binary(Operator::Or, sides) => vec![Vec::new(), implied(&sides[0], false)],
        ExprKind::Call(Function::Implies, sides) => vec![Vec::new(), implied(&sides[0], true)],
        ExprKind::If(parts) => {
            vec![Vec::new(), implied(&parts[0], true), implied(&parts[0], false)]
        }
        _ => Vec::new(),
    }
}

/// Whether some part of `rule` is guarded by tests that exclude each other, and so never runs.
pub fn has_a_dead_branch(rule: &Expr) -> bool {
    has_a_dead_branch_under(rule, &[])
}

fn has_a_dead_branch_under(expr: &Expr, outer: &[TagTest]) -> bool {
    let mut guards_of_children = guards_of_children(expr).into_iter();
    for child in expr.children() {
        let mut guards = outer.to_vec();
        for guard in guards_of_children.next().unwrap_or_default() {
            if guards.iter().any(|earlier| earlier.contradicts(&guard)) {
                return true;
            }
            guards.push(guard);
        }
        if let Some(closure) = child.as_closure() {
            guards.retain(|guard| !guard.is_shadowed_by(closure));
        }
        if has_a_dead_branch_under(child, &guards) {
            return true;
        }
    }
    false
}

/// Returns the tests that hold if `condition` has evaluated to `outcome`.
fn implied(condition: &Expr, outcome: bool) -> Vec<TagTest> {
    let both =
        |first: Vec<TagTest>, second: Vec<TagTest>| first.into_iter().chain(second).collect();
    match (&condition.ungrouped().kind, outcome) {
        (ExprKind::Not(inner), _) => implied(inner, !outcome),
        (ExprKind::Binary(Operator::And, sides), true)
        | (ExprKind::Binary(Operator::Or, sides), false) => {
            both(implied(&sides[0], outcome), implied(&sides[1], outcome))
        }
        (ExprKind::Call(Function::Implies, sides), false) => {
            both(implied(&sides[0], true), implied(&sides[1], false))
        }
        (ExprKind::Binary(Operator::Equal, sides), true) => {
            TagTest::new(&sides[0], &sides[1..]).into_iter().collect()
        }
        (ExprKind::Call(Function::Contains, arguments), true)
            if let ExprKind::Literals(names) = &arguments[0].kind =>
        {
            TagTest::new(&arguments[1], names).into_iter().collect()
        }
        _ => Vec::new(),
    }
}
