//! Chooses the [`Collation`] of each comparison in a rule, from the types of its operands.
//!
//! One side's format is enough: in `due <= context::today`, a plain `today` is read as a date-time
//! if `due` is one. Two plain strings, or two different formats, compare by code point.

use qv_syntax::rule::{ExprKind, Function, Root};

use super::compare::Collation;
use super::note::Expr;
use super::parse::is_comparison;

/// A path to a value, starting from the value that a rule is on or from the context.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Route {
    pub is_in_context: bool,
    /// Each step is a key, or `None` for any item of a collection.
    pub steps: Vec<Option<String>>,
}

/// Sets the collation of each comparison in `rule`. `declared` returns the collation that the type
/// or the schema of the value at a route declares, if any.
pub fn collate(rule: &mut Expr, declared: &mut dyn FnMut(&Route) -> Option<Collation>) {
    Collator { declared, parameters: Vec::new() }.visit(rule);
}

/// Nested `if`s over lists multiply the origins of a value. A value with more than this many is
/// treated as a plain string.
const MAX_ORIGINS: usize = 64;

/// Where a string may come from.
#[derive(Clone, PartialEq)]
enum StringOrigin {
    Route(Route),
    Literal(String),
    Computed,
}

struct Collator<'c> {
    declared: &'c mut dyn FnMut(&Route) -> Option<Collation>,
    /// The closure parameters in scope, each with the origins of its value.
    parameters: Vec<(String, Vec<StringOrigin>)>,
}

/// Extends each route among `origins` by one step: a key, or `None` for any item.
fn descend(mut origins: Vec<StringOrigin>, step: Option<&str>) -> Vec<StringOrigin> {
    for origin in &mut origins {
        if let StringOrigin::Route(route) = origin {
            route.steps.push(step.map(str::to_owned));
        }
    }
    origins
}

impl Collator<'_> {
    /// Sets the collations in `expr`, and returns where its own value may come from.
    fn visit(&mut self, expr: &mut Expr) -> Vec<StringOrigin> {
        let mut operands: Vec<Vec<StringOrigin>> = Vec::new();
        for child in expr.children_mut() {
            let outer_count = self.parameters.len();
            if let Some(closure) = child.as_closure() {
                // A closure ranges over the items of the call's first argument.
                let item_origins = descend(operands[0].clone(), None);
                self.parameters.push((closure.item.clone(), item_origins));
                if let Some(position) = &closure.position {
                    self.parameters.push((position.clone(), vec![StringOrigin::Computed]));
                }
            }
            operands.push(self.visit(child));
            self.parameters.truncate(outer_count);
        }

        let compared = compared_origins(expr, &operands);
        expr.note.collation = self.choose(&compared);
        let origins = match &expr.kind {
            ExprKind::Text(text) => vec![StringOrigin::Literal(text.clone())],
            ExprKind::Path(path) => {
                let mut origins = self.root_origins(&path.root);
                for step in &path.steps {
                    origins = descend(origins, step.key());
                }
                origins
            }
            ExprKind::Literals(_) => return operands.concat(),
            ExprKind::Group(_) | ExprKind::Closure(_) | ExprKind::Call(Function::Default, _) => {
                operands.concat()
            }
            ExprKind::If(_) => operands[1..].concat(),
            ExprKind::Call(Function::Min | Function::Max, _) => compared,
            _ => vec![StringOrigin::Computed],
        };
        if origins.len() > MAX_ORIGINS { vec![StringOrigin::Computed] } else { origins }
    }

    /// Returns the origins of the value at which a path starts.
    fn root_origins(&self, root: &Root) -> Vec<StringOrigin> {
        let Root::Parameter(name) = root else {
            let is_in_context = *root == Root::Context;
            return vec![StringOrigin::Route(Route { is_in_context, steps: Vec::new() })];
        };
        match self.parameters.iter().rfind(|(parameter, _)| parameter == name) {
            Some((_, origins)) => origins.clone(),
            None => vec![StringOrigin::Computed],
        }
    }

    /// Chooses the collation for strings with these origins. The result is code point order unless
    /// the declared collations agree, and every literal has the matching form.
    fn choose(&mut self, compared: &[StringOrigin]) -> Collation {
        let mut declared = Vec::new();
        let mut literals = Vec::new();
        for origin in compared {
            match origin {
                StringOrigin::Route(route) => {
                    if let Some(collation) = (self.declared)(route) {
                        declared.push(collation);
                    }
                }
                StringOrigin::Literal(text) => literals.push(text),
                StringOrigin::Computed => {}
            }
        }
        // A literal is part of the rule rather than of the data, so its form may act as its type.
        let has_only_literals = !literals.is_empty() && literals.len() == compared.len();
        if has_only_literals {
            let forms = [Collation::Instants, Collation::Times, Collation::Durations];
            if let Some(form) = forms.into_iter().find(|form| form.accepts(literals[0])) {
                declared.push(form);
            }
        }
        let Some(&first) = declared.first() else { return Collation::CodePoints };
        let types_agree = declared.iter().all(|&other| other == first);
        if types_agree && literals.iter().all(|literal| first.accepts(literal)) {
            first
        } else {
            Collation::CodePoints
        }
    }
}

/// Returns the origins of the values that `expr` itself compares with each other. `operands` holds
/// the origins of each of its children.
fn compared_origins(expr: &Expr, operands: &[Vec<StringOrigin>]) -> Vec<StringOrigin> {
    let items = |list: &Vec<StringOrigin>| descend(list.clone(), None);
    match (&expr.kind, operands) {
        (ExprKind::Binary(operator, _), _) if is_comparison(*operator) => operands.concat(),
        (ExprKind::Call(Function::Contains, _), [list, wanted]) => {
            [items(list), wanted.clone()].concat()
        }
        // `after` is an id or a list of them.
        (ExprKind::Call(Function::Acyclic, _), [_, id, after]) => {
            [id.clone(), after.clone(), items(after)].concat()
        }
        (ExprKind::Call(function, _), [list]) if function.compares() => items(list),
        (ExprKind::Call(function, _), [_, closure]) if function.compares() => closure.clone(),
        _ => Vec::new(),
    }
}
