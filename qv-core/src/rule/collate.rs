//! Chooses the [`Collation`] of each comparison in a rule, from the types of its operands.
//!
//! One side's format is enough: in `due <= context::today`, a plain `today` is read as a date-time
//! if `due` is one. Two plain strings, or two different formats, compare by code point.

use qv_syntax::rule::{ExprKind, Function, Root};

use super::compare::Collation;
use super::note::Expr;

/// The way to a value from the one that a rule is on, or from its context.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Route {
    pub is_in_context: bool,
    /// Each is a key, or `None` for any item of a collection.
    pub steps: Vec<Option<String>>,
}

/// `declared` gives the collation that the type or the schema of a value asks for, if it asks for one.
pub fn collate(rule: &mut Expr, declared: &mut dyn FnMut(&Route) -> Option<Collation>) {
    Collator { declared, parameters: Vec::new() }.visit(rule);
}

/// Nested `if`s over lists multiply the routes. Beyond this many, a value counts as plain.
const MOST_ORIGINS: usize = 64;

/// Where a string may come from.
#[derive(Clone, PartialEq)]
enum StringOrigin {
    Route(Route),
    Literal(String),
    Computed,
}

struct Collator<'c> {
    declared: &'c mut dyn FnMut(&Route) -> Option<Collation>,
    parameters: Vec<(String, Vec<StringOrigin>)>,
}

fn below(mut origins: Vec<StringOrigin>, step: Option<&str>) -> Vec<StringOrigin> {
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
            let outer = self.parameters.len();
            if let Some(closure) = child.as_closure() {
                self.parameters.push((closure.item.clone(), below(operands[0].clone(), None)));
                if let Some(position) = &closure.position {
                    self.parameters.push((position.clone(), vec![StringOrigin::Computed]));
                }
            }
            operands.push(self.visit(child));
            self.parameters.truncate(outer);
        }

        let compared = compared(expr, &operands);
        expr.note.collation = self.choose(&compared);
        let origins = match &expr.kind {
            ExprKind::Text(text) => vec![StringOrigin::Literal(text.clone())],
            ExprKind::Path(path) => {
                let mut origins = self.root(&path.root);
                for step in &path.steps {
                    origins = below(origins, step.key());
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
        if origins.len() > MOST_ORIGINS { vec![StringOrigin::Computed] } else { origins }
    }

    fn root(&self, root: &Root) -> Vec<StringOrigin> {
        let Root::Parameter(name) = root else {
            let is_in_context = *root == Root::Context;
            return vec![StringOrigin::Route(Route { is_in_context, steps: Vec::new() })];
        };
        let bound = self.parameters.iter().rfind(|(parameter, _)| parameter == name);
        bound.map_or(vec![StringOrigin::Computed], |(_, origins)| origins.clone())
    }

    fn choose(&mut self, compared: &[StringOrigin]) -> Collation {
        let mut declared = Vec::new();
        let mut literals = Vec::new();
        for origin in compared {
            match origin {
                StringOrigin::Route(route) => declared.extend((self.declared)(route)),
                StringOrigin::Literal(text) => literals.push(text),
                StringOrigin::Computed => {}
            }
        }
        // The form of a literal is part of the rule, so it may stand for a type.
        if !literals.is_empty() && literals.len() == compared.len() {
            let forms = [Collation::Instants, Collation::Times, Collation::Durations];
            declared.extend(forms.into_iter().find(|form| form.reads(literals[0])));
        }
        let Some(&first) = declared.first() else { return Collation::CodePoints };
        let is_agreed = declared.iter().all(|&other| other == first)
            && literals.iter().all(|literal| first.reads(literal));
        if is_agreed { first } else { Collation::CodePoints }
    }
}

/// The values that `expr` itself compares with each other.
fn compared(expr: &Expr, operands: &[Vec<StringOrigin>]) -> Vec<StringOrigin> {
    let items = |list: &Vec<StringOrigin>| below(list.clone(), None);
    match (&expr.kind, operands) {
        (ExprKind::Binary(operator, _), _) if operator.opposite().is_some() => operands.concat(),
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
