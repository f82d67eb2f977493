//! Prints a rule in its canonical form, which parses back into the same tree.

use std::fmt;

use super::tree::{Closure, Expr, ExprKind, Path, Root, Step};
use crate::text::{Quoted, is_identifier};

/// Whether `name` is reserved, so that it can neither start a path nor name a parameter.
pub fn is_keyword(name: &str) -> bool {
    matches!(name, "self" | "if" | "else" | "true" | "false")
}

impl<N> fmt::Display for Path<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for step in &self.steps {
            if let Step::Last(_) = step {
                f.write_str("last(")?;
            }
        }
        match &self.root {
            Root::Parameter(name) => f.write_str(name)?,
            Root::Context => f.write_str("context::")?,
            Root::Implied if self.undotted_first_key().is_some() => {}
            Root::Implied | Root::SelfValue => f.write_str("self")?,
        }
        let mut steps = self.steps.as_slice();
        if let Some(key) = self.undotted_first_key() {
            f.write_str(key)?;
            steps = &steps[1..];
        }
        for step in steps {
            match step {
                Step::Key(key, _) if is_identifier(key) => write!(f, ".{key}")?,
                Step::Key(key, _) => write!(f, "[{}]", Quoted(key))?,
                Step::Position(position) => write!(f, "[{position}]")?,
                Step::Last(_) => f.write_str(")")?,
                Step::Content => f.write_str(".*")?,
            }
        }
        Ok(())
    }
}

impl<N> Path<N> {
    /// Returns the first key if it is printed without a dot, as in `total` or `context::page`.
    fn undotted_first_key(&self) -> Option<&str> {
        let key = self.steps.first()?.key()?;
        let is_undotted = match self.root {
            Root::Context => is_identifier(key),
            Root::Implied => is_identifier(key) && !is_keyword(key),
            Root::SelfValue | Root::Parameter(_) => false,
        };
        is_undotted.then_some(key)
    }
}

fn comma_separated<N>(items: &[Expr<N>]) -> String {
    let mut texts = Vec::new();
    for item in items {
        texts.push(item.to_string());
    }
    texts.join(", ")
}

impl<N> fmt::Display for Expr<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            ExprKind::Number(text) | ExprKind::Constant(text) => f.write_str(text),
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
                write!(f, "{}({})", function.signature().name, comma_separated(arguments))
            }
            ExprKind::Literals(items) => write!(f, "[{}]", comma_separated(items)),
            ExprKind::Key(parts) => write!(f, "({})", comma_separated(parts)),
            ExprKind::KeyPart(inner) => inner.fmt(f),
            ExprKind::Closure(Closure { item, position, body }) => match position {
                Some(position) => write!(f, "|{item}, {position}| {body}"),
                None => write!(f, "|{item}| {body}"),
            },
        }
    }
}
