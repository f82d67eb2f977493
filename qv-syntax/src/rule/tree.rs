//! The syntax tree of a rule.

use std::mem::discriminant;

use super::functions::{Function, ResultKind};
use super::operator::Operator;

/// A node of the tree.
#[derive(Clone, Debug)]
pub struct Expr<N> {
    pub kind: ExprKind<N>,
    /// The annotation that the builder of the tree attaches to this node.
    pub note: N,
}

#[derive(Clone, Debug)]
pub enum ExprKind<N> {
    /// A number in JSON syntax, without a sign.
    Number(String),
    Text(String),
    Bool(bool),
    Path(Path<N>),
    /// An expression in parentheses.
    Group(Box<Expr<N>>),
    Negate(Box<Expr<N>>),
    Not(Box<Expr<N>>),
    Binary(Operator, Box<[Expr<N>; 2]>),
    /// The condition, the `then` branch and the `else` branch.
    If(Box<[Expr<N>; 3]>),
    /// A call whose arguments have passed [`Function::check`].
    Call(Function, Vec<Expr<N>>),
    /// A list of literals, such as `["a", "b"]`. It occurs only as an argument.
    Literals(Vec<Expr<N>>),
    /// A closure. It occurs only as an argument.
    Closure(Closure<N>),
}

/// A reference to a value, such as `customer.country`, `self["unit-price"]`, `steps[0].tool` or
/// `context::page`.
#[derive(Clone, Debug)]
pub struct Path<N> {
    pub root: Root,
    pub steps: Vec<Step<N>>,
}

/// The value that a path starts from.
#[derive(Clone, Debug, PartialEq)]
pub enum Root {
    /// The value that the rule is attached to, as in `total`.
    Implied,
    /// The value that the rule is attached to, with `self` written out, as in `self.total`.
    SelfValue,
    /// The context, as in `context::page`.
    Context,
    /// A parameter of an enclosing closure.
    Parameter(String),
}

/// One step of a path: a key with its annotation, or a position in brackets.
#[derive(Clone, Debug)]
pub enum Step<N> {
    Key(String, N),
    Position(Expr<N>),
}

/// A closure: `|item| body` or `|item, position| body`.
#[derive(Clone, Debug)]
pub struct Closure<N> {
    pub item: String,
    pub position: Option<String>,
    pub body: Box<Expr<N>>,
}

impl<N> Closure<N> {
    pub fn parameters(&self) -> impl Iterator<Item = &str> {
        [self.item.as_str()].into_iter().chain(self.position.as_deref())
    }

    /// Whether `root` is one of this closure's parameters.
    pub fn binds(&self, root: &Root) -> bool {
        matches!(root, Root::Parameter(name) if self.parameters().any(|own| own == name))
    }
}

impl<N> Path<N> {
    /// Whether the path starts at the value that the rule is attached to.
    pub fn is_own(&self) -> bool {
        matches!(self.root, Root::Implied | Root::SelfValue)
    }

    /// Returns the path's keys, up to its first [`Step::Position`].
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().map_while(Step::key)
    }

    pub fn has_only_keys(&self) -> bool {
        self.keys().count() == self.steps.len()
    }
}

impl<N> Step<N> {
    pub fn key(&self) -> Option<&str> {
        if let Step::Key(key, _) = self { Some(key) } else { None }
    }

    fn position(&self) -> Option<&Expr<N>> {
        if let Step::Position(position) = self { Some(position) } else { None }
    }

    fn position_mut(&mut self) -> Option<&mut Expr<N>> {
        if let Step::Position(position) = self { Some(position) } else { None }
    }
}

impl<N> ExprKind<N> {
    pub const LITERALS_MISPLACED: &str =
        "a list of literals goes first in `contains`, as in `contains([\"a\", \"b\"], x)`";

    /// Builds a list of literals. The error holds the first item that does not belong in the list,
    /// and the reason.
    pub fn literals(mut items: Vec<Expr<N>>) -> Result<ExprKind<N>, (Expr<N>, &'static str)> {
        let type_of = |item: &Expr<N>| item.literal().map(discriminant);
        let is_misfit = |item: &Expr<N>| !item.is_literal() || type_of(item) != type_of(&items[0]);
        if let Some(position) = items.iter().position(is_misfit) {
            let invalid_context_cause = items.swap_remove(position);
            return Err((invalid_context_cause, "a list in a rule holds literals of one type"));
        }
        Ok(ExprKind::Literals(items))
    }
}

impl<N> Expr<N> {
    /// Returns this expression without the parentheses around it.
    pub fn ungrouped(&self) -> &Expr<N> {
        if let ExprKind::Group(inner) = &self.kind { inner.ungrouped() } else { self }
    }

    pub fn as_path(&self) -> Option<&Path<N>> {
        if let ExprKind::Path(path) = &self.ungrouped().kind { Some(path) } else { None }
    }

    pub fn as_closure(&self) -> Option<&Closure<N>> {
        if let ExprKind::Closure(closure) = &self.kind { Some(closure) } else { None }
    }

    /// Returns this expression as a literal, without its sign if it is a negative number.
    fn literal(&self) -> Option<&ExprKind<N>> {
        match &self.kind {
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Bool(_) => Some(&self.kind),
            ExprKind::Negate(inner) if let ExprKind::Number(_) = inner.kind => Some(&inner.kind),
            _ => None,
        }
    }

    pub fn is_literal(&self) -> bool {
        self.literal().is_some()
    }

    /// Returns the direct subexpressions, in source order.
    pub fn children(&self) -> Vec<&Expr<N>> {
        match &self.kind {
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Bool(_) => Vec::new(),
            ExprKind::Path(path) => path.steps.iter().filter_map(Step::position).collect(),
            ExprKind::Group(inner) | ExprKind::Negate(inner) | ExprKind::Not(inner) => vec![inner],
            ExprKind::Closure(closure) => vec![&closure.body],
            ExprKind::Binary(_, sides) => sides.iter().collect(),
            ExprKind::If(parts) => parts.iter().collect(),
            ExprKind::Call(_, items) | ExprKind::Literals(items) => items.iter().collect(),
        }
    }

    pub fn children_mut(&mut self) -> Vec<&mut Expr<N>> {
        match &mut self.kind {
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Bool(_) => Vec::new(),
            ExprKind::Path(path) => path.steps.iter_mut().filter_map(Step::position_mut).collect(),
            ExprKind::Group(inner) | ExprKind::Negate(inner) | ExprKind::Not(inner) => vec![inner],
            ExprKind::Closure(closure) => vec![&mut closure.body],
            ExprKind::Binary(_, sides) => sides.iter_mut().collect(),
            ExprKind::If(parts) => parts.iter_mut().collect(),
            ExprKind::Call(_, items) | ExprKind::Literals(items) => items.iter_mut().collect(),
        }
    }

    /// Returns this expression and every expression inside it, with each parent before its
    /// children.
    pub fn descendants(&self) -> Vec<&Expr<N>> {
        let mut descendants = vec![self];
        for child in self.children() {
            descendants.extend(child.descendants());
        }
        descendants
    }

    /// Returns the operators and calls that compare values, in the order of [`Expr::descendants`].
    pub fn comparisons(&self) -> Vec<&Expr<N>> {
        let mut all = self.descendants();
        all.retain(|expr| match &expr.kind {
            ExprKind::Binary(operator, _) => operator.opposite().is_some(),
            ExprKind::Call(function, _) => function.compares(),
            _ => false,
        });
        all
    }

    /// Returns every path in this expression, each with the node that holds it.
    pub fn paths(&self) -> impl Iterator<Item = (&Expr<N>, &Path<N>)> {
        self.descendants().into_iter().filter_map(|expr| match &expr.kind {
            ExprKind::Path(path) => Some((expr, path)),
            _ => None,
        })
    }

    /// Returns the number of levels in this tree. A closure does not count as a level.
    pub fn height(&self) -> usize {
        let tallest_child = self.children().into_iter().map(Expr::height).max().unwrap_or(0);
        if self.as_closure().is_some() { tallest_child } else { tallest_child + 1 }
    }

    /// Whether this expression could be a boolean. It returns false if the expression is a number
    /// or a string for every document.
    pub fn may_be_condition(&self) -> bool {
        match &self.ungrouped().kind {
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Negate(_) => false,
            ExprKind::Binary(operator, _) => !operator.is_arithmetic(),
            ExprKind::If(parts) => parts.iter().all(Expr::may_be_condition),
            ExprKind::Call(function, _) => {
                matches!(function.signature().gives, ResultKind::Condition | ResultKind::Anything)
            }
            _ => true,
        }
    }

    /// Returns the calls of `all`, `unique` and `sorted` whose items could be the reason that this
    /// condition is false. Each entry is `(call, list, closure)`, so a call without a closure is
    /// left out.
    pub fn blamable(&self) -> Vec<(&Expr<N>, &Expr<N>, &Closure<N>)> {
        let this = self.ungrouped();
        let inside = match &this.kind {
            ExprKind::Call(Function::All | Function::Unique | Function::Sorted, arguments) => {
                return match arguments.get(1).and_then(Expr::as_closure) {
                    Some(closure) => vec![(this, &arguments[0], closure)],
                    None => Vec::new(),
                };
            }
            ExprKind::Binary(Operator::And | Operator::Or, sides) => &sides[..],
            ExprKind::Call(Function::Implies, sides) => &sides[1..],
            ExprKind::If(parts) => &parts[1..],
            _ => &[],
        };
        inside.iter().flat_map(Expr::blamable).collect()
    }

    /// Returns the names of the closure parameters that the rule's `at` and `message` may use.
    pub fn outer_parameters(&self) -> Vec<&str> {
        self.blamable().into_iter().flat_map(|(.., closure)| closure.parameters()).collect()
    }

    /// Returns the first entry of [`Expr::blamable`] whose closure declares every parameter that
    /// `paths` start from. It returns `None` if no path starts from a parameter.
    pub fn binder(&self, paths: &[&Path<N>]) -> Option<(&Expr<N>, &Expr<N>, &Closure<N>)> {
        let roots = paths.iter().map(|path| &path.root);
        let roots: Vec<_> = roots.filter(|root| matches!(root, Root::Parameter(_))).collect();
        if roots.is_empty() {
            return None;
        }
        let binds_all = |closure: &Closure<N>| roots.iter().all(|root| closure.binds(root));
        self.blamable().into_iter().find(|(.., closure)| binds_all(closure))
    }

    /// Checks the paths in a rule's `at` and `message` options. The caller passes `at` only if that
    /// path starts from a closure parameter.
    pub fn check_options(
        &self,
        at: Option<&Path<N>>,
        message: &[&Path<N>],
    ) -> Result<(), &'static str> {
        let mut paths = message.to_vec();
        if let Some(at) = at {
            paths.push(at);
        }
        if !paths.iter().all(|path| path.has_only_keys()) {
            return Err("`at` and a message take fields, not positions");
        }
        if paths.iter().all(|path| !matches!(path.root, Root::Parameter(_))) {
            return Ok(());
        }
        let (_, list, closure) = self
            .binder(&paths)
            .ok_or("`at` and a message may name the parameters of one closure only")?;
        let Some(at) = at else { return Ok(()) };
        if at.root != Root::Parameter(closure.item.clone()) {
            return Err("a position is no place in the document; start `at` from the item");
        }
        let is_in_document =
            list.as_path().is_some_and(|path| path.is_own() && path.has_only_keys());
        if !is_in_document {
            return Err("`at` can start from an item only if its list is a field of the document");
        }
        Ok(())
    }
}
