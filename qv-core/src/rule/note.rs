//! What the interpreter works out about each part of a rule before it runs.

use std::fmt;
use std::sync::Arc;

use qv_syntax::rule::{self as syntax, ExprKind, Function, Reuse, Takes};

use super::compare::Collation;
use crate::keyword::Matcher;
use crate::number::Number;

pub type Expr = syntax::Expr<Note>;
pub type Path = syntax::Path<Note>;
pub type Closure = syntax::Closure<Note>;
pub type Template = syntax::Template<Note>;

#[derive(Clone, Default)]
pub struct Note {
    /// In the rule's text, from one.
    pub column: usize,
    /// How strings are compared here, if this is a comparison.
    pub collation: Collation,
    pub(super) literal: Option<ConstantValue>,
    pub(super) reuse: Reuse,
}

#[derive(Clone)]
pub(super) enum ConstantValue {
    Number(Number),
    Pattern(Arc<Matcher>),
}

impl Note {
    pub(super) fn reads_context(&self) -> bool {
        self.reuse.reads.context
    }
}

impl fmt::Debug for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "column {}", self.column)
    }
}

/// Fills in the notes of a whole rule, apart from what depends on its types.
pub(super) fn annotate(expr: &mut Expr) {
    let mut plans = expr.plan_reuse().into_iter();
    annotate_in_order(expr, &mut plans);
}

fn annotate_in_order(expr: &mut Expr, plans: &mut impl Iterator<Item = Reuse>) {
    expr.note.reuse = plans.next().unwrap_or_default();
    match &mut expr.kind {
        ExprKind::Number(text) => {
            expr.note.literal = Number::parse(text).map(ConstantValue::Number)
        }
        ExprKind::Call(function, arguments) => compile_patterns(*function, arguments),
        _ => {}
    }
    for child in expr.children_mut() {
        annotate_in_order(child, plans);
    }
}

fn compile_patterns(function: Function, arguments: &mut [Expr]) {
    for (argument, (_, takes)) in arguments.iter_mut().zip(function.signature().parameters) {
        if let (ExprKind::Text(pattern), Takes::Pattern) = (&argument.kind, takes) {
            argument.note.literal =
                Matcher::new(pattern).ok().map(Arc::new).map(ConstantValue::Pattern);
        }
    }
}
