//! The syntax tree of a rule.

use std::iter::once;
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
    /// The path of a Rust constant. Only the derive has these: a rule's text holds their values.
    Constant(String),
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
    /// A key of several values, such as `(a, b)`. It occurs only as the body of `unique`'s closure,
    /// and each of its items is an [`ExprKind::KeyPart`].
    Key(Vec<Expr<N>>),
    /// One value of a key. It is a node of its own because each value has its own way to compare.
    KeyPart(Box<Expr<N>>),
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

/// One step of a path.
#[derive(Clone, Debug)]
pub enum Step<N> {
    Key(String, N),
    /// A position in a list, or a key of a map, in brackets.
    Position(Expr<N>),
    /// The last item of a list. The path so far is written inside `last(…)`.
    Last(N),
    /// The value of an object's only member, written `.*`. An externally tagged variant has its
    /// content there.
    Content,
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
        once(self.item.as_str()).chain(self.position.as_deref())
    }

    /// Whether `root` is one of this closure's parameters.
    pub fn binds(&self, root: &Root) -> bool {
        let Root::Parameter(name) = root else { return false };
        self.item == *name || self.position.as_ref() == Some(name)
    }
}

impl<N> Path<N> {
    /// Whether the path starts at the value that the rule is attached to.
    pub fn is_own(&self) -> bool {
        matches!(self.root, Root::Implied | Root::SelfValue)
    }

    /// Returns the path's keys, up to its first step of another kind.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().map_while(Step::key)
    }

    pub fn has_only_keys(&self) -> bool {
        self.steps.iter().all(|step| matches!(step, Step::Key(..)))
    }

    /// Whether the path names a place in a document without choosing an item.
    pub fn is_a_place(&self) -> bool {
        self.steps.iter().all(|step| matches!(step, Step::Key(..) | Step::Content))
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
    pub const KEY_MISPLACED: &str =
        "a key of several values goes in `unique`, as in `unique(rows, |r| (r.a, r.b))`";

    /// Builds a list of literals. The error holds the first item that does not belong in the list,
    /// and the reason.
    pub fn literals(mut items: Vec<Expr<N>>) -> Result<ExprKind<N>, (Expr<N>, &'static str)> {
        // Only rustc knows the type of a constant, and it checks that itself.
        let type_of = |item: &Expr<N>| match item.literal()? {
            ExprKind::Constant(_) => None,
            literal => Some(discriminant(literal)),
        };
        let first_type = items.iter().find_map(type_of);
        let is_misfit = |item: &Expr<N>| {
            !item.is_literal() || type_of(item).is_some_and(|own| Some(own) != first_type)
        };
        if let Some(position) = items.iter().position(is_misfit) {
            let misfit = items.swap_remove(position);
            return Err((misfit, "a list in a rule holds literals of one type"));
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

    /// Returns the path of the collection whose items this list has. That is `lines` for `lines`,
    /// `keys(lines)`, `default(lines, [])` and `if … { lines } else { [] }`.
    pub fn as_collection(&self) -> Option<&Path<N>> {
        match &self.ungrouped().kind {
            ExprKind::Call(Function::Keys, arguments) => arguments[0].as_path(),
            ExprKind::Call(Function::Default, arguments) if arguments[1].is_empty_list() => {
                arguments[0].as_path()
            }
            ExprKind::If(parts) if parts[2].is_empty_list() => parts[1].as_path(),
            _ => self.as_path(),
        }
    }

    pub fn is_empty_list(&self) -> bool {
        matches!(&self.kind, ExprKind::Literals(items) if items.is_empty())
    }

    pub fn as_closure(&self) -> Option<&Closure<N>> {
        if let ExprKind::Closure(closure) = &self.kind { Some(closure) } else { None }
    }

    /// Returns this expression as a literal, without its sign if it is a negative number.
    fn literal(&self) -> Option<&ExprKind<N>> {
        match &self.kind {
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Bool(_) | ExprKind::Constant(_) => {
                Some(&self.kind)
            }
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
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Bool(_) | ExprKind::Constant(_) => {
                Vec::new()
            }
            ExprKind::Path(path) => {
                let mut positions = Vec::new();
                for step in &path.steps {
                    if let Step::Position(position) = step {
                        positions.push(position);
                    }
                }
                positions
            }
            ExprKind::Group(inner)
            | ExprKind::Negate(inner)
            | ExprKind::Not(inner)
            | ExprKind::KeyPart(inner) => vec![inner],
            ExprKind::Closure(closure) => vec![&closure.body],
            ExprKind::Binary(_, sides) => sides.iter().collect(),
            ExprKind::If(parts) => parts.iter().collect(),
            ExprKind::Call(_, items) | ExprKind::Literals(items) | ExprKind::Key(items) => {
                items.iter().collect()
            }
        }
    }

    pub fn children_mut(&mut self) -> Vec<&mut Expr<N>> {
        match &mut self.kind {
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Bool(_) | ExprKind::Constant(_) => {
                Vec::new()
            }
            ExprKind::Path(path) => {
                let mut positions = Vec::new();
                for step in &mut path.steps {
                    if let Step::Position(position) = step {
                        positions.push(position);
                    }
                }
                positions
            }
            ExprKind::Group(inner)
            | ExprKind::Negate(inner)
            | ExprKind::Not(inner)
            | ExprKind::KeyPart(inner) => vec![inner],
            ExprKind::Closure(closure) => vec![&mut closure.body],
            ExprKind::Binary(_, sides) => sides.iter_mut().collect(),
            ExprKind::If(parts) => parts.iter_mut().collect(),
            ExprKind::Call(_, items) | ExprKind::Literals(items) | ExprKind::Key(items) => {
                items.iter_mut().collect()
            }
        }
    }

    /// Returns this expression and every expression inside it, with each parent before its
    /// children.
    pub fn descendants(&self) -> Vec<&Expr<N>> {
        let mut descendants = vec![self];
        for child in self.children() {
            descendants.append(&mut child.descendants());
        }
        descendants
    }

    /// Returns the operators and calls that compare values, in the order of [`Expr::descendants`].
    pub fn comparisons(&self) -> Vec<&Expr<N>> {
        let mut comparisons = Vec::new();
        for expr in self.descendants() {
            let compares = match &expr.kind {
                ExprKind::Binary(operator, _) => operator.opposite().is_some(),
                ExprKind::Call(function, _) => function.compares(),
                ExprKind::KeyPart(_) => true,
                _ => false,
            };
            if compares {
                comparisons.push(expr);
            }
        }
        comparisons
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
        let mut tallest_child = 0;
        for child in self.children() {
            tallest_child = tallest_child.max(child.height());
        }
        if self.as_closure().is_some() { tallest_child } else { tallest_child + 1 }
    }

    /// Whether this expression could be a boolean. It returns false if the expression is a number
    /// or a string for every document.
    pub fn may_be_condition(&self) -> bool {
        match &self.ungrouped().kind {
            ExprKind::Number(_)
            | ExprKind::Text(_)
            | ExprKind::Negate(_)
            | ExprKind::Constant(_) => false,
            ExprKind::Binary(operator, _) => !operator.is_arithmetic(),
            ExprKind::If(parts) => parts.iter().all(Expr::may_be_condition),
            ExprKind::Call(function, _) => {
                matches!(function.signature().gives, ResultKind::Condition | ResultKind::Anything)
            }
            _ => true,
        }
    }
}
