//! Rewrites a rule from Rust names to JSON names, by following the types of its paths.

use std::fmt::Display;

use super::declared::{Declared, Resolved, RuleAttribute};
use super::place::Place;
use super::types::{Describe, Slot, Type};
use crate::rule::{
    self, At, Closure, Expr, ExprKind, Function, Message, Note, Operator, Path, Piece, Root, Rule,
    Step,
};

/// The rule in JSON names. `owner` describes the type that declares it.
pub fn resolve(declared: &'static Declared, owner: Describe) -> &'static Rule {
    &resolved(declared, owner).rule
}

#[inline]
pub(super) fn resolved(declared: &'static Declared, owner: Describe) -> &'static Resolved {
    declared.resolved.get_or_init(|| {
        let resolver = Resolver::new(owner, declared.written.variant);
        let mut source = checked(rule::parse(declared.written.source));
        rule::collate(&mut source, &mut |route| {
            let start = if route.is_in_context { resolver.context } else { resolver.this };
            start.collation(&route.steps)
        });
        let collations = source.comparisons().iter().map(|expr| expr.note.collation).collect();
        Resolved { rule: in_json_names(declared.written, &source, resolver), collations }
    })
}

fn checked<T>(parsed: Result<T, impl Display>) -> T {
    parsed.unwrap_or_else(|error| unreachable!("the derive wrote a bad rule: {error}"))
}

/// The fields and newtypes that a rule reads through.
pub(super) fn slots_read(declared: &Declared, owner: Describe) -> Vec<Slot> {
    let mut resolver = Resolver::new(owner, declared.written.variant);
    resolver.value(&mut checked(rule::parse(declared.written.source)));
    resolver.slots
}

fn in_json_names(written: RuleAttribute, source: &Expr, mut resolver: Resolver) -> Rule {
    let mut expr = source.clone();
    resolver.value(&mut expr);

    let mut at = written.at.map(|at| checked(rule::parse_beside(source, at)));
    let template = written.message.filter(|_| written.is_template);
    let mut template = template.map(|template| checked(rule::parse_template(source, template)));
    let mut paths = Vec::from_iter(at.iter().filter_map(Expr::as_path));
    paths.extend(template.iter().flat_map(|template| template.paths()));
    // The options see the parameters of all these closures; the one that they mean comes last, and wins.
    for (_, list, closure) in source.blamable().into_iter().chain(source.binder(&paths)) {
        let list = resolver.value(&mut list.clone());
        resolver.bind(closure, list);
    }
    let values =
        template.iter_mut().flat_map(|template| &mut template.0).filter_map(|piece| match piece {
            Piece::Text(_) => None,
            Piece::Value(value) => Some(value),
        });
    at.iter_mut().chain(values).for_each(|path| _ = resolver.as_written(path));

    let text = expr.to_string();
    Rule {
        name: written.name.map(str::to_owned),
        at: at.as_ref().and_then(Expr::as_path).map(|path| match path.is_own() {
            true => At::Keys(path.keys().map(str::to_owned).collect()),
            false => At::Item(path.clone()),
        }),
        message: template
            .map(Message::Template)
            .or(written.message.map(|text| Message::Text(text.to_owned()))),
        is_warning: written.is_warning,
        ..Rule::new(expr, text)
    }
}

/// The JSON keys of a path of Rust field names.
pub fn json_keys(owner: Describe, names: &[&str]) -> Vec<String> {
    let mut place = Place::Owner(owner, None);
    let mut keys = Vec::new();
    for name in names {
        let (key, slot) = place.field(name);
        keys.extend(key);
        place = Place::of(slot);
    }
    keys
}

/// Rewrites an expression in place. Each method returns the type of what it has rewritten.
struct Resolver {
    this: Place,
    context: Place,
    parameters: Vec<(String, Place)>,
    /// What the paths so far have read through.
    slots: Vec<Slot>,
}

impl Resolver {
    fn new(owner: Describe, variant: Option<usize>) -> Resolver {
        let context = if let Type::Named(named) = owner() { named.context } else { None };
        Resolver {
            this: Place::Owner(owner, variant),
            context: context.map_or(Place::Scalar, Place::Value),
            parameters: Vec::new(),
            slots: Vec::new(),
        }
    }

    /// A decimal may be sent as a string, so the exported rule reads it through `number`.
    fn value(&mut self, expr: &mut Expr) -> Place {
        let place = self.as_written(expr);
        if !place.is_decimal() {
            return place;
        }
        *expr = number_of(expr.clone());
        Place::Scalar
    }

    fn as_written(&mut self, expr: &mut Expr) -> Place {
        match &mut expr.kind {
            ExprKind::Path(path) => self.path(path),
            ExprKind::Group(inner) => self.value(inner),
            ExprKind::If(parts) => parts.each_mut().map(|part| self.value(part))[1],
            ExprKind::Call(function, arguments) => self.call(function, arguments),
            _ => {
                expr.children_mut().into_iter().for_each(|child| _ = self.value(child));
                Place::Scalar
            }
        }
    }

    fn bound(&self, name: &str) -> Option<Place> {
        self.parameters.iter().rfind(|(parameter, _)| parameter == name).map(|&(_, place)| place)
    }

    fn bind(&mut self, closure: &Closure, list: Place) {
        self.parameters.push((closure.item.clone(), list.item()));
        self.parameters.extend(closure.position.clone().map(|position| (position, Place::Scalar)));
    }

    fn path(&mut self, path: &mut Path) -> Place {
        let mut place = match &path.root {
            Root::Implied | Root::SelfValue => self.this,
            Root::Context => self.context,
            Root::Parameter(name) => self.bound(name).unwrap_or(Place::Scalar),
        };
        place.add_newtypes(&mut self.slots);
        path.steps.retain_mut(|step| match step {
            Step::Key(name, _) => {
                let (key, slot) = place.field(name);
                place = Place::of(slot);
                self.slots.extend(slot);
                place.add_newtypes(&mut self.slots);
                key.map(|key| *name = key).is_some()
            }
            Step::Position(position) => {
                self.value(position);
                place = place.item();
                true
            }
        });
        // After renaming, a key may be spelled like a parameter that is in scope.
        if path.root == Root::Implied
            && path.keys().next().is_some_and(|key| self.bound(key).is_some())
        {
            path.root = Root::SelfValue;
        }
        place
    }

    fn call(&mut self, function: &mut Function, arguments: &mut Vec<Expr>) -> Place {
        let first = match function {
            Function::Present | Function::Default | Function::Number => {
                self.as_written(&mut arguments[0])
            }
            _ => self.value(&mut arguments[0]),
        };
        for argument in &mut arguments[1..] {
            let outer = self.parameters.len();
            argument.as_closure().into_iter().for_each(|closure| self.bind(closure, first));
            self.value(argument);
            self.parameters.truncate(outer);
        }
        if first.item().is_decimal() {
            read_items_as_numbers(function, arguments);
        }
        if *function == Function::Default { first } else { Place::Scalar }
    }
}

/// Gives a closure to a function that would otherwise read the decimals of a list as they are written.
fn read_items_as_numbers(function: &mut Function, arguments: &mut Vec<Expr>) {
    let closure = |item: &str, body| {
        node(ExprKind::Closure(Closure {
            item: item.to_owned(),
            position: None,
            body: Box::new(body),
        }))
    };
    let number = |item: &str| {
        number_of(node(ExprKind::Path(Path {
            root: Root::Parameter(item.to_owned()),
            steps: Vec::new(),
        })))
    };
    match (*function, arguments.len()) {
        (Function::Contains, _) => {
            let wanted = arguments.remove(1);
            let item = unused_parameter(&wanted);
            arguments.push(closure(
                &item,
                node(ExprKind::Binary(Operator::Equal, Box::new([number(&item), wanted]))),
            ));
            *function = Function::Any;
        }
        (
            Function::Sum | Function::Min | Function::Max | Function::Unique | Function::Sorted,
            1,
        ) => {
            arguments.push(closure("x", number("x")));
        }
        _ => {}
    }
}

fn node(kind: ExprKind<Note>) -> Expr {
    Expr { kind, note: Note::default() }
}

fn number_of(expr: Expr) -> Expr {
    node(ExprKind::Call(Function::Number, vec![expr]))
}

/// A name that captures nothing in `body`.
fn unused_parameter(body: &Expr) -> String {
    let (text, mut name) = (body.to_string(), "x".to_owned());
    while text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name) {
        name.push('_');
    }
    name
}
