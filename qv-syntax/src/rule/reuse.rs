//! Plans which subexpressions of a rule are cached, and which lists are indexed.
//!
//! In `all(picks, |x| x <= max(prices) && contains(ids, x))`, neither `max(prices)` nor `ids`
//! depends on `x`. So the maximum is computed once and `ids` is indexed once; otherwise the rule
//! would take quadratic time. The derive and the interpreter both follow this plan.

use super::functions::Function;
use super::operator::Operator;
use super::tree::{Closure, Expr, ExprKind, Root};

/// How long a cached value or index stays valid.
#[derive(Clone, Debug, PartialEq)]
pub enum Lifetime {
    /// For the whole validation, because the expression reads only the context.
    Context,
    /// For the whole validation, with one entry for each item of the context that the named
    /// parameter is bound to.
    ContextItem(String),
    /// As long as the parameters of this many enclosing closures, counted from the outermost, keep
    /// their values.
    Closures(usize),
    /// With one index for each list that an item may select, as in
    /// `contains(groups[x.group], x.id)`. The indexes last for the whole validation if all the
    /// lists are in the context, and otherwise until the rule ends.
    EachList { is_in_context: bool },
}

/// The plan for one expression.
#[derive(Clone, Debug, Default)]
pub struct Reuse {
    pub reads: Reads,
    /// How long the expression's value is cached, if at all.
    pub value: Option<Lifetime>,
    /// How long an index of the first argument is kept, if the expression searches that.
    pub index: Option<Lifetime>,
}

/// The sources that an expression reads, either directly or through closure parameters.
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

/// A call that looks for a value in a list, so that an index of the list can answer it.
///
/// It is `any(list, |item| key == wanted)`, `count(list, |item| key == wanted)` or
/// `all(list, |item| key != wanted)`, where `key` reads the item and `wanted` does not.
pub struct Search<'e, N> {
    pub list: &'e Expr<N>,
    pub closure: &'e Closure<N>,
    pub key: &'e Expr<N>,
    pub wanted: &'e Expr<N>,
}

impl<N> Expr<N> {
    /// Returns the parts of this expression if it is a [`Search`].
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
        // A search for a literal runs only once, so it needs no index. As an ordinary comparison,
        // it also lets the derive check the literal for typos.
        if wanted.ungrouped().is_literal() {
            return None;
        }
        Some(Search { list: &arguments[0], closure, key, wanted })
    }

    /// Returns a plan for each of [`Expr::descendants`], in the same order.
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
    /// The parameters of enclosing closures that the expression reads.
    parameters: Vec<ClosureParameter>,
}

#[derive(Clone, PartialEq)]
struct ClosureParameter {
    /// How many closures enclose the closure that declares this parameter.
    depth: usize,
    name: String,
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

struct EnclosingClosure<'e, N> {
    closure: &'e Closure<N>,
    /// The sources of the list that the closure is applied to.
    list_reads: Reads,
}

struct Planner<'e, N> {
    /// The closures around the current expression, outermost first.
    closures: Vec<EnclosingClosure<'e, N>>,
    plans: Vec<Reuse>,
}

impl<'e, N> Planner<'e, N> {
    /// Appends the plans of `expr` and its descendants, and returns what `expr` depends on.
    fn plan(&mut self, expr: &'e Expr<N>) -> Inputs {
        let position = self.plans.len();
        self.plans.push(Reuse::default());
        let mut inputs = self.root_inputs(expr);
        // The inputs of the first child. In a call that has a list, that child is the list.
        let mut list_inputs = None;
        let mut child_positions = Vec::new();
        for child in expr.children() {
            child_positions.push(self.plans.len());
            let child_inputs = match (child.as_closure(), &list_inputs) {
                (Some(closure), Some(list)) => self.plan_closure(child, closure, list),
                _ => self.plan(child),
            };
            inputs.add(&child_inputs);
            if list_inputs.is_none() {
                list_inputs = Some(child_inputs);
            }
        }

        let value = self.value_lifetime(expr, &inputs);
        // A child is evaluated no more often than its parent, so caching both for the same
        // lifetime would gain nothing.
        for &child_position in &child_positions {
            if self.plans[child_position].value == value {
                self.plans[child_position].value = None;
            }
        }
        let index = list_inputs.and_then(|list| self.index_lifetime(expr, list));
        self.plans[position] = Reuse { reads: inputs.reads, value, index };
        inputs
    }

    /// Plans a closure that is applied to a list with the inputs `list`.
    fn plan_closure(
        &mut self,
        expr: &'e Expr<N>,
        closure: &'e Closure<N>,
        list: &Inputs,
    ) -> Inputs {
        self.closures.push(EnclosingClosure { closure, list_reads: list.reads });
        let mut inputs = self.plan(expr);
        self.closures.pop();
        // The closure's own parameters are not inputs of the call around it.
        inputs.parameters.retain(|parameter| parameter.depth < self.closures.len());
        inputs
    }

    /// Returns what the root of `expr` reads if `expr` is a path, and no inputs otherwise.
    fn root_inputs(&self, expr: &Expr<N>) -> Inputs {
        let mut inputs = Inputs::default();
        let ExprKind::Path(path) = &expr.kind else { return inputs };
        match &path.root {
            Root::Implied | Root::SelfValue => inputs.reads.document = true,
            Root::Context => inputs.reads.context = true,
            Root::Parameter(name) => {
                let binder =
                    self.closures.iter().rposition(|outer| outer.closure.binds(&path.root));
                if let Some(depth) = binder {
                    inputs.reads = self.closures[depth].list_reads;
                    inputs.parameters.push(ClosureParameter { depth, name: name.clone() });
                }
            }
        }
        inputs
    }

    /// Returns how long to cache the value of `expr`, or `None` if it is not cached.
    fn value_lifetime(&self, expr: &Expr<N>, inputs: &Inputs) -> Option<Lifetime> {
        match &expr.kind {
            // These calls are cheap in themselves, and `default` may return a list or a struct.
            ExprKind::Call(
                Function::Present | Function::Default | Function::Implies | Function::Keys,
                _,
            ) => None,
            ExprKind::Call(..) => self.longest_lifetime(inputs),
            ExprKind::Binary(..) => self.closure_lifetime(inputs),
            _ => None,
        }
    }

    /// Returns how long to keep an index of the list in `expr`, or `None` if it needs no index.
    /// `inputs` are the inputs of the first argument.
    fn index_lifetime(&self, expr: &Expr<N>, mut inputs: Inputs) -> Option<Lifetime> {
        if let Some(search) = expr.as_search() {
            // The index also depends on whatever the key reads besides the item. A parameter of a
            // closure inside the key may be mistaken for an outer one here, which is safe.
            for (path_expr, path) in search.key.paths() {
                if !search.closure.binds(&path.root) {
                    inputs.add(&self.root_inputs(path_expr));
                }
            }
            return self.longest_lifetime(&inputs);
        }
        let ExprKind::Call(
            Function::Contains | Function::HasQuote | Function::HasNumber,
            arguments,
        ) = &expr.kind
        else {
            return None;
        };
        let list = without_keys(&arguments[0]);
        let selects_a_list = match &list.kind {
            ExprKind::Literals(_) => return None,
            ExprKind::Path(path) => !path.has_only_keys(),
            ExprKind::If(_) | ExprKind::Call(Function::Default, _) => true,
            _ => false,
        };
        if selects_a_list && inputs.reads.context && is_in_context(list) {
            return Some(Lifetime::EachList { is_in_context: true });
        }
        if let Some(lifetime) = self.longest_lifetime(&inputs) {
            return Some(lifetime);
        }
        if selects_a_list && !self.closures.is_empty() {
            return Some(Lifetime::EachList { is_in_context: false });
        }
        None
    }

    fn longest_lifetime(&self, inputs: &Inputs) -> Option<Lifetime> {
        self.context_lifetime(inputs).or_else(|| self.closure_lifetime(inputs))
    }

    /// Returns the lifetime of a value that depends only on the context or on one of its items.
    fn context_lifetime(&self, inputs: &Inputs) -> Option<Lifetime> {
        if !inputs.reads.only_the_context() {
            return None;
        }
        match &inputs.parameters[..] {
            [] => Some(Lifetime::Context),
            [ClosureParameter { depth, name }] if self.closures[*depth].closure.item == *name => {
                Some(Lifetime::ContextItem(name.clone()))
            }
            _ => None,
        }
    }

    /// Returns the lifetime of a value inside a closure. It is `None` if the value changes with the
    /// innermost closure's item, or if there is no enclosing closure.
    fn closure_lifetime(&self, inputs: &Inputs) -> Option<Lifetime> {
        let mut needed = 0;
        for parameter in &inputs.parameters {
            needed = needed.max(parameter.depth + 1);
        }
        (needed < self.closures.len()).then_some(Lifetime::Closures(needed))
    }
}

/// Returns the `map` of `keys(map)`, or else the expression itself.
fn without_keys<N>(expr: &Expr<N>) -> &Expr<N> {
    match &expr.ungrouped().kind {
        ExprKind::Call(Function::Keys, arguments) => arguments[0].ungrouped(),
        _ => expr.ungrouped(),
    }
}

/// Whether `expr` always evaluates to a part of the context or to a literal, whichever branch or
/// index it selects.
fn is_in_context<N>(expr: &Expr<N>) -> bool {
    match &without_keys(expr).kind {
        ExprKind::Text(_) | ExprKind::Literals(_) => true,
        ExprKind::Path(path) => path.root == Root::Context,
        ExprKind::If(parts) => parts[1..].iter().all(is_in_context),
        ExprKind::Call(Function::Default, arguments) => arguments.iter().all(is_in_context),
        _ => false,
    }
}
