//! The annotations that the interpreter computes for each node of a rule before the rule runs.

use std::fmt;
use std::sync::Arc;

use qv_syntax::rule::{self as syntax, ExprKind, Function, ParameterKind, Reuse};

use super::compare::Collation;
use super::engine::{CompilePattern, Engine};
use crate::keyword::Matcher;
use crate::number::Number;

pub type Expr = syntax::Expr<Note>;
pub type Path = syntax::Path<Note>;
pub type Closure = syntax::Closure<Note>;
pub type Template = syntax::Template<Note>;

/// Finds the engine of a function.
pub type FindEngine<'e> = &'e dyn Fn(Function) -> Engine;

/// The annotations on one node of a rule's tree.
#[derive(Clone, Default)]
pub struct Note {
    /// The column at which the node starts in the rule's text, counted from one.
    pub column: usize,
    /// How this node compares strings, if it is a comparison.
    pub collation: Collation,
    /// The parsed number or the compiled pattern, if the node is such a literal and is valid.
    pub(super) literal: Option<ConstantValue>,
    /// The code of the function, if the node is a call.
    pub(super) engine: Option<Engine>,
    /// What the node reads, and how long its value and its index may be cached.
    pub(super) reuse: Reuse,
}

/// A literal that is parsed once, rather than each time it is evaluated.
#[derive(Clone)]
pub(super) enum ConstantValue {
    Number(Number),
    Pattern(Arc<Matcher>),
}

impl Note {
    /// Returns the engine of a call.
    pub(super) fn engine(&self) -> &Engine {
        self.engine.as_ref().unwrap_or_else(|| unreachable!("every call of a rule is annotated"))
    }

    pub fn reads_context(&self) -> bool {
        self.reuse.reads.context
    }
}

impl fmt::Debug for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "column {}", self.column)
    }
}

/// Fills in the notes of a whole rule, except for the collations, which depend on types.
pub(super) fn annotate(expr: &mut Expr, engines: FindEngine<'_>) {
    let mut plans = expr.plan_reuse().into_iter();
    annotate_in_order(expr, &mut plans, engines);
}

/// Annotates `expr` and then its children, which is the order in which `plans` lists them.
fn annotate_in_order(
    expr: &mut Expr,
    plans: &mut impl Iterator<Item = Reuse>,
    engines: FindEngine<'_>,
) {
    expr.note.reuse = plans.next().unwrap_or_default();
    match &mut expr.kind {
        ExprKind::Number(text) => {
            expr.note.literal = Number::parse(text).map(ConstantValue::Number);
        }
        ExprKind::Call(function, arguments) => {
            let engine = engines(*function);
            expr.note.engine = Some(engine);
            if let Some(compile) = engine.compile_pattern {
                compile_patterns(*function, arguments, compile);
            }
        }
        _ => {}
    }
    for child in expr.children_mut() {
        annotate_in_order(child, plans, engines);
    }
}

/// Compiles each string literal that `function` uses as a pattern.
fn compile_patterns(function: Function, arguments: &mut [Expr], compile: CompilePattern) {
    for (argument, (_, takes)) in arguments.iter_mut().zip(function.signature().parameters) {
        if let (ExprKind::Text(pattern), ParameterKind::Pattern) = (&argument.kind, takes) {
            let matcher = compile(pattern).ok();
            argument.note.literal =
                matcher.map(|matcher| ConstantValue::Pattern(Arc::new(matcher)));
        }
    }
}
