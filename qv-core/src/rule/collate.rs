//! Chooses the [`Collation`] of each comparison in a rule, from the types of its operands.
//!
//! One side's format is enough: in `due <= context::today`, a plain `today` is read as a date-time
//! if `due` is one. Two plain strings, or two different formats, compare by code point.

use qv_syntax::rule::{ExprKind, Function, Root};

use super::compare::Collation;
use super::guard::Guards;
use super::note::{Expr, Path};
use super::parse::is_comparison;

/// A path to a value, starting from the value that a rule is on or from the context.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Route {
    pub is_in_context: bool,
    pub steps: Vec<RouteStep>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum RouteStep {
    Member(String),
    /// Any item of a list, or any value of a map.
    Item,
    /// Any key of a map.
    Key,
    /// The value stays the same, but a guard has shown that its member `tag` is one of `names`.
    Tagged {
        tag: String,
        names: Vec<String>,
    },
}

/// Sets the collation of each comparison in `rule`. `declared` returns the collation that the type
/// or the schema of the value at a route declares, if any.
pub fn collate(rule: &mut Expr, declared: &mut dyn FnMut(&Route) -> Option<Collation>) {
    Collator { declared, parameters: Vec::new() }.visit(rule, &Guards::default());
}

/// Nested `if`s over lists multiply the origins of a value. A value with more than this many is
/// treated as a plain string.
const MAX_ORIGINS: usize = 64;

/// Where a string may come from.
#[derive(Clone, PartialEq)]
enum StringOrigin {
    Route(Route),
    /// The list of the keys of the map at this route.
    Keys(Route),
    Literal(String),
    Computed,
}

struct Collator<'c> {
    declared: &'c mut dyn FnMut(&Route) -> Option<Collation>,
    /// The closure parameters in scope, each with the origins of its value.
    parameters: Vec<(String, Vec<StringOrigin>)>,
}

/// Extends each route among `origins` by one step.
fn descend(mut origins: Vec<StringOrigin>, step: &RouteStep) -> Vec<StringOrigin> {
    for origin in &mut origins {
        match origin {
            StringOrigin::Route(route) => route.steps.push(step.clone()),
            StringOrigin::Keys(map) => {
                map.steps.push(RouteStep::Key);
                *origin = StringOrigin::Route(std::mem::take(map));
            }
            StringOrigin::Literal(_) | StringOrigin::Computed => {}
        }
    }
    origins
}

impl Collator<'_> {
    /// Sets the collations in `expr`, and returns where its own value may come from.
    fn visit(&mut self, expr: &mut Expr, guards: &Guards) -> Vec<StringOrigin> {
        let mut operands: Vec<Vec<StringOrigin>> = Vec::new();
        let inner_guards = guards.of_children(expr);
        for (position, child) in expr.children_mut().into_iter().enumerate() {
            let outer_count = self.parameters.len();
            if let Some(closure) = child.as_closure() {
                // A closure ranges over the items of the call's first argument.
                let item_origins = descend(operands[0].clone(), &RouteStep::Item);
                self.parameters.push((closure.item.clone(), item_origins));
                if let Some(position) = &closure.position {
                    self.parameters.push((position.clone(), vec![StringOrigin::Computed]));
                }
            }
            operands.push(self.visit(child, &inner_guards[position]));
            self.parameters.truncate(outer_count);
        }

        let compared = compared_origins(expr, &operands);
        expr.note.collation = self.choose(&compared);
        let origins = match &expr.kind {
            ExprKind::Text(text) => vec![StringOrigin::Literal(text.clone())],
            ExprKind::Path(path) => self.path_origins(path, guards),
            ExprKind::Call(Function::Keys, _) => {
                let mut origins = operands.concat();
                for origin in &mut origins {
                    *origin = match origin {
                        StringOrigin::Route(map) => StringOrigin::Keys(std::mem::take(map)),
                        _ => StringOrigin::Computed,
                    };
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

    fn path_origins(&self, path: &Path, guards: &Guards) -> Vec<StringOrigin> {
        let mut origins = self.root_origins(&path.root);
        for (depth, step) in path.steps.iter().enumerate() {
            for guard in guards.tests.iter().filter(|guard| guard.is_about(path, depth)) {
                let tagged =
                    RouteStep::Tagged { tag: guard.tag.clone(), names: guard.names.clone() };
                origins = descend(origins, &tagged);
            }
            let step = step.key().map_or(RouteStep::Item, |key| RouteStep::Member(key.to_owned()));
            origins = descend(origins, &step);
        }
        origins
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
                StringOrigin::Keys(_) | StringOrigin::Computed => {}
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
    let items = |list: &Vec<StringOrigin>| descend(list.clone(), &RouteStep::Item);
    match (&expr.kind, operands) {
        (ExprKind::Binary(operator, _), _) if is_comparison(*operator) => operands.concat(),
        (ExprKind::Call(Function::Contains, _), [list, wanted]) => {
            [items(list), wanted.clone()].concat()
        }
        // `after` is an id or a list of them.
        (ExprKind::Call(Function::Acyclic, _), [_, id, after]) => {
            [id.clone(), after.clone(), items(after)].concat()
        }
        (ExprKind::KeyPart(_), [value]) => value.clone(),
        (ExprKind::Call(Function::Min | Function::Max, arguments), [_, _])
            if arguments[1].as_closure().is_none() =>
        {
            operands.concat()
        }
        (ExprKind::Call(function, _), [list]) if function.compares() => items(list),
        (ExprKind::Call(function, _), [_, closure]) if function.compares() => closure.clone(),
        _ => Vec::new(),
    }
}
