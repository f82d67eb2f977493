//! The annotations that the interpreter computes for each node of a rule before the rule runs.

use std::fmt;
use std::sync::Arc;

use qv_syntax::rule::{self as syntax, ExprKind, Function, ParameterKind, Reuse};

use super::compare::Collation;
use super::source::{NormalText, Normalize};
use crate::keyword::Matcher;
use crate::number::{Number, Undefined};

pub type Expr = syntax::Expr<Note>;
pub type Path = syntax::Path<Note>;
pub type Closure = syntax::Closure<Note>;
pub type Template = syntax::Template<Note>;

/// The large pieces of code that only some rules need. The interpreter reaches them through these
/// pointers, so a program links them only if one of its rules uses them.
#[derive(Clone, Copy)]
pub struct Engines {
    /// [`Matcher::new`], for `matches`.
    pub patterns: Option<CompilePattern>,
    /// `NormalText::new`, for `has_quote`.
    pub quotes: Option<Normalize>,
}

type CompilePattern = fn(&str) -> Result<Matcher, String>;

impl Engines {
    pub const ALL: Engines =
        Engines { patterns: Some(Matcher::new), quotes: Some(NormalText::new) };
}

/// The annotations on one node of a rule's tree.
#[derive(Clone, Default)]
pub struct Note {
    /// The column at which the node starts in the rule's text, counted from one.
    pub column: usize,
    /// How this node compares strings, if it is a comparison.
    pub collation: Collation,
    /// The parsed number or the compiled pattern, if the node is such a literal and is valid.
    pub(super) literal: Option<ConstantValue>,
    /// What the node reads, and how long its value and its index may be cached.
    pub(super) reuse: Reuse,
}

/// A literal that is parsed once, rather than each time it is evaluated.
#[derive(Clone)]
pub(super) enum ConstantValue {
    Number(Number),
    Pattern(Arc<Matcher>),
    /// On a call of `has_quote`, the function that normalizes its texts.
    Normalize(Normalize),
}

impl Note {
    /// Returns the function with which a call of `has_quote` normalizes its texts.
    pub(super) fn normalize(&self) -> Result<Normalize, Undefined> {
        match self.literal {
            Some(ConstantValue::Normalize(normalize)) => Ok(normalize),
            _ => Err(Undefined::Incomparable),
        }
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
pub(super) fn annotate(expr: &mut Expr, engines: Engines) {
    let mut plans = expr.plan_reuse().into_iter();
    annotate_in_order(expr, &mut plans, engines);
}

/// Annotates `expr` and then its children, which is the order in which `plans` lists them.
fn annotate_in_order(expr: &mut Expr, plans: &mut impl Iterator<Item = Reuse>, engines: Engines) {
    expr.note.reuse = plans.next().unwrap_or_default();
    match &mut expr.kind {
        ExprKind::Number(text) => {
            expr.note.literal = Number::parse(text).map(ConstantValue::Number);
        }
        ExprKind::Call(Function::HasQuote, _) => {
            expr.note.literal = engines.quotes.map(ConstantValue::Normalize);
        }
        ExprKind::Call(function, arguments) if let Some(compile) = engines.patterns => {
            compile_patterns(*function, arguments, compile);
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
