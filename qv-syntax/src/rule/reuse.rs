//! Which parts of a rule are worked out once, and which lists are indexed.
//!
//! In `all(picks, |x| x <= max(prices) && contains(ids, x))`, neither `max(prices)` nor `ids` depends
//! on `x`. Without reuse the rule would take quadratic time. The derive and the interpreter both
//! follow this plan.

use super::functions::Function;
use super::operator::Operator;
use super::tree::{Closure, Expr, ExprKind, Root};

/// How long a result stays true.
#[derive(Clone, Debug, PartialEq)]
pub enum Lifetime {
    /// For the whole validation, since it reads only the context.
    Context,
    /// The same, for each item of the context that this parameter stands for.
    ContextItem(String),
    /// While the parameters of this many enclosing closures, from the outermost, keep their values.
    Closures(usize),
    /// For each list that the item may choose, as in `contains(groups[x.group], x.id)`. It lasts for
    /// the whole validation if the lists are all in the context, and otherwise for the rule.
    EachList { is_in_context: bool },
}

/// The plan for one expression.
#[derive(Clone, Debug, Default)]
pub struct Reuse {
    pub reads: Reads,
    /// For how long its value is kept.
    pub value: Option<Lifetime>,
    /// For how long an index of its list is kept, if it is `contains` or a [`Search`].
    pub index: Option<Lifetime>,
}

/// Where a value comes from, through closures too.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reads {
    pub document: bool,
    pub context: bool,
}

impl Reads {
    pub fn only_the_context(self) -> bool {
        self.context && !self.document
    }
}

/// `any(list, |item| key == wanted)`, `count` of the same, or `all(list, |item| key != wanted)`, where
/// only `key` reads the item.
pub struct Search<'e, N> {
    pub list: &'e Expr<N>,
    pub closure: &'e Closure<N>,
    pub key: &'e Expr<N>,
    pub wanted: &'e Expr<N>,
}

impl<N> Expr<N> {
    pub fn as_search(&self) -> Option<Search<'_, N>> {
        let ExprKind::Call(function, arguments) = &self.kind else { return None };
        let closure = arguments.get(1)?.as_closure()?;
        let ExprKind::Binary(operator, sides) = &closure.body.ungrouped().kind else { return None };
        match (function, operator) {
            (Function::Any | Function::Count, Operator::Equal) => {}
            (Function::All, Operator::NotEqual) => {}
            _ => return None,
        }
        let reads_item = |side: &Expr<N>| side.paths().any(|(_, path)| closure.binds(&path.root));
        let [left, right] = &**sides;
        let (key, wanted) = match (reads_item(left), reads_item(right)) {
            (true, false) => (left, right),
            (false, true) => (right, left),
            _ => return None,
        };
        // A search for a literal is made only once, and the derive checks its spelling as usual.
        if wanted.ungrouped().is_literal() {
            return None;
        }
        Some(Search { list: &arguments[0], closure, key, wanted })
    }

    /// The plan for each of [`Expr::descendants`].
    pub fn plan_reuse(&self) -> Vec<Reuse> {
        let mut planner = Planner { closures: Vec::new(), plans: Vec::new() };
        planner.plan(self);
        planner.plans
    }
}

/// What the value of an expression depends on.
#[derive(Clone, Default)]
struct Inputs {
    reads: Reads,
    /// Each parameter that it reads, with how many closures enclose that parameter's own.
    parameters: Vec<(usize, String)>,
}

impl Inputs {
    fn add(&mut self, other: &Inputs) {
        self.reads.document |= other.reads.document;
        self.reads.context |= other.reads.context;
        for parameter in &other.parameters {
            if !self.parameters.contains(parameter) {
                self.parameters.push(parameter.clone());
            }
        }
    }
}

struct Planner<'e, N> {
    /// The closures around the current expression, each with what its list reads.
    closures: Vec<(&'e Closure<N>, Reads)>,
    plans: Vec<Reuse>,
}

impl<'e, N> Planner<'e, N> {
    /// Adds the plans of `expr` and of all inside it.
    fn plan(&mut self, expr: &'e Expr<N>) -> Inputs {
        let position = self.plans.len();
        self.plans.push(Reuse::default());
        let mut inputs = self.root_of(expr);
        let mut list = None;
        let mut operands = Vec::new();
        for child in expr.children() {
            let child_position = self.plans.len();
            let found = match (child.as_closure(), &list) {
                (Some(closure), Some(list)) => self.plan_closure(child, closure, list),
                _ => self.plan(child),
            };
            operands.push(child_position);
            inputs.add(&found);
            list.get_or_insert(found);
        }

        let value = self.value_lifetime(expr, &inputs);
        // An operand is needed no more often than the whole.
        for operand in operands {
            if self.plans[operand].value == value {
                self.plans[operand].value = None;
            }
        }
        let index = list.and_then(|list| self.index_lifetime(expr, list));
        self.plans[position] = Reuse { reads: inputs.reads, value, index };
        inputs
    }

    fn plan_closure(
        &mut self,
        expr: &'e Expr<N>,
        closure: &'e Closure<N>,
        list: &Inputs,
    ) -> Inputs {
        self.closures.push((closure, list.reads));
        let mut inputs = self.plan(expr);
        self.closures.pop();
        inputs.parameters.retain(|&(depth, _)| depth < self.closures.len());
        inputs
    }

    fn root_of(&self, expr: &Expr<N>) -> Inputs {
        let mut inputs = Inputs::default();
        let ExprKind::Path(path) = &expr.kind else { return inputs };
        match &path.root {
            Root::Implied | Root::SelfValue => inputs.reads.document = true,
            Root::Context => inputs.reads.context = true,
            Root::Parameter(name) => {
                let binder =
                    self.closures.iter().rposition(|(closure, _)| closure.binds(&path.root));
                if let Some(depth) = binder {
                    inputs.reads = self.closures[depth].1;
                    inputs.parameters.push((depth, name.clone()));
                }
            }
        }
        inputs
    }

    fn value_lifetime(&self, expr: &Expr<N>, inputs: &Inputs) -> Option<Lifetime> {
        match &expr.kind {
            // These cost nothing themselves, and `default` may give a list or a struct.
            ExprKind::Call(Function::Present | Function::Default | Function::Implies, _) => None,
            ExprKind::Call(..) => self.in_context(inputs).or_else(|| self.in_closures(inputs)),
            ExprKind::Binary(..) => self.in_closures(inputs),
            _ => None,
        }
    }

    /// `inputs` are those of the first argument.
    fn index_lifetime(&self, expr: &Expr<N>, mut inputs: Inputs) -> Option<Lifetime> {
        let lifetime =
            |inputs: &Inputs| self.in_context(inputs).or_else(|| self.in_closures(inputs));
        if let Some(search) = expr.as_search() {
            // A parameter of a closure inside the key may be taken for an outer one, which is safe.
            for (part, path) in search.key.paths() {
                if !search.closure.binds(&path.root) {
                    inputs.add(&self.root_of(part));
                }
            }
            return lifetime(&inputs);
        }
        let ExprKind::Call(Function::Contains, arguments) = &expr.kind else { return None };
        let list = arguments[0].ungrouped();
        let is_chosen = match &list.kind {
            ExprKind::Literals(_) => return None,
            ExprKind::Path(path) => !path.has_only_keys(),
            ExprKind::If(_) | ExprKind::Call(Function::Default, _) => true,
            _ => false,
        };
        let is_in_context = is_in_context(list);
        if is_chosen && is_in_context {
            return Some(Lifetime::EachList { is_in_context });
        }
        let is_repeated = is_chosen && !self.closures.is_empty();
        lifetime(&inputs).or(is_repeated.then_some(Lifetime::EachList { is_in_context }))
    }

    fn in_context(&self, inputs: &Inputs) -> Option<Lifetime> {
        if !inputs.reads.only_the_context() {
            return None;
        }
        match &inputs.parameters[..] {
            [] => Some(Lifetime::Context),
            [(depth, name)] if self.closures[*depth].0.item == *name => {
                Some(Lifetime::ContextItem(name.clone()))
            }
            _ => None,
        }
    }

    /// `None` if the value changes with the innermost closure's item.
    fn in_closures(&self, inputs: &Inputs) -> Option<Lifetime> {
        let needed = inputs.parameters.iter().map(|&(depth, _)| depth + 1).max().unwrap_or(0);
        (needed < self.closures.len()).then_some(Lifetime::Closures(needed))
    }
}

/// Whether a value is a part of the context, whatever chooses it.
fn is_in_context<N>(expr: &Expr<N>) -> bool {
    match &expr.ungrouped().kind {
        ExprKind::Path(path) => path.root == Root::Context,
        ExprKind::If(parts) => parts[1..].iter().all(is_in_context),
        ExprKind::Call(Function::Default, arguments) => arguments.iter().all(is_in_context),
        _ => false,
    }
}
