//! The syntax tree of a rule.

use std::mem::discriminant;

use super::functions::{Function, Gives};
use super::operator::Operator;

#[derive(Clone, Debug)]
pub struct Expr<N> {
    pub kind: ExprKind<N>,
    pub note: N,
}

#[derive(Clone, Debug)]
pub enum ExprKind<N> {
    /// In JSON's grammar, without a sign.
    Number(String),
    Text(String),
    Bool(bool),
    Path(Path<N>),
    Group(Box<Expr<N>>),
    Negate(Box<Expr<N>>),
    Not(Box<Expr<N>>),
    Binary(Operator, Box<[Expr<N>; 2]>),
    If(Box<[Expr<N>; 3]>),
    /// Its arguments have passed [`Function::check`].
    Call(Function, Vec<Expr<N>>),
    // These two are only ever arguments.
    Literals(Vec<Expr<N>>),
    Closure(Closure<N>),
}

/// `customer.country`, `self["unit-price"]`, `steps[0].tool` or `context::page`.
#[derive(Clone, Debug)]
pub struct Path<N> {
    pub root: Root,
    pub steps: Vec<Step<N>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Root {
    /// The value that the rule is on.
    Implied,
    /// The same, with `self` written out.
    SelfValue,
    Context,
    Parameter(String),
}

#[derive(Clone, Debug)]
pub enum Step<N> {
    Key(String, N),
    Position(Expr<N>),
}

/// `|item| body` or `|item, position| body`.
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

    pub fn binds(&self, root: &Root) -> bool {
        matches!(root, Root::Parameter(name) if self.parameters().any(|own| own == name))
    }
}

impl<N> Path<N> {
    /// Whether it starts at the value that the rule is on.
    pub fn is_own(&self) -> bool {
        matches!(self.root, Root::Implied | Root::SelfValue)
    }

    /// Its keys, up to the first position.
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
}

impl<N> ExprKind<N> {
    pub const LITERALS_MISPLACED: &str =
        "a list of literals goes first in `contains`, as in `contains([\"a\", \"b\"], x)`";

    /// A list of literals, or else the item that does not belong in it, and why.
    pub fn literals(items: Vec<Expr<N>>) -> Result<ExprKind<N>, (Expr<N>, &'static str)> {
        let type_of = |item: &Expr<N>| item.literal().map(discriminant);
        match items
            .iter()
            .position(|item| !item.is_literal() || type_of(item) != type_of(&items[0]))
        {
            None => Ok(ExprKind::Literals(items)),
            Some(position) => {
                let mut items = items;
                Err((items.swap_remove(position), "a list in a rule holds literals of one type"))
            }
        }
    }
}

impl<N> Expr<N> {
    /// This expression without the parentheses around it.
    pub fn ungrouped(&self) -> &Expr<N> {
        if let ExprKind::Group(inner) = &self.kind { inner.ungrouped() } else { self }
    }

    pub fn as_path(&self) -> Option<&Path<N>> {
        if let ExprKind::Path(path) = &self.ungrouped().kind { Some(path) } else { None }
    }

    pub fn as_closure(&self) -> Option<&Closure<N>> {
        if let ExprKind::Closure(closure) = &self.kind { Some(closure) } else { None }
    }

    /// The literal that this is, without its sign.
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

    pub fn children(&self) -> Vec<&Expr<N>> {
        match &self.kind {
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Bool(_) => Vec::new(),
            ExprKind::Path(path) => {
                Vec::from_iter(path.steps.iter().filter_map(|step| match step {
                    Step::Key(..) => None,
                    Step::Position(position) => Some(position),
                }))
            }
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
            ExprKind::Path(path) => {
                Vec::from_iter(path.steps.iter_mut().filter_map(|step| match step {
                    Step::Key(..) => None,
                    Step::Position(position) => Some(position),
                }))
            }
            ExprKind::Group(inner) | ExprKind::Negate(inner) | ExprKind::Not(inner) => vec![inner],
            ExprKind::Closure(closure) => vec![&mut closure.body],
            ExprKind::Binary(_, sides) => sides.iter_mut().collect(),
            ExprKind::If(parts) => parts.iter_mut().collect(),
            ExprKind::Call(_, items) | ExprKind::Literals(items) => items.iter_mut().collect(),
        }
    }

    /// This expression and all inside it, each before its children.
    pub fn descendants(&self) -> Vec<&Expr<N>> {
        [self].into_iter().chain(self.children().into_iter().flat_map(Expr::descendants)).collect()
    }

    /// The operators and calls that compare values, in the order of [`Expr::descendants`].
    pub fn comparisons(&self) -> Vec<&Expr<N>> {
        let mut all = self.descendants();
        all.retain(|expr| match &expr.kind {
            ExprKind::Binary(operator, _) => operator.opposite().is_some(),
            ExprKind::Call(function, _) => function.compares(),
            _ => false,
        });
        all
    }

    /// Each path, with the expression that it is.
    pub fn paths(&self) -> impl Iterator<Item = (&Expr<N>, &Path<N>)> {
        self.descendants().into_iter().filter_map(|expr| match &expr.kind {
            ExprKind::Path(path) => Some((expr, path)),
            _ => None,
        })
    }

    pub fn height(&self) -> usize {
        let own = usize::from(self.as_closure().is_none());
        own + self.children().into_iter().map(Expr::height).max().unwrap_or(0)
    }

    /// False if this is plainly a number or a string, whatever the document holds.
    pub fn may_be_condition(&self) -> bool {
        match &self.ungrouped().kind {
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Negate(_) => false,
            ExprKind::Binary(operator, _) => !operator.is_arithmetic(),
            ExprKind::If(parts) => parts.iter().all(Expr::may_be_condition),
            ExprKind::Call(function, _) => {
                matches!(function.signature().gives, Gives::Condition | Gives::Anything)
            }
            _ => true,
        }
    }

    /// The calls of `all`, `unique` and `sorted` whose items could be why this condition is false.
    /// Each comes with its list and its closure.
    pub fn blamable(&self) -> Vec<(&Expr<N>, &Expr<N>, &Closure<N>)> {
        let this = self.ungrouped();
        let inside = match &this.kind {
            ExprKind::Call(Function::All | Function::Unique | Function::Sorted, arguments) => {
                let closure = arguments.get(1).and_then(Expr::as_closure);
                return Vec::from_iter(closure.map(|closure| (this, &arguments[0], closure)));
            }
            ExprKind::Binary(Operator::And | Operator::Or, sides) => &sides[..],
            ExprKind::Call(Function::Implies, sides) => &sides[1..],
            ExprKind::If(parts) => &parts[1..],
            _ => &[],
        };
        inside.iter().flat_map(Expr::blamable).collect()
    }

    /// The names that `at` and a message may take from this rule's closures.
    pub fn outer_parameters(&self) -> Vec<&str> {
        self.blamable().into_iter().flat_map(|(.., closure)| closure.parameters()).collect()
    }

    /// The first of [`Expr::blamable`] that binds the parameters at the roots of `paths`.
    pub fn binder(&self, paths: &[&Path<N>]) -> Option<(&Expr<N>, &Expr<N>, &Closure<N>)> {
        let roots = paths.iter().map(|path| &path.root);
        let roots: Vec<_> = roots.filter(|root| matches!(root, Root::Parameter(_))).collect();
        let binds_all = |closure: &Closure<N>| roots.iter().all(|root| closure.binds(root));
        self.blamable().into_iter().find(|(.., closure)| !roots.is_empty() && binds_all(closure))
    }

    /// Checks the paths in a rule's options. `at` is among them if it starts from a parameter.
    pub fn check_options(
        &self,
        at: Option<&Path<N>>,
        message: &[&Path<N>],
    ) -> Result<(), &'static str> {
        let paths: Vec<_> = at.iter().chain(message).copied().collect();
        if !paths.iter().all(|path| path.has_only_keys()) {
            return Err("`at` and a message take fields, not positions");
        }
        if paths.iter().all(|path| !matches!(path.root, Root::Parameter(_))) {
            return Ok(());
        }
        let (_, list, closure) = self
            .binder(&paths)
            .ok_or("`at` and a message may name the parameters of one closure only")?;
        let is_in_document =
            list.as_path().is_some_and(|path| path.is_own() && path.has_only_keys());
        match at {
            Some(at) if at.root != Root::Parameter(closure.item.clone()) => {
                Err("a position is no place in the document; start `at` from the item")
            }
            Some(_) if !is_in_document => {
                Err("`at` can start from an item only if its list is a field of the document")
            }
            _ => Ok(()),
        }
    }
}
