//! What the interpreter works out about each part of a rule before it runs.

use std::fmt;
use std::sync::Arc;

use qv_syntax::rule::{self as syntax, Function, Kind, Root, Takes};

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
    pub(super) literal: Option<Literal>,
    pub(super) reads: Reads,
    pub(super) remembered: Option<Remembered>,
}

#[derive(Clone)]
pub(super) enum Literal {
    Number(Number),
    Pattern(Arc<Matcher>),
}

/// Where a value comes from, through closures too.
#[derive(Clone, Copy, Default)]
pub(super) struct Reads {
    pub document: bool,
    pub context: bool,
}

/// How often a call that reads only the context is worked out in one validation.
#[derive(Clone)]
pub(super) enum Remembered {
    Once,
    /// Once for each item of the context that this parameter stands for.
    ForEach(String),
}

impl fmt::Debug for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "column {}", self.column)
    }
}

impl Reads {
    pub fn only_the_context(self) -> bool {
        self.context && !self.document
    }

    fn or(self, other: Reads) -> Reads {
        Reads { document: self.document || other.document, context: self.context || other.context }
    }
}

/// Fills in the notes of a whole rule.
pub(super) fn annotate(expr: &mut Expr) {
    annotate_within(expr, &mut Vec::new());
}

/// `scope` has each parameter with what its list reads. Returns the parameters that `expr` reads.
fn annotate_within(expr: &mut Expr, scope: &mut Vec<(String, Reads)>) -> Vec<String> {
    let mut reads = Reads::default();
    let mut free = Vec::new();
    match &expr.kind {
        Kind::Number(text) => expr.note.literal = Number::parse(text).map(Literal::Number),
        Kind::Path(path) => match &path.root {
            Root::Implied | Root::SelfValue => reads.document = true,
            Root::Context => reads.context = true,
            Root::Parameter(name) => {
                reads = scope.iter().rfind(|(own, _)| own == name).map_or(reads, |&(_, list)| list);
                free.push(name.clone());
            }
        },
        _ => {}
    }
    let mut list = None;
    for child in expr.children_mut() {
        let bound: Vec<_> = child
            .as_closure()
            .iter()
            .flat_map(|closure| closure.parameters())
            .map(str::to_owned)
            .collect();
        scope.extend(bound.iter().map(|name| (name.clone(), list.unwrap_or_default())));
        free.extend(annotate_within(child, scope).into_iter().filter(|name| !bound.contains(name)));
        scope.truncate(scope.len() - bound.len());
        list.get_or_insert(child.note.reads);
        reads = reads.or(child.note.reads);
    }
    free.sort();
    free.dedup();
    expr.note.reads = reads;
    if let Kind::Call(function, arguments) = &mut expr.kind {
        compile_patterns(*function, arguments);
        expr.note.remembered = match &free[..] {
            _ if !reads.only_the_context() => None,
            [] => Some(Remembered::Once),
            [parameter] => Some(Remembered::ForEach(parameter.clone())),
            _ => None,
        };
    }
    free
}

fn compile_patterns(function: Function, arguments: &mut [Expr]) {
    for (argument, (_, takes)) in arguments.iter_mut().zip(function.signature().parameters) {
        if let (Kind::Text(pattern), Takes::Pattern) = (&argument.kind, takes) {
            argument.note.literal = Matcher::new(pattern).ok().map(Arc::new).map(Literal::Pattern);
        }
    }
}
