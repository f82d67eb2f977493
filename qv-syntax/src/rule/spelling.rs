//! The one spelling of a rule, which reads back as the same tree.

use std::fmt;

use super::tree::{Closure, Expr, ExprKind, Path, Root, Step};
use crate::text::{Quoted, is_identifier};

/// Whether a word cannot start a path or name a parameter.
pub fn is_keyword(word: &str) -> bool {
    matches!(word, "self" | "if" | "else" | "true" | "false")
}

impl<N> fmt::Display for Path<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let first = self.steps.first().and_then(Step::key).filter(|key| is_identifier(key));
        let (start, first) = match &self.root {
            Root::Parameter(name) => (name.as_str(), None),
            Root::Context => ("context::", first),
            Root::Implied if first.is_some_and(|key| !is_keyword(key)) => ("", first),
            Root::Implied | Root::SelfValue => ("self", None),
        };
        write!(f, "{start}{}", first.unwrap_or_default())?;
        self.steps[usize::from(first.is_some())..].iter().try_for_each(|step| match step {
            Step::Key(key, _) if is_identifier(key) => write!(f, ".{key}"),
            Step::Key(key, _) => write!(f, "[{}]", Quoted(key)),
            Step::Position(position) => write!(f, "[{position}]"),
        })
    }
}

fn joined<N>(items: &[Expr<N>]) -> String {
    Vec::from_iter(items.iter().map(Expr::to_string)).join(", ")
}

impl<N> fmt::Display for Expr<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            ExprKind::Number(text) => f.write_str(text),
            ExprKind::Text(text) => Quoted(text).fmt(f),
            ExprKind::Bool(value) => write!(f, "{value}"),
            ExprKind::Path(path) => path.fmt(f),
            ExprKind::Group(inner) => write!(f, "({inner})"),
            ExprKind::Negate(inner) => write!(f, "-{inner}"),
            ExprKind::Not(inner) => write!(f, "!{inner}"),
            ExprKind::Binary(operator, sides) => {
                write!(f, "{} {} {}", sides[0], operator.text(), sides[1])
            }
            ExprKind::If(parts) => match &**parts {
                [condition, then, chained @ Expr { kind: ExprKind::If(_), .. }] => {
                    write!(f, "if {condition} {{ {then} }} else {chained}")
                }
                [condition, then, otherwise] => {
                    write!(f, "if {condition} {{ {then} }} else {{ {otherwise} }}")
                }
            },
            ExprKind::Call(function, arguments) => {
                write!(f, "{}({})", function.signature().name, joined(arguments))
            }
            ExprKind::Literals(items) => write!(f, "[{}]", joined(items)),
            ExprKind::Closure(closure @ Closure { body, .. }) => {
                write!(f, "|{}| {body}", Vec::from_iter(closure.parameters()).join(", "))
            }
        }
    }
}
