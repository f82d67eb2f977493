//! Builds the nodes that the rewriting adds to a rule.

use crate::rule::{Closure, Engine, Expr, ExprKind, Function, Note, Operator, Path, Root, Step};

/// The engines of the functions that the rewriting may add to any rule. It adds `contains` only on
/// a list of literals. It may also turn `contains` into `any`, so the derive lists those together.
pub const ENGINES: [Engine; 4] = [
    Engine::CONTAINS_LITERAL,
    Engine::of(Function::Is),
    Engine::of(Function::Number),
    Engine::of(Function::Present),
];

pub fn node(kind: ExprKind<Note>) -> Expr {
    Expr { kind, note: Note::default() }
}

pub fn text(literal: &str) -> Expr {
    node(ExprKind::Text(literal.to_owned()))
}

pub fn key(name: &str) -> Step<Note> {
    Step::Key(name.to_owned(), Note::default())
}

pub fn parameter(name: &str) -> Expr {
    node(ExprKind::Path(Path { root: Root::Parameter(name.to_owned()), steps: Vec::new() }))
}

/// The function must be among the [`ENGINES`].
pub fn call<const N: usize>(function: Function, arguments: [Expr; N]) -> Expr {
    node(ExprKind::Call(function, arguments.into()))
}

pub fn binary(left: Expr, operator: Operator, right: Expr) -> Expr {
    node(ExprKind::Binary(operator, Box::new([left, right])))
}

pub fn closure(item: &str, body: Expr) -> Expr {
    node(ExprKind::Closure(Closure { item: item.to_owned(), position: None, body: Box::new(body) }))
}

/// Joins conditions with `&&`. Returns `None` if there are none.
pub fn conjunction(conditions: Vec<Expr>) -> Option<Expr> {
    conditions.into_iter().reduce(|left, right| binary(left, Operator::And, right))
}
